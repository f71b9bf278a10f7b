"""What a design rests on: the assumptions, the inputs, and the command that repeats it."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hydraulics.equipment import NO_PATTERN
from hydraulics.problem import Origin, Problem
from hydraulics.wording import count, head_loss_formula
from sweep.designing.load_lines import load_text
from sweep.reporting.design.columns import Column, table_of
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.page import Block, Code, Part, Section
from sweep.reporting.reproduction import command_line, problem_words
from sweep.store.metadata import stored_environments

_MOST_DESCRIBED = 8  # load cases, those with the least margin


class Provenance(NamedTuple):
    """Where a design comes from."""

    folder: Path
    problem_version: str
    command: str  # "optimize"
    flags: Sequence[str] = ()  # the command's own, without the problem's
    design: Origin = Origin()  # of a design that was an input


def assumptions(solved: SolvedDesign) -> dict[str, str]:
    problem, network, units = solved.problem, solved.network, solved.network.units
    kinds = Counter([*solved.node_kinds, *solved.link_kinds])
    return {
        "Network": f"{', '.join(count(number, kind) for kind, number in kinds.items())}. "
        f"The pipes are {units.head.show(network.length.sum(), ',.0f')} long in all.",
        "Decisions": _decisions(problem),
        "Analysis": _analysis(solved),
        **_load_cases(solved),
        "Head loss": f"{head_loss_formula(problem)}. Minor losses are those of the network's file.",
        "Criteria": "A limit is met only if it holds in every one of its load cases, with no "
        "tolerance and no safety factor.",
        "Costs": "Length times the catalogue's unit cost, in the catalogue's currency, for the "
        "decided pipes alone. Fittings, pumps, tanks and contingencies are not added.",
        **_energy(problem),
        "Units": f"Those of the network's file: flow in {units.flow.bare}, pressure in "
        f"{units.pressure.bare}, head and length in {units.head.bare}, diameter in "
        f"{'inches' if network.us_units else 'mm'} and velocity in {units.velocity.bare}.",
    }


def repeating_command(problem: Problem, provenance: Provenance) -> str:
    words = problem_words(problem, provenance.folder, provenance.problem_version)
    return command_line([provenance.command, *words, *provenance.flags])


def fingerprints(problem: Problem, provenance: Provenance) -> dict[str, str]:
    """Of each input file, and of the problem as it was understood."""
    files = (*problem.origin.checksums, *provenance.design.checksums)
    found: dict[str, str] = {}
    for name, digest in files:
        found[name if name not in found else f"{name} ({len(found) + 1})"] = digest
    return found | {"the problem as it was read": provenance.problem_version}


def versions(provenance: Provenance) -> dict[str, str]:
    found: dict[str, dict[str, None]] = {}
    for environment in stored_environments(provenance.folder):
        for name, version in environment.items():
            found.setdefault(name, {})[version] = None
    return {name: ", ".join(each) for name, each in found.items()}


def reproduction_section(problem: Problem, provenance: Provenance) -> Section:
    inputs, made_with = fingerprints(problem, provenance), versions(provenance)
    columns = [Column("Input", list(inputs)), Column("Fingerprint", list(inputs.values()))]
    caption = "A file's fingerprint is its SHA-256. The problem's ignores names and comments."
    packages = [Column("What", list(made_with)), Column("Version", list(made_with.values()))]
    blocks: list[Block] = [
        Code(repeating_command(problem, provenance)),
        table_of("inputs", caption, columns),
    ]
    stated = "; ".join(f"{name} {version}" for name, version in made_with.items())
    parts = [
        Part("", [*blocks, *([f"Made with {stated}."] if stated else [])]),
        Part("Versions", [table_of("versions", "What it was made with.", packages)], folded=True),
    ]
    return Section("How to reproduce it", parts)


def _decisions(problem: Problem) -> str:
    wording = {
        "size": "sized",
        "replace": "replaced",
        "rehabilitate": "left, cleaned or duplicated",
    }
    pipes: Counter[str] = Counter()
    for decision in problem.decisions:
        pipes[wording[decision.kind]] += len(decision.pipes)
    parts = [f"{count(number, 'pipe')} to be {what}" for what, number in pipes.items()]
    if staying := problem.network.pipe_count - pipes.total():
        parts.append(f"{count(staying, 'pipe')} to stay as in the network's file")
    groups = sum(len(decision.pipes) > 1 for decision in problem.decisions)
    together = f" In {count(groups, 'group')}, the pipes take one option together."
    return f"{'; '.join(parts)}.{together * bool(groups)}"


def _load_cases(solved: SolvedDesign) -> dict[str, str]:
    loads = {at: solved.problem.loads[at] for at in sorted(solved.leading_cases[:_MOST_DESCRIBED])}
    return {
        f"Case {at + 1}": f"'{load.name}': {load_text(solved.network, load)}."
        for at, load in loads.items()
    }


def _energy(problem: Problem) -> dict[str, str]:
    if (energy := problem.energy) is None:
        return {}
    prices = " and ".join(f"{price:g}" for price in sorted(set(energy.price)))
    tariff = ", times the file's tariff pattern" * (set(energy.pattern) != {NO_PATTERN})
    return {
        "Pumping": f"The load case '{problem.loads[energy.load].name}' stands for every day of "
        f"{energy.years:g} years, discounted at {100 * energy.discount_rate:g}% a year. A kWh "
        f"costs {prices}{tariff}. A search minimises the cost of the pipes plus this; the saving "
        "is in pipes alone."
    }


def _analysis(solved: SolvedDesign) -> str:
    network = solved.network
    periods = [bool(load.duration_s) for load in solved.problem.loads]
    text = ""
    if any(periods):
        text += " A period is simulated step by step, with the file's patterns, tanks and controls."
    if not all(periods):
        text += f" Each {'other ' * any(periods)}load case is a steady state"
        text += ", in which a tank is a fixed head." if network.tank_ids else "."
    if network.required_pressure is None:
        text += " Every demand is drawn in full, whatever the pressure."
    else:
        text += f" Demands fall off below {network.units.pressure.show(network.required_pressure)}."
    return f"{text.strip()} Surges and water quality are not analysed."

"""What a design's report opens with: the verdict, the cost and the saving."""

import math
from collections import Counter
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from hydraulics.diagnostics.causes import failure_text
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import count, money, some
from sweep.reporting.design.criteria import Criterion, amount, tightest
from sweep.reporting.design.elements import bill_lines
from sweep.reporting.design.solved import SolvedDesign

Tone = Literal["met", "missed", "doubtful"]


class Verdict(NamedTuple):
    tone: Tone
    headline: str
    sentences: list[str]


class Figure(NamedTuple):
    name: str
    value: str
    note: str


def verdict(solved: SolvedDesign, criteria: list[Criterion]) -> Verdict:
    evaluation, unsolved, replay = solved.evaluation, _unsolved(solved), _failed_replay(solved)
    subject = "As it stands, the network" if solved.design is None else "The design"
    if evaluation.feasible is None:
        sentences = ["The problem sets no limits, so there is no verdict.", *unsolved, *replay]
        return Verdict("doubtful", "No criteria were given", sentences)
    sentences = [*unsolved, *_tightest(criteria), *_cut_off(solved)]
    sentences += [_authority(solved), *_present_sizes(solved)]
    if evaluation.feasible and replay:
        headline = f"{subject} meets its criteria, but fails over the day"
        return Verdict("doubtful", headline, replay + sentences)
    sentences += replay
    if evaluation.feasible:
        return Verdict("met", f"{subject} meets every criterion", sentences)
    if missed := sum(bool(each.missed) for each in criteria):
        share = f"{'all' if missed == len(criteria) else missed} of its {len(criteria)} criteria"
        share = share if len(criteria) > 1 else "its criterion"
        return Verdict("missed", f"{subject} misses {share}", sentences)
    return Verdict("missed", f"{subject} does not meet its criteria", sentences)


def figures(solved: SolvedDesign, criteria: list[Criterion]) -> list[Figure]:
    found = [_cost(solved), *_saving(solved), *_pumping(solved)]
    if solved.design is not None:
        kinds = Counter(solved.changes[pipe] for pipe in solved.changed).most_common()
        note = ", ".join(f"{number:,} {kind.partition(',')[0]}" for kind, number in kinds)
        share = f"{len(solved.changed):,} of {solved.network.pipe_count:,}"
        found.append(Figure("Pipes that change", share, note))
    if worst := tightest(criteria):
        note = f"{worst.measure.name} {worst.where}"
        found.append(Figure("Least margin", amount(worst.margin, worst.measure), note))
    return found


def _cost(solved: SolvedDesign) -> Figure:
    cost, network = solved.evaluation.cost, solved.network
    if cost is None:
        lacking = "the catalogue lacks some of the file's diameters"
        return Figure("Cost", "Not known", lacking if solved.problem.decisions else "no catalogue")
    length = network.units.head.show(sum(line.length for line in bill_lines(solved)), ",.0f")
    return Figure("Cost", money(cost), f"for {length} of pipe")


def _pumping(solved: SolvedDesign) -> list[Figure]:
    energy, evaluation = solved.problem.energy, solved.evaluation
    if energy is None or evaluation.energy_cost is None:
        return []
    total = f"; {money(evaluation.objective)} with the pipes" if evaluation.objective else ""
    note = f"for {energy.years:g} years, at present value{total}"
    return [Figure("Pumping", money(evaluation.energy_cost), note)]


def _saving(solved: SolvedDesign) -> list[Figure]:
    cost, present = solved.evaluation.cost, solved.problem.present_cost
    if cost is None or not present or solved.design is None:
        return []
    if math.isclose(cost, present, rel_tol=1e-12):
        return [Figure("Saving", "Nil", "the present sizes cost the same")]
    name, side = ("Saving", "below") if cost <= present else ("Extra cost", "above")
    note = f"{abs(cost / present - 1):.1%} {side} the present sizes, priced at {money(present)}"
    return [Figure(name, money(abs(present - cost)), note)]


def _failed_replay(solved: SolvedDesign) -> list[str]:
    """What fails, and the cure."""
    replay = solved.evaluation.replay
    if replay is None or replay.holds:
        return []
    faults = "; ".join(replay.faults)
    return [f"Run through {replay.hours:g} hours, it fails: {faults}.", *replay.lines()[1:]]


def _unsolved(solved: SolvedDesign) -> list[str]:
    loads, traces = solved.problem.loads, solved.evaluation.traces
    failed = [index for index, converged in enumerate(solved.evaluation.converged) if not converged]
    if not failed:
        return []
    names = []
    for index in failed:
        if family := solved.evaluation.families.get(index):
            unsolved = np.flatnonzero(~family.margins.converged).tolist()
            names += [solved.problem.case_name(index, case) for case in unsolved]
        else:
            names.append(loads[index].name)
    cases = f" in {count(len(names), 'load case')} ({some(names, 3)})"
    cases *= len(loads) > 1 or solved.problem.has_families
    cause = failure_text(solved.network, traces[failed[0]].failure if failed[0] in traces else None)
    return [f"There is no hydraulic solution{cases}: {cause}."]


def _tightest(criteria: list[Criterion]) -> list[str]:
    worst = tightest(criteria)
    if worst is None:
        return []
    case = f" ({worst.load_case})" if worst.load_case else ""
    value, limit = (
        amount(worst.value, worst.measure, 2),
        worst.measure.show(round(worst.limit, 6) + 0.0),
    )
    return [
        f"The {'worst miss' if worst.missed else 'tightest'} is a {worst.measure.name} of "
        f"{value} {worst.where}{case}, against a limit of {limit}."
    ]


def _cut_off(solved: SolvedDesign) -> list[str]:
    cases = sum(each.cutting_cases for each in solved.evaluation.families.values())
    text = f"In {count(cases, 'outage')}, customers lose their supply, which the criteria excuse."
    return [text] if cases else []


def _authority(solved: SolvedDesign) -> str:
    cases = sum(len(load.family) if load.family else 1 for load in solved.problem.loads)
    if Verifier(solved.problem).epanet_decides:
        scope = f", for {cases:,} load cases" if cases > 1 else ""
        return f"The verdict is that of {solved.evaluation.engine}{scope}."
    found = "met" if solved.evaluation.epanet_feasible else "not met"
    return (
        "The verdict uses the problem's own Hazen-Williams constants. "
        f"With EPANET's, the criteria are {found}."
    )


def _present_sizes(solved: SolvedDesign) -> list[str]:
    """A saving means little unless one knows whether the present sizes would have done."""
    if solved.design is None or solved.problem.present_cost is None:
        return []
    present = replace(solved.problem, decisions=())
    solver = open_solver(present, Verifier(present).deciding_solver)
    met = solver.assess(np.zeros((1, 0), dtype=np.int64)).feasible[0]
    return [f"With the present sizes, the criteria are {'met' if met else 'not met'}."]

"""The wording of each finding: what is wrong, where, and the cure."""

from typing import assert_never

from hydraulics.arrays import Bools
from hydraulics.diagnostics import findings
from hydraulics.diagnostics.causes import failure_text, link_text
from hydraulics.files.catalogue import roughness_doubt
from hydraulics.limits import HEAD, LEAST_LEVEL
from hydraulics.problem import Problem
from hydraulics.spelling import setting
from hydraulics.wording import clock, count, named, some

_MISSING = {
    "decisions": "there is nothing to decide. Give {catalogue}, or a catalogue and decisions in "
    "a problem file.",
    "limits": "there are no limits, so no design is feasible or infeasible. Give {pressure}, "
    "or [limits] in a problem file.",
    "demand": "no junction has a demand. Check the network file.",
}


def message(problem: Problem, found: findings.Finding) -> str:
    match found:
        case findings.Missing(part):
            return _MISSING[part].format(
                catalogue=setting("catalogue"), pressure=setting("min_pressure")
            )
        case findings.UnlikelyRoughness(median):
            return f"in the network file, {roughness_doubt(median, problem.network)}"
        case findings.LargerIsCheaper(pairs):
            said = list({f"{b.size_label} costs less than {a.size_label}": 0 for a, b in pairs})
            return f"a larger pipe is cheaper than a smaller: {some(said)}. Check the prices."
        case findings.FreePipes(options):
            sizes = list(dict.fromkeys(option.size_label for option in options))
            return f"a new pipe of {some(sizes)} costs nothing. Check the catalogue."
        case findings.ClosedPipesSized(pipes):
            return (
                f"{_pipes(problem, pipes)} will be sized and paid for, though closed in the "
                "network file. To leave a pipe out, give it the action 'keep'."
            )
        case findings.MissedPeak() | findings.MissedLocalPeak():
            return _missed_peak(problem, found)
        case findings.NoSolution() | findings.LargestPipesFail():
            return _largest_pipes(problem, found)
        case findings.MoreCasesFail(load, cases):
            names = [problem.case_name(load, case) for case in cases]
            return f"the same pipes fail in {count(len(names), 'more case')}: {some(names)}."
        case findings.AtElements():
            return _at_elements(problem, found)
    assert_never(found)


def design_message(problem: Problem, found: findings.DesignFaults) -> str:
    network, during = problem.network, _during(problem, found.load)
    if found.case >= 0:
        during = f" in the load case {problem.case_name(found.load, found.case)!r}"
    if not found.solved:
        return f"there is no hydraulic solution{during}: {failure_text(network, found.failure)}."
    faults = [link_text(network, fault) for fault in found.equipment]
    if found.negative_pressure.any():
        faults.append(f"the pressure is negative at {_junctions(problem, found.negative_pressure)}")
    return f"{some(faults)}{during}."


def _missed_peak(problem: Problem, found: findings.MissedPeak | findings.MissedLocalPeak) -> str:
    flow = problem.network.units.flow
    peak = f"{flow.show(found.demand)} at hour {clock(found.time_s)}"
    if isinstance(found, findings.MissedLocalPeak):
        return (
            f"junction {problem.network.junction_ids[found.junction]} draws {peak}, but at most "
            f"{flow.show(found.analysed)} in the load cases, so pipes that pass may fail at that "
            "hour. To design for it, add it to a problem file's [[loads]]."
        )
    return (
        f"the demand analysed (hour {clock(problem.loads[found.load].time_s)}) is "
        f"{int(100 * found.share + 1e-6)}% of the pattern's peak of {peak}, so pipes that pass may "
        'fail at the peak. To design for it, write a problem file with [[loads]] hour = "peak".'
    )


def _at_elements(problem: Problem, found: findings.AtElements) -> str:
    during, where = _during(problem, found.load), found.where
    if isinstance(found, findings.StillDeadEnds):
        return (
            f"no design can be feasible{during}: no water flows in {_pipes(problem, where)}, at a "
            'dead end with no demand. Set min_velocity = "none" there, under [limits.pipes].'
        )
    junctions, head = _junctions(problem, where), problem.network.units.head
    if isinstance(found, findings.MinimumBelowGround):
        return (
            f"the minimum head{during} is below the ground at {junctions}, so a negative pressure "
            "is feasible. A head includes the elevation; for a height above the ground, use "
            "min_pressure."
        )
    if isinstance(found, findings.NoMinimumPressure):
        return (
            f"there is demand but no minimum pressure{during} at {junctions}, so a negative "
            f"pressure is feasible. Give {setting('min_pressure')}, or those junctions a limit of "
            "their own."
        )
    needed = problem.limits[HEAD].in_load(found.load)[0]
    return (
        f"no design can be feasible{during}: junction {problem.network.node_ids[needed.argmax()]} "
        f"lies too high. It needs a head of {head.show(needed.max())}, and no source is above "
        f"{head.show(problem.loads[found.load].source_head.max())}."
        + (f" In all, {junctions} do." if where.sum() > 1 else "")
        + _cure(problem.loads[found.load].draws, where)
    )


def _largest_pipes(problem: Problem, found: findings.NoSolution | findings.LargestPipesFail) -> str:
    start = "even the largest pipes fail" if problem.decisions else "the network fails as it stands"
    start, network = start + (found.case and f" in the load case {found.case!r}"), problem.network
    if isinstance(found, findings.NoSolution):
        return f"{start}: there is no hydraulic solution: {failure_text(network, found.failure)}."
    quantity, failing, most = found.quantity, found.excess > 0, found.excess.max()
    ids = getattr(network, f"{quantity.element}_ids")
    places, worst = named(ids, failing, quantity.element), ids[found.excess.argmax()]
    when = "" if found.time_s is None else f" at hour {clock(found.time_s)}"
    if quantity == HEAD and found.is_upper:
        return (
            f"{start}{', and so do the smallest' * bool(problem.decisions)}: the pressure is too "
            f"high at {places}, by {network.units.pressure.show(most, '.3g')} at {worst}{when}. "
            "Ease the limit there, or reduce the pressure with a valve."
        )
    if quantity == HEAD:
        return (
            f"{start}: the pressure is too low at {places}, by up to "
            f"{network.units.pressure.show(most, '.3g')} at {worst}{when}."
            + _cure(found.draws, failing)
        )
    if quantity.element == "tank":
        fault = "falls too low" if quantity == LEAST_LEVEL else "ends below its start"
        return (
            f"{start}: the level {fault} in {places}. Smaller pipes may cure that; if not, look at "
            f"the pumps and their controls, or ease {quantity.kind}."
        )
    return (
        f"{start}: the {quantity.name} is too high in {places}, by up to "
        f"{getattr(network.units, quantity.measure).show(most, '.3g')}{when}. Smaller pipes "
        "elsewhere may cure that; if not, add a larger size or ease the limit."
    )


def _cure(draws: Bools, failing: Bools) -> str:
    if not draws[failing].any():
        return " There is no demand there: consider exempt_without_demand = true under [limits]."
    return " Check the limit, the elevations and their units. In a loop, smaller pipes may cure it."


def _during(problem: Problem, load: int) -> str:
    return f" in the load case {problem.loads[load].name!r}" if len(problem.loads) > 1 else ""


def _junctions(problem: Problem, chosen: Bools) -> str:
    return named(problem.network.junction_ids, chosen, "junction")


def _pipes(problem: Problem, chosen: Bools) -> str:
    return named(problem.network.pipe_ids, chosen, "pipe")

"""What looks wrong in a problem, said before any time is spent on it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hydraulics.arrays import Bools, Ints
from hydraulics.errors import InputError
from hydraulics.files.catalogue import roughness_doubt
from hydraulics.problem import LoadCase, Option, Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.interface import Solution, Solver
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import clock, count, some

_NOTABLE_SHARE = 0.05  # of the whole demand
_NO_LIMITS = (
    "there are no limits, so no design is feasible or infeasible. Give --min-pressure, or "
    "[limits] in a problem file."
)
_NO_SOLUTION = (
    "there is no hydraulic solution (the solver did not converge, or a demand is cut off from "
    "every source)"
)
_NO_DECISIONS = (
    "there is nothing to decide. Give --catalogue, or a catalogue and decisions in a problem file."
)


def require_searchable(problem: Problem) -> None:
    if not problem.decisions:
        raise InputError(f"{problem.name}: {_NO_DECISIONS}")
    if not problem.has_limits:
        raise InputError(f"{problem.name}: {_NO_LIMITS}")


def diagnose(problem: Problem) -> list[str]:
    """Every warning, those from reading the files included. It solves one design."""
    found = [] if problem.decisions else [_NO_DECISIONS]
    found += [] if problem.has_limits else [_NO_LIMITS]
    found += [*_prices(problem), *_closed_pipes(problem), *verdict_warnings(problem)]
    hopeless = [*_too_high(problem), *_still_pipes(problem)]
    found += hopeless or _largest_pipes(problem)
    return [*problem.warnings, *(f"{problem.name}: {text}" for text in found)]


def verdict_warnings(problem: Problem) -> list[str]:
    """Why a design that is feasible here may still fail its customers."""
    demands = _missed_peak(problem) or _missed_local_peaks(problem)
    return [*_roughness(problem), *demands, *_unprotected(problem)]


def design_warnings(solver: Solver, design: Ints, solution: Solution) -> list[str]:
    """What EPANET would warn of in one solved design, and no limit speaks of."""
    problem, network = solver.problem, solver.problem.network
    strains = solver.equipment_warnings(design) if isinstance(solver, EpanetSolver) else None
    ground, found = network.elevation[: network.junction_count], []
    for index, load in enumerate(problem.loads):
        dry = (load.demand > 0) & (np.maximum(solution.head[0, index], load.min_head) < ground)
        faults = strains[index] if strains else []
        if not solution.converged[0, index]:
            faults = [_NO_SOLUTION]
        elif dry.any():
            faults.append(f"the pressure is negative at {_named(network.junction_ids, dry)}")
        if faults:
            found.append(f"{some(faults)}{_during(problem, load)}.")
    return found


def _roughness(problem: Problem) -> Iterator[str]:
    """Changing the formula in EPANET leaves each pipe's roughness as it was."""
    network = problem.network
    if doubt := roughness_doubt(float(np.median(network.roughness)), network):
        yield f"in the network file, {doubt}"


def _unprotected(problem: Problem) -> Iterator[str]:
    """EPANET delivers every demand at any pressure, so a search would take it far below zero."""
    network = problem.network
    for load in problem.loads if problem.has_limits else ():
        exposed = (load.demand > 0) & (load.min_head < network.elevation[: network.junction_count])
        if not exposed.any():
            continue
        if (buried := exposed & np.isfinite(load.min_head)).any():
            yield (
                f"the minimum head{_during(problem, load)} is below the ground at "
                f"{_named(network.junction_ids, buried)}, so a negative pressure is feasible. A "
                "head includes the elevation; for a height above the ground, use min_pressure."
            )
        else:
            yield (
                f"there is demand but no minimum pressure{_during(problem, load)} at "
                f"{_named(network.junction_ids, exposed)}, so a negative pressure is feasible. "
                "Give --min-pressure, or a min_pressure for those junctions."
            )
        return


def _missed_local_peaks(problem: Problem) -> list[str]:
    """A works that fills its tanks by night draws nothing at the town's peak hour."""
    network, schedule = problem.network, problem.network.schedule
    highest = np.array([*(pattern.max() for pattern in schedule.patterns), 0.0])
    peak = np.maximum(schedule.demand_base, 0.0) * highest[schedule.demand_pattern]
    analysed = np.max([load.demand for load in problem.loads], axis=0)
    drawn = np.maximum(analysed[schedule.demand_junction], 0.0)
    missed = np.where(drawn < peak / 2, peak - drawn, 0.0)
    if missed.sum() <= _NOTABLE_SHARE * np.maximum(analysed, 0.0).sum():
        return []
    worst, flow = int(missed.argmax()), network.units.flow
    pattern = schedule.patterns[schedule.demand_pattern[worst]]
    period = (int(pattern.argmax()) - schedule.start_s // schedule.step_s) % len(pattern)
    return [
        f"junction {network.junction_ids[schedule.demand_junction[worst]]} draws "
        f"{flow.show(peak[worst])} at hour {clock(period * schedule.step_s)}, but at most "
        f"{flow.show(drawn[worst])} in the load cases, so pipes that pass may fail at that hour. "
        "To design for it, add it to a problem file's [[loads]]."
    ]


def _missed_peak(problem: Problem) -> list[str]:
    """Whether the load cases miss the hour of the greatest demand."""
    network = problem.network
    peak_time = network.schedule.peak_time()
    peak = np.maximum(network.demands_at(peak_time), 0.0)
    if not peak.any():
        has_demand = any(load.demand.any() for load in problem.loads)
        return [] if has_demand else ["no junction has a demand. Check the network file."]
    shares = []
    for load in problem.loads:
        patterned = np.maximum(network.demands_at(load.time_s), 0.0)
        if patterned.sum() >= 0.999 * peak.sum():
            return []
        # A multiplier can make up for the hour; a fire at one junction cannot.
        drawn = patterned > 0
        multiplier = np.median(load.demand[drawn] / patterned[drawn]) if drawn.any() else 0.0
        shares.append(multiplier * patterned.sum() / peak.sum())
    if max(shares) >= 0.999:
        return []
    load, flow = problem.loads[int(np.argmax(shares))], network.units.flow
    return [
        f"the demand analysed (hour {clock(load.time_s)}) is {int(100 * max(shares) + 1e-6)}% of "
        f"the pattern's peak of {flow.show(peak.sum())} at hour {clock(peak_time)}, so pipes that "
        "pass may fail at the peak. To design for it, write a problem file with [[loads]] "
        'hour = "peak".'
    ]


def largest_design(problem: Problem) -> Ints:
    def capacity(option: Option) -> tuple[float, ...]:
        return option.duplicate_diameter, option.diameter or 0.0, option.unit_cost

    largest = [each.options.index(max(each.options, key=capacity)) for each in problem.decisions]
    return np.array(largest, dtype=np.int64)


def _prices(problem: Problem) -> Iterator[str]:
    cheaper, free = dict[str, None](), dict[str, None]()
    for options in dict.fromkeys(decision.options for decision in problem.decisions):
        new = sorted(
            (option.new_diameter, option.unit_cost, option.size_label)
            for option in options
            if option.diameter or option.duplicate_diameter
        )
        sizes = [(cost, label) for _, cost, label in new]
        cheaper |= {
            f"{b[1]} costs less than {a[1]}": None for a, b in pairwise(sizes) if b[0] < a[0]
        }
        free |= {label: None for cost, label in sizes if cost == 0}
    if cheaper:
        yield f"a larger pipe is cheaper than a smaller: {some(list(cheaper))}. Check the prices."
    if free:
        yield f"a new pipe of {some(list(free))} costs nothing. Check the catalogue."


def _closed_pipes(problem: Problem) -> Iterator[str]:
    closed = problem.network.closed & (problem.decision_of_pipe >= 0)
    if closed.any():
        yield (
            f"{_named(problem.network.pipe_ids, closed, 'pipe')} will be sized and paid for, "
            "though closed in the network file. To leave a pipe out, give it the action 'keep'."
        )


def _too_high(problem: Problem) -> Iterator[str]:
    """With no pump and no inflow, no head is above the highest source's."""
    network, head = problem.network, problem.network.units.head
    if any("pump" in part for part in network.epanet_only):
        return
    for load in problem.loads:
        highest = load.source_head.max()
        above = load.min_head > highest
        if above.any() and (load.demand >= 0).all():
            worst = int(load.min_head.argmax())
            yield (
                f"no design can be feasible{_during(problem, load)}: junction "
                f"{network.junction_ids[worst]} lies too high. It needs a head of "
                f"{head.show(load.min_head[worst])}, and no source is above {head.show(highest)}."
                + (f" In all, {_named(network.junction_ids, above)} do." if above.sum() > 1 else "")
                + _cure(load, above)
            )
            return


def _still_pipes(problem: Problem) -> Iterator[str]:
    network, pipes = problem.network, problem.network.pipe_count
    if any("emitter" in part for part in network.epanet_only):
        return
    links = np.bincount([*network.start, *network.end], minlength=len(network.node_ids))
    for load in problem.loads:
        dead_end = np.zeros(len(links), dtype=np.bool_)
        dead_end[: network.junction_count] = load.demand == 0
        dead_end &= links == 1
        still = (dead_end[network.start] | dead_end[network.end])[:pipes] & (load.min_velocity > 0)
        if still.any():
            yield (
                f"no design can be feasible{_during(problem, load)}: no water flows in "
                f"{_named(network.pipe_ids, still, 'pipe')}, at a dead end with no demand. "
                'Set min_velocity = "none" there, under [limits.pipes].'
            )
            return


def _largest_pipes(problem: Problem) -> list[str]:
    """A strong hint and no proof: in a loop, a smaller pipe can raise a pressure elsewhere."""
    network, units = problem.network, problem.network.units
    # EPANET's verdict is the one that stands, and it needs no compiling.
    solver = open_solver(problem, Verifier(problem).deciding_solver)
    sizing = problem.sizing(largest_design(problem)[None])
    solution = solver.solve_sizing(sizing)
    speeds = np.fmax(*solution.velocities(sizing))[0]
    start = "even the largest pipes fail" if problem.decisions else "the network fails as it stands"
    found: dict[str, str] = {}
    for index, load in enumerate(problem.loads):
        failing = f"{start}{_during(problem, load)}"
        short, fast = load.min_head - solution.head[0, index], speeds[index] - load.max_velocity
        if not solution.converged[0, index]:
            found["solve"] = f"{failing}: there is no hydraulic solution. Try the file in EPANET."
            continue
        if short.max() > 0:
            found.setdefault(
                "pressure",
                f"{failing}: the pressure is too low at {_named(network.junction_ids, short > 0)}, "
                f"by up to {units.pressure.show(short.max(), '.3g')} at "
                f"{network.junction_ids[short.argmax()]}.{_cure(load, short > 0)}",
            )
        if fast.max() > 0:
            found.setdefault(
                "velocity",
                f"{failing}: the velocity is too high in "
                f"{_named(network.pipe_ids, fast > 0, 'pipe')}, by up to "
                f"{units.velocity.show(fast.max(), '.3g')}. Smaller pipes elsewhere may "
                "cure that; if not, add a larger size or ease the limit.",
            )
    return list(found.values())


def _cure(load: LoadCase, failing: Bools) -> str:
    if not load.demand[failing].any():
        return " There is no demand there: consider exempt_without_demand = true under [limits]."
    return " Check the limit, the elevations and their units."


def _during(problem: Problem, load: LoadCase) -> str:
    return f" in the load case {load.name!r}" if len(problem.loads) > 1 else ""


def _named(ids: tuple[str, ...], chosen: Bools, noun: str = "junction") -> str:
    names = [ids[index] for index in np.flatnonzero(chosen)]
    return f"{noun} {names[0]}" if len(names) == 1 else f"{count(len(names), noun)} ({some(names)})"

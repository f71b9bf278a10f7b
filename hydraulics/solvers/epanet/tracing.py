"""One design in one load case, in the detail that explains a verdict: when, where and why."""

from typing import Literal, NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.solvers.epanet import batch, steps, toolkit
from hydraulics.solvers.epanet.opening import OpenNetwork
from hydraulics.solvers.epanet.simulations import Steady, Timed
from hydraulics.solvers.interface import Solution, TankLevels

LinkState = Literal[
    "cannot lift", "beyond curve", "short of flow", "fully open",
    "closed", "shut by a tank", "throttling", "switching",
]  # fmt: skip
# The states for which EPANET warns, though it has a solution.
_FAULTS: dict[int, LinkState] = {
    toolkit.CANNOT_LIFT: "cannot lift",
    toolkit.BEYOND_CURVE: "beyond curve",
    toolkit.SHORT_OF_FLOW: "short of flow",
    toolkit.FORCED_OPEN: "fully open",
}
_BARRIERS: dict[int, LinkState] = {
    toolkit.CANNOT_LIFT: "cannot lift",
    toolkit.SHUT_FOR_NOW: "shut by a tank",
    toolkit.ACTIVE: "throttling",
}
_TRIALS_WATCHED = 40


class LinkFault(NamedTuple):
    link: int
    state: LinkState


class Failure(NamedTuple):
    """Why a load case has no solution."""

    cause: Literal["unsupplied", "unbalanced", "too many steps"]
    time_s: int | None  # in a period
    junctions: Ints  # whose demand is not supplied
    links: list[LinkFault]  # that cut them off, or that keep switching


class Trace(NamedTuple):
    solution: Solution  # of one design and one load case; of a failed period, up to that step
    faults: list[LinkFault]  # pumps and valves that fail to do what is asked of them
    failure: Failure | None
    # These are None except for a period.
    tanks: TankLevels | None = None
    head_time_s: Ints | None = None  # [2, junctions] of the least and of the greatest head
    flow_time_s: Ints | None = None  # [pipes] of the greatest flow
    # Of the junctions that have a minimum, or of all if none has. NaN and -1 at a failed step.
    least_pressure: Floats | None = None  # [steps] m
    least_junction: Ints | None = None  # [steps]


def trace_steady(simulation: Steady, size: Floats, case: batch.Moments | None = None) -> Trace:
    found = simulation.run(size, case)
    solution = simulation.solution(size, found)
    return _of_last_solve(simulation.open, solution, int(found.outcome[0, 0]))


def trace_timed(simulation: Timed, size: Floats, is_period: bool) -> Trace:
    opened, log = simulation.open, simulation.new_log(simulation.line.step_limit)
    kept = simulation.run(size, log)
    solution, outcome, count = simulation.solution(size, kept), int(kept.outcome[0]), kept.steps[0]
    if not is_period:
        return _of_last_solve(opened, solution, outcome)
    return Trace(
        solution,
        _faults(opened, log.fault.tolist()),
        _failure(opened, outcome, int(log.time_s[count - 1])),
        TankLevels(log.time_s[:count].copy(), log.level[:count].copy()),
        log.head_time_s,
        log.flow_time_s[: opened.network.pipe_count],
        log.least_pressure[:count] * opened.scales.length,
        log.least_junction[:count].copy(),
    )


def _of_last_solve(opened: OpenNetwork, solution: Solution, outcome: int) -> Trace:
    """EPANET still holds the states of its last solve."""
    if failure := _failure(opened, outcome, None):
        return Trace(solution, [], failure)
    pipes, links = len(opened.model.length), len(opened.model.link)
    states = [-1] * pipes + [_state(opened, link) for link in range(pipes, links)]
    return Trace(solution, _faults(opened, states), None)


def _state(opened: OpenNetwork, link: int) -> int:
    return int(steps.link_value(steps.toolkit_api(), opened.model, link, toolkit.STATE))


def _in_network(opened: OpenNetwork) -> dict[int, int]:
    """The network's index for each of the model's links that is no duplicate."""
    pipes, added = opened.network.pipe_count, len(opened.problem.duplicated_pipes)
    return {link + added * (link >= pipes): link for link in range(len(opened.network.link_ids))}


def _faults(opened: OpenNetwork, states: list[int]) -> list[LinkFault]:
    links = _in_network(opened).items()
    return [LinkFault(link, _FAULTS[states[at]]) for at, link in links if states[at] in _FAULTS]


def _failure(opened: OpenNetwork, outcome: int, time_s: int | None) -> Failure | None:
    nowhere = np.zeros(0, dtype=np.int64)
    if outcome == steps.UNSUPPLIED:
        junctions = np.flatnonzero(opened.model.unsupplied)
        return Failure("unsupplied", time_s, junctions, _barriers(opened, junctions))
    if outcome == steps.UNBALANCED:
        return Failure("unbalanced", time_s, nowhere, _switching(opened))
    return Failure("too many steps", time_s, nowhere, []) if outcome != steps.SOLVED else None


def _barriers(opened: OpenNetwork, junctions: Ints) -> list[LinkFault]:
    """The links round the parts of the network that hold these junctions."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    model, nodes = opened.model, opened.network.junction_count + 1
    start, end = model.ends[model.passes == 2].T
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(nodes, nodes))
    part = connected_components(graph, directed=False)[1]
    dry = np.isin(part, part[junctions])[model.ends]
    found = []
    for at, link in _in_network(opened).items():
        if dry[at, 0] != dry[at, 1]:
            state = _BARRIERS.get(_state(opened, at), "closed")
            is_pump = model.kind[at] in (steps.PUMP, steps.POWER_PUMP)
            if is_pump and not opened.project.value("EN_getlinkvalue", link + 1, toolkit.SETTING):
                state = "closed"
            found.append(LinkFault(link, state))
    return found


def _switching(opened: OpenNetwork) -> list[LinkFault]:
    """The links that change their state as EPANET goes on, one trial at a time."""
    api, model, network = steps.toolkit_api(), opened.model, opened.network
    may_switch = {*network.equipment.operated_links, *network.equipment.check_valves}
    links = {
        at: link
        for at, link in _in_network(opened).items()
        if link in may_switch or link >= network.pipe_count
    }
    seen: dict[int, set[int]] = {link: set() for link in links.values()}
    api.setoption(model.handle, toolkit.TRIALS, 1.0)
    for _ in range(_TRIALS_WATCHED if links else 0):
        api.runH(model.handle, model.clock_at)
        for at, link in links.items():
            seen[link].add(_state(opened, at))
    return [LinkFault(link, "switching") for link, states in seen.items() if len(states) > 1]

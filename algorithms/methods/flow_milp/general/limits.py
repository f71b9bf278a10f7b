"""The slack of every limit in every state, and the limits that a region's program needs."""

from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.general.links import NO_FLOW, PRV, Links, is_throttling
from algorithms.methods.flow_milp.model import Model, flow_at_gradient
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine
from hydraulics.limits import FINAL_LEVEL, GRADIENT, HEAD, LEAST_LEVEL, VELOCITY
from hydraulics.problem import Problem
from hydraulics.solvers.interface import States

# MIN_HEAD has one limit for each junction, and comes first. VALVE_HEAD is the head that a PRV's
# inlet can lose before the pressure behind it is too low. It is no limit of the problem's.
MIN_HEAD, MAX_HEAD, MIN_FLOW, MAX_FLOW, RESERVE, FINAL, VALVE_HEAD = range(7)
# Slacks are in m, and 1 m/s counts as this many.
_VELOCITY_WEIGHT = 10.0
_TIGHTEST, _TIGHTEST_STATES, _STATES_A_PIPE = 128, 32, 2


class Limits(NamedTuple):
    kind: Ints  # [limits] rising
    first: Ints  # [kinds + 1] where each kind's begin
    element: Ints  # [limits] a node, a pipe, or for VALVE_HEAD a link
    pipe: Ints  # [limits] a pipe near it
    bound: Floats  # [loads, limits] m of head; unused for flows and valves
    flow_bound: Floats  # [loads, pipes, ranks, 2] m³/s, the least and the most
    weight: Floats  # [pipes, ranks] the slack for 1 m³/s
    of_pipe: Ints  # [2, pipes] its MIN_FLOW and its MAX_FLOW; -1 for none


class Slacks(NamedTuple):
    slack: Floats  # [states, limits]; infinite where the limit does not apply
    critical: Ints  # [states, nodes] the limit of least slack at or downstream of it; -1 for none
    headroom: Floats  # [states, pipes] by what factor its loss could grow before that is missed


class Rows(NamedTuple):
    """The limits of one program, by state."""

    state: Ints  # [rows] rising
    limit: Ints


def list_limits(problem: Problem, model: Model, links: Links) -> Limits:
    network, heads, loads = problem.network, problem.limits[HEAD], len(problem.loads)
    flow_bound = _flow_bounds(problem, model)
    tanks = np.array([tank.node for tank in network.equipment.tanks] * problem.has_period, int)
    capped = np.flatnonzero(np.isfinite(heads.upper).any(axis=0))
    bounded = np.isfinite(flow_bound).sum(axis=(0, 2))
    slow, fast = np.flatnonzero(bounded[:, 0]), np.flatnonzero(bounded[:, 1])
    valves = network.pipe_count + np.flatnonzero(links.kind == PRV)
    elements = [np.arange(network.junction_count), capped, slow, fast, tanks, tanks, valves]
    first = np.cumsum([0, *map(len, elements)])
    kind, element = np.repeat(np.arange(len(elements)), np.diff(first)), np.concatenate(elements)

    bound = np.zeros((loads, len(kind)))
    bound[:, : first[MIN_FLOW]] = np.hstack([heads.lower, heads.upper[:, capped]])
    if len(tanks):
        levels = [problem.limits[each].lower for each in (LEAST_LEVEL, FINAL_LEVEL)]
        bound[:, first[RESERVE] : first[VALVE_HEAD]] = np.hstack(levels + network.elevation[tanks])
    of_pipe = np.full((2, network.pipe_count), -1)
    of_pipe[0, slow], of_pipe[1, fast] = (np.flatnonzero(kind == k) for k in (MIN_FLOW, MAX_FLOW))
    node = np.concatenate([*elements[:2], slow * 0, fast * 0, tanks, tanks, network.start[valves]])
    pipe = model.touching.take(model.first_touching[node], mode="clip")
    pipe[first[MIN_FLOW] : first[RESERVE]] = np.concatenate([slow, fast])
    weight = np.where(model.fastest == 0, 1.0, _VELOCITY_WEIGHT * model.fastest)
    return Limits(kind, first, element, pipe, bound, flow_bound, weight, of_pipe)


def _flow_bounds(problem: Problem, model: Model) -> Floats:
    velocities, absent = problem.limits[VELOCITY], model.fastest == 0
    least = np.where(velocities.lower > 0, velocities.lower, -np.inf)[..., None]
    slowest, fastest = (np.where(absent, 1.0, s) for s in (model.slowest, model.fastest))
    found = np.stack([least / slowest, velocities.upper[..., None] / fastest], axis=-1)
    for load in range(len(found)) if problem.limits[GRADIENT].kinds else ():
        most = flow_at_gradient(problem, load).T
        most = np.take_along_axis(most, model.option[model.decision], axis=1)
        found[load, ..., 1] = np.minimum(found[load, ..., 1], most)
    found[:, absent] = -np.inf, np.inf
    return found


@routine
def flow_slack(limits: Limits, load: int, kind: int, pipe: int, rank: int, flow: float) -> float:
    excess = abs(flow) - limits.flow_bound[load, pipe, rank, kind - MIN_FLOW]
    return min(limits.weight[pipe, rank] * (excess if kind == MIN_FLOW else -excess), 1e3)


@lean_kernel
def fill_slacks(limits: Limits, rank: Ints, load: Ints, states: States, slack: Floats) -> None:
    """Fill `slack` [states, limits] as if each state were a moment. `load` is by state."""
    first, element = limits.first, limits.element
    for state in range(len(load)):
        head, bound, found = states.head[state], limits.bound[load[state]], slack[state]
        for limit in range(first[MAX_HEAD]):
            found[limit] = head[limit] - bound[limit]
        for limit in range(first[MAX_HEAD], first[MIN_FLOW]):
            found[limit] = bound[limit] - head[element[limit]]
        for limit in range(first[MIN_FLOW], first[RESERVE]):
            pipe, kind = element[limit], limits.kind[limit]
            flow = states.flow[state, pipe]
            found[limit] = flow_slack(limits, load[state], kind, pipe, rank[pipe], flow)
        for limit in range(first[RESERVE], len(found)):
            found[limit] = np.inf


@lean_kernel
def find_critical(
    limits: Limits, links: Links, states: States, found: Slacks, work: Floats
) -> None:
    """Fill the rest of `found`, and the slacks of valves. `work` is [4, nodes] of scratch."""
    junctions, pipes = limits.first[MAX_HEAD], found.headroom.shape[1]
    feeder, inflow, least, fed = work[0], work[1], work[2], work[3]
    for state in range(len(states.head)):
        head, flow = states.head[state], states.flow[state]
        slack, critical = found.slack[state], found.critical[state]
        for node in range(len(head)):
            feeder[node], inflow[node], least[node], critical[node] = -1, NO_FLOW, np.inf, -1
        for link in range(len(flow)):
            start, end, size = links.start[link], links.end[link], abs(flow[link])
            inlet, outlet = (start, end) if flow[link] > 0 else (end, start)
            if size > inflow[outlet] and outlet < junctions:
                holds = link >= pipes and _holds_head(links, link, pipes, head, flow)
                feeder[outlet], inflow[outlet] = -1 if holds else inlet, size
        _gather_upstream(junctions, slack, feeder, fed, least, critical)
        # Twice, for a valve behind another.
        for turn in range(2 * (len(slack) - limits.first[VALVE_HEAD])):
            limit = limits.first[VALVE_HEAD] + turn % (len(slack) - limits.first[VALVE_HEAD])
            link = limits.element[limit]
            if _holds_head(links, link, pipes, head, flow):
                start, end = links.start[link], links.end[link]
                slack[limit] = head[start] - head[end] + max(least[end], 0.0)
                _pass_upstream(start, limit, slack[limit], feeder, least, critical)
        for pipe in range(pipes):
            start, end = links.start[pipe], links.end[pipe]
            room = max(least[end if head[start] > head[end] else start], 0.0) + 0.05
            found.headroom[state, pipe] = room / (abs(head[start] - head[end]) + 1e-9)


@routine
def _holds_head(links: Links, link: int, pipes: int, head: Floats, flow: Floats) -> bool:
    loss = head[links.start[link]] - head[links.end[link]]
    is_open = links.kind[link - pipes] == PRV and flow[link] > NO_FLOW
    return is_open and is_throttling(links, link - pipes, flow[link], loss)


@routine
def _gather_upstream(
    junctions: int, slack: Floats, feeder: Floats, fed: Floats, least: Floats, critical: Ints
) -> None:
    """From the far ends inward. `fed` counts the nodes that each has yet to hear from."""
    for node in range(len(fed)):
        fed[node] = 0
    for node in range(junctions):
        if slack[node] < np.inf:
            least[node], critical[node] = slack[node], node
        if feeder[node] >= 0:
            fed[int(feeder[node])] += 1
    for node in range(junctions):
        while fed[node] == 0 and feeder[node] >= 0:
            inlet, fed[node] = int(feeder[node]), -1
            if least[node] < least[inlet]:
                least[inlet], critical[inlet] = least[node], critical[node]
            node = inlet
            fed[node] -= 1


@routine
def _pass_upstream(
    node: int, limit: int, slack: float, feeder: Floats, least: Floats, critical: Ints
) -> None:
    while node >= 0 and slack < least[node]:
        least[node], critical[node] = slack, limit
        node = int(feeder[node])


def tight_rows(limits: Limits, at: Slacks) -> tuple[Ints, Rows]:
    """[limits] the state in which each has least slack; and the rows that every program needs."""
    slack, junctions = at.slack, np.arange(limits.first[MAX_HEAD])
    worst_state = slack.argmin(axis=0)
    worst = slack[worst_state, np.arange(slack.shape[1])]
    # A junction with a tighter one downstream seldom binds.
    worst[junctions[at.critical[worst_state[junctions], junctions] != junctions]] = np.inf
    tanks = np.arange(limits.first[RESERVE], limits.first[VALVE_HEAD])
    chosen = np.append(np.argsort(worst, kind="stable")[:_TIGHTEST], tanks)
    tight = np.argsort(slack.min(axis=1), kind="stable")[:_TIGHTEST_STATES]
    state = np.append(worst_state[chosen], tight)
    return worst_state, Rows(state, np.append(chosen, slack[tight].argmin(axis=1)))


def choose_rows(
    limits: Limits, links: Links, head: Floats, at: Slacks, tight: tuple[Ints, Rows], pipes: Ints
) -> Rows:
    """Those of `tight_rows`, and the limits that each of `pipes` would break first."""
    (worst_state, rows), count = tight, at.slack.shape[1]
    own = limits.of_pipe[:, pipes].ravel()
    loaded = np.argsort(at.headroom[:, pipes], axis=0, kind="stable")[:_STATES_A_PIPE]
    start, end = links.start[pipes], links.end[pipes]
    outlet = np.where(head[loaded, start] > head[loaded, end], end, start)
    at_outlet = np.where(outlet[0] < limits.first[MAX_HEAD], outlet[0], -1)
    state = np.concatenate([rows.state, worst_state[own], loaded.ravel(), loaded[0]])
    limit = np.concatenate([rows.limit, own, at.critical[loaded, outlet].ravel(), at_outlet])
    exists = (limit >= 0) & (at.slack[state, limit] < np.inf)
    return Rows(*np.divmod(np.unique((state * count + limit)[exists]), count))

"""The loops that have EPANET solve a batch of designs: at moments, and through time.

Like `steps`, they run as they stand or compiled. `size` is [designs, pipes, 2].
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.periods import EMPTY_WITHIN, judged_level
from hydraulics.solvers.epanet import toolkit
from hydraulics.solvers.epanet.steps import (
    SOLVED,
    TOO_MANY_STEPS,
    UNBALANCED,
    Api,
    Model,
    converge,
    link_value,
    node_value,
    read,
    set_node,
    set_pipes,
)


class Moments(NamedTuple):
    """Steady load cases."""

    time_s: Ints  # [cases] at which the project's controls give the links their states
    value: Floats  # [cases, nodes] see `set_node`
    closed: Bools  # [cases, pipes] those that are out of service
    follows: Bools  # [cases] whether it may start from the solution of the case before
    pump: Ints  # [pumps] the links whose power is wanted


class Timeline(NamedTuple):
    """One load case that is simulated from time zero."""

    end_s: int
    step_limit: int
    pattern_start_s: int
    metres: float  # in a unit of length
    volume_in_a_second: float  # of a unit of flow
    closed: Bools  # [pipes] those that are out of service
    tank: Ints  # [tanks] nodes
    level: Floats  # [tanks, 3] the first, the least and the greatest
    bottom: Floats  # [tanks]
    pump: Ints  # [pumps] links
    pattern_step_s: int
    tariff: Floats  # [pumps, pattern steps from the first] the price of a kWh
    added_demand: Floats  # [junctions] at a later hour, the load case's own less the schedule's


class Extremes(NamedTuple):
    """What is kept of each design's period, up to its end or to the step that failed."""

    outcome: Ints  # [designs]
    steps: Ints  # [designs]
    head: Floats  # [designs, 2, junctions] the least and the greatest
    flow: Floats  # [designs, links] the one of greatest size
    level: Floats  # [designs, 2, tanks] m: the least `judged_level`, and the last level
    energy: Floats  # [designs, pumps] kWh, for water; at a later hour, kW
    energy_cost: Floats  # [designs]


class Log(NamedTuple):
    """What else is kept when one design is traced. Otherwise it has no steps."""

    time_s: Ints  # [steps]
    level: Floats  # [steps, tanks] m
    watched: Bools  # [junctions]
    least_junction: Ints  # [steps] the watched one whose pressure is least; -1 for a failed step
    least_pressure: Floats  # [steps]
    head_time_s: Ints  # [2, junctions] of each extreme
    flow_time_s: Ints  # [links]
    fault: Ints  # [links] a state of a pump or valve that EPANET warns of; else -1
    head: Floats  # [steps, nodes], with no steps unless they are wanted
    flow: Floats  # [steps, links]


class States(NamedTuple):
    """The solutions of steady load cases."""

    outcome: Ints  # [designs, cases]
    head: Floats  # [designs, cases, junctions]
    flow: Floats  # [designs, cases, links]
    power: Floats  # [designs, cases, pumps] kW, for water


def solve_moments(api: Api, model: Model, cases: Moments, size: Floats, found: States) -> None:
    """Fill `found`, which holds zeros."""
    for design in range(len(size)):
        for case in range(len(cases.time_s)):
            set_pipes(api, model, size[design], cases.closed[case])
            for node in range(len(model.node)):
                if cases.value[case, node] != model.held_value[node]:
                    set_node(api, model, node, cases.value[case, node])
            is_warm = cases.follows[case] and found.outcome[design, case - 1] == SOLVED
            outcome = UNBALANCED
            if converge(api, model, -1 if is_warm else cases.time_s[case]):
                outcome = read(api, model, found.head[design, case], found.flow[design, case])
                _read_power(api, model, cases.pump, found.power[design, case])
            found.outcome[design, case] = outcome


def solve_later_hour(api: Api, model: Model, line: Timeline, size: Floats, kept: Extremes) -> None:
    """Simulate up to `end_s` with the tanks held, and solve the last step at the case's demand."""
    for design in range(len(size)):
        set_pipes(api, model, size[design], line.closed)
        # EPANET tells where a step ends only by taking it, and its rules may act on the way.
        time_s, outcome = _run_until(api, model, line, line.end_s, kept.steps[design:])
        if time_s < line.end_s and outcome == SOLVED:
            time_s, outcome = _run_until(api, model, line, time_s, kept.steps[design:])
        if outcome == SOLVED:
            _add_demand(api, model, line, 1.0, line.end_s - time_s)
            kept.steps[design] += 1
            outcome = UNBALANCED
            if converge(api, model, -1):
                outcome = read(api, model, kept.head[design, 0], kept.flow[design])
                _read_power(api, model, line.pump, kept.energy[design])
        kept.outcome[design] = outcome


def _run_until(api: Api, model: Model, line: Timeline, end_s: int, count: Ints) -> tuple[int, int]:
    """The time of the last step at or before `end_s`, and the outcome. Adds to `count[0]`."""
    _add_demand(api, model, line, 0.0, 0)
    time_s = 0
    for step in range(line.step_limit):
        _set_first_levels(api, model, line)
        count[0] += 1
        if not converge(api, model, -1 if step else 0):
            return time_s, UNBALANCED
        seconds = _advance(api, model) if time_s < end_s else 1
        if time_s + seconds > end_s:
            return time_s, SOLVED
        time_s += seconds
    return time_s, TOO_MANY_STEPS


def _add_demand(api: Api, model: Model, line: Timeline, share: float, ahead_s: int) -> None:
    """Add a share of the case's own demand, and read the patterns so many seconds ahead."""
    api.settimeparam(model.handle, toolkit.PATTERN_START, line.pattern_start_s + ahead_s)
    for junction in range(len(line.added_demand)):
        if line.added_demand[junction]:
            set_node(api, model, junction, share * line.added_demand[junction])


def solve_period(
    api: Api, model: Model, line: Timeline, size: Floats, kept: Extremes, log: Log
) -> None:
    """Fill `kept`, which holds zeros. The first step that fails ends a design's period."""
    head, flow = np.empty(len(model.elevation)), np.empty(len(model.link))
    power = np.empty(len(line.pump))
    for design in range(len(size)):
        set_pipes(api, model, size[design], line.closed)
        _set_first_levels(api, model, line)
        kept.head[design, 0], kept.head[design, 1], kept.level[design, 0] = np.inf, -np.inf, np.inf
        level, time_s, outcome = kept.level[design, 1], 0, TOO_MANY_STEPS
        for step in range(line.step_limit):
            _read_levels(api, model, line, time_s, kept.level[design])
            if len(log.time_s):
                log.time_s[step] = time_s
                for tank in range(len(level)):
                    log.level[step, tank] = level[tank]
            kept.steps[design] += 1
            solved = converge(api, model, -1 if step else 0)
            if (ended := read(api, model, head, flow) if solved else UNBALANCED) == SOLVED:
                _keep_extremes(head, flow, kept.head[design], kept.flow[design], log, time_s)
                if len(log.time_s):
                    _log_solve(api, model, head, log, step)
                if len(log.head):
                    _log_state(api, model, head, flow, log, step)
            if ended != SOLVED or time_s >= line.end_s:
                outcome = ended
                break
            _read_power(api, model, line.pump, power)
            seconds = _advance(api, model)
            kept.energy_cost[design] += _pump(line, time_s, seconds, power, kept.energy[design])
            time_s += seconds
        kept.outcome[design] = outcome


def _set_first_levels(api: Api, model: Model, line: Timeline) -> None:
    for tank in range(len(line.tank)):
        set_node(api, model, line.tank[tank], line.level[tank, 0])


def _advance(api: Api, model: Model) -> int:
    api.nextH(model.handle, model.clock_at)
    return int(model.clock[0])


def _read_power(api: Api, model: Model, pumps: Ints, power: Floats) -> None:
    for pump in range(len(pumps)):
        power[pump] = link_value(api, model, pumps[pump], toolkit.POWER)


def _pump(line: Timeline, time_s: int, seconds: int, power: Floats, energy: Floats) -> float:
    """Add one step's kWh to `energy`, and return their cost."""
    step = (time_s + line.pattern_start_s % line.pattern_step_s) // line.pattern_step_s
    cost = 0.0
    for pump in range(len(power)):
        energy[pump] += power[pump] * seconds / 3600
        cost += power[pump] * seconds / 3600 * line.tariff[pump, step]
    return cost


def _read_levels(api: Api, model: Model, line: Timeline, time_s: int, levels: Floats) -> None:
    """Update `levels` [2, tanks]. A draining tank within one second of empty is made empty.

    EPANET would leave it a trace of water, which then feeds the network for a whole step more.
    """
    for tank in range(len(line.tank)):
        node, level, least = line.tank[tank], line.level[tank, 0], line.level[tank, 1]
        if time_s:
            level = node_value(api, model, node, toolkit.HEAD) - line.bottom[tank]
            inflow = node_value(api, model, node, toolkit.DEMAND) * line.volume_in_a_second
            left = node_value(api, model, node, toolkit.VOLUME)
            left -= node_value(api, model, node, toolkit.MIN_VOLUME)
            if inflow < 0 and left + inflow <= 0:
                level = least
                set_node(api, model, node, level)
            elif inflow > 0 and level > line.level[tank, 2] - EMPTY_WITHIN:
                level = line.level[tank, 2]  # a volume curve may leave it short by round-off
                set_node(api, model, node, level)
            judged = judged_level(level * line.metres, least * line.metres, time_s, line.end_s)
            levels[0, tank] = min(levels[0, tank], judged)
        levels[1, tank] = level * line.metres


def _keep_extremes(
    head: Floats, flow: Floats, heads: Floats, flows: Floats, log: Log, time_s: int
) -> None:
    for junction in range(len(head)):
        if head[junction] < heads[0, junction]:
            heads[0, junction], log.head_time_s[0, junction] = head[junction], time_s
        if head[junction] > heads[1, junction]:
            heads[1, junction], log.head_time_s[1, junction] = head[junction], time_s
    for link in range(len(flow)):
        if abs(flow[link]) > abs(flows[link]):
            flows[link], log.flow_time_s[link] = flow[link], time_s


def _log_solve(api: Api, model: Model, head: Floats, log: Log, step: int) -> None:
    for junction in range(len(head)):
        pressure = head[junction] - model.elevation[junction]
        is_least = log.least_junction[step] < 0 or pressure < log.least_pressure[step]
        if log.watched[junction] and is_least:
            log.least_junction[step], log.least_pressure[step] = junction, pressure
    for link in range(len(model.length), len(model.link)):
        state = int(link_value(api, model, link, toolkit.STATE))
        if state == toolkit.CANNOT_LIFT or state > toolkit.ACTIVE:
            log.fault[link] = state


def _log_state(api: Api, model: Model, head: Floats, flow: Floats, log: Log, step: int) -> None:
    for node in range(len(model.node)):
        is_source = node >= len(head)
        log.head[step, node] = (
            node_value(api, model, node, toolkit.HEAD) if is_source else head[node]
        )
    for link in range(len(flow)):
        log.flow[step, link] = flow[link]

"""EPANET's laws and the conditions of each status, written out plainly to check one steady state.

They hold for a file in SI units, and share no code with the kernel.
"""

import math

import numpy as np

from hydraulics.headloss import duplicate_curve, head_loss
from hydraulics.solvers.operation.tables import ACTIVE, CLOSED, NO_SETTING, OPEN, SHUT

# In m and m³/s. The first allows for the solver's tolerance, and EPANET's on a status.
HEAD, FLOW = 1e-3, 1e-5
_GRAVITY = 9.8146  # EPANET's 32.2 ft/s²


def broken_laws(problem, design, steps, step):
    """The name of each node or link at which that state of `steps` is no solution."""
    network, sizing = problem.network, problem.sizing(design[None])
    head, flow, status, setting = (part[step] for part in steps[1:5])
    drop, pipes = head[network.start] - head[network.end], network.pipe_count
    lawful = np.ones(len(flow), dtype=bool)
    loss = head_loss(problem, sizing, flow[:pipes])[0][0]
    has_duplicate = sizing.duplicate_diameter[0] > 0
    beside = np.where(has_duplicate, duplicate_curve(problem, sizing)(flow[:pipes])[0][0], np.nan)
    is_open = status[:pipes] == OPEN
    lawful[:pipes] = np.where(is_open, abs(loss - drop[:pipes]) < HEAD, flow[:pipes] == 0)
    lawful[:pipes] |= ~is_open & (abs(beside - drop[:pipes]) < HEAD)
    for pipe in network.equipment.check_valves:
        lawful[pipe] &= flow[pipe] > -FLOW if is_open[pipe] else drop[pipe] < HEAD
    for pump in network.equipment.pumps:
        link = pump.link
        lawful[link] = _pump(pump, status[link], setting[link], flow[link], -drop[link])
    for valve in network.equipment.valves:
        link, ends = valve.link, (network.start[valve.link], network.end[valve.link])
        pressures = [head[node] - network.elevation[node] for node in ends]
        lawful[link] = _valve(valve, status[link], setting[link], flow[link], drop[link], pressures)
    for tank in network.equipment.tanks:
        level = head[tank.node] - network.elevation[tank.node]
        for link in np.flatnonzero((network.start == tank.node) | (network.end == tank.node)):
            way = 1 if network.end[link] == tank.node else -1
            is_full, is_empty = (
                level > tank.max_level - 1e-9 and not tank.overflows,
                level < tank.min_level + 1e-9,
            )
            inward = way * (drop[link] if status[link] == SHUT else flow[link])
            barred = (is_full and inward > -HEAD) or (is_empty and inward < HEAD)
            leaks = (is_full and inward > FLOW) or (is_empty and inward < -FLOW)
            lawful[link] &= barred if status[link] == SHUT else not leaks
    wrong = np.flatnonzero(~_is_balanced(network, steps.time_s[step], head, flow))
    return [network.link_ids[link] for link in np.flatnonzero(~lawful)] + [
        network.node_ids[node] for node in wrong
    ]


def _is_balanced(network, time_s, head, flow):
    nodes, junctions = len(head), network.junction_count
    inflow = np.bincount(network.end, flow, nodes) - np.bincount(network.start, flow, nodes)
    pressure = (head - network.elevation)[:junctions]
    least, most = (_outflows(network, time_s, pressure + off) for off in (-HEAD, HEAD))
    return (least - FLOW < inflow[:junctions]) & (inflow[:junctions] < most + FLOW)


def _outflows(network, time_s, pressure):
    equipment, drawn = network.equipment, network.demands_at(int(time_s))
    if model := equipment.pressure_driven:
        share = np.clip((pressure - model.minimum) / (model.required - model.minimum), 0, 1)
        drawn = np.where(drawn > 0, drawn * share**model.exponent, drawn)
    for emitter in equipment.emitters:
        at = pressure[emitter.junction]
        passed = math.copysign(emitter.coefficient * abs(at) ** equipment.emitter_exponent, at)
        drawn[emitter.junction] += passed if equipment.emitter_backflow else max(passed, 0)
    for leak in equipment.leaks:
        ends = [n for n in (network.start[leak.pipe], network.end[leak.pipe]) if n < len(drawn)]
        for node in ends:
            at, length = max(pressure[node], 0), network.length[leak.pipe] / len(ends)
            area = (leak.area + leak.expansion * at) * length
            drawn[node] += 0.6 * area * math.sqrt(2 * _GRAVITY * at)
    return drawn


def _along(points, x):
    """A curve of lines, whose end segments go on."""
    xs, ys = np.transpose(points)
    at = int(np.clip(np.searchsorted(xs, x), 1, len(xs) - 1))
    return ys[at - 1] + (x - xs[at - 1]) * (ys[at] - ys[at - 1]) / (xs[at] - xs[at - 1])


def _gain(pump, speed, flow):
    points = pump.head_curve
    if pump.power:
        return pump.power * speed**3 / (9802.3 * flow) if flow else math.inf
    if len(points) == 1:
        points = (0, 1.33334 * points[0][1]), points[0], (2 * points[0][0], 0)
    if len(points) != 3:
        return speed**2 * _along(points, flow / speed)
    (_, h0), (q1, h1), (q2, h2) = points
    exponent = math.log((h0 - h2) / (h0 - h1)) / math.log(q2 / q1)
    return speed**2 * (h0 - (h0 - h1) * (abs(flow) / speed / q1) ** exponent)


def _pump(pump, status, speed, flow, lift):
    if status == OPEN:
        return flow > -FLOW and abs(_gain(pump, speed, flow) - lift) < HEAD
    return flow == 0 and (status == CLOSED or lift > _gain(pump, speed, 0.0) - HEAD)


def _valve(valve, status, setting, flow, drop, pressures):
    kind, has_setting = valve.kind, setting != NO_SETTING
    velocity_head = (
        0.02517 * 0.3048 * flow * abs(flow) / (valve.diameter**2 / 0.3048**2 * 0.028317) ** 2
    )
    open_loss = valve.minor_loss * velocity_head
    is_open = abs(drop - open_loss) < HEAD
    if kind == "GPV" and status != CLOSED:
        return abs(math.copysign(_along(valve.curve, abs(flow)), flow) - drop) < HEAD
    if not has_setting:
        return flow == 0 if status == CLOSED else is_open
    if kind in ("PRV", "PSV"):
        # How far the held end is past the setting, on the side that the valve prevents.
        excess = pressures[1] - setting if kind == "PRV" else setting - pressures[0]
        if status == CLOSED:
            return flow == 0 and (excess > -HEAD or drop < HEAD)
        throttles = abs(excess) < HEAD and drop > open_loss - HEAD
        return flow > -FLOW and (throttles if status == ACTIVE else is_open and excess < HEAD)
    if kind == "FCV":
        throttles = abs(flow - setting) < FLOW and drop > open_loss - HEAD
        return throttles if status == ACTIVE else is_open and flow < setting + FLOW
    if kind == "PBV":
        return is_open if abs(open_loss) > setting else abs(drop - setting) < HEAD
    if kind == "TCV":
        return abs(drop - setting * velocity_head) < HEAD
    share = _along(((0, 0), *valve.curve), setting) / 100
    return abs(drop - open_loss / share**2) < HEAD

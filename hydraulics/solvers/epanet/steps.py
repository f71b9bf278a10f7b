"""One solve by EPANET: set the pipes and demands, converge, and read the result.

These functions run as they stand, which starts at once, or compiled, which leaves little but
EPANET's own time. Both give the same bits. Values are in the units of the toolkit's text, and
EPANET counts nodes and links from 1.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.solvers.epanet import toolkit
from hydraulics.solvers.epanet.toolkit import FIRST_ERROR

# How a load case ends.
SOLVED, UNBALANCED, UNSUPPLIED, TOO_MANY_STEPS = range(4)
# The kinds of link that differ in when they can supply a demand.
PLAIN, PUMP, POWER_PUMP, THROTTLE = range(4)

# The attempts at a solve: (accuracy, trials). EPANET's accuracy is the last change in all flows
# over their sum, so it is blind to thin pipes. The first attempt, whose accuracy is the model's,
# tests every link's head loss too.
# But round-off can keep either test from passing: in flows where dead ends are many, in heads
# where they are absurd. EPANET settles the status of pumps and valves only once its tests pass,
# so a stalled solve is never taken, but is tried again.
_ATTEMPTS = (
    (0.0, 40),
    (1e-6, 40),
    (1e-5, 200),
    (1e-4, 200),
    (1e-3, 200),
    (1e-1, 200),  # for water that is nearly still; no flow may change by `Model.flow_error`
)
_STALLED_BELOW = 1e-3
_NO_DEMAND = 1e-12
# A check valve cannot be closed, so one that is absent has this diameter in mm or inches.
_HAIR = 1e-4


class Api(NamedTuple):
    """The toolkit's functions, without their prefix."""

    setpipedata: Callable[..., int]
    setlinkvalue: Callable[..., int]
    setnodevalue: Callable[..., int]
    settimeparam: Callable[..., int]
    setoption: Callable[..., int]
    initH: Callable[..., int]
    runH: Callable[..., int]
    nextH: Callable[..., int]
    getstatistic: Callable[..., int]
    getnodevalue: Callable[..., int]
    getlinkvalue: Callable[..., int]


@cache
def toolkit_api() -> Api:
    return Api(*(getattr(toolkit.library(), f"EN_{name}") for name in Api._fields))


class Model(NamedTuple):
    """An open project. Its pipes are the network's, then a duplicate for each that may have one."""

    handle: int
    accuracy: float  # of the first attempt at a solve
    head_error: float  # the most that a link's head loss may then be off; 0 for no such test
    flow_error: float  # a change of flow that is round-off
    demand_code: int  # the toolkit's, for what a junction asks for
    elevation: Floats  # [junctions]
    node: Ints  # [nodes] EPANET's index
    held_value: Floats  # [nodes] the demand, tank level or reservoir head that EPANET has now

    ends: Ints  # [links, 2] junctions, all sources being one more; pipes, then pumps and valves
    link: Ints  # [links] EPANET's index
    kind: Ints  # [links]
    length: Floats  # [pipes]
    minor_loss: Floats  # [pipes]
    closable: Bools  # [pipes] whether it is open unless it is absent, and no check valve
    held_size: Floats  # [pipes, 2] the diameter and roughness that EPANET has now

    answer: Floats  # [1] where EPANET writes a real number
    clock: Ints  # [1] and a time, which it does as a C long
    answer_at: int  # their addresses
    clock_at: int
    group: Ints  # [junctions + 1] scratch
    passes: Ints  # [links] after `read`: 0 for no flow, 1 for a limited flow, 2 for any
    unsupplied: Bools  # [junctions] after `read` has said so


def node_value(api: Api, model: Model, node: int, code: int) -> float:
    api.getnodevalue(model.handle, model.node[node], code, model.answer_at)
    return model.answer[0]


def link_value(api: Api, model: Model, link: int, code: int) -> float:
    api.getlinkvalue(model.handle, model.link[link], code, model.answer_at)
    return model.answer[0]


def set_node(api: Api, model: Model, node: int, value: float) -> None:
    """A junction's first demand, a tank's level or a reservoir's head."""
    code = toolkit.BASE_DEMAND if node < len(model.elevation) else toolkit.TANK_LEVEL
    model.held_value[node] = np.nan  # until it is set: an interrupt may come between
    api.setnodevalue(model.handle, model.node[node], code, value)
    model.held_value[node] = value


def set_pipes(api: Api, model: Model, size: Floats, closed: Bools) -> None:
    """`size` is [pipes, 2]: a diameter, 0 for an absent pipe, and a roughness.

    EN_setpipedata sets all of a pipe afresh. Setting a diameter alone would rescale the stored
    minor loss, and leave a trace of earlier designs in its last bits.
    """
    handle, held = model.handle, model.held_size
    for pipe in range(len(size)):
        diameter, roughness = 0.0 if closed[pipe] else size[pipe, 0], size[pipe, 1]
        if diameter == held[pipe, 0] and roughness == held[pipe, 1]:
            continue
        was_open, link = held[pipe, 0] > 0, model.link[pipe]
        held[pipe, 0] = np.nan
        wide = diameter if diameter > 0 else _HAIR
        api.setpipedata(handle, link, model.length[pipe], wide, roughness, model.minor_loss[pipe])
        if model.closable[pipe] and not (was_open and diameter > 0):
            api.setlinkvalue(handle, link, toolkit.INITIAL_STATUS, 1.0 if diameter > 0 else 0.0)
        held[pipe, 1], held[pipe, 0] = roughness, diameter


def converge(api: Api, model: Model, afresh_at: int) -> bool:
    """Solve from fresh flows at the time `afresh_at`, or if it is negative, from the last solve."""
    if not _attempts(api, model, afresh_at):
        return False
    # EPANET 2.3 may shut a pump of constant power in an early trial, and never try it again.
    restarted = False
    for link in range(len(model.length), len(model.link)):
        is_power_pump = model.kind[link] == POWER_PUMP
        if is_power_pump and link_value(api, model, link, toolkit.STATE) == toolkit.SHUT_FOR_NOW:
            speed = link_value(api, model, link, toolkit.SETTING)
            api.setlinkvalue(model.handle, model.link[link], toolkit.SETTING, speed)
            restarted = True
    return not restarted or _attempts(api, model, -1)


def _attempts(api: Api, model: Model, afresh_at: int) -> bool:
    handle, stalled_at = model.handle, 0.0
    for later_accuracy, trials in _ATTEMPTS:
        accuracy = later_accuracy if later_accuracy else model.accuracy
        if accuracy < min(stalled_at, _ATTEMPTS[-1][0]):
            continue
        is_loose = accuracy > _STALLED_BELOW
        api.setoption(handle, toolkit.ACCURACY, accuracy)
        api.setoption(handle, toolkit.HEAD_ERROR_LIMIT, 0.0 if later_accuracy else model.head_error)
        api.setoption(handle, toolkit.FLOW_CHANGE_LIMIT, model.flow_error if is_loose else 0.0)
        api.setoption(handle, toolkit.TRIALS, float(trials))
        if afresh_at >= 0:
            api.initH(handle, toolkit.FRESH_FLOWS)
            api.settimeparam(handle, toolkit.HYDRAULIC_TIME, afresh_at)
        if api.runH(handle, model.clock_at) >= FIRST_ERROR:
            return False
        if _statistic(api, model, toolkit.ITERATIONS) <= trials:
            return True
        error = _statistic(api, model, toolkit.FLOW_ERROR)
        is_still = _statistic(api, model, toolkit.FLOW_CHANGE) < model.flow_error
        stalled_at = error if error < _STALLED_BELOW or is_still else 0.0
    return False


def _statistic(api: Api, model: Model, code: int) -> float:
    api.getstatistic(model.handle, code, model.answer_at)
    return model.answer[0]


def read(api: Api, model: Model, head: Floats, flow: Floats) -> int:
    """Fill `head` [junctions] and `flow` [links] from a solve that converged; say how it ended."""
    handle, first_head, first_flow = model.handle, head.ctypes.data, flow.ctypes.data
    for junction in range(len(head)):
        api.getnodevalue(handle, junction + 1, toolkit.HEAD, first_head + 8 * junction)
    for link in range(len(flow)):
        api.getlinkvalue(handle, model.link[link], toolkit.FLOW, first_flow + 8 * link)
    # Sizes that are absurd enough overflow, and EPANET does not notice.
    if not np.isfinite(head.sum() + flow.sum()):
        return UNBALANCED
    return SOLVED if _all_supplied(api, model, head, flow) else UNSUPPLIED


def _all_supplied(api: Api, model: Model, head: Floats, flow: Floats) -> bool:
    """Whether every demand is met from a source.

    EPANET does not say. It forces the water through a closed link, a stopped pump, or an FCV or
    PSV that passes too little, at a loss of some 1e6 m for each L/s.
    """
    if not _find_barriers(api, model, flow):
        return True
    group, source, supplied = model.group, len(head), True
    model.unsupplied[:] = False
    for node in range(len(group)):
        group[node] = node
    # What only a throttling valve feeds is short of water if its pressure is negative.
    for passes in (2, 1):
        for link in range(len(flow)):
            if model.passes[link] == passes:
                one, other = _root(group, model.ends[link, 0]), _root(group, model.ends[link, 1])
                group[min(one, other)] = max(one, other)
        apart = False
        for junction in range(source):
            if _root(group, junction) != source:
                apart, is_dry = True, passes == 1 or head[junction] < model.elevation[junction]
                if is_dry and abs(node_value(api, model, junction, model.demand_code)) > _NO_DEMAND:
                    model.unsupplied[junction], supplied = True, False
        if not apart:
            break
    return supplied


def _find_barriers(api: Api, model: Model, flow: Floats) -> bool:
    """Fill `model.passes`, and say whether any link limits its flow."""
    found = False
    for link in range(len(flow)):
        kind, passes = model.kind[link], 2
        if link < len(model.held_size) and model.held_size[link, 0] == 0:
            passes = 0
        elif flow[link] == 0 and link_value(api, model, link, toolkit.STATUS) == 0:
            passes = 0  # every closed link is reported with no flow
        elif kind == THROTTLE:
            passes = 1 if link_value(api, model, link, toolkit.STATE) == toolkit.ACTIVE else 2
        elif kind != PLAIN and link_value(api, model, link, toolkit.SETTING) == 0:
            passes = 0
        model.passes[link] = passes
        found |= passes < 2
    return found


def _root(group: Ints, node: int) -> int:
    """Union-find with path halving. All sources are the last node, so that is their root."""
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node

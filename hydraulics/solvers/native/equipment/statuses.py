"""Review the status of check valves, pumps, valves and links at tanks, by EPANET's conditions."""

from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.devices import least_pumped_flow
from hydraulics.solvers.native.equipment.records import Hydraulics, State, Switches
from hydraulics.solvers.native.lanes import Lanes, any_lane, filled, maximum, where
from hydraulics.solvers.operation import tables
from hydraulics.solvers.operation.stepping import HEAD_SLACK
from hydraulics.solvers.operation.tables import (
    ACTIVE,
    CLOSED,
    NO_SETTING,
    OPEN,
    SHUT,
    OperatingState,
)
from hydraulics.solvers.operation.tanks import LEAST_INFLOW

# EPANET's tolerance on a reverse flow, in m³/s.
FLOW_SLACK = 2.8317e-6
# A link that a tank has shut opens when the heads would drive the water the other way by this.
_REOPENING_DROP = 1e-6
# A head this far beyond all that sources feed, in m, comes from a demand that is cut off.
_STARVED_HEAD = 1000.0


@stage
def review(
    model: Hydraulics,
    state: State,
    operating: OperatingState,
    lanes: Lanes,
    converged: Lanes,
    one_at_a_time: Lanes,
) -> Lanes:
    """Set the statuses that the last solve calls for in `lanes`, and tell where one changed."""
    switches, core, changed = model.switches, model.core, lanes & ~lanes
    for switch in range(switches.plain, switches.size):
        branch, kind = switches.first_branch + switch, switches.kind[switch]
        start, end = state.head[core.start[branch]], state.head[core.end[branch]]
        flow, setting = state.new_flow[branch], operating.setting[switch]
        before = operating.status[switch]
        status = where(before == SHUT, OPEN, before)
        if kind == tables.PUMP:
            shutoff = setting * setting * switches.shutoff[switch] + HEAD_SLACK
            # Until it has converged, a pump's line may show a lift that its curve does not.
            stalls = (end - start > shutoff) & (converged | (flow < 0.0) | (before == SHUT))
            status = where((status == OPEN) & stalls, SHUT, status)
        elif kind == tables.CHECK_VALVE:
            status = where(start - end > HEAD_SLACK, OPEN, status)
            backward = (flow < -FLOW_SLACK) | (converged & (end - start > HEAD_SLACK))
            status = where(backward, CLOSED, status)
        elif kind == tables.PRV or kind == tables.PSV or kind == tables.FCV:
            found = _regulated(switches, switch, status, setting, start, end, flow)
            status = where(setting > NO_SETTING, found, status)
        if switches.start_tank[switch] >= 0 or switches.end_tank[switch] >= 0:
            barred = _barred(switches, operating, switch, before, start - end, flow)
            status = where((status > SHUT) & barred, SHUT, status)
        taken = lanes & ~(status == before) & (operating.locked[switch] == 0.0)
        taken &= ~(one_at_a_time & changed)
        operating.status[switch] = where(taken, status, before)
        changed |= taken
    return changed


@routine
def review_tanks(model: Hydraulics, state: State, operating: OperatingState, lanes: Lanes) -> None:
    """Before a solve, shut the links that would go on filling a full tank or draining an empty."""
    switches = model.switches
    for switch in range(switches.plain, switches.size):
        if switches.start_tank[switch] >= 0 or switches.end_tank[switch] >= 0:
            status, flow = operating.status[switch], state.new_flow[switches.first_branch + switch]
            barred = (
                lanes & (status > SHUT) & _barred(switches, operating, switch, status, flow, flow)
            )
            operating.status[switch] = where(barred, SHUT, status)


@routine
def _regulated(
    switches: Switches,
    switch: int,
    status: Lanes,
    setting: Lanes,
    start: Lanes,
    end: Lanes,
    flow: Lanes,
) -> Lanes:
    """The next status of a PRV, PSV or FCV that has a setting."""
    open_loss, backward = flow * flow * switches.minor[switch], flow < -FLOW_SLACK
    if switches.kind[switch] == tables.FCV:
        opens = (end - start > HEAD_SLACK) | backward
        if switches.minor[switch] > 0:
            opens |= (status == ACTIVE) & (start - end < open_loss)
        return where(opens, OPEN, where((status == OPEN) & (flow > setting), ACTIVE, status))
    # Heads above the held one. A PSV is a PRV with its heads, and its ends, turned round.
    held = setting + switches.datum[switch]
    free, fixed = start - held, end - held
    if switches.kind[switch] == tables.PSV:
        free, fixed = held - end, held - start
    if_active = where(free - open_loss < -HEAD_SLACK, OPEN, ACTIVE)
    if_open = where(fixed > HEAD_SLACK, ACTIVE, OPEN)
    wanted = (fixed < -HEAD_SLACK) & (free - fixed > HEAD_SLACK)
    if_closed = where(wanted, where(free < -HEAD_SLACK, OPEN, ACTIVE), CLOSED)
    flowing = where(backward, CLOSED, where(status == ACTIVE, if_active, if_open))
    return where(status == CLOSED, if_closed, flowing)


@routine
def _barred(
    switches: Switches,
    operating: OperatingState,
    switch: int,
    status: Lanes,
    drop: Lanes,
    flow: Lanes,
) -> Lanes:
    """Whether the link would fill a full tank, or drain an empty one."""
    forward = where(status > SHUT, flow > LEAST_INFLOW, drop > -_REOPENING_DROP)
    backward = where(status > SHUT, flow < -LEAST_INFLOW, drop < _REOPENING_DROP)
    barred = forward & ~forward
    if switches.kind[switch] == tables.PUMP:
        forward, backward = ~barred, barred
    for side in range(2):
        tank = switches.end_tank[switch] if side else switches.start_tank[switch]
        if tank >= 0:
            head = operating.tank_head[tank]
            barred |= ~(head < switches.full_head[tank]) & (forward if side else backward)
            barred |= ~(head > switches.empty_head[tank]) & (backward if side else forward)
    return barred


@routine
def shut_dead_headed(
    switches: Switches, state: State, operating: OperatingState, lanes: Lanes
) -> Lanes:
    """Shut the pumps of constant power whose water has nowhere to go, and tell where any was.

    Until the other statuses are settled such a pump runs, with a lift beyond all others. Else a
    valve behind it, and the pump, might each stay shut because of the other.
    """
    changed = lanes & ~lanes
    for switch in range(switches.pipes, switches.size):
        if switches.power[switch] > 0:
            least = least_pumped_flow(switches, switch, operating.setting[switch])
            idle = state.new_flow[switches.first_branch + switch] < 0.5 * least
            idle &= lanes & (operating.status[switch] == OPEN)
            operating.status[switch] = where(idle, SHUT, operating.status[switch])
            changed |= idle
    return changed


@stage
def is_starved(model: Hydraulics, state: State, operating: OperatingState) -> Lanes:
    """Whether a demand is met only through closed links, or by more than an FCV or PSV passes.

    A zone that no source feeds has a head between those around it, unless it has such a demand.
    """
    switches, core = model.switches, model.core
    fed = unfed = filled(state.head, 0.0)
    _find_fed_zones(switches, state, operating)
    for switch in range(switches.size):
        for side in range(2):
            branch = switches.first_branch + switch
            size = abs(state.head[core.end[branch] if side else core.start[branch]])
            is_fed = state.fed[switches.end_zone[switch] if side else switches.start_zone[switch]]
            fed = maximum(size * is_fed, fed)
            unfed = maximum(size * (1.0 - is_fed), unfed)
    return unfed > fed + fed + _STARVED_HEAD


@routine
def _find_fed_zones(switches: Switches, state: State, operating: OperatingState) -> None:
    for zone in range(switches.zones):
        state.fed[zone] = 0.0 if zone else 1.0
    spreading = switches.zones > 1
    while spreading:
        spreading = False
        for switch in range(switches.size):
            one, other = switches.start_zone[switch], switches.end_zone[switch]
            kind, status = switches.kind[switch], operating.status[switch]
            joins = (status > SHUT) & ~(state.fed[one] == state.fed[other])
            if kind == tables.PRV:
                joins &= (status == OPEN) | (state.fed[one] > 0.0)
            elif kind == tables.PSV or kind == tables.FCV:
                joins &= status == OPEN
            if any_lane(joins):
                state.fed[one] = where(joins, 1.0, state.fed[one])
                state.fed[other] = where(joins, 1.0, state.fed[other])
                spreading = True

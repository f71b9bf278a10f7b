"""The inputs of a solve: a load case's demands, heads and controls, and what a lane changes."""

from typing import NamedTuple

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.outflows import scale_outflows
from hydraulics.solvers.native.equipment.pipes import gather_demands
from hydraulics.solvers.native.equipment.records import SENSED_SYSTEM_DEMAND, Hydraulics, State
from hydraulics.solvers.native.equipment.sensors import note_demands
from hydraulics.solvers.native.lanes import Lanes, any_lane, filled, maximum, where, width
from hydraulics.solvers.native.links import AS_GOOD_AS_ABSENT
from hydraulics.solvers.native.sparse import Sparse, multiply
from hydraulics.solvers.operation.stepping import begin_step
from hydraulics.solvers.operation.tables import CLOSED, OperatingState, Operations

NO_HISTORY = -1
# The rows of `State.change`, which make a lane one case of a family. -1 is no node, and no switch.
FIRE_NODE, FIRE_FLOW, CLOSED_SWITCH, FIRST_CUT_OFF, LAST_CUT_OFF, CHANGE_ROWS = range(6)


class Load(NamedTuple):
    """A `hydraulics.loads.LoadCase`. Patterns are counted as in `OperatingState.factor`."""

    operations: Operations
    duration: int  # s; 0 for a moment
    history: int  # s through which the controls are followed before that moment, or NO_HISTORY
    step_limit: int
    closed_switch: int  # or -1
    rank: Floats  # [nodes] as in `Family`, for outages
    demand: Floats  # [nodes] at the moment
    source_head: Floats  # [sources] at the moment
    scheduled_demand: Sparse  # from the patterns' factors to the nodes' demands
    scheduled_head: Floats  # [sources] at a factor of 1
    head_pattern: Ints  # [sources]
    drawn: Floats  # [patterns + 1] the sum of the positive base demands
    supplied: Floats  # [patterns + 1] and of the negative ones
    prices: int  # for each pump: one for each step of the patterns, or none
    tariff: Floats  # [pumps × prices] of a kWh


@routine
def lock_links(model: Hydraulics, state: State, operating: OperatingState, load: Load) -> None:
    """Close for good a link that is out of service, and each pipe that a design does not build."""
    switches = model.switches
    for switch in range(switches.size):
        locked = state.change[CLOSED_SWITCH] == switch
        if switch == load.closed_switch:
            locked |= ~locked
        if switch < switches.pipes:
            link = model.pipes.chain_starts[switches.first_branch + switch]
            locked |= state.resistance[link] == AS_GOOD_AS_ABSENT
        operating.status[switch] = where(locked, CLOSED, operating.status[switch])
        operating.locked[switch] = where(locked, 1.0, 0.0)


@stage
def apply_controls(state: State, operating: OperatingState, load: Load, lanes: Lanes) -> None:
    state.flag[0] = where(lanes, 1.0, 0.0)
    for lane in range(width(state.flag)):
        if state.flag[0, lane]:
            begin_step(load.operations, operating, lane)


@stage
def set_demands_and_heads(
    model: Hydraulics, state: State, operating: OperatingState, load: Load, scheduled: bool
) -> None:
    """Those of each lane's own time if `scheduled`, and else those of the load case's moment."""
    first_source = model.core.pattern.size
    if scheduled:
        multiply(load.scheduled_demand, operating.factor, state.demand)
        for source in range(model.core.sources):
            factor = operating.factor[load.head_pattern[source]]
            state.head[first_source + source] = factor * load.scheduled_head[source]
        _find_system_demand(model, state, operating, load)
    else:
        for node in range(model.nodes):
            state.demand[node] = load.demand[node]
        for source in range(model.core.sources):
            state.head[first_source + source] = load.source_head[source]
    for tank in range(model.tanks.size):
        state.head[first_source + model.tanks.source[tank]] = operating.tank_head[tank]
    _change_demands(model, state, load, load.duration > 0 or not scheduled)
    scale_outflows(model.outflows, state)
    note_demands(model, state)
    gather_demands(model, state)


@routine
def _change_demands(model: Hydraulics, state: State, load: Load, burning: bool) -> None:
    first, last = state.change[FIRST_CUT_OFF], state.change[LAST_CUT_OFF]
    for node in range(model.nodes if any_lane(first < last) else 0):
        cut_off = ~(first > load.rank[node]) & (last > load.rank[node])
        state.demand[node] = where(cut_off, 0.0, state.demand[node])
    if burning and any_lane(state.change[FIRE_NODE] > -1.0):
        for lane in range(width(state.change)):
            state.demand[int(state.change[FIRE_NODE, lane]), lane] += state.change[FIRE_FLOW, lane]


@routine
def _find_system_demand(
    model: Hydraulics, state: State, operating: OperatingState, load: Load
) -> None:
    for sensor in range(model.sensors.size):
        if model.sensors.quantity[sensor] == SENSED_SYSTEM_DEMAND:
            total = state.change[FIRE_FLOW] if load.duration else filled(state.change, 0.0)
            for pattern in range(load.operations.patterns + 1):
                factor = operating.factor[pattern]
                total += maximum(factor * load.drawn[pattern], factor * load.supplied[pattern])
            operating.reading[sensor] = total

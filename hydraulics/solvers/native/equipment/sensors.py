"""What tanks, controls and rules read of a solve."""

from hydraulics.compiled import routine
from hydraulics.solvers.native.equipment.records import (
    SENSED_DEMAND,
    SENSED_FLOW,
    SENSED_HEAD,
    Hydraulics,
    State,
)
from hydraulics.solvers.native.lanes import where
from hydraulics.solvers.native.sparse import multiply
from hydraulics.solvers.operation.tables import OPEN, OperatingState


@routine
def note_demands(model: Hydraulics, state: State) -> None:
    """Keep the sensed junctions' own demands, before trees and chains add to them."""
    for sensor in range(model.sensors.size):
        if model.sensors.quantity[sensor] == SENSED_DEMAND:
            state.own_demand[sensor] = state.demand[model.sensors.element[sensor]]


@routine
def find_source_inflows(model: Hydraulics, state: State) -> None:
    multiply(model.core.to_sources, state.new_flow, state.source_inflow)
    for source in range(model.core.sources):
        state.source_inflow[source] -= state.demand[model.core.pattern.size + source]


@routine
def read_sensors(model: Hydraulics, state: State, operating: OperatingState) -> None:
    """The system's demand is no result of a solve, and is left as it is."""
    sensors, outflows, junctions = model.sensors, model.outflows, model.core.pattern.size
    for sensor in range(sensors.size):
        quantity, element = sensors.quantity[sensor], sensors.element[sensor]
        if quantity == SENSED_HEAD:
            operating.reading[sensor] = state.head[element]
        elif quantity == SENSED_FLOW:
            flow = abs(state.new_flow[model.switches.first_branch + element])
            operating.reading[sensor] = where(operating.status[element] < OPEN, 0.0, flow)
        elif quantity == SENSED_DEMAND and element >= junctions:
            operating.reading[sensor] = state.source_inflow[element - junctions]
        elif quantity == SENSED_DEMAND:
            operating.reading[sensor] = state.own_demand[sensor]
            for outflow in range(outflows.size):
                if outflows.node[outflow] == element:
                    operating.reading[sensor] += state.outflow[outflow]

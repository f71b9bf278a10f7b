"""The power that pumps draw, as EPANET counts it."""

from hydraulics.compiled import routine
from hydraulics.solvers.native.equipment.curves import line_at
from hydraulics.solvers.native.equipment.records import Hydraulics, State
from hydraulics.solvers.native.lanes import Lanes, fma, maximum, minimum, where
from hydraulics.solvers.native.vector_math import power
from hydraulics.solvers.operation.tables import OPEN, OperatingState


@routine
def pump_power(model: Hydraulics, state: State, operating: OperatingState, pump: int) -> Lanes:
    """In kW."""
    pumps, switch = model.pumps, model.pumps.switch[pump]
    branch, speed = model.switches.first_branch + switch, maximum(operating.setting[switch], 1e-6)
    lift = state.head[model.core.end[branch]] - state.head[model.core.start[branch]]
    flow = abs(state.new_flow[branch])
    intercept, slope = line_at(pumps.efficiency, pump, flow / speed)
    efficiency = fma(slope, flow / speed, intercept)
    if pumps.speed_exponent[pump]:
        efficiency = fma(efficiency - 1.0, power(speed, pumps.speed_exponent[pump]), 1.0)
    drawn = abs(lift) * flow * pumps.kilowatts / maximum(minimum(efficiency, 1.0), 0.01)
    return where(operating.status[switch] < OPEN, 0.0, drawn)

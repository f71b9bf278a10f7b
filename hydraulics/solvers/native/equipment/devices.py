"""The head loss of pumps and valves, as lines for Newton's method. A pump's loss is negative."""

from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.curves import line_at
from hydraulics.solvers.native.equipment.pipes import secant_slope
from hydraulics.solvers.native.equipment.records import (
    LEAK,
    LEAST_SLOPE,
    Hydraulics,
    State,
    Switches,
)
from hydraulics.solvers.native.lanes import Lanes, filled, fma, maximum, minimum, sqrt, where
from hydraulics.solvers.native.vector_math import power
from hydraulics.solvers.operation import tables
from hydraulics.solvers.operation.tables import ACTIVE, NO_SETTING, OPEN, OperatingState

# EPANET's loss in an open valve that has no loss coefficient, in m for each m³/s.
_OPEN_VALVE = 1.0764e-5
# EPANET's steepest law, likewise. Below the flow at which it gets so steep, a pump of constant
# power follows its tangent.
_STEEPEST = 1.0764e9
# EPANET's greatest minor loss of a PCV at 1 m³/s, in m.
_NEARLY_CLOSED = 3.8e10
# The lift that a pump of constant power is started at, in m.
USUAL_LIFT = 60.0


@routine
def close_pipes(model: Hydraulics, state: State, operating: OperatingState) -> None:
    """Replace the lines of the switched pipes that are closed."""
    for switch in range(model.switches.pipes):
        chain, closed = model.switches.first_branch + switch, operating.status[switch] < OPEN
        state.conductance[chain] = where(closed, LEAK, state.conductance[chain])
        state.intercept[chain] = where(closed, 0.0, state.intercept[chain])
        state.bend[chain] = where(closed, 0.0, state.bend[chain])
        state.tilt[chain] = where(closed, 0.0, state.tilt[chain])


@routine
def reset_devices(model: Hydraulics, state: State) -> None:
    """As if each had been closed, so that it starts from its own first flow."""
    switches = model.switches
    for switch in range(switches.pipes, switches.size):
        branch = switches.first_branch + switch
        state.conductance[branch] = LEAK
        state.intercept[branch] = state.new_flow[branch] = state.pinned_flow[switch] = 0.0


@stage
def linearise_devices(
    model: Hydraulics, state: State, operating: OperatingState, cold: bool
) -> Lanes:
    """Draw each one's next line, at its new flow. If `cold`, no head is known yet.

    Returns how far their losses are from the drops that the last solve gave them, in m.
    """
    switches, core, error = model.switches, model.core, filled(state.flow, 0.0)
    for switch in range(switches.pipes, switches.size):
        branch, kind = switches.first_branch + switch, switches.kind[switch]
        flow, drop = state.new_flow[branch], state.head[core.start[branch]]
        drop -= state.head[core.end[branch]]
        status, setting = operating.status[switch], operating.setting[switch]
        opened = (state.conductance[branch] == LEAK) & (state.intercept[branch] == 0.0)
        opened &= state.pinned_flow[switch] == 0.0
        if kind == tables.PUMP:
            speed = maximum(setting, 1e-6)
            usual, lift = speed * switches.first_flow[switch], -drop
            if cold or switches.power[switch] > 0:
                usual_lift = (switches.shutoff[switch] - switches.fall[switch]) * speed * speed
                flow = where(opened, usual, flow)
                lift = where(opened, USUAL_LIFT if switches.power[switch] > 0 else 0.0, lift)
                lift = usual_lift if cold and switches.power[switch] == 0 else lift
            loss, slope = _pump(switches, switch, flow, speed, lift)
        else:
            flow = where(opened, switches.first_flow[switch], flow)
            loss, slope = _valve(switches, switch, flow, setting, drop, opened)
        apart, passed = status < OPEN, filled(state.flow, 0.0)
        if kind == tables.PRV or kind == tables.PSV or kind == tables.FCV:
            apart |= status == ACTIVE
            passed = where(status == ACTIVE, setting, 0.0) if kind == tables.FCV else passed
        conductance = 1.0 / slope
        state.next_conductance[switch] = where(apart, LEAK, conductance)
        state.next_intercept[switch] = where(apart, passed, fma(-loss, conductance, flow))
        error += where(apart, 0.0, abs(loss - drop))
    return error


@routine
def adopt_devices(switches: Switches, state: State, moving: Lanes) -> None:
    """A lane that has converged keeps its lines, so that it finds the same solution again."""
    for switch in range(switches.pipes, switches.size):
        branch = switches.first_branch + switch
        line = state.next_conductance[switch], state.next_intercept[switch]
        state.conductance[branch] = where(moving, line[0], state.conductance[branch])
        state.intercept[branch] = where(moving, line[1], state.intercept[branch])


@routine
def least_pumped_flow(switches: Switches, switch: int, speed: Lanes) -> Lanes:
    """Where the law of a pump of constant power becomes a line."""
    return sqrt(speed * speed * speed * (switches.power[switch] / _STEEPEST))


@routine
def _pump(
    switches: Switches, switch: int, flow: Lanes, speed: Lanes, lift: Lanes
) -> tuple[Lanes, Lanes]:
    """The loss at `flow`, and the slope from there to the curve's point at the present `lift`.

    That line is exact both where the network sets the flow and where it sets the lift.
    """
    if switches.power[switch] > 0:
        return _constant_power(switches, switch, flow, speed, lift)
    exponent, first = switches.exponent[switch], switches.first_flow[switch]
    if exponent == 0:
        intercept, slope = line_at(switches.lines, switch, abs(flow) / speed)
        return fma(slope, flow, intercept * speed) * speed, maximum(slope * speed, LEAST_SLOPE)
    # Flows as shares of the first flow, and heads below the shut-off head as shares of the fall.
    fall, square = switches.fall[switch], speed * speed
    reach = 2 * switches.shutoff[switch] / fall
    share, wanted = flow / (speed * first), (switches.shutoff[switch] - lift / square) * (1 / fall)
    wanted = maximum(minimum(wanted, reach), -reach)
    size = minimum(maximum(abs(share), 1e-9), 1e9)
    secant = power(size, exponent - 1)
    below, at_lift = secant * share, power(maximum(abs(wanted), 1e-12), min(1 / exponent, 20.0))
    apart = where(wanted < 0.0, -at_lift, at_lift) - share
    slope = where(abs(apart) > 1e-4 * size, (wanted - below) / apart, secant * exponent)
    loss = fma(below, fall, -switches.shutoff[switch]) * square
    return loss, maximum(slope, 1e-4) * speed * (fall / first)


@routine
def _constant_power(
    switches: Switches, switch: int, flow: Lanes, speed: Lanes, lift: Lanes
) -> tuple[Lanes, Lanes]:
    product = speed * speed * speed * switches.power[switch]
    least, at_lift = least_pumped_flow(switches, switch, speed), product / maximum(lift, 1e-6)
    near = maximum(where(flow > least, flow, 0.1 * minimum(at_lift, product)), least)
    far = maximum(minimum(maximum(at_lift, 0.1 * near), 10.0 * near), least)
    gain = product / near
    slope = maximum(gain / far, LEAST_SLOPE)
    return fma(slope, flow - near, -gain), slope


@routine
def _valve(
    switches: Switches, switch: int, flow: Lanes, setting: Lanes, drop: Lanes, opened: Lanes
) -> tuple[Lanes, Lanes]:
    """The loss at `flow` unless the valve holds a head or a flow, and the slope of a line."""
    kind, size, has_setting = switches.kind[switch], abs(flow), setting > NO_SETTING
    if kind == tables.GPV:
        intercept, slope = line_at(switches.lines, switch, size)
        slope = maximum(slope, LEAST_SLOPE)
        return fma(slope, flow, where(flow < 0.0, -intercept, intercept)), slope
    throttled = setting * switches.unit_minor[switch]
    if kind == tables.PCV:
        intercept, slope = line_at(switches.lines, switch, setting)
        share = minimum(maximum(fma(slope, setting, intercept), 1e-6), 1.0)
        throttled = minimum(switches.minor[switch] / (share * share), _NEARLY_CLOSED)
        throttled = where(setting > 0.0, throttled, _NEARLY_CLOSED)
    throttles = has_setting if kind == tables.TCV or kind == tables.PCV else flow < flow
    minor = where(throttles, throttled, switches.minor[switch])
    secant = where(minor > 0.0, minor * size, _OPEN_VALVE)
    loss, tangent = secant * flow, where(minor > 0.0, secant + secant, secant)
    slope = secant_slope(loss, tangent, where(flow < 0.0, -minor, minor), where(opened, loss, drop))
    if kind == tables.PBV:
        forced = (setting > 0.0) & ~(minor * size * size > setting)
        return where(forced, setting, loss), where(forced, LEAST_SLOPE, slope)
    return loss, slope

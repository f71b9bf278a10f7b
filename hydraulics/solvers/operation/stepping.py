"""The steps of a simulation: apply patterns and simple controls, and choose the next moment.

Time is in whole seconds. A solver calls `restart`, and then in turn `begin_step`, its own solve,
and `end_step`.
"""

from hydraulics.compiled import routine
from hydraulics.controls import DAY_S
from hydraulics.solvers.operation import tables
from hydraulics.solvers.operation.rules import change_setting, check_rules
from hydraulics.solvers.operation.tables import NO_SETTING, Actions, OperatingState, Operations
from hydraulics.solvers.operation.tanks import advance_tanks, capacity, until_volume

# EPANET's tolerance on heads when it reviews a status, in m.
HEAD_SLACK = 0.0005 * 0.3048


@routine
def restart(operations: Operations, state: OperatingState, lane: int) -> None:
    state.time[0, lane], state.factor[operations.patterns, lane] = 0.0, 1.0
    for switch in range(operations.switches):
        state.status[switch, lane] = operations.first_status[switch]
        state.setting[switch, lane] = operations.first_setting[switch]
        state.locked[switch, lane] = 0.0
    for tank in range(operations.tanks.size):
        state.volume[tank, lane] = operations.tanks.first_volume[tank]
        state.tank_head[tank, lane] = operations.tanks.first_head[tank]
        state.inflow[tank, lane] = 0.0


@routine
def begin_step(operations: Operations, state: OperatingState, lane: int) -> None:
    """Set the patterns' factors and the pumps' speeds, then take the controls in order."""
    time = int(state.time[0, lane])
    period = (time + operations.pattern_start) // operations.pattern_step
    for pattern in range(operations.patterns):
        first = operations.pattern_starts[pattern]
        length = operations.pattern_starts[pattern + 1] - first
        place = period if period < length else period % length
        state.factor[pattern, lane] = operations.pattern_factors[first + place]
    for pump in range(operations.patterned):
        speed = state.factor[operations.speed_pattern[pump], lane]
        change_setting(operations, state, lane, operations.patterned_switch[pump], speed)
    for control in range(operations.controls.size):
        if _fires(operations, state, lane, control, time):
            _impose(operations.controls.actions, state, lane, control)


@routine
def apply_pressure_controls(operations: Operations, state: OperatingState, lane: int) -> bool:
    """Act on the heads of a solve that has converged, and tell whether a link changed."""
    controls, changed = operations.pressure_controls, False
    for control in range(controls.size):
        excess = state.reading[controls.element[control], lane] - controls.value[control]
        if (excess if controls.trigger[control] == tables.ABOVE else -excess) < -HEAD_SLACK:
            continue
        switch, setting = controls.actions.switch[control], controls.actions.setting[control]
        closes = controls.actions.status[control] == tables.CLOSED
        differs = setting == NO_SETTING and closes != (state.status[switch, lane] == tables.CLOSED)
        if differs or setting != state.setting[switch, lane]:
            changed |= _impose(controls.actions, state, lane, control)
    return changed


@routine
def end_step(operations: Operations, state: OperatingState, lane: int, horizon: float) -> None:
    """Move the time and the tanks on to the next solve. The first rule to act ends the step.

    No rule is checked after the time `horizon`.
    """
    time = int(state.time[0, lane])
    end, rule_step = time + _step(operations, state, lane, time), operations.rule_step
    while time < end:
        until = end
        if operations.rules.size and time - time % rule_step + rule_step < end:
            until = time - time % rule_step + rule_step
        advance_tanks(operations.tanks, state, lane, until - time)
        state.time[0, lane] = until
        if until > horizon or (
            operations.rules.size and check_rules(operations, state, lane, time)
        ):
            break
        time = until


@routine
def _fires(
    operations: Operations, state: OperatingState, lane: int, control: int, time: int
) -> bool:
    controls = operations.controls
    trigger, tank = controls.trigger[control], controls.element[control]
    if trigger == tables.AT_TIME:
        return time == controls.value[control]
    if trigger == tables.AT_CLOCKTIME:
        return (time + operations.clock_start) % DAY_S == controls.value[control]
    if trigger == tables.ALWAYS:
        return True
    excess = state.volume[tank, lane] - controls.volume[control]
    # Within one second of the last flow, since the step that led here was rounded.
    return (excess if trigger == tables.ABOVE else -excess) >= -abs(state.inflow[tank, lane])


@routine
def _impose(actions: Actions, state: OperatingState, lane: int, action: int) -> bool:
    if state.locked[actions.switch[action], lane]:
        return False
    state.status[actions.switch[action], lane] = actions.status[action]
    state.setting[actions.switch[action], lane] = actions.setting[action]
    return True


@routine
def _step(operations: Operations, state: OperatingState, lane: int, time: int) -> int:
    """Seconds until a pattern changes, a tank fills or empties, or a control changes its link."""
    step, report = operations.hydraulic_step, operations.report_step
    # As in EPANET, this leaves the pattern start out, so a change may be noticed late.
    period = (time + operations.pattern_start) // operations.pattern_step
    step = _sooner((period + 1) * operations.pattern_step - time, step)
    step = _sooner(report - time % report, step)
    for tank in range(operations.tanks.size):
        goal = capacity(operations.tanks, tank) if state.inflow[tank, lane] > 0 else 0.0
        step = until_volume(state, lane, tank, goal, step)
    controls = operations.controls
    for control in range(controls.size):
        switch, trigger = controls.actions.switch[control], controls.trigger[control]
        if state.locked[switch, lane] or (
            state.status[switch, lane] == controls.actions.status[control]
            and state.setting[switch, lane] == controls.actions.setting[control]
        ):
            continue
        tank, value = controls.element[control], int(controls.value[control])
        if trigger == tables.AT_TIME:
            step = _sooner(value - time, step)
        elif trigger == tables.AT_CLOCKTIME:
            step = _sooner((value - time - operations.clock_start) % DAY_S, step)
        elif trigger != tables.ALWAYS and (trigger == tables.ABOVE) == (
            state.inflow[tank, lane] > 0
        ):
            step = until_volume(state, lane, tank, controls.volume[control], step)
    return step


@routine
def _sooner(seconds: int, step: int) -> int:
    return seconds if 0 < seconds < step else step

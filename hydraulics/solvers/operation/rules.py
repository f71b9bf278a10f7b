"""Rule-based controls: test the premises, and take the actions that win."""

from hydraulics.compiled import routine
from hydraulics.controls import DAY_S
from hydraulics.solvers.operation import tables
from hydraulics.solvers.operation.tables import (
    ACTIVE,
    CLOSED,
    NO_SETTING,
    OPEN,
    SHUT,
    OperatingState,
    Operations,
)
from hydraulics.solvers.operation.tanks import LEAST_INFLOW, capacity


@routine
def check_rules(operations: Operations, state: OperatingState, lane: int, since: int) -> bool:
    """Apply the rules, which were last checked at the time `since`. Tell if a link changed."""
    rules, changed = operations.rules, False
    for rule in range(rules.size):
        holds = True
        for premise in range(rules.premise_starts[rule], rules.premise_starts[rule + 1]):
            if not (holds or rules.follows_or[premise]):
                break
            if not (holds and rules.follows_or[premise]):
                holds = _premise_holds(operations, state, lane, premise, since)
        state.holds[rule, lane] = 1.0 if holds else 0.0
    for action in range(rules.action_starts[2 * rules.size]):
        state.claimed[rules.actions.switch[action], lane] = 0.0
    for rule in range(rules.size):
        clause = 2 * rule + (0 if state.holds[rule, lane] else 1)
        for action in range(rules.action_starts[clause], rules.action_starts[clause + 1]):
            switch = rules.actions.switch[action]
            if not (state.claimed[switch, lane] or state.locked[switch, lane]):
                state.claimed[switch, lane] = 1.0
                changed |= _act(operations, state, lane, action)
    return changed


@routine
def change_setting(
    operations: Operations, state: OperatingState, lane: int, switch: int, setting: float
) -> None:
    """As a rule or a speed pattern sets a link: its status changes only where it must."""
    kind, status = operations.kind[switch], state.status[switch, lane]
    if state.locked[switch, lane]:
        return
    if kind == tables.PUMP:
        if setting == 0 or status <= SHUT:
            status = OPEN if setting > 0 else CLOSED
    elif kind == tables.FCV:
        status = ACTIVE
    elif state.setting[switch, lane] == NO_SETTING and status <= SHUT:
        status = OPEN
    state.status[switch, lane], state.setting[switch, lane] = status, setting


@routine
def _act(operations: Operations, state: OperatingState, lane: int, action: int) -> bool:
    actions = operations.rules.actions
    switch, status, setting = (
        actions.switch[action],
        actions.status[action],
        actions.setting[action],
    )
    if actions.by_setting[action]:
        if abs(setting - state.setting[switch, lane]) <= operations.setting_slack[switch]:
            return False
        change_setting(operations, state, lane, switch, setting)
    elif (status > SHUT) == (state.status[switch, lane] > SHUT):
        return False
    else:
        state.status[switch, lane], state.setting[switch, lane] = status, setting
    return True


@routine
def _premise_holds(
    operations: Operations, state: OperatingState, lane: int, premise: int, since: int
) -> bool:
    rules = operations.rules
    quantity, element = rules.quantity[premise], rules.element[premise]
    relation, value = rules.relation[premise], rules.value[premise]
    if quantity == tables.TIME or quantity == tables.CLOCKTIME:
        first, now = since + 1, int(state.time[0, lane])
        if quantity == tables.CLOCKTIME:
            first = (first + operations.clock_start) % DAY_S
            now = (now + operations.clock_start) % DAY_S
        return _time_holds(relation, first, now, value)
    if quantity == tables.STATUS:
        status = state.status[element, lane]
        same = (CLOSED if status == SHUT else status) == value
        return relation == (tables.EQUAL if same else tables.UNEQUAL)
    if quantity == tables.SETTING:
        found = state.setting[element, lane]
    elif quantity == tables.TANK_HEAD:
        found = state.tank_head[element, lane]
    elif quantity == tables.READING:
        found = state.reading[element, lane]
    else:
        found = _time_left(operations, state, lane, element, quantity == tables.FILL_TIME)
    return found != NO_SETTING and _compares(relation, found - value, rules.slack[premise])


@routine
def _time_left(
    operations: Operations, state: OperatingState, lane: int, tank: int, filling: bool
) -> float:
    """Seconds until a tank is full, or empty. NO_SETTING if it is not on its way there."""
    inflow = state.inflow[tank, lane] if tank >= 0 else 0.0
    if (inflow if filling else -inflow) <= LEAST_INFLOW:
        return NO_SETTING
    goal = capacity(operations.tanks, tank) if filling else 0.0
    return (goal - state.volume[tank, lane]) / inflow


@routine
def _time_holds(relation: int, first: int, now: int, value: float) -> bool:
    """A time is equal if it fell between `first` and `now`, which may be past midnight."""
    if relation == tables.EQUAL or relation == tables.UNEQUAL:
        fell = first <= value <= now if first <= now else first <= value or value <= now
        return fell == (relation == tables.EQUAL)
    if now == value:
        return relation == tables.AT_MOST or relation == tables.AT_LEAST
    return (now < value) == (relation == tables.AT_MOST or relation == tables.LESS)


@routine
def _compares(relation: int, excess: float, slack: float) -> bool:
    """As in EPANET, the slack widens < and >, and narrows <= and >=."""
    if relation == tables.EQUAL:
        return abs(excess) <= slack
    if relation == tables.UNEQUAL:
        return abs(excess) >= slack
    if relation == tables.LESS or relation == tables.AT_MOST:
        return excess <= (slack if relation == tables.LESS else -slack)
    return excess >= (-slack if relation == tables.MORE else slack)

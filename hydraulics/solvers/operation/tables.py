"""Tanks, controls and rules as flat arrays, and the state that they act on.

A switch is a link that has a status. The solver chooses which links those are, and their order.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from hydraulics.arrays import Floats, Ints

# A status. SHUT is closed for the time being: by a full or empty tank, or by too great a lift.
CLOSED, SHUT, OPEN, ACTIVE = 0.0, 1.0, 2.0, 3.0
# The setting of a pipe, and of a valve that was given a status.
NO_SETTING = -1e10

KINDS = ("PIPE", "CHECK VALVE", "PUMP", "PRV", "PSV", "FCV", "PBV", "TCV", "GPV", "PCV")
PIPE, CHECK_VALVE, PUMP, PRV, PSV, FCV, PBV, TCV, GPV, PCV = range(len(KINDS))
AT_TIME, AT_CLOCKTIME, ABOVE, BELOW, ALWAYS = range(5)
TIME, CLOCKTIME, STATUS, SETTING, TANK_HEAD, FILL_TIME, DRAIN_TIME, READING = range(8)
RELATIONS = ("=", "<>", "<=", ">=", "<", ">")
EQUAL, UNEQUAL, AT_MOST, AT_LEAST, LESS, MORE = range(len(RELATIONS))


class Tanks(NamedTuple):
    """A volume is counted from the tank's minimum level."""

    size: int
    starts: Ints  # [tanks + 1] points; the first and the last are at the minimum and the maximum
    head: Floats  # [points] m
    volume: Floats  # [points] m³
    first_head: Floats  # [tanks]
    first_volume: Floats


class Actions(NamedTuple):
    switch: Ints
    status: Floats
    setting: Floats
    by_setting: Ints  # whether it was given as a setting


class Controls(NamedTuple):
    size: int
    trigger: Ints
    element: Ints  # a tank; for a control on pressure, a sensor
    value: Floats  # s, or a head in m
    volume: Floats  # of the tank at that head
    actions: Actions


class Rules(NamedTuple):
    """In falling order of priority."""

    size: int
    premise_starts: Ints  # [rules + 1]
    action_starts: Ints  # [2 × rules + 1] each rule's THEN, and then its ELSE
    quantity: Ints  # [premises], as are the next five
    element: Ints
    relation: Ints
    value: Floats
    slack: Floats
    follows_or: Ints
    actions: Actions


class Operations(NamedTuple):
    hydraulic_step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    clock_start: int
    patterns: int
    pattern_starts: Ints  # [patterns + 1]
    pattern_factors: Floats
    switches: int
    kind: Ints  # [switches], as are the next three
    first_status: Floats
    first_setting: Floats
    setting_slack: Floats
    patterned: int  # pumps with a speed pattern
    patterned_switch: Ints
    speed_pattern: Ints
    tanks: Tanks
    controls: Controls
    pressure_controls: Controls
    rules: Rules


class OperatingState(NamedTuple):
    """Each field is [rows, lanes]."""

    time: Any  # [1] s
    factor: Any  # [patterns + 1]; the last is 1, for what has no pattern
    status: Any  # [switches]
    setting: Any  # [switches]
    locked: Any  # [switches] 1 if it is out of service, so that nothing opens it
    claimed: Any  # [switches] whether a rule has acted on it in this check
    holds: Any  # [rules]
    volume: Any  # [tanks]
    tank_head: Any  # [tanks]
    inflow: Any  # [tanks] m³/s, from the solver
    reading: Any  # [sensors], from the solver


def operating_state(operations: Operations, sensors: int, rows: Callable[[int], Any]) -> Any:
    counts = {
        "time": 1,
        "factor": operations.patterns + 1,
        **dict.fromkeys(("status", "setting", "locked", "claimed"), operations.switches),
        "holds": operations.rules.size,
        **dict.fromkeys(("volume", "tank_head", "inflow"), operations.tanks.size),
        "reading": sensors,
    }
    return OperatingState(**{name: rows(count) for name, count in counts.items()})

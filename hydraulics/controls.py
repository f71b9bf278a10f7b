"""Simple controls and rules: what opens, closes and sets a network's links. All in SI."""

from dataclasses import dataclass
from typing import Literal

DAY_S = 86_400

Status = Literal["OPEN", "CLOSED"]
Trigger = Literal["TIME", "CLOCKTIME", "ABOVE", "BELOW"]
Quantity = Literal[
    "TIME", "CLOCKTIME", "SYSTEM DEMAND",
    "HEAD", "LEVEL", "PRESSURE", "DEMAND", "FILLTIME", "DRAINTIME",
    "FLOW", "STATUS", "SETTING",
]  # fmt: skip
Relation = Literal["=", "<>", "<=", ">=", "<", ">"]

LINK_QUANTITIES = ("FLOW", "STATUS", "SETTING")


@dataclass(frozen=True)
class Action:
    """Give a link a status, or a setting: a pump's speed, or what `Valve.setting` describes."""

    link: int
    state: Status | float


@dataclass(frozen=True)
class Control:
    """An action at a time, or while a tank's level or a junction's pressure is past a value.

    A reservoir has no volume to compare, so a control on its level always holds, as in EPANET.
    """

    action: Action
    trigger: Trigger
    value: float  # s since time zero, s since midnight, or m above the node's elevation
    node: int = -1  # for ABOVE and BELOW


@dataclass(frozen=True)
class Premise:
    """One comparison in a rule. OR binds tighter than AND."""

    quantity: Quantity
    element: int  # the node or link that it is of; -1 for the system
    relation: Relation
    value: Literal["OPEN", "CLOSED", "ACTIVE"] | float
    follows_or: bool = False


@dataclass(frozen=True)
class Rule:
    """Tested as time passes. On one link the highest priority wins, and of equals the first."""

    name: str
    premises: tuple[Premise, ...]
    then: tuple[Action, ...]
    otherwise: tuple[Action, ...] = ()
    priority: float = 0.0


@dataclass(frozen=True)
class Times:
    """The file's duration and time steps, in s. Those of its patterns are in `Schedule`."""

    duration_s: int = 0
    hydraulic_step_s: int = 3600  # at most the pattern step and the report step
    report_step_s: int = 3600  # each multiple of it ends a step
    rule_step_s: int = 360
    clock_start_s: int = 0  # the time of day at time zero

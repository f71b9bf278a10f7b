"""What a network has besides plain pipes: tanks, pumps, valves, outflows and controls. All in SI.

Nodes, links and patterns are indices into the network's. A pressure is a head in m.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from hydraulics.controls import Action, Control, Rule, Times

NO_PATTERN = -1
# Within this of its top or bottom, in m, a tank may shut the links that would fill or drain it.
_AT_A_LIMIT = 0.0005 * 0.3048

Curve = tuple[tuple[float, float], ...]  # points (x, y) with rising x
ValveKind = Literal["PRV", "PSV", "FCV", "PBV", "TCV", "GPV", "PCV"]


@dataclass(frozen=True)
class Tank:
    """Levels are m above the node's elevation. A tank of no diameter is a reservoir, not a Tank."""

    node: int
    initial_level: float
    min_level: float
    max_level: float
    diameter: float  # m
    volume_curve: Curve = ()  # (level, m³), in place of the diameter
    overflows: bool = False

    @property
    def starts_full_or_empty(self) -> bool:
        full = not self.overflows and self.max_level - self.initial_level <= _AT_A_LIMIT
        return full or self.initial_level - self.min_level <= _AT_A_LIMIT


@dataclass(frozen=True)
class Pump:
    """A pump has a head curve or a constant power."""

    link: int
    head_curve: Curve = ()  # (m³/s, m) at speed 1
    power: float = 0.0  # W
    speed: float = 1.0
    speed_pattern: int = NO_PATTERN  # it gives the speed itself, not a factor
    efficiency_curve: Curve = ()  # (m³/s, per cent), in place of `Energy.efficiency`
    price: float = 0.0  # of a kWh; if 0, `Energy.price`
    price_pattern: int = NO_PATTERN  # if none, `Energy.price_pattern`


@dataclass(frozen=True)
class Valve:
    """`setting` is m for a PRV, PSV or PBV, m³/s for an FCV, K for a TCV, % open for a PCV."""

    link: int
    kind: ValveKind
    diameter: float  # m
    setting: float = 0.0
    minor_loss: float = 0.0  # K when fully open
    curve: Curve = ()  # a GPV's (m³/s, m of loss); a PCV's (% open, % of full flow)


@dataclass(frozen=True)
class Emitter:
    junction: int
    coefficient: float  # m³/s at a pressure of 1 m


@dataclass(frozen=True)
class Leak:
    """An opening along a pipe, whose area grows with the pressure."""

    pipe: int
    area: float  # m² for each m of pipe
    expansion: float  # m² for each m of pipe and each m of pressure


@dataclass(frozen=True)
class PressureDrivenDemand:
    """A junction gets the share ((pressure - minimum) / (required - minimum))^exponent."""

    minimum: float
    required: float
    exponent: float = 0.5


@dataclass(frozen=True)
class Energy:
    """What holds for a pump that states nothing of its own."""

    efficiency: float = 75.0  # per cent
    price: float = 0.0  # of a kWh
    price_pattern: int = NO_PATTERN
    demand_charge: float = 0.0  # for each kW of the peak of all pumps together


@dataclass(frozen=True)
class Equipment:
    """Pumps and valves are in the order of the network's links, and tanks in that of its nodes."""

    tanks: tuple[Tank, ...] = ()
    pumps: tuple[Pump, ...] = ()
    valves: tuple[Valve, ...] = ()
    check_valves: tuple[int, ...] = ()  # pipes

    emitters: tuple[Emitter, ...] = ()
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    leaks: tuple[Leak, ...] = ()
    pressure_driven: PressureDrivenDemand | None = None

    statuses: tuple[Action, ...] = ()  # of pumps and valves before time zero, taken in order
    controls: tuple[Control, ...] = ()
    rules: tuple[Rule, ...] = ()
    times: Times = field(default_factory=Times)
    energy: Energy = field(default_factory=Energy)
    specific_gravity: float = 1.0
    # EPANET's CHECKFREQ, MAXCHECK and DAMPLIMIT: some networks converge there only with their own.
    status_checks: tuple[tuple[str, float], ...] = ()
    # A fault in a rule, a time step or a tank's shape. It bars a period, but not a single moment.
    period_fault: str = ""

    @cached_property
    def operated_links(self) -> frozenset[int]:
        """The links that a control or a rule acts on."""
        actions = [control.action for control in self.controls]
        actions += [action for rule in self.rules for action in (*rule.then, *rule.otherwise)]
        return frozenset(action.link for action in actions)

    def without(self, link: int, is_pipe: bool) -> "Equipment":
        """A copy with no control or rule on the link. A pump or valve is also closed."""

        def others(actions: tuple[Action, ...]) -> tuple[Action, ...]:
            return tuple(action for action in actions if action.link != link)

        rules = [replace(r, then=others(r.then), otherwise=others(r.otherwise)) for r in self.rules]
        pumps = (replace(p, speed_pattern=NO_PATTERN) if p.link == link else p for p in self.pumps)
        return replace(
            self,
            pumps=tuple(pumps),
            check_valves=tuple(pipe for pipe in self.check_valves if pipe != link),
            statuses=others(self.statuses) + (() if is_pipe else (Action(link, "CLOSED"),)),
            controls=tuple(control for control in self.controls if control.action.link != link),
            rules=tuple(rule for rule in rules if rule.then or rule.otherwise),
        )

    def counts(self) -> dict[str, int]:
        """How many there are of each kind that acts at time zero, where there are any."""
        counts = {
            "pump": len(self.pumps),
            "valve": len(self.valves),
            "check valve": len(self.check_valves),
            "emitter": len(self.emitters),
            "leaking pipe": len(self.leaks),
            "control": len(self.controls),
            "full or empty tank": sum(tank.starts_full_or_empty for tank in self.tanks),
        }
        return {kind: number for kind, number in counts.items() if number}

"""Load cases and their limits. A family of cases is a base and a small change for each."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.limits import QUANTITIES, Limits
from hydraulics.network import Schedule


@dataclass(frozen=True, eq=False)
class Family:
    """A fire at each of some junctions in turn, or an outage of each of some links.

    Its size grows with the cases plus the junctions, never with their product.
    """

    kind: Literal["fire", "outage"]
    element: Ints  # [cases] the junction that burns, or the link that is closed
    flow: Floats  # [cases] m³/s added to that junction's demand; 0 for an outage
    # [junctions] Hydrants that are exempt for having no demand, except in their own case.
    idle: Bools
    # An outage cuts off the junctions whose rank is from a case's `first` up to its `last`.
    rank: Ints  # [junctions]
    first: Ints  # [cases]
    last: Ints  # [cases]

    def __len__(self) -> int:
        return len(self.element)

    def cut_off(self, cases: Ints) -> Bools:
        """[cases, junctions] those with no way to a source, which then have no demand."""
        return (self.first[cases, None] <= self.rank) & (self.rank < self.last[cases, None])

    def excused(self, cases: Ints) -> Bools:
        """[cases, junctions] those whose limits are lifted."""
        if self.kind == "outage":
            return self.cut_off(cases)
        return self.idle & (self.element[cases, None] != np.arange(len(self.idle)))

    def demands(self, base: Floats, cases: Ints, flow: Floats | None = None) -> Floats:
        """[cases, junctions] m³/s. `flow` [cases] replaces the fire flows."""
        if self.kind == "outage":
            return np.where(self.cut_off(cases), 0.0, base)
        demand = np.tile(base, (len(cases), 1))
        demand[np.arange(len(cases)), self.element[cases]] += (
            self.flow[cases] if flow is None else flow
        )
        return demand


@dataclass(frozen=True, eq=False)
class LoadCase:
    """One steady state, or an extended period, and its limits. An absent limit is infinite.

    | `duration_s` | `schedule` | what is solved |
    | 0 | None | `demand` and `source_head`, with the links as they stand at `time_s` |
    | 0 | set | the same, after simulating up to `time_s`, tanks held, to learn those states |
    | above 0 | set | every step from time zero; `demand` and `source_head` are those of the first |
    """

    name: str
    time_s: int  # the moment of the file's patterns
    demand: Floats  # [junctions] m³/s, with multiplier and overrides
    source_head: Floats  # [sources] m
    min_head: Floats  # [junctions] m; a pressure limit is held as elevation plus pressure
    max_head: Floats  # [junctions] m
    min_velocity: Floats  # [pipes] m/s, for the pipe and for its duplicate; -inf if it is closed
    max_velocity: Floats  # [pipes] m/s
    stated_as_heads: bool = False  # so the limits are shown as heads, not as pressures

    duration_s: int = 0
    schedule: Schedule | None = None  # the network's, with the multiplier and a period's overrides
    # [tanks] m above the bottom, for a period; else empty. See `periods.judged_level`.
    min_level: Floats = field(default_factory=lambda: np.empty(0))  # at each step after the first
    min_final_level: Floats = field(default_factory=lambda: np.empty(0))
    # [pipes] m of friction loss a km, for the pipe and for its duplicate; empty if none has one.
    max_gradient: Floats = field(default_factory=lambda: np.empty(0))

    # With a family this is only its base, and is judged on the extremes of all the family's cases.
    family: Family | None = None
    closed_link: int = -1  # shut from time zero, whatever the controls say
    # [junctions] those that it cuts off, which have no demand and no limits; else empty.
    cut_off: Bools = field(default_factory=lambda: np.empty(0, dtype=np.bool_))

    @cached_property
    def demand_range(self) -> tuple[Floats, Floats]:
        """[junctions] m³/s: no demand is below the first, or above the second, at any step."""
        if not self.duration_s or self.schedule is None:
            return self.demand, self.demand
        schedule, junctions = self.schedule, len(self.demand)
        first = schedule.start_s // schedule.step_s
        steps = (schedule.start_s + self.duration_s) // schedule.step_s - first + 1
        used = [np.roll(pattern, -first)[:steps] for pattern in schedule.patterns]
        factors = np.array([*((each.min(), each.max()) for each in used), (1.0, 1.0)])
        flows = np.sort(schedule.demand_base[:, None] * factors[schedule.demand_pattern])
        least, most = (np.bincount(schedule.demand_junction, each, junctions) for each in flows.T)
        return least.astype(np.float64), most.astype(np.float64)

    @property
    def draws(self) -> Bools:
        """[junctions] whether it has a demand at some step, or in some case."""
        found = self.demand_range[1] > 0
        if self.family and self.family.kind == "fire":
            found[self.family.element] = True
        return found

    @property
    def has_limits(self) -> bool:
        return any(Limits.of(quantity, [self]).kinds for quantity in QUANTITIES)

    def case(self, index: int, name: str, flow: float | None = None) -> "LoadCase":
        """One case of this family as a plain load case. `flow` replaces its fire flow."""
        family, cases, schedule = self.family, np.array([index]), self.schedule
        assert family is not None
        element, excused = int(family.element[index]), family.excused(cases)[0]
        flow = float(family.flow[index]) if flow is None else flow
        is_outage = family.kind == "outage"
        if schedule and is_outage:
            schedule = schedule.changed(removed=np.flatnonzero(excused).tolist())
        elif schedule and self.duration_s:
            schedule = schedule.changed(added=[(element, flow)])
        return replace(
            self,
            name=name,
            family=None,
            demand=family.demands(self.demand, cases, np.array([flow]))[0],
            schedule=schedule,
            min_head=np.where(excused, -np.inf, self.min_head),
            max_head=np.where(excused, np.inf, self.max_head),
            closed_link=element if is_outage else -1,
            cut_off=excused if is_outage else self.cut_off,
        )

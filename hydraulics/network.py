"""A water network as arrays, in SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.controls import Control, Premise
from hydraulics.equipment import NO_PATTERN, Equipment
from hydraulics.units import Units, units_of

Formula = Literal["H-W", "D-W", "C-M"]
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")


@dataclass(frozen=True, eq=False)
class Schedule:
    """How demands and fixed heads follow the file's patterns through time."""

    demand_junction: Ints  # [demands]; a junction may have several
    demand_base: Floats  # [demands] m³/s, the file's demand multiplier included
    demand_pattern: Ints  # [demands] index into `patterns`, or NO_PATTERN
    source_head: Floats  # [sources] m: a reservoir's head, a tank's bottom plus initial level
    source_pattern: Ints  # [sources]
    patterns: tuple[Floats, ...] = ()
    step_s: int = 3600
    start_s: int = 0  # how far into the patterns time zero lies

    def factors(self, time_s: int) -> Floats:
        """Each pattern's multiplier, then a 1 for NO_PATTERN to index."""
        period = (time_s + self.start_s) // self.step_s
        return np.array([*(pattern[period % len(pattern)] for pattern in self.patterns), 1.0])

    def periods(self, duration_s: int) -> Ints:
        """The steps of the patterns that a period reaches."""
        first, last = ((self.start_s + time) // self.step_s for time in (0, duration_s))
        return np.arange(first, last + 1)

    def changed(
        self,
        multiplier: float = 1.0,
        removed: Sequence[int] = (),
        added: Sequence[tuple[int, float]] = (),
    ) -> "Schedule":
        """The demands multiplied, less those of some junctions, and with constant ones added."""
        kept = ~np.isin(self.demand_junction, removed)
        at = np.array([junction for junction, _ in added], dtype=np.int64)
        return replace(
            self,
            demand_junction=np.append(self.demand_junction[kept], at),
            demand_base=np.append(self.demand_base[kept] * multiplier, [q for _, q in added]),
            demand_pattern=np.append(self.demand_pattern[kept], np.full_like(at, NO_PATTERN)),
        )

    def total_demands(self, duration_s: int) -> Floats:
        """m³/s in each of the pattern steps that a period reaches."""
        periods = self.periods(duration_s)
        totals = np.zeros(len(periods))
        for index, pattern in (*enumerate(self.patterns), (NO_PATTERN, np.ones(1))):
            base = self.demand_base[self.demand_pattern == index].sum()
            totals += base * pattern[periods % len(pattern)]
        return totals

    def peak_time(self) -> int:
        """The first moment of the greatest total demand, within the longest demand pattern."""
        drawn = self.demand_base > 0  # a negative demand is a supply
        used = sorted(set(self.demand_pattern[drawn].tolist()) - {NO_PATTERN})
        lengths = [len(self.patterns[index]) for index in used]
        periods = np.arange(max(lengths, default=1))
        totals = np.zeros(len(periods))
        for index, length in zip(used, lengths, strict=True):
            base = math.fsum(self.demand_base[drawn & (self.demand_pattern == index)])
            totals += base * self.patterns[index][(periods + self.start_s // self.step_s) % length]
        return int(totals.argmax()) * self.step_s


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes are junctions, then sources (reservoirs and tanks); links are pipes, then the rest.

    Within each kind the order is the file's.
    """

    node_ids: tuple[str, ...]
    junction_count: int
    elevation: Floats  # [nodes] m
    coordinates: Floats  # [nodes, 2], NaN where the file has none

    link_ids: tuple[str, ...]
    pipe_count: int
    start: Ints  # [links] node; flow from start to end is positive
    end: Ints  # [links] node

    length: Floats  # [pipes] m
    diameter: Floats  # [pipes] m
    roughness: Floats  # [pipes] Hazen-Williams C, Darcy-Weisbach height in m, or Manning's n
    minor_loss: Floats  # [pipes] coefficient K
    closed: Bools  # [pipes]

    schedule: Schedule
    formula: Formula = "H-W"
    flow_units: str = "LPS"  # the file's, as EPANET spells them
    viscosity: float = 1.02193344e-6  # m²/s
    equipment: Equipment = field(default_factory=Equipment)

    # What stands for the equipment in a fingerprint: see `files.inp.device_text`.
    device_text: str = ""
    # The user's file, byte for byte, from which a design's .inp is made.
    original: bytes = b""
    # What the reader passed over or had to assume.
    warnings: tuple[str, ...] = ()

    @cached_property
    def junction_ids(self) -> tuple[str, ...]:
        return self.node_ids[: self.junction_count]

    @cached_property
    def tank_ids(self) -> tuple[str, ...]:
        return tuple(self.node_ids[tank.node] for tank in self.equipment.tanks)

    @cached_property
    def pump_ids(self) -> tuple[str, ...]:
        return tuple(self.link_ids[pump.link] for pump in self.equipment.pumps)

    @cached_property
    def pipe_ids(self) -> tuple[str, ...]:
        return self.link_ids[: self.pipe_count]

    @cached_property
    def always_closed(self) -> Bools:
        """[pipes] closed in the file, with no control or rule to open it."""
        operated = np.isin(np.arange(self.pipe_count), list(self.equipment.operated_links))
        return self.closed & ~operated

    @cached_property
    def devices(self) -> tuple[str, ...]:
        """What acts at time zero besides pipes and fixed heads, in words: "2 pumps"."""
        counts = self.equipment.counts().items()
        words = [f"{number:,} {kind}{'s' * (number != 1)}" for kind, number in counts]
        return (*words, "pressure-driven demand") if self.equipment.pressure_driven else (*words,)

    @property
    def required_pressure(self) -> float | None:
        """Under pressure-driven demand, the m of pressure that a junction needs for all of it."""
        model = self.equipment.pressure_driven
        return model.required if model else None

    @property
    def pressure_controls(self) -> tuple[Control, ...]:
        """The controls on a junction's pressure, which act within a solve."""
        return tuple(c for c in self.equipment.controls if 0 <= c.node < self.junction_count)

    @cached_property
    def history_depends_on_design(self) -> bool:
        """Whether the pipes' sizes can change what controls and rules do, tanks being held."""
        equipment = self.equipment
        tanks = {tank.node for tank in equipment.tanks}

        def is_known(premise: Premise) -> bool:
            element = premise.element
            if premise.quantity == "STATUS":
                plain = element < self.pipe_count and element not in equipment.check_valves
                return plain and not {self.start[element], self.end[element]} & tanks
            on_level = premise.quantity in ("HEAD", "LEVEL", "PRESSURE") and element in tanks
            return on_level or premise.quantity in ("TIME", "CLOCKTIME", "SETTING")

        premises = (premise for rule in equipment.rules for premise in rule.premises)
        return bool(self.pressure_controls) or not all(map(is_known, premises))

    @property
    def has_one_steady_state(self) -> bool:
        """Whether no valve, control on pressure or pump of constant power could give it several."""
        has_power = any(pump.power for pump in self.equipment.pumps)
        return not (self.equipment.valves or self.pressure_controls or has_power)

    @property
    def states_pressures(self) -> bool:
        """Whether a valve's setting, a control or the demand model is in the unit of pressure."""
        valves = any(valve.kind in ("PRV", "PSV", "PBV") for valve in self.equipment.valves)
        return bool(valves or self.pressure_controls or self.equipment.pressure_driven)

    @property
    def us_units(self) -> bool:
        return self.flow_units in US_FLOW_UNITS

    @cached_property
    def units(self) -> Units:
        return units_of(self.flow_units, self.formula, self.us_units)

    def fills_or_empties(self, source_head: Floats) -> bool:
        """Whether a tank that is moved to one of these heads is then full or empty."""
        for tank in self.equipment.tanks:
            source = tank.node - self.junction_count
            level = source_head[source] - self.elevation[tank.node]
            at_a_limit = not tank.min_level + 1e-9 < level < tank.max_level - 1e-9
            if at_a_limit and source_head[source] != self.schedule.source_head[source]:
                return True
        return False

    def without(self, link: int) -> "Network":
        """The network with a link closed, and with nothing that could open it."""
        closed, is_pipe = self.closed.copy(), link < self.pipe_count
        closed[link : link + 1] = True
        return replace(self, closed=closed, equipment=self.equipment.without(link, is_pipe))

    def demands_at(self, time_s: int) -> Floats:
        """[junctions] m³/s."""
        schedule = self.schedule
        demands = schedule.demand_base * schedule.factors(time_s)[schedule.demand_pattern]
        totals = np.bincount(schedule.demand_junction, demands, minlength=self.junction_count)
        return totals.astype(np.float64)

    def source_heads_at(self, time_s: int) -> Floats:
        """[sources] m."""
        schedule = self.schedule
        return schedule.source_head * schedule.factors(time_s)[schedule.source_pattern]

"""A design problem: what may be chosen, what it costs, and the limits to meet. All in SI.

A design is one option index for each decision; designs travel as int64 arrays, one to a row.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.decisions import Decision, Option
from hydraulics.energy import EnergyCost
from hydraulics.limits import GRADIENT, QUANTITIES, Limits, Quantity
from hydraulics.loads import LoadCase
from hydraulics.network import Network


@dataclass(frozen=True)
class HazenWilliams:
    """Head loss is constant × L × (Q/C)^flow_exponent / d^diameter_exponent, in SI."""

    constant: float
    flow_exponent: float = 1.852
    diameter_exponent: float = 4.871

    @property
    def suits_epanet(self) -> bool:
        """A change of roughness can stand for the other two constants, but not for this one."""
        return self.flow_exponent == 1.852


class Start(NamedTuple):
    """A design that searches begin from."""

    options: tuple[int, ...]
    source: str  # as it was given: a path, "present", or nothing for a table in Python


class Sizing(NamedTuple):
    """The physical pipes, as four arrays of one shape whose last axis is the pipes."""

    diameter: Floats  # 0 for an optional pipe that is left out
    roughness: Floats
    duplicate_diameter: Floats  # 0 where there is no duplicate
    duplicate_roughness: Floats


class Origin(NamedTuple):
    """How a problem or a design was given. No result depends on it."""

    arguments: tuple[str, ...] = ()  # for a command line; none if a part was a Python object
    checksums: tuple[tuple[str, str], ...] = ()  # each file's name and SHA-256

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Origin":
        checksums = tuple((name, digest) for name, digest in stored.get("checksums", ()))
        return cls(tuple(stored.get("arguments", ())), checksums)


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    network: Network
    decisions: tuple[Decision, ...]  # none when a network is solved as it stands
    loads: tuple[LoadCase, ...]
    hazen_williams: HazenWilliams | None = None  # None is EPANET's own
    best_known: float | None = None  # a target for statistics, hidden from searches
    best_known_is_proven: bool = False
    present_cost: float | None = None  # of the file's own sizes, if the catalogue prices them all
    present_prices: tuple[tuple[float, float], ...] = ()  # its diameters, with the cost of a metre
    origin: Origin = Origin()  # noqa: RUF009, for it is immutable
    description: str = ""
    warnings: tuple[str, ...] = ()  # from reading the problem's files, the network's included
    inputs: tuple[Path, ...] = ()  # those files, which no command may overwrite
    # For a problem with no period, the file's own, under the overall limits. No verdict uses it.
    replay: LoadCase | None = None
    energy: EnergyCost | None = None  # if pumping is part of the objective
    start: Start | None = None

    @cached_property
    def has_period(self) -> bool:
        return any(load.duration_s for load in self.loads)

    @cached_property
    def has_families(self) -> bool:
        return any(load.family for load in self.loads)

    @cached_property
    def equipment_in_play(self) -> tuple[str, ...]:
        """What acts in some load case besides pipes and fixed heads, in words: "2 pumps"."""
        network, words = self.network, self.network.devices
        if network.equipment.rules and any(load.time_s or load.duration_s for load in self.loads):
            words += ("rules",)
        if not words and any(network.fills_or_empties(load.source_head) for load in self.loads):
            words += ("a full or empty tank",)
        return words + ("an extended period",) * self.has_period

    @cached_property
    def criteria(self) -> tuple[str, ...]:
        """What it asks for beyond plain load cases and sizes. Solvers and methods may lack some."""
        kinds = {load.family.kind for load in self.loads if load.family}
        found = {
            "fire cases": "fire" in kinds,
            "outages": "outage" in kinds or any(load.closed_link >= 0 for load in self.loads),
            "optional pipes": not self.option_sizing.diameter.all(),
            "max_gradient": GRADIENT in self.limited,
            "energy cost": self.energy,
        }
        return tuple(name for name, is_used in found.items() if is_used)

    @cached_property
    def first_cases(self) -> Ints:
        """[loads + 1] Cases are numbered through the load cases, a family taking one each."""
        return np.cumsum([0, *(len(load.family) if load.family else 1 for load in self.loads)])

    def load_and_case(self, number: int) -> tuple[int, int]:
        """A case's load case, and its index in that family, or -1 if it is none."""
        load = int(np.searchsorted(self.first_cases, number, side="right")) - 1
        return load, number - int(self.first_cases[load]) if self.loads[load].family else -1

    def case_name(self, load: int, index: int) -> str:
        """Such as "fire at H12". Among several families of one kind, the family's name is added."""
        family, network = self.loads[load].family, self.network
        assert family is not None
        ids, word = (network.node_ids, "at") if family.kind == "fire" else (network.link_ids, "of")
        name = f"{family.kind} {word} {ids[family.element[index]]}"
        alike = sum(bool(each.family and each.family.kind == family.kind) for each in self.loads)
        return name if alike == 1 else f"{name} ({self.loads[load].name})"

    def case(self, load: int, index: int, flow: float | None = None) -> LoadCase:
        """One case of a family as a plain load case. `flow` replaces its fire flow."""
        return self.loads[load].case(index, self.case_name(load, index), flow)

    def with_cases(self, chosen: Mapping[int, Iterable[int]]) -> "Problem":
        """The problem with its plain load cases, then those chosen of each family, by its index."""
        plain = [index for index, load in enumerate(self.loads) if not load.family]
        cases = [self.case(load, int(index)) for load, each in chosen.items() for index in each]
        energy = self.energy and replace(self.energy, load=plain.index(self.energy.load))
        return replace(self, loads=(*(self.loads[index] for index in plain), *cases), energy=energy)

    @property
    def has_only_pipes(self) -> bool:
        """Whether each load case is one steady state of pipes and fixed heads alone."""
        return not self.equipment_in_play

    @cached_property
    def limits(self) -> dict[Quantity, Limits]:
        return {quantity: Limits.of(quantity, self.loads) for quantity in QUANTITIES}

    @cached_property
    def limited(self) -> frozenset[Quantity]:
        """The quantities that have a limit."""
        return frozenset(quantity for quantity, limits in self.limits.items() if limits.kinds)

    @cached_property
    def limit_kinds(self) -> tuple[str, ...]:
        """The kinds of limit that the problem has, such as "min_head"."""
        return tuple(kind for limits in self.limits.values() for kind in limits.kinds)

    @property
    def has_limits(self) -> bool:
        return bool(self.limit_kinds)

    @property
    def space(self) -> int:
        """The number of designs, exact at any size."""
        return math.prod(len(decision.options) for decision in self.decisions)

    @cached_property
    def option_counts(self) -> Ints:
        """[decisions]"""
        return np.array([len(decision.options) for decision in self.decisions], dtype=np.int64)

    @cached_property
    def decision_of_pipe(self) -> Ints:
        """[pipes], -1 for a pipe that stays as it is."""
        owner = np.full(self.network.pipe_count, -1, dtype=np.int64)
        for index, decision in enumerate(self.decisions):
            owner[list(decision.pipes)] = index
        return owner

    @cached_property
    def option_costs(self) -> Floats:
        """[decisions, most options]; infinite past a decision's last option."""
        costs = np.full((len(self.decisions), self.option_counts.max(initial=1)), np.inf)
        for row, decision in zip(costs, self.decisions, strict=True):
            length = math.fsum(self.network.length[pipe] for pipe in decision.pipes)
            row[: len(decision.options)] = [length * each.unit_cost for each in decision.options]
        return costs

    @cached_property
    def dearest_cost(self) -> float:
        costs = self.option_costs
        return math.fsum(np.where(np.isfinite(costs), costs, 0.0).max(axis=1))

    @cached_property
    def option_sizing(self) -> Sizing:
        """[most options, pipes]: each pipe under each option. The last option fills the rest."""
        network, rows = self.network, self.option_costs.shape[1]
        table = np.zeros((4, rows, network.pipe_count))
        table[0], table[1] = network.diameter, network.roughness
        sharing: dict[tuple[Option, ...], list[int]] = {}
        for decision in self.decisions:
            sharing.setdefault(decision.options, []).extend(decision.pipes)
        for options, pipes in sharing.items():
            for row in range(rows):
                option = options[min(row, len(options) - 1)]
                for part, name in zip(table, Sizing._fields, strict=True):
                    if getattr(option, name) is not None:
                        part[row, pipes] = getattr(option, name)
        return Sizing(*table)

    @cached_property
    def duplicated_pipes(self) -> Ints:
        """The pipes that some option lays a duplicate beside."""
        return np.flatnonzero(self.option_sizing.duplicate_diameter.any(axis=0))

    def cost(self, designs: Ints) -> Floats:
        """[designs]. Summed from the first decision to the last, as every solver sums it."""
        if not self.decisions:
            return np.zeros(len(designs))
        parts = self.option_costs[np.arange(len(self.decisions)), designs]
        return np.cumsum(parts, axis=1)[:, -1]

    def sizing(self, designs: Ints) -> Sizing:
        """[designs, pipes]"""
        # The added column of zeros is what a pipe with no decision, at -1, picks.
        options = np.zeros((len(designs), len(self.decisions) + 1), dtype=np.int64)
        options[:, :-1], pipes = designs, self.network.pipe_count
        places = options.take(self.decision_of_pipe, axis=1) * pipes + np.arange(pipes)
        return Sizing(*(table.take(places) for table in self.option_sizing))

    def labels(self, design: Ints) -> dict[str, str]:
        """One design as {pipe ID: option label}, with an entry for each pipe of a group."""
        return {
            self.network.link_ids[pipe]: decision.options[option].label
            for decision, option in zip(self.decisions, design, strict=True)
            for pipe in decision.pipes
        }

    def narrowed(self, lower: Ints, upper: Ints) -> "Problem":
        """The problem with only the options from `lower` to `upper`, both included."""
        decisions = tuple(
            replace(decision, options=decision.options[first : last + 1])
            for decision, first, last in zip(self.decisions, lower, upper, strict=True)
        )
        start = self.start and self.start._replace(
            options=tuple((np.clip(self.start.options, lower, upper) - lower).tolist())
        )
        return replace(self, decisions=decisions, start=start)

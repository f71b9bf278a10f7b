"""A study once every default is filled in. Its plan is every configuration with every seed."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from algorithms.method import PopulationMethod
from algorithms.objectives import objective_named
from algorithms.registry import MethodSpec
from algorithms.versions import identifying_parameters, implied_parameters
from hydraulics.files.snapshot import fingerprint
from hydraulics.problem import Problem
from hydraulics.solvers.interface import SolverName

AXES = ("min_pressure", "max_velocity", "demand_multiplier", "roughness_multiplier")


def problem_version(problem: Problem) -> str:
    """A hash of all that a result depends on, which leaves out the name and the target."""
    return fingerprint(problem)[:16]


def value_text(value: Any) -> str:
    """Format a parameter's value as briefly as possible without losing a digit: 7e4, [1,2]."""
    if isinstance(value, float):
        plain = np.format_float_positional(value, trim="-")
        short = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
        return short if len(short) + 1 < len(plain) else plain
    if isinstance(value, list):
        return f"[{','.join(map(value_text, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def parameter_texts(method: MethodSpec) -> dict[str, str]:
    """Format each parameter, in label order: the method's own, then those of PopulationMethod."""
    names = sorted(method.params, key=lambda name: name in PopulationMethod.model_fields)
    return {name: value_text(method.params[name]) for name in names}


@dataclass(frozen=True, eq=False)
class Configuration:
    """Everything that a run's result depends on except its seed, and a label for display."""

    label: str
    problem: Problem
    problem_version: str
    method: MethodSpec
    evaluations: int
    solver: SolverName  # never "auto"
    keep: int
    solves_programs: bool = False
    non_default: tuple[str, ...] = ()  # the parameters that differ from the method's defaults
    alias: str = ""  # the study's `label` for the method
    sampled: tuple[str, ...] = ()  # the parameters that were drawn from ranges

    @property
    def algorithm(self) -> str:
        """What tables and pictures call the method."""
        return self.alias or self.method.name

    @cached_property
    def id(self) -> str:
        """Stored rows are found by this hash, so what goes into it is part of the format."""
        method = self.method
        params = identifying_parameters(method.name, method.version, method.params)
        what = self.problem_version, method.name, method.version, params
        content = *what, self.evaluations, self.solver, self.keep
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

    @cached_property
    def params_json(self) -> str:
        return json.dumps(self.method.params, ensure_ascii=False)

    @property
    def non_default_params(self) -> dict[str, Any]:
        """The parameters that a study or a command must state to get this configuration."""
        method = self.method
        stated = {name: v for name, v in method.params.items() if name in self.non_default}
        # A run that was stored before a parameter existed cannot have listed it.
        implied = implied_parameters(method.name, method.version)
        return stated | {name: v for name, v in implied.items() if name not in method.params}

    @property
    def max_cost(self) -> float | None:
        """The budget within which its runs seek the most resilient design, if they do."""
        params = self.method.params
        return params.get("max_cost") if params.get("objective") == "cost-resilience" else None

    @property
    def seeks_front(self) -> bool:
        """Whether its runs are for the whole front of cost against resilience."""
        return self.method.params.get("objective") == "cost-resilience" and self.max_cost is None

    @property
    def minimises_cost(self) -> bool:
        """Whether its objective is the cost, with that of pumping if the problem prices energy."""
        return objective_named(self.method.params.get("objective")).is_cost

    def run_id(self, seed: int) -> str:
        return f"{self.id}-{seed}"


@dataclass(frozen=True)
class Target:
    """The cost that counts as success, and how well it is founded."""

    cost: float
    kind: Literal["proven", "best known", "given"]
    origin: str


@dataclass(frozen=True)
class Variant:
    """Where a problem stands on the study's problem axes."""

    family: str  # the name that the variants of one entry share
    values: dict[str, float]  # by axis, for those that the entry states: m, m/s or a factor
    written: dict[str, str]  # the same as the user wrote them, for the axes in its name


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    configurations: tuple[Configuration, ...]
    seeds: tuple[int, ...]
    targets: dict[str, Target] = field(default_factory=dict)  # by the problem's name
    time_limit: float | None = None  # seconds for one run, after which it has failed
    file: str = ""  # the study file's path as it was given; empty for a study from Python
    text: str = ""  # the study file as it was written
    warnings: tuple[str, ...] = ()
    variants: dict[str, Variant] = field(default_factory=dict)  # by the problem's name
    merged_from: tuple[str, ...] = ()  # the folders that were merged to make it
    chooses_solvers: bool = False  # its solver was left as "auto"

    @cached_property
    def problems(self) -> dict[str, Problem]:
        return {each.problem.name: each.problem for each in self.configurations}

    @property
    def axes(self) -> list[str]:
        """The problem axes that the study states. Limits with one value each make none."""
        stated = [key for key in AXES if any(key in each.values for each in self.variants.values())]
        named = any(each.written for each in self.variants.values())
        return stated if named or any(key.endswith("multiplier") for key in stated) else []

    def axis_values(self, key: str) -> dict[str, float]:
        """By problem. One that does not state it has a factor of 1, or a limit of NaN."""
        usual = 1.0 if key.endswith("multiplier") else math.nan
        stated = {name: each.values.get(key, usual) for name, each in self.variants.items()}
        return dict.fromkeys(self.problems, usual) | stated

    @property
    def planned(self) -> int:
        return len(self.configurations) * len(self.seeds)

"""A study once every default is filled in. Its plan is every configuration with every seed."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from algorithms.registry import MethodSpec
from hydraulics.files.snapshot import fingerprint
from hydraulics.problem import Problem
from hydraulics.solvers.interface import SolverName


def problem_version(problem: Problem) -> str:
    """A hash of all that a result depends on, which leaves out the name and the target."""
    return fingerprint(problem)[:16]


@dataclass(frozen=True, eq=False)
class Configuration:
    """Everything that a run's result depends on but its seed, and a label to know it by."""

    label: str
    problem: Problem
    problem_version: str
    method: MethodSpec
    evaluations: int
    solver: SolverName  # never "auto"
    keep: int
    solves_programs: bool = False

    @cached_property
    def id(self) -> str:
        """Stored rows are found by this hash, so what goes into it is part of the format."""
        method = self.method
        what = self.problem_version, method.name, method.version, method.params
        content = *what, self.evaluations, self.solver, self.keep
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

    def run_id(self, seed: int) -> str:
        return f"{self.id}-{seed}"


@dataclass(frozen=True)
class Target:
    """The cost that counts as success, and how well it is founded."""

    cost: float
    kind: Literal["proven", "best known", "given"]
    origin: str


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

    @cached_property
    def problems(self) -> dict[str, Problem]:
        return {each.problem.name: each.problem for each in self.configurations}

    @property
    def planned(self) -> int:
        return len(self.configurations) * len(self.seeds)

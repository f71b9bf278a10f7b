"""Load each problem of a study once, and check that names and problems match one to one."""

from dataclasses import replace
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from sweep.plan import problem_version
from sweep.studies.schema import ProblemEntry


class ProblemSet:
    """The problems of one study, by name. Their paths are relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: list[tuple[ProblemEntry, Problem]] = []
        self.by_name: dict[str, Problem] = {}
        self.versions: dict[str, str] = {}

    def load(self, entries: list[ProblemEntry], where: str) -> list[Problem]:
        try:
            return list(dict.fromkeys(self._problem(entry) for entry in entries))
        except InputError as error:
            raise InputError(f"{where}: problems: {error}") from None

    def _problem(self, entry: ProblemEntry) -> Problem:
        for earlier, problem in self._read:
            if entry == earlier or entry == ProblemEntry(source=problem.name):
                return problem
        problem = load_problem(
            entry.source,
            catalogue=entry.catalogue,
            limits=entry.limits,
            min_pressure=entry.min_pressure,
            max_velocity=entry.max_velocity,
            duration=entry.duration,
            exempt_without_demand=entry.exempt_without_demand,
            folder=self._folder,
        )
        if entry.name:
            problem = replace(problem, name=entry.name)
        name, version = problem.name, problem_version(problem)
        if self.versions.setdefault(name, version) != version:
            raise InputError(
                f"two different problems are called {name!r}. "
                'Name one of them, as in { source = "...", name = "other" }.'
            )
        for other in self.by_name:
            if other != name and self.versions[other] == version:
                raise InputError(f"{other!r} and {name!r} are the same problem. Remove one.")
        problem = self.by_name.setdefault(name, problem)
        self._read.append((entry, problem))
        return problem

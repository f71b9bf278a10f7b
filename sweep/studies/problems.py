"""Load each problem of a study, or its variants along axes, and match names to problems."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.files.problems.limits import limit_value
from hydraulics.problem import Problem
from hydraulics.scaling import scaled
from hydraulics.spelling import spelt_as_flags
from sweep.plan import AXES, Variant, problem_version, value_text
from sweep.studies.schema import MOST_VARIANTS, ProblemEntry

_LIMITS = AXES[:2]


class ProblemSet:
    """The problems of one study, by name. Their paths are relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: list[tuple[ProblemEntry, list[Problem]]] = []
        self._families: dict[str, list[Problem]] = {}
        self.by_name: dict[str, Problem] = {}
        self.versions: dict[str, str] = {}
        self.variants: dict[str, Variant] = {}

    def load(self, entries: list[ProblemEntry], where: str) -> list[Problem]:
        found: list[Problem] = []
        families = {name: list(members) for name, members in self._families.items()}
        for number, entry in enumerate(entries, 1):
            try:
                found += self._problems(entry, families)
            except InputError as error:
                place = f"problems[{number}]" if len(entries) > 1 else "problems"
                raise InputError(f"{where}: {place}: {error}") from None
        return list(dict.fromkeys(found))

    def _problems(self, entry: ProblemEntry, families: dict[str, list[Problem]]) -> list[Problem]:
        """A bare name stands for the problem of that name, else for its variants in `families`."""
        if isinstance(entry.source, str) and entry == ProblemEntry(source=entry.source):
            if entry.source in self.by_name:
                return [self.by_name[entry.source]]
            if entry.source in families:
                return families[entry.source]
        for earlier, problems in self._read:
            if entry == earlier:
                return problems
        problems = [self._added(*each) for each in self._variants(entry)]
        self._read.append((entry, problems))
        return problems

    def _variants(self, entry: ProblemEntry) -> Iterator[tuple[Problem, Variant]]:
        axes, named = _axes(entry)
        loaded = cache(partial(self._loaded, entry))
        for combination in itertools.product(*axes.values()):
            given = dict(zip(axes, combination, strict=True))
            limits = {key: given.get(key) for key in _LIMITS}
            problem = loaded(*limits.values())
            values = {
                key: limit_value(key, value, problem.network, key) if key in _LIMITS else value
                for key, value in given.items()
            }
            factors = (given.get(key, 1.0) for key in AXES if key not in _LIMITS)
            problem = scaled(problem, *factors)
            # A best known cost stands for the variant that is the problem itself, and no other.
            if set(named) & set(_LIMITS) and not entry.catalogue and not entry.limits:
                with contextlib.suppress(InputError):
                    if problem_version(loaded(None, None)) == problem_version(problem):
                        problem = loaded(None, None)
            written = {key: value_text(given[key]) for key in named}
            family = entry.name or problem.name
            name = " ".join([family, *(f"{key}={text}" for key, text in written.items())])
            problem = problem if name == problem.name else replace(problem, name=name)
            yield problem, Variant(family, values, written)

    def _loaded(self, entry: ProblemEntry, min_pressure: Any, max_velocity: Any) -> Problem:
        with spelt_as_flags(False):  # a study has keys where the command line has flags
            return load_problem(
                entry.source,
                catalogue=entry.catalogue,
                limits=entry.limits,
                min_pressure=min_pressure,
                max_velocity=max_velocity,
                duration=entry.duration,
                exempt_without_demand=entry.exempt_without_demand,
                folder=self._folder,
            )

    def _added(self, problem: Problem, variant: Variant) -> Problem:
        name, version = problem.name, problem_version(problem)
        if self.versions.setdefault(name, version) != version:
            raise InputError(
                f"two different problems are called {name!r}. "
                'Name one of them, as in { source = "...", name = "other" }.'
            )
        for other in self.by_name:
            if other != name and self.versions[other] == version:
                raise InputError(f"{other!r} and {name!r} are the same problem. Remove one.")
        if name not in self.by_name:
            self.by_name[name] = problem
            self._families.setdefault(variant.family, []).append(problem)
            self.variants |= {name: variant} if variant.values else {}
        return self.by_name[name]


def variant_count(entry: ProblemEntry) -> int:
    given = (getattr(entry, key) for key in AXES)
    return math.prod(len(each) for each in given if isinstance(each, list))


def _axes(entry: ProblemEntry) -> tuple[dict[str, list[Any]], list[str]]:
    """The values of each axis that the entry states, and the axes that go into the names."""
    axes, named = {}, []
    for key in AXES:
        if (given := getattr(entry, key)) is None:
            continue
        axes[key] = values = given if isinstance(given, list) else [given]
        if not values or any(isinstance(each, list | Mapping) for each in values):
            raise InputError(
                f"{key} = {given!r:.80}: it should be a value, or a list such as [25, 30]."
            )
        axes[key] = [each if type(each) in (int, float) else str(each) for each in values]
        # A single factor is read as a list of one, and leaves a given name as it is.
        if isinstance(given, list) and (key in _LIMITS or len(given) > 1 or not entry.name):
            named.append(key)
    if (size := variant_count(entry)) > MOST_VARIANTS:
        raise InputError(
            f"{max(axes, key=lambda key: len(axes[key]))} and its other lists make {size:,} "
            f"variants, and the limit is {MOST_VARIANTS:,}. Shorten them."
        )
    return axes, named

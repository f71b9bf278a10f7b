"""A study as it was written: checked, with its problems loaded, but not yet expanded."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from algorithms.method import Method
from algorithms.plugins.finding import is_plugin_name
from algorithms.registry import BUILTIN, MethodSource, MethodSpec, method_class, require_fit
from hydraulics.errors import InputError
from hydraulics.files.paths import located, user_path
from hydraulics.files.text import decode, read_bytes
from hydraulics.files.toml import read_toml
from hydraulics.files.toml_lines import lines_in_messages
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.validation import validate
from sweep.plan import AXES, Configuration, Study, Target
from sweep.studies.labels import disambiguate, method_label, non_default_parameters
from sweep.studies.problems import ProblemSet
from sweep.studies.schema import Settings, to_toml_types
from sweep.studies.space import Space, read_space
from sweep.studies.targets import resolve_targets


@dataclass(frozen=True, eq=False)
class MethodBlock:
    """One [[algorithms]] table, with what it inherits from the top of the study."""

    space: Space
    problems: list[Problem]
    budgets: list[int]
    samples: int


@dataclass(frozen=True, eq=False)
class Definition:
    document: Mapping[str, Any]
    path: Path | None
    text: str
    where: str  # what messages call it
    settings: Settings
    problems: ProblemSet
    blocks: list[MethodBlock]
    targets: dict[str, Target]

    @property
    def name(self) -> str:
        return self.settings.name or (self.path.stem if self.path else "study")

    def configurations(self, block: MethodBlock, spec: MethodSpec) -> Iterator[Configuration]:
        """One set of the block's parameters, on each of its problems and budgets."""
        space, alias = block.space, block.space.options.label or ""
        changed = non_default_parameters(space.method, spec)
        for problem in block.problems:
            try:
                solver = choose_solver(problem, self.settings.solver).name
                require_fit(spec, problem)
            except InputError as error:
                raise InputError(f"{space.where}: {error}") from None
            for budget in block.budgets:
                yield Configuration(
                    method_label(spec, changed, alias),
                    problem,
                    self.problems.versions[problem.name],
                    spec,
                    budget,
                    solver,
                    self.settings.keep,
                    space.method.solves_programs,
                    changed,
                    alias,
                    tuple(name for name in space.ranges if name in spec.params),
                )

    def study(
        self, configurations: Sequence[Configuration], seeds: Sequence[int], warnings: Sequence[str]
    ) -> Study:
        order = {name: place for place, name in enumerate(self.problems.by_name)}
        configurations = sorted(configurations, key=lambda each: order[each.problem.name])
        used = {each.problem.name for each in configurations}
        idle = [f"{self.where}: no algorithm is run on {n}." for n in order if n not in used]
        return Study(
            chooses_solvers=self.settings.solver == "auto",
            name=self.name,
            configurations=tuple(disambiguate(configurations)),
            seeds=tuple(seeds),
            targets=self.targets,
            time_limit=self.settings.time_limit,
            file=str(self.path or ""),
            text=self.text,
            warnings=(*warnings, *idle),
            variants={n: each for n, each in self.problems.variants.items() if n in used},
        )


def read_definition(source: str | os.PathLike[str] | Mapping[str, Any]) -> Definition:
    """Paths in a file are relative to that file, and those in a mapping to the working folder."""
    if isinstance(source, Mapping):
        return _read(to_toml_types(source), None, "")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a file's path or a mapping, not {type(source).__name__}.")
    path = user_path(source)
    document, text = read_toml(path), decode(read_bytes(path))[0].replace("\r\n", "\n")
    with lines_in_messages(str(path), [path]):
        return _read(document, path, text)


def _read(document: Mapping[str, Any], path: Path | None, text: str) -> Definition:
    where, folder = (str(path), path.parent) if path else ("the study", Path())
    if "algorithms" not in document and document.keys() & {"network", "base"}:
        raise InputError(
            f"{where}: this is a problem, not a study. Name it under 'problems' in a study file, "
            "or give it to 'pipesweep optimize'."
        )
    _refuse_misplaced_keys(document, where)
    settings, problems, blocks = validate(Settings, document, where), ProblemSet(folder), []
    shared = problems.load(settings.problems or [], where)
    for number, block in enumerate(settings.algorithms, 1):
        place = f"{where}: algorithms[{number}]"
        keys = settings.model_dump(include={"objective"}, exclude_none=True)
        keys |= block.model_extra or {}
        space = read_space(_method_source(block.name, folder, place), keys, place, folder)
        chosen = problems.load(block.problems, place) if block.problems else shared
        budgets = block.evaluations or settings.evaluations or []
        for key, given in (("problems", chosen), ("evaluations", budgets)):
            if not given:
                raise InputError(
                    f"{where}: the key {key!r} is required, at the top or in each [[algorithms]]."
                )
        blocks.append(
            MethodBlock(space, chosen, budgets, space.options.samples or settings.samples)
        )
    _require_distinct_labels(blocks)
    targets = resolve_targets(settings.targets, problems, folder, where)
    return Definition(document, path, text, where, settings, problems, blocks, targets)


def _require_distinct_labels(blocks: list[MethodBlock]) -> None:
    """Tables group the configurations of one label as those of one method."""
    spaces = [block.space for block in blocks]
    unlabelled = [each.source for each in spaces if not each.options.label]
    sources: dict[str, Any] = {each: each for each in unlabelled if isinstance(each, str)}
    for space in spaces:
        label = space.options.label
        source = space.source if isinstance(space.source, str) else space.method
        if label and sources.setdefault(label, source) != source:
            raise InputError(
                f"{space.where}: label = {label!r} names another method too. Change one of them."
            )


def _refuse_misplaced_keys(document: Mapping[str, Any], where: str) -> None:
    for key in document:
        if key in AXES:
            raise InputError(
                f"{where}: {key!r} belongs to a problem, as in "
                f'problems = [{{ source = "hanoi", {key} = [...] }}].'
            )
        if key not in Settings.model_fields and any(
            key in method_class(name).model_fields for name in BUILTIN
        ):
            raise InputError(
                f"{where}: {key!r} is a parameter of an algorithm. "
                "Move it into each [[algorithms]] block that it is meant for."
            )


def _method_source(name: Any, folder: Path, where: str) -> MethodSource:
    if isinstance(name, str):
        try:
            return str(located(name, folder)) if is_plugin_name(name) else name
        except InputError as error:
            raise InputError(f"{where}: name: {error}") from None
    if isinstance(name, type | Method):
        return name
    raise InputError(
        f"{where}: name = {name!r:.80}: it should name one algorithm. "
        "Give each algorithm an [[algorithms]] block of its own."
    )

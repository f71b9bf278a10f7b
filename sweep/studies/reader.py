"""Read and validate a study, from a file or a mapping, before any run starts."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from algorithms.method import Method
from algorithms.plugins.finding import is_plugin_name
from algorithms.registry import BUILTIN, MethodSource, method_class, require_fit
from hydraulics.errors import InputError
from hydraulics.files.paths import located, user_path
from hydraulics.files.text import decode, read_bytes
from hydraulics.files.toml import read_toml
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.validation import validate
from sweep.plan import Configuration, Study
from sweep.studies.grid import Grid, expand
from sweep.studies.labels import disambiguate, method_label, non_default_parameters
from sweep.studies.problems import ProblemSet
from sweep.studies.schema import MOST_CONFIGURATIONS, MOST_RUNS, Settings, to_toml_types
from sweep.studies.targets import resolve_targets

StudySource = str | os.PathLike[str] | Mapping[str, Any] | Study


def load_study(source: StudySource) -> Study:
    """Paths in a file are relative to that file, and those in a mapping to the working folder."""
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return _resolve(to_toml_types(source), None, "")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a file's path or a mapping, not {type(source).__name__}.")
    path = user_path(source)
    return _resolve(read_toml(path), path, decode(read_bytes(path))[0])


def _resolve(document: Mapping[str, Any], path: Path | None, text: str) -> Study:
    where, folder = (str(path), path.parent) if path else ("the study", Path())
    if "algorithms" not in document and document.keys() & {"network", "base"}:
        raise InputError(
            f"{where}: this is a problem, not a study. Name it under 'problems' in a study file, "
            "or give it to 'pipesweep optimize'."
        )
    _refuse_parameters_at_top(document, where)
    settings = validate(Settings, document, where)
    problems = ProblemSet(folder)
    shared = problems.load(settings.problems or [], where)

    found: dict[str, Configuration] = {}
    warnings = []
    for number, block in enumerate(settings.algorithms, 1):
        place = f"{where}: algorithms[{number}]"
        params = settings.model_dump(include={"objective"}, exclude_none=True)
        params |= block.model_extra or {}
        grid = expand(_method_source(block.name, folder, place), params, place, folder)
        warnings += [f"{place}: {text}" for text in grid.warnings]
        chosen = problems.load(block.problems, place) if block.problems else shared
        budgets = block.evaluations or settings.evaluations or []
        for key, given in (("problems", chosen), ("evaluations", budgets)):
            if not given:
                raise InputError(
                    f"{where}: the key {key!r} is required, at the top or in each [[algorithms]]."
                )
        for problem in chosen:
            version = problems.versions[problem.name]
            for each in _configurations(grid, problem, version, budgets, settings, place):
                found.setdefault(each.id, each)
                _check_size(len(found), len(settings.all_seeds), where)

    order = list(problems.by_name)
    configurations = sorted(found.values(), key=lambda each: order.index(each.problem.name))
    used = {each.problem.name for each in configurations}
    warnings += [f"{where}: no algorithm is run on {name}." for name in order if name not in used]
    return Study(
        name=settings.name or (path.stem if path else "study"),
        configurations=tuple(disambiguate(configurations)),
        seeds=tuple(settings.all_seeds),
        targets=resolve_targets(settings.targets, problems, folder, where),
        time_limit=settings.time_limit,
        file=str(path or ""),
        text=text.replace("\r\n", "\n"),
        warnings=tuple(warnings),
    )


def _refuse_parameters_at_top(document: Mapping[str, Any], where: str) -> None:
    for key in document:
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


def _configurations(
    grid: Grid, problem: Problem, version: str, budgets: list[int], settings: Settings, where: str
) -> Iterator[Configuration]:
    for spec in grid.specs:
        try:
            solver = choose_solver(problem, settings.solver).name
            require_fit(spec, problem)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        changed = non_default_parameters(grid.method, spec)
        label, programs = method_label(spec, changed), grid.method.solves_programs
        for budget in budgets:
            yield Configuration(
                label, problem, version, spec, budget, solver, settings.keep, programs, changed
            )


def _check_size(configurations: int, seeds: int, where: str) -> None:
    if configurations > MOST_CONFIGURATIONS:
        raise InputError(
            f"{where}: a study may have {MOST_CONFIGURATIONS:,} configurations, counted for each "
            "problem, and this has more. Split it into several studies."
        )
    if configurations * seeds > MOST_RUNS:
        raise InputError(
            f"{where}: a study may have {MOST_RUNS:,} runs, and with {seeds:,} seeds for each "
            "configuration this has more. Use fewer seeds, or split it into several studies."
        )

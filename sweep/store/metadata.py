"""The study, problems, plug-ins and package versions that make a result folder self-contained."""

import contextlib
import platform
from collections.abc import Collection
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from algorithms.plugins.imports import library_versions
from algorithms.plugins.plugin import Plugin
from algorithms.registry import MethodSpec
from hydraulics.errors import InputError
from hydraulics.files.snapshot import problem_from_json, problem_to_json
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.versions import FIRST_ENGINE, engine
from hydraulics.solvers.interface import SolverName
from sweep.plan import Configuration, Study, Target, Variant, parameter_texts
from sweep.store.folder import file_name, read_json, write_file, write_json

CURE = "Repeat the command that made the folder, which writes it again and keeps all results."

_STUDY, _ENVIRONMENTS = "study.json", "environments.json"
KEEPS_EPANET = (
    "the folder's work was solved by EPANET, so it goes on with that. For the faster native "
    "solver, ask for it by name, or use another folder."
)
# The packages that a result's bits depend on.
_PACKAGES = ("pipesweep", "numpy", "numba", "llvmlite", "scipy", "ortools", "wntr")
_ALSO_RECORDED = ("epanet-plus", "ray", "pyarrow", "pandas", "pydantic")


def store_problem(folder: Path, problem: Problem, version: str) -> None:
    write_file(problem_path(folder, version), problem_to_json(problem).encode())


def stored_problem(folder: Path, version: str) -> Problem:
    path = problem_path(folder, version)
    try:
        return problem_from_json(path.read_text(encoding="utf-8"), str(path))
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path} is missing or damaged. {CURE}") from None


def store_study(folder: Path, study: Study) -> None:
    """Write the study. Earlier versions of its problems and plug-ins stay, as their rows do."""
    configurations = study.configurations
    for version, problem in {each.problem_version: each.problem for each in configurations}.items():
        store_problem(folder, problem, version)
    for each in {(c.method.name, c.method.version): c.method for c in configurations}.values():
        if each.plugin is not None:
            path = _plugin_path(folder, each.plugin.file_name, each.plugin.class_name, each.version)
            write_file(path, each.plugin.source.encode())
            for name, content in each.plugin.other_files.items():
                write_file(folder / "plugins" / each.version / name, content)
    document: dict[str, Any] = {
        "name": study.name,
        "file": study.file,
        "text": study.text,
        "time_limit": study.time_limit,
        "targets": {name: asdict(target) for name, target in study.targets.items()},
        "configurations": [_described(each) for each in configurations],
        "seeds": _spans(study.seeds),
    }
    if study.axes:
        document["variants"] = {name: _variant_json(each) for name, each in study.variants.items()}
    if study.merged_from:
        document["merged_from"] = study.merged_from
    # Last, so that a reader never finds a study whose problems are not there yet.
    write_json(folder / _STUDY, document)


def with_recorded_solvers(study: Study, folder: Path) -> Study:
    """The study with each problem's solver as the folder records it, so that its runs still count.

    "auto" once chose EPANET for every network with equipment.
    """
    try:
        entries = (
            read_json(folder / _STUDY, CURE)["configurations"] if study.chooses_solvers else []
        )
        by_epanet = {each["problem_version"] for each in entries if each["solver"] == "epanet"}
    except (InputError, OSError, LookupError, TypeError):
        return study
    kept = [
        keeps_epanet(each.problem, each.solver) and each.problem_version in by_epanet
        for each in study.configurations
    ]
    pairs = list(zip(study.configurations, kept, strict=True))
    names = dict.fromkeys(each.problem.name for each, is_kept in pairs if is_kept)
    return replace(
        study,
        configurations=tuple(replace(c, solver="epanet") if is_kept else c for c, is_kept in pairs),
        warnings=(*study.warnings, *(f"{name}: {KEEPS_EPANET}" for name in names)),
    )


def keeps_epanet(problem: Problem, chosen: SolverName) -> bool:
    """Whether stored work by EPANET goes on with it, though "auto" has now `chosen` this."""
    return chosen != "epanet" and not problem.has_only_pipes


def stored_study(folder: Path) -> Study:
    """The study that was last run in `folder`. A plug-in comes back as text, and is not run."""
    document = read_json(folder / _STUDY, CURE)
    try:
        entries = document["configurations"]
        versions = {entry["problem_version"] for entry in entries}
        problems = {version: stored_problem(folder, version) for version in versions}
        return Study(
            name=document["name"],
            configurations=tuple(_configuration(folder, entry, problems) for entry in entries),
            seeds=tuple(seed for span in document["seeds"] for seed in range(span[0], span[1] + 1)),
            targets={name: Target(**each) for name, each in document["targets"].items()},
            time_limit=document["time_limit"],
            file=document["file"],
            text=document["text"],
            variants={name: _variant(each) for name, each in document.get("variants", {}).items()},
            merged_from=tuple(document.get("merged_from", ())),
        )
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{folder / _STUDY} is damaged. {CURE}") from None


def store_environment(folder: Path, imported: Collection[str] = ()) -> list[str]:
    """Record the platform and package versions. Returns a warning if they have changed.

    `imported` holds the top-level names that plug-ins import.
    """
    now = {"python": platform.python_version(), "platform": _platform(), "engine": engine()}
    for package in (*_PACKAGES, *_ALSO_RECORDED):
        with contextlib.suppress(metadata.PackageNotFoundError):
            now[package] = metadata.version(package)
    libraries = library_versions(imported)
    now |= libraries
    earlier = stored_environments(folder)
    others = [each for each in earlier if each != now]
    store_environments(folder, [*others, now])
    last = {"engine": FIRST_ENGINE} | (earlier[-1] if earlier else now)
    changes = [
        f"{name} {last.get(name, 'absent')} (now {now.get(name, 'absent')})"
        for name in dict.fromkeys(["platform", "engine", *_PACKAGES, *filter(last.get, libraries)])
        if last.get(name) != now.get(name)
    ]
    if not changes:
        return []
    return [
        f"the stored results were made with {', '.join(changes)}. They are kept, "
        "but the same seeds may now give other results."
    ]


def store_environments(folder: Path, environments: list[dict[str, str]]) -> None:
    distinct = [each for at, each in enumerate(environments) if each not in environments[:at]]
    write_json(folder / _ENVIRONMENTS, {"environments": distinct})


def stored_environments(folder: Path) -> list[dict[str, str]]:
    try:
        return read_json(folder / _ENVIRONMENTS, CURE).get("environments", [])
    except InputError:
        return []


def _platform() -> str:
    return f"{platform.system()} {platform.machine()}"


def problem_path(folder: Path, version: str) -> Path:
    return folder / "problems" / f"{file_name(version)}.json"


def _plugin_path(folder: Path, file: str, class_name: str, version: str) -> Path:
    # A class from Python has no file, and what stands for its source is not Python.
    return folder / "plugins" / file_name(f"{version}-{file or f'{class_name}.txt'}")


def _variant_json(variant: Variant) -> dict[str, Any]:
    # As text, since JSON has no number for the infinity that stands for no limit.
    return asdict(variant) | {"values": {key: repr(each) for key, each in variant.values.items()}}


def _variant(entry: dict[str, Any]) -> Variant:
    values = {key: float(each) for key, each in entry["values"].items()}
    return Variant(entry["family"], values, entry["written"])


def _spans(seeds: tuple[int, ...]) -> list[list[int]]:
    """Consecutive seeds as [first, last]."""
    spans: list[list[int]] = []
    for seed in seeds:
        if spans and spans[-1][1] == seed - 1:
            spans[-1][1] = seed
        else:
            spans.append([seed, seed])
    return spans


def _described(configuration: Configuration) -> dict[str, Any]:
    method, plugin = configuration.method, configuration.method.plugin
    return {
        "config_id": configuration.id,
        "config": configuration.label,
        "problem": configuration.problem.name,
        "problem_version": configuration.problem_version,
        "algorithm": method.name,
        "algorithm_version": method.version,
        "plugin": plugin and {"file": plugin.file_name, "class": plugin.class_name},
        "params": method.params,
        "budget": configuration.evaluations,
        "solver": configuration.solver,
        "keep": configuration.keep,
        "solves_programs": configuration.solves_programs,
        "non_default": configuration.non_default,
        **({"label": configuration.alias} if configuration.alias else {}),
        **({"sampled": configuration.sampled} if configuration.sampled else {}),
    }


def _configuration(
    folder: Path, entry: dict[str, Any], problems: dict[str, Problem]
) -> Configuration:
    version, plugin = entry["algorithm_version"], None
    if entry["plugin"]:
        file, class_name = entry["plugin"]["file"], entry["plugin"]["class"]
        path = _plugin_path(folder, file, class_name, version)
        source = path.read_bytes().decode(errors="replace") if path.is_file() else ""
        plugin = Plugin(file, class_name, source)
    method = MethodSpec(entry["algorithm"], version, entry["params"], plugin)
    if "non_default" not in entry:
        entry["non_default"] = _upgrade_non_default(method, entry["config"])
    return Configuration(
        label=entry["config"],
        problem=problems[entry["problem_version"]],
        problem_version=entry["problem_version"],
        method=method,
        evaluations=entry["budget"],
        solver=entry["solver"],
        keep=entry["keep"],
        solves_programs=entry["solves_programs"],
        non_default=tuple(entry["non_default"]),
        alias=entry.get("label", ""),
        sampled=tuple(entry.get("sampled", ())),
    )


def _upgrade_non_default(method: MethodSpec, label: str) -> list[str]:
    """For a folder of the first release, find the parameters that rebuild its stored label.

    That release made every label from the non-default parameters, and kept no other record of
    the defaults. They may have changed since, and a stored plug-in is never run to ask for them.
    """
    names, rebuilt = [], method.name
    for name, text in parameter_texts(method).items():
        if f"{label} ".startswith(f"{rebuilt} {name}={text} "):
            names.append(name)
            rebuilt += f" {name}={text}"
    return names

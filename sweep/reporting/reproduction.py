"""The commands and package versions that reproduce a folder's results."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hydraulics.files.paths import shell_word
from hydraulics.problem import Problem
from sweep.plan import Configuration, value_text
from sweep.reporting.page import Block, Code, Part
from sweep.reporting.tables import Table
from sweep.statistics.analysis import Analysis
from sweep.store.metadata import problem_path
from sweep.store.reading import Results


def reproduction_part(analysis: Analysis, command: str = "run", options: str = "") -> Part:
    study, folder = analysis.study, shell_word(analysis.results.folder.resolve().name)
    flags = "".join(f" {flag}" for flag in _flags(analysis))
    promise = "With the versions below, on any number of workers, every run gives the same design."
    if study.merged_from:
        commands = f"pipesweep merge {shlex.join(study.merged_from)} --out {folder}"
        origin = "The study is the union of several. Its folder's study.json lists it in full."
        blocks: list[Block] = [
            f"{origin} {promise}",
            Code(f"{commands}\npipesweep report {folder}{flags}"),
        ]
        return Part(
            "",
            blocks + (["The study file of each:", Code(study.text.strip())] if study.text else []),
        )
    if not study.text:
        origin = "The study was given from Python. Its folder's study.json lists it in full."
        return Part("", [f"{origin} {promise}", Code(f"pipesweep report {folder}{flags}")])
    file = shell_word(Path(study.file).name)
    commands = (
        f"pipesweep {command} {file}{options} --out {folder}\npipesweep report {folder}{flags}"
    )
    return Part("", [promise, Code(commands), f"The study file, {file}:", Code(study.text.strip())])


def problem_words(problem: Problem, folder: Path, version: str) -> Sequence[str]:
    """PROBLEM and its flags as they were given; else, the copy of it that the folder holds."""
    return problem.origin.arguments or [problem_path(folder, version).as_posix()]


def command_line(words: Sequence[str]) -> str:
    return " ".join(["pipesweep", *map(shell_word, words)])


def optimize_flags(configuration: Configuration, seed: int) -> list[str]:
    """Those that settle the search, spelt out, so that a later change of a default is harmless."""
    words = ["--algorithm", configuration.method.name]
    words += ["--seed", str(seed), "--evaluations", str(configuration.evaluations)]
    if (start := configuration.problem.start) and start.source:
        words += ["--start", start.source]
    for name, value in configuration.non_default_params.items():
        words += ["--set", f"{name}={value_text(value)}"]
    return [*words, "--solver", configuration.solver]


def versions_part(results: Results) -> Part:
    problems = {each.problem.name: each.problem_version for each in results.study.configurations}
    rows = [
        (name, ", ".join(versions.dropna().unique()))
        for name, versions in pd.DataFrame(results.environments).items()
    ]
    rows += [(f"problem {name}", version[:16]) for name, version in problems.items()]
    data = pd.DataFrame(rows, columns=["what", "version"])
    columns = {name: list(data[name]) for name in data.columns}
    table = Table("versions", "What the runs were made with.", columns, data, words=(0, 1))
    return Part("Versions", [table], folded=True)


def _flags(analysis: Analysis) -> list[str]:
    criteria = {ranking.problem.name: ranking.criterion for ranking in analysis.rankings}
    flags = [
        f"--target {shell_word(f'{name}={abs(criterion.cost):.15g}')}"
        for name, criterion in criteria.items()
        if criterion.kind == "given"
    ]
    flags += {
        f"--tolerance {criterion.tolerance:g}"
        for criterion in criteria.values()
        if criterion.tolerance
    }
    given = [(name, getattr(analysis, name)) for name in ("evaluations", "seconds", "against")]
    given += [("only", pattern) for pattern in analysis.only]
    return flags + [f"--{name} {shell_word(str(value))}" for name, value in given if value]

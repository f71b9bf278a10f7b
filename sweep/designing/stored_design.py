"""The result folder of `evaluate --out`: one given design, with all that its report needs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.errors import InputError
from hydraulics.files.atomic import remove_file
from hydraulics.files.designs import write_design
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.origin import origin_of
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.files.paths import user_path
from hydraulics.problem import Origin, Problem
from sweep.plan import problem_version
from sweep.store.folder import lock_for_writing, read_json, write_file, write_json
from sweep.store.metadata import CURE, store_environment, store_problem, stored_problem

_DOCUMENT = "evaluation.json"
_OUTPUTS = ("best.inp", "best.csv")


class StoredDesign(NamedTuple):
    problem: Problem
    problem_version: str
    options: Ints | None  # None for the network as its file has it
    origin: Origin  # of the design, as --design gives it
    warnings: tuple[str, ...]  # from reading the design


def store_design(
    out: str | os.PathLike[str],
    problem: Problem,
    options: Ints | None,
    source: Any,
    warnings: Sequence[str],
) -> None:
    """`source` is what the user gave as the design. A design that was in `out` is replaced."""
    folder, files = (
        user_path(out),
        [user_path(source)] if isinstance(source, str | os.PathLike) else [],
    )
    refuse_overwrite([folder / name for name in _OUTPUTS], [*problem.inputs, *files])
    version = problem_version(problem)
    document = {
        "problem_version": version,
        "design_options": None if options is None else options.tolist(),
        "origin": origin_of({"design": source}, files)._asdict(),
        "warnings": list(warnings),
    }
    network = problem.network.original if options is None else design_inp(problem, options)
    with lock_for_writing(folder, "evaluation"):
        # Nothing of an earlier design may pass for this one's, even after a kill.
        for name in (_DOCUMENT, "report.html", "environments.json", *_OUTPUTS):
            remove_file(folder / name)
        store_environment(folder)
        store_problem(folder, problem, version)
        write_file(folder / "best.inp", network)
        write_design(folder / "best.csv", problem, options)
        write_json(folder / _DOCUMENT, document)


def stored_design(folder: Path) -> StoredDesign:
    document = read_json(folder / _DOCUMENT, CURE)
    damaged = InputError(f"{folder / _DOCUMENT} is damaged. {CURE}")
    try:
        problem, listed = (
            stored_problem(folder, document["problem_version"]),
            document["design_options"],
        )
        options = None if listed is None else np.array(listed, dtype=np.int64)
        origin, warnings = Origin.from_json(document["origin"]), tuple(document["warnings"])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        raise damaged from None
    counts = problem.option_counts
    if options is not None and (
        options.shape != counts.shape or (options % counts != options).any()
    ):
        raise damaged
    return StoredDesign(problem, document["problem_version"], options, origin, warnings)

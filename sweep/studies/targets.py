"""The cost against which each problem's success rate is measured."""

import contextlib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hydraulics.errors import InputError, unknown_name
from hydraulics.files.paths import located
from hydraulics.files.quantities import unquoted_number
from sweep.plan import Target
from sweep.store.folder import folder_kind
from sweep.studies.problems import ProblemSet


def resolve_targets(
    given: Mapping[str, Any], problems: ProblemSet, folder: Path, where: str
) -> dict[str, Target]:
    """Each problem's target: the study's, else its best known cost. It may have neither."""
    targets = {
        name: Target(
            problem.best_known,
            "proven" if problem.best_known_is_proven else "best known",
            "the problem's definition",
        )
        for name, problem in problems.by_name.items()
        if problem.best_known is not None
    }
    for name, value in given.items():
        if name not in problems.by_name:
            raise InputError(f"{where}: targets: {unknown_name('problem', name, problems.by_name)}")
        if isinstance(value, str) and _is_number(value, folder):
            with contextlib.suppress(ValueError):
                value = unquoted_number(value)
        if type(value) in (int, float) and 0 <= value < math.inf:
            targets[name] = Target(float(value), "given", "the study")
        elif isinstance(value, str) and not _is_number(value, folder):
            try:
                path = located(value, folder)
                read = _proven if folder_kind(path) == "proof" else _enumerated
                targets[name] = read(path, problems.versions[name])
            except InputError as error:
                raise InputError(f"{where}: targets.{name}: {error}") from None
        else:
            raise InputError(
                f"{where}: targets.{name} = {value!r:.80}: it should be a cost, with no commas, "
                "or the folder of an enumeration or a proof."
            )
    return targets


def _is_number(text: str, folder: Path) -> bool:
    return bool(re.fullmatch(r"\d[\d,._ e]*", text)) and not located(text, folder).exists()


def _proven(folder: Path, version: str) -> Target:
    from sweep.proving.results import read_proof

    proof = read_proof(folder)
    if proof.job.problem_version != version:
        raise InputError(
            f"{folder} holds a proof for another problem, or another version of this one. "
            "Prove this one, or give the target as a cost."
        )
    if proof.cost is None:
        raise InputError(f"{folder} found no feasible design, so it has no target to give.")
    return Target(proof.cost, "proven" if proof.proven else "best known", f"the proof in {folder}")


def _enumerated(folder: Path, version: str) -> Target:
    from sweep.enumeration.results import read_enumeration

    enumeration = read_enumeration(folder)
    if enumeration.problem_version != version:
        raise InputError(
            f"{folder} enumerated another problem, or another version of this one. "
            "Enumerate this one, or give the target as a cost."
        )
    if not enumeration.finished:
        raise InputError(f"{folder} is not finished. Repeat its 'pipesweep enumerate' command.")
    if enumeration.cost is None:
        raise InputError(f"{folder} found no feasible design, so it has no target to give.")
    kind: Literal["proven", "best known"] = "proven" if enumeration.proven else "best known"
    # To the bit as a run would sum it. The ranking's own costs are rounded, so that ties are exact.
    best = enumeration.ranking_table()["design_options"][0].as_py()
    cost = float(enumeration.problem.cost(np.array([best]))[0])
    return Target(cost, kind, f"the enumeration in {folder}")

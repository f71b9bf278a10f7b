"""One search for the front of cost against resilience, stored as a study of one run."""

import os
import socket
from collections.abc import Mapping
from typing import Any

from algorithms.registry import MethodSource, method_class
from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.solvers.interface import SolverName
from sweep.designing.front import FRONT_FILES, Front, write_front_files
from sweep.designing.optimization import (
    design_warnings,
    plan_search,
    search_folder,
    search_with_progress,
)
from sweep.observer import Observer
from sweep.plan import Study
from sweep.store.folder import output_folder
from sweep.store.reading import Results
from sweep.store.rows import run_row

_OBJECTIVE = {"objective": "cost-resilience"}


def plan_front(
    problem: Problem,
    algorithm: MethodSource | None,
    parameters: Mapping[str, Any],
    seed: int,
    evaluations: int | None,
    solver: SolverName,
) -> tuple[Study, str]:
    """The study of this one run, and the reason for its algorithm if none was named."""
    has_own = algorithm and "max_cost" in method_class(algorithm).model_fields
    for key in ("objective",) if has_own else ("objective", "max_cost"):
        if key in parameters and parameters[key] != _OBJECTIVE.get(key):
            raise InputError(
                f"front: {key} = {parameters[key]!r} asks for one design, not for a front. Leave "
                "it out, or give it to 'pipesweep optimize'."
            )
    parameters = {**parameters, **_OBJECTIVE}
    return plan_search(problem, algorithm, parameters, seed, evaluations, solver, "front")


def run_front(
    study: Study, reason: str, out: str | os.PathLike[str] | None, observer: Observer
) -> Front:
    """Search, unless the folder holds this very run already."""
    (configuration,), (seed,) = study.configurations, study.seeds
    problem, host = configuration.problem, socket.gethostname()
    folder = output_folder(out, f"{problem.name}-front")
    with search_folder(study, folder, "front", FRONT_FILES, observer) as (writer, interruption):
        if writer.done:
            observer.note(f"{folder} holds this search already, so it is not repeated.")
            found = Front(folder, False, configuration, Results(folder).table().to_pylist()[0])
        else:
            result, interrupted = search_with_progress(study, reason, interruption, observer)
            run = run_row(configuration, seed, result, host)
            found = Front(folder, interrupted, configuration, run)
            # Only a whole run is a row: its seed and budget must give it again.
            if not interrupted:
                writer.add(configuration, seed, result, host)
        write_front_files(found)
    _warn_of_designs(found, observer)
    return found


def _warn_of_designs(found: Front, observer: Observer) -> None:
    """Warn of faults in the cheapest point and the knee. The problem's own were given before."""
    for name, point in (("the cheapest point", 1), ("the knee", "knee")) if found.knee else ():
        evaluation = found.evaluate(point)
        replay = evaluation.replay
        faults = [" ".join(replay.lines())] if replay and not replay.holds else []
        for text in (*design_warnings(evaluation), *faults):
            observer.warn(f"at {name}: {text.removeprefix(f'{found.problem.name}: ')}")

"""Run an enumeration: check that it can finish, and give its planner to the task loop."""

import contextlib
import os
from pathlib import Path
from typing import Any

from algorithms.method import PopulationMethod
from algorithms.search import DEFAULT_KEEP
from clusters.inline_pool import InlinePool
from clusters.pool import Pool
from hydraulics.diagnostics import require_searchable
from hydraulics.diagnostics.replay import replay_warnings
from hydraulics.errors import InputError
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.spelling import setting
from hydraulics.validation import validate
from sweep.enumeration.job import Job, Request
from sweep.enumeration.planner import RangePlanner
from sweep.enumeration.preparation import prepare
from sweep.enumeration.results import Enumeration
from sweep.enumeration.writing import OUTPUTS, RangeWriter
from sweep.observer import Observer, announce
from sweep.plan import problem_version
from sweep.store.folder import output_folder
from sweep.store.metadata import KEEPS_EPANET, keeps_epanet
from sweep.task_loop import run_tasks

# Less work than this is done before Ray would have started.
_WORTH_A_POOL_S = 5.0
_VELOCITIES = {
    name: PopulationMethod.model_fields[name].default
    for name in ("bounds_min_velocity", "bounds_max_velocity")
}
DEFAULTS = {"top": DEFAULT_KEEP, **_VELOCITIES}


def run_enumeration(
    problem: Any,
    observer: Observer,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    **options: Any,
) -> Enumeration:
    """Enumerate the designs that the folder lacks. `sweep.enumerate_designs` has the arguments.

    `options` are the fields of `Request` and the keywords of `load_problem`.
    """
    settings = {name: options.pop(name) for name in Request.model_fields if name in options}
    request = validate(Request, DEFAULTS | settings, "enumerate", are_flags=True)
    if request.bounds == "none" and request != (plain := request.model_copy(update=_VELOCITIES)):
        observer.warn(
            "enumerate: the velocities of flow bounds have no effect without "
            f"{setting('bounds', 'flow')}."
        )
        request = plain
    ray_pool = Pool(workers, address, observer.warn)
    problem = load_problem(problem, **options)
    require_searchable(problem)
    folder = output_folder(out, f"{problem.name}-enumeration")
    refuse_overwrite([folder / name for name in OUTPUTS], problem.inputs)
    if request.solver == "auto" and _was_begun_by_epanet(problem, folder):
        observer.warn(f"{problem.name}: {KEEPS_EPANET}")
        request = request.model_copy(update={"solver": "epanet"})
    job, enumerator, forecast = prepare(problem, request, workers, address)
    small = forecast.seconds < _WORTH_A_POOL_S and workers is None and address is None

    with RangeWriter(folder, problem, job) as writer:
        announce({problem.name: problem}, observer)
        for warning in writer.warnings:
            observer.warn(warning)
        if writer.completed.covered < job.size:
            with contextlib.nullcontext(InlinePool()) if small else ray_pool as pool:
                run_tasks(RangePlanner(writer, pool, enumerator, forecast), pool, observer)
        found = writer.write_outputs()
    best = found.findings.best
    for warning in replay_warnings(problem, best[0].options if best else None):
        observer.warn(warning)
    return found


def _was_begun_by_epanet(problem: Problem, folder: Path) -> bool:
    with contextlib.suppress(InputError, OSError):
        job = Job.stored(folder)
        is_same = (job.solver, job.problem_version) == ("epanet", problem_version(problem))
        return is_same and keeps_epanet(problem, choose_solver(problem).name)
    return False

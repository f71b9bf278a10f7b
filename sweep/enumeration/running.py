"""`sweep.enumerate_designs`: the cheapest designs of a small problem, with a proof."""

import contextlib
import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from algorithms.method import PopulationMethod
from algorithms.search import DEFAULT_KEEP
from clusters.pool import Pool
from hydraulics.diagnostics import diagnose, require_searchable
from hydraulics.errors import InputError
from hydraulics.files.designs import write_design
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from hydraulics.solvers.interface import SolverName
from hydraulics.validation import validate
from sweep.cli.problem_options import announce
from sweep.cli.progress import Progress
from sweep.cli.terminal import print_note, print_warning
from sweep.enumeration.job import Job, Request
from sweep.enumeration.planner import RangePlanner
from sweep.enumeration.preparation import Prepared, prepare
from sweep.enumeration.ranges import RANGE_SCHEMA, CompletedRanges
from sweep.enumeration.results import Enumeration
from sweep.store.folder import default_folder, lock_for_writing, write_file
from sweep.store.metadata import store_environment, store_problem
from sweep.store.parts import Parts, PartWriter, parquet_bytes

_OUTPUTS = ("best.inp", "best.csv", "designs.parquet", "distribution.parquet")
# Less work than this is done sooner than Ray starts.
_WORTH_A_POOL_S = 5.0
_VELOCITIES = {
    name: PopulationMethod.model_fields[name].default
    for name in ("bounds_min_velocity", "bounds_max_velocity")
}


def enumerate_designs(
    problem: Any,
    *,
    top: int = DEFAULT_KEEP,
    exhaustive: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    solver: SolverName = "auto",
    bounds: Literal["none", "flow"] = "none",
    bounds_min_velocity: float = _VELOCITIES["bounds_min_velocity"],
    bounds_max_velocity: float = _VELOCITIES["bounds_max_velocity"],
    catalogue: str | os.PathLike[str] | None = None,
    min_pressure: float | str | None = None,
    max_velocity: float | str | None = None,
    limits: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Enumeration:
    """Rank the `top` cheapest feasible designs of `problem`, and store them in `out`.

    `problem` is a built-in name, a problem file, an .inp file or a WNTR model. Designs that
    provably cannot enter the ranking are skipped, unless `exhaustive` is set, which also counts
    the feasible ones. Calling it again with the same folder goes on where it stopped. Without
    `progress`, nothing is printed but Python's warnings.
    """
    settings = {
        "top": top,
        "exhaustive": exhaustive,
        "solver": solver,
        "bounds": bounds,
        "bounds_min_velocity": bounds_min_velocity,
        "bounds_max_velocity": bounds_max_velocity,
    }
    request = validate(Request, settings, "enumerate")
    warn = print_warning if progress else partial(warnings.warn, stacklevel=2)
    if bounds == "none" and request != (plain := request.model_copy(update=_VELOCITIES)):
        warn("enumerate: the velocities of flow bounds have no effect without --bounds flow.")
        request = plain
    pool = Pool(workers, address, warn)
    problem = load_problem(
        problem,
        catalogue=catalogue,
        min_pressure=min_pressure,
        max_velocity=max_velocity,
        limits=limits,
    )
    require_searchable(problem)
    folder = default_folder(f"{problem.name}-enumeration") if out is None else Path(out)
    refuse_overwrite([folder / name for name in _OUTPUTS], problem.inputs)
    prepared = prepare(problem, request, workers, address)
    small = prepared.forecast.seconds < _WORTH_A_POOL_S and workers is None and address is None

    with lock_for_writing(folder, "enumeration"):
        completed, writer, notes = _open(folder, problem, prepared)
        if progress:
            announce(problem)
        for note in notes if progress else [*diagnose(problem), *notes]:
            warn(note)
        if completed.covered < prepared.enumerator.space.size:
            _work(prepared, completed, writer, None if small else pool, progress)
        enumeration = Enumeration(folder, problem, completed, [])
        _write_outputs(enumeration, completed)
    return enumeration


def _open(
    folder: Path, problem: Problem, prepared: Prepared
) -> tuple[CompletedRanges, PartWriter, list[str]]:
    """Record the job, and find what the folder holds of it and what to warn of."""
    job, parts = prepared.job, Parts(folder / "ranges", RANGE_SCHEMA)
    notes = parts.set_damaged_aside()
    writer, completed = PartWriter(parts), CompletedRanges(job, parts)
    if _differs(folder, job):
        for name in (*_OUTPUTS, "report.html"):
            (folder / name).unlink(missing_ok=True)
    store_problem(folder, problem, job.problem_version)
    job.store(folder)
    if completed.covered < prepared.enumerator.space.size:
        changed = store_environment(folder)
        notes += changed if completed.covered else []
    if completed.other_jobs and not completed.covered:
        notes.append(
            f"{folder} holds work for other settings, or for another version of the problem. "
            "It is kept, but this enumeration starts afresh."
        )
    return completed, writer, notes


def _differs(folder: Path, job: Job) -> bool:
    """Whether the folder's ranking, if it has one, answers another question."""
    with contextlib.suppress(InputError):
        return Job.stored(folder) != job
    return True


def _work(
    prepared: Prepared,
    completed: CompletedRanges,
    writer: PartWriter,
    pool: Pool | None,
    aloud: bool,
) -> None:
    schedule = RangePlanner(prepared.enumerator, prepared.forecast, completed, writer)
    size = prepared.enumerator.space.size
    display = Progress(size, "designs", completed.covered) if aloud else contextlib.nullcontext()

    def tick() -> None:
        if writer.due:
            writer.commit()
        if isinstance(display, Progress):
            best = completed.findings.best
            detail = "starting" if pool and not pool.size else ""
            display.update(completed.covered, best[0].cost if best else None, detail)

    try:
        with display, pool or contextlib.nullcontext():
            try:
                if pool is None:
                    schedule.here(tick)
                else:
                    schedule.on(pool, tick)
            finally:
                # While the pool still holds back a second Ctrl-C.
                writer.commit()
    except KeyboardInterrupt:
        if aloud:
            print_note(
                f"Stopped, with {completed.covered:,} of {size:,} designs settled and stored. "
                "Repeat the command to go on."
            )
        raise


def _write_outputs(enumeration: Enumeration, completed: CompletedRanges) -> None:
    folder, problem = enumeration.folder, enumeration.problem
    write_file(folder / "designs.parquet", parquet_bytes(enumeration.ranking_table()))
    distribution = enumeration.distribution_table()
    if distribution is not None:
        write_file(folder / "distribution.parquet", parquet_bytes(distribution))
    if completed.findings.best:
        design = np.array(completed.findings.best[0].options)
        write_file(folder / "best.inp", design_inp(problem, design))
        write_design(folder / "best.csv", problem, design)

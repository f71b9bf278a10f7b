"""Run a study: open its folder, and give its planner to the task loop."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from clusters.cpus import usable_cpus
from clusters.pool import Pool
from hydraulics.errors import InputError, unknown_name
from sweep.observer import Observer, announce

if TYPE_CHECKING:
    import pandas as pd

    from sweep.plan import Study


@dataclass(frozen=True)
class Sweep:
    """The state of a study after `run`. It can be passed wherever a result folder is expected.

    Attributes:
        folder: The result folder.
        planned: The number of runs in the study: its configurations times its seeds.
        done: The number of those that are stored, by this call or by earlier ones.
        new: The number of runs that this call stored.
        failed: The number of runs that failed in this call. The next call tries them again.
        evaluations: The number of designs that this call's finished runs evaluated.
        seconds: The wall-clock time of this call (s), with starting and ending Ray.
        runs: The stored runs as a DataFrame, as from `sweep.load`. It is read on first use.
    """

    folder: Path
    planned: int
    done: int
    new: int
    failed: int
    evaluations: int
    seconds: float

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """The table that `sweep.load` gives."""
        from sweep.store.reading import load

        return load(self.folder)

    def __fspath__(self) -> str:
        return str(self.folder)


def run_study(
    study: "str | os.PathLike[str] | Mapping[str, Any] | Study",
    out: str | os.PathLike[str] | None,
    observer: Observer,
    *,
    workers: int | None,
    address: str | None,
    split: Literal["runs", "designs"] | None,
) -> Sweep:
    """Do and store the runs that the folder lacks. `sweep.run` documents the arguments."""
    started = time.perf_counter()
    if split not in (None, "runs", "designs"):
        raise InputError(unknown_name("split", str(split), ("runs", "designs")))
    # The pool comes first, so that its process imports Ray while this one imports the rest.
    with Pool(workers, address, observer.warn) as pool:
        from sweep.store.folder import output_folder
        from sweep.studies.reader import load_study

        study = load_study(study)
        folder = output_folder(out, study.name)
        if not folder.exists():  # then there is work for certain, and Ray can start now
            pool.want(min(study.planned, usable_cpus()))

        from sweep.orchestration.planner import StudyPlanner
        from sweep.store.metadata import with_recorded_solvers
        from sweep.store.writing import RunWriter
        from sweep.task_loop import run_tasks

        study = with_recorded_solvers(study, folder)
        with RunWriter(folder, study) as writer:
            if writer.pending:
                pool.want(min(study.planned - writer.done, usable_cpus()))
            _report_plan(study, writer.done, writer.warnings, observer)
            planner = StudyPlanner(writer, pool, split)
            run_tasks(planner, pool, observer)

    counts = planner.counts
    if counts.failed:
        observer.warn(planner.failure_message())
    new, seconds = counts.finished, time.perf_counter() - started
    done = writer.done + new
    return Sweep(folder, study.planned, done, new, counts.failed, counts.evaluations, seconds)


def preview_study(
    study: "str | os.PathLike[str] | Mapping[str, Any] | Study",
    out: str | os.PathLike[str] | None,
    observer: Observer,
) -> Sweep:
    """Check the study and count its stored runs. Nothing is started or written."""
    from sweep.store.coverage import KEYS, UNPLANNED, VERSIONS, plan_positions, unplanned_notes
    from sweep.store.folder import output_folder, require_usable
    from sweep.store.metadata import with_recorded_solvers
    from sweep.store.parts import Parts
    from sweep.store.rows import RUNS
    from sweep.studies.reader import load_study

    started, study = time.perf_counter(), load_study(study)
    require_usable(folder := output_folder(out, study.name), "study")
    study = with_recorded_solvers(study, folder)
    parts = Parts(folder, RUNS)
    rows = parts.read([*KEYS, *VERSIONS])
    found = plan_positions(study, rows)
    done = len(set(found.tolist()) - {UNPLANNED})
    left_out = unplanned_notes(study, rows.filter(found == UNPLANNED))
    _report_plan(study, done, [*study.warnings, *parts.damage_notes(), *left_out], observer)
    return Sweep(folder, study.planned, done, 0, 0, 0, time.perf_counter() - started)


def _report_plan(study: "Study", done: int, warnings: list[str], observer: Observer) -> None:
    from hydraulics.wording import count

    for warning in warnings:
        observer.warn(warning)
    announce(study.problems, observer)
    stored = f", {done:,} of them stored already" if done else ""
    observer.note(
        f"{study.name}: {count(len(study.configurations), 'configuration')} × "
        f"{count(len(study.seeds), 'seed')} = {count(study.planned, 'run')}{stored}."
    )

"""Tune a study: open its folder, and give its planner to the task loop."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clusters.cpus import usable_cpus
from clusters.pool import Pool
from hydraulics.files.atomic import remove_file
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.files.toml_lines import lines_in_messages
from sweep.observer import Observer, announce

if TYPE_CHECKING:
    from clusters.pool import TaskPool
    from sweep.studies.definition import Definition
    from sweep.tuning.result import Tuning
    from sweep.tuning.tuned_methods import TunedMethod
    from sweep.tuning.writer import TuningWriter


def tune_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    runs: int,
    out: str | os.PathLike[str] | None,
    observer: Observer,
    *,
    workers: int | None,
    address: str | None,
) -> "Tuning":
    """`sweep.tune` documents the arguments."""
    # The pool comes first, so that its process imports Ray while this one imports the rest.
    with Pool(workers, address, observer.warn) as pool:
        return tune_on(pool, study, runs, out, observer)


def tune_on(
    pool: "TaskPool",
    study: str | os.PathLike[str] | Mapping[str, Any],
    runs: int,
    out: str | os.PathLike[str] | None,
    observer: Observer,
) -> "Tuning":
    from sweep.task_loop import run_tasks
    from sweep.tuning.planner import TuningPlanner
    from sweep.tuning.result import read_tuning
    from sweep.tuning.schedule import Schedule
    from sweep.tuning.tuned_study import FILE, write_tuned_study
    from sweep.tuning.writer import TuningWriter

    definition, methods, folder = plan_tuning(study, runs, out)
    with (
        contextlib.closing(Schedule(definition, methods, runs)) as schedule,
        TuningWriter(folder, schedule.study, schedule.record) as writer,
    ):
        planner = TuningPlanner(writer, pool, schedule)
        if not planner.finished:
            pool.want(usable_cpus())
            writer.record_environment()
            remove_file(folder / FILE)
        writer.commit()
        _report_plan(writer, planner.done_before, observer)
        run_tasks(planner, pool, observer)
        tuning = read_tuning(folder, planner.counts.failed)
        by_label = {each.label: each for each in methods}
        ranked = [by_label[each["label"]] for each in tuning.winners]
        write_tuned_study(folder, definition, ranked, schedule.study)
    if tuning.failed:
        observer.warn(planner.failure_message())
    return tuning


def plan_tuning(
    study: str | os.PathLike[str] | Mapping[str, Any], runs: int, out: str | os.PathLike[str] | None
) -> "tuple[Definition, list[TunedMethod], Path]":
    """Check all that was asked, and write nothing."""
    from sweep.store.folder import output_folder
    from sweep.studies.definition import read_definition
    from sweep.tuning.tuned_methods import tuned_methods
    from sweep.tuning.tuned_study import FILE

    definition = read_definition(study)
    with lines_in_messages(definition.where, [definition.path] if definition.path else []):
        methods = tuned_methods(definition, runs)
    folder = output_folder(out, f"{definition.name}-tuning")
    refuse_overwrite([folder / FILE], filter(None, [definition.path]))
    return definition, methods, folder


def _report_plan(writer: "TuningWriter", done: int, observer: Observer) -> None:
    from hydraulics.wording import count

    study, shares = writer.study, [each.share for each in writer.record.methods if each.share]
    for warning in writer.warnings:
        observer.warn(warning)
    announce(study.problems, observer)
    each = f" for each of {len(shares):,} methods" if len(shares) > 1 else ""
    stored = f" {count(done, 'run')} stored already." if done else ""
    observer.note(
        f"{study.name}: a race of {count(shares[0], 'run')}{each}, and then "
        f"{count(len(study.seeds), 'fresh seed')}.{stored}"
    )

"""`sweep.run`: from a study to a result folder."""

import os
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from clusters.environment import usable_cpus
from clusters.pool import Pool
from hydraulics.errors import InputError, unknown_name
from sweep.cli.terminal import print_note, print_warning

if TYPE_CHECKING:
    import pandas as pd

    from sweep.orchestration.planner import StudyPlanner, Tally
    from sweep.plan import Study
    from sweep.store.writing import RunWriter


@dataclass(frozen=True)
class Sweep:
    """How a study stands after `run`. It can be given wherever a result folder is asked for."""

    folder: Path
    planned: int
    done: int  # stored runs, those of earlier calls included
    new: int  # of those, stored by this call
    failed: int
    evaluations: int  # made by this call
    seconds: float

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """The table that `sweep.load` gives."""
        from sweep.store.reading import load

        return load(self.folder)

    def __fspath__(self) -> str:
        return str(self.folder)


def run(
    study: "str | os.PathLike[str] | Mapping[str, Any] | Study",
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    split: Literal["runs", "designs"] | None = None,
    progress: bool = True,
) -> Sweep:
    """Do the runs of a study that the folder `out` does not hold yet, and store them there.

    `study` is a study file, or a mapping with the same keys, in which a problem's network may be
    a WNTR model, and an algorithm's name a Method class or instance. The work goes to the Ray
    cluster at `address`, else to a Ray that the caller has started, else to a private one.

    Runs that fail are counted and warned of, and the next call tries them again. An interruption
    stores what has finished. Without `progress`, nothing is printed but Python's warnings.
    """
    started = time.perf_counter()
    if split not in (None, "runs", "designs"):
        raise InputError(unknown_name("split", str(split), ("runs", "designs")))
    warn = print_warning if progress else _warn
    # The pool comes first, so that its process imports Ray while this one imports the rest.
    with Pool(workers, address, warn) as pool:
        from sweep.store.folder import default_folder
        from sweep.studies.reader import load_study

        study = load_study(study)
        folder = default_folder(study.name) if out is None else Path(out)
        if not folder.exists():  # then there is work for certain, and Ray need not wait
            pool.want(min(study.planned, usable_cpus()))

        from sweep.orchestration.planner import StudyPlanner
        from sweep.store.writing import RunWriter

        with RunWriter(folder, study) as writer:
            orchestrator = StudyPlanner(writer, pool, split)
            orchestrator.begin()
            for warning in writer.warnings:
                warn(warning)
            if progress:
                _run_aloud(orchestrator, writer)
            else:
                _run_quietly(orchestrator, study, warn)

    tally = orchestrator.tally
    if tally.failed:
        warn(_failures(tally, folder))
    return Sweep(
        folder,
        study.planned,
        writer.done + tally.finished,
        tally.finished,
        tally.failed,
        tally.evaluations,
        time.perf_counter() - started,
    )


def _run_quietly(orchestrator: "StudyPlanner", study: "Study", warn: Callable[[str], None]) -> None:
    from hydraulics.diagnostics import diagnose

    for problem in study.problems.values():
        for warning in diagnose(problem):
            warn(warning)
    orchestrator.run()


def _run_aloud(orchestrator: "StudyPlanner", writer: "RunWriter") -> None:
    from hydraulics.wording import count
    from sweep.cli.problem_options import announce_each
    from sweep.cli.progress import Progress

    study = writer.study
    announce_each(study.problems)
    stored = f", {writer.done:,} of them stored already" if writer.done else ""
    print_note(
        f"{study.name}: {count(len(study.configurations), 'configuration')} × "
        f"{count(len(study.seeds), 'seed')} = {count(study.planned, 'run')}{stored}."
    )

    def show(tally: "Tally") -> None:
        # With several problems, the best so far is of the one that was last improved.
        name, best = next(reversed(tally.best_costs.items()), ("", None))
        details = []
        if name and len(study.problems) > 1:
            details, best = [f"best {best:,.0f} on {name}"], None
        details += [f"{tally.failed:,} failed"] if tally.failed else []
        details += [count(tally.actors, "worker") if tally.actors else "starting"]
        bar.update(writer.done + tally.finished + tally.failed, best, ", ".join(details))

    try:
        with Progress(study.planned, "runs", writer.done) as bar:
            orchestrator.run(show)
    except KeyboardInterrupt:
        writer.commit()
        print_note(
            f"Stopped, with {writer.done + orchestrator.tally.finished:,} of {study.planned:,} "
            f"runs stored in {writer.folder}. Run it again to go on."
        )
        raise


def _failures(tally: "Tally", folder: Path) -> str:
    from hydraulics.wording import count

    return (
        f"{count(tally.failed, 'run')} failed. The first was {tally.first_failure}. "
        f"'pipesweep status {folder}' lists the reasons, and running again retries them."
    )


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)

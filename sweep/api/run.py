"""`sweep.run`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from sweep.cli.observer import TerminalObserver
from sweep.observer import Observer
from sweep.orchestration.running import Sweep, preview_study, run_study

if TYPE_CHECKING:
    from sweep.plan import Study


def run(
    study: "str | os.PathLike[str] | Mapping[str, Any] | Study",
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    split: Literal["runs", "designs"] | None = None,
    dry_run: bool = False,
    progress: bool = True,
) -> Sweep:
    """Do the runs of a study that its result folder lacks, and store them there.

    Calling it again resumes or extends the study. A run that fails raises nothing: it is counted
    and warned of, and the next call tries it again.

    Args:
        study: A study file, or a mapping with the same keys. In a mapping, a problem's network
            may be a WNTR model, and an algorithm's name a `Method` class or instance.
        out: The result folder. By default `results/NAME`, after the study.
        workers: The most actors to use, one for each core. By default every usable core.
        address: The `HOST:PORT` of a Ray cluster, or "auto" on one of its nodes. By default the
            Ray that the caller has started, or else a private one on this machine.
        split: "runs" gives each actor whole runs, and "designs" a share of each population of
            one run. By default actors get whole runs, and idle ones help where that is faster.
        dry_run: Whether only to check the study and count its planned and stored runs, with
            nothing started or written. By default false.
        progress: Whether to print the limits, progress and warnings to standard error, as it
            does by default. If false, warnings go through Python's `warnings`.

    Returns:
        The folder, and the numbers of planned, stored and failed runs.

    Raises:
        InputError: The study or an argument is invalid, or the folder is in use or holds
            another command's results.
        OSError: Ray could not be started or was lost, or the folder could not be written.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the finished runs are stored.
    """
    observer = TerminalObserver() if progress else Observer()
    if dry_run:
        return preview_study(study, out, observer)
    return run_study(study, out, observer, workers=workers, address=address, split=split)

"""`sweep.tune`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sweep.cli.observer import TerminalObserver
from sweep.observer import Observer
from sweep.tuning.running import tune_study

if TYPE_CHECKING:
    from sweep.tuning.result import Tuning


def tune(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> "Tuning":
    """Race configurations from a study's ranges and lists, and confirm the winner on fresh seeds.

    Calling it again resumes. The winner is the same on any number of workers, and after a kill.

    Args:
        study: A study file, or a mapping with the same keys, as for `run`. Its `seeds` is the
            number of fresh seeds for the confirmation.
        out: The result folder. By default `results/NAME-tuning`, after the study.
        runs: The most runs that the races may take, in equal shares for the methods. The
            confirmation is counted apart.
        workers: The most actors to use, one for each core. By default every usable core.
        address: The `HOST:PORT` of a Ray cluster, or "auto" on one of its nodes. By default the
            Ray that the caller has started, or else a private one on this machine.
        progress: Whether to print the limits, progress and warnings to standard error, as it
            does by default. If false, warnings go through Python's `warnings`.

    Returns:
        Each method's winner, beside its defaults on the fresh seeds.

    Raises:
        InputError: The study or an argument is invalid, there is nothing to tune, or the folder is
            in use or holds another command's results.
        OSError: Ray could not be started or was lost, or the folder could not be written.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the finished runs are stored.
    """
    observer = TerminalObserver() if progress else Observer()
    return tune_study(study, runs, out, observer, workers=workers, address=address)

"""`sweep.prove`."""

import os
from typing import Any

from sweep.cli.observer import TerminalObserver
from sweep.designing.proving import run_proof
from sweep.observer import Observer
from sweep.proving.results import Proof


def prove(
    problem: Any,
    *,
    gap: float = 0.0,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    catalogue: str | os.PathLike[str] | None = None,
    min_pressure: float | str | None = None,
    max_velocity: float | str | None = None,
    limits: str | os.PathLike[str] | None = None,
    duration: float | str | None = None,
    exempt_without_demand: bool = False,
    progress: bool = True,
) -> Proof:
    """Prove a design optimal by branch and bound, or bound how far from the optimum it can be.

    Calling it again with the same folder goes on with the proof.

    Args:
        problem: A built-in name, a problem file, an .inp file or a WNTR model.
        gap: Stop once 1 - bound / cost is no more than this share. By default 0, which is a proof.
        time_limit: Stop once all calls on this folder together have taken so many seconds. By
            default there is no limit.
        out: The result folder. By default `results/NAME-proof`, after the problem.
        workers: The most actors to use, one for each core. By default every usable core, but a
            job of a few seconds is done in this process.
        address: The `HOST:PORT` of a Ray cluster, or "auto" on one of its nodes. By default the
            Ray that the caller has started, or else a private one on this machine.
        catalogue: A CSV or .xlsx file of diameters and costs. By default the problem's own.
        min_pressure: The limit at every junction, such as "30 m" or "40 psi". A bare number is
            in m, or in psi for a network in US units. By default the problem's own.
        max_velocity: The limit in every pipe. A bare number is in m/s, or in ft/s for a network
            in US units. By default the problem's own.
        limits: A CSV or .xlsx file of limits by junction or pipe. By default the problem's own.
        duration: Adds a period of this length to the problem's load cases, or makes it the only one
            if the problem states none: hours, text such as "7 d", or "file" for the network's own.
        exempt_without_demand: Whether junctions with no demand are exempt from the overall limits.
        progress: Whether to print the limits, progress and warnings to standard error, as it
            does by default. If false, warnings go through Python's `warnings`.

    Returns:
        The best design, the lower bound, and whether they meet.

    Raises:
        InputError: The problem or an argument is invalid, the problem has pumps, valves or periods,
            or the folder is in use or holds another command's results.
        OSError: Ray could not be started or was lost, a task failed, or the folder could not be
            written.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the bound and the open nodes are stored.
    """
    options = dict(locals())
    observer = TerminalObserver() if options.pop("progress") else Observer()
    return run_proof(observer=observer, **options)

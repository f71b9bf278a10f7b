"""`sweep.enumerate_designs`."""

import os
from typing import Any, Literal

from hydraulics.solvers.interface import SolverName
from sweep.cli.observer import TerminalObserver
from sweep.enumeration.results import Enumeration
from sweep.enumeration.running import DEFAULTS, run_enumeration
from sweep.observer import Observer


def enumerate_designs(
    problem: Any,
    *,
    top: int = DEFAULTS["top"],
    exhaustive: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    solver: SolverName = "auto",
    bounds: Literal["none", "flow"] = "none",
    bounds_min_velocity: float = DEFAULTS["bounds_min_velocity"],
    bounds_max_velocity: float = DEFAULTS["bounds_max_velocity"],
    catalogue: str | os.PathLike[str] | None = None,
    min_pressure: float | str | None = None,
    max_velocity: float | str | None = None,
    limits: str | os.PathLike[str] | None = None,
    duration: float | str | None = None,
    exempt_without_demand: bool = False,
    progress: bool = True,
) -> Enumeration:
    """Rank the cheapest feasible designs of a small problem, and prove that none is cheaper.

    Calling it again with the same folder and settings resumes the work.

    Args:
        problem: A built-in name, a problem file, an .inp file or a WNTR model.
        top: How many designs to rank: 20 by default, and at most 10,000.
        exhaustive: Whether to solve every design, and count the feasible ones. By default,
            designs that provably cannot enter the ranking are skipped.
        out: The result folder. By default `results/NAME-enumeration`, after the problem.
        workers: The most actors to use, one for each core. By default every usable core, but a
            job of a few seconds is done in this process.
        address: The `HOST:PORT` of a Ray cluster, or "auto" on one of its nodes. By default the
            Ray that the caller has started, or else a private one on this machine.
        solver: "native", "epanet", or by default "auto": native if it models the network.
        bounds: "flow" tries only the sizes that suit each pipe's range of flows, which may
            exclude the optimum. By default "none".
        bounds_min_velocity: The velocity (m/s) that sets the largest size under flow bounds.
            By default 0.5.
        bounds_max_velocity: The velocity (m/s) that sets the smallest size under flow bounds.
            By default 3.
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
        The ranking, whether its first design is a proven optimum, and the counts of work.

    Raises:
        InputError: The problem or an argument is invalid, the job would take more than 30 days,
            or the folder is in use or holds another command's results.
        OSError: Ray could not be started or was lost, a task failed, or the folder could not be
            written.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the finished ranges are stored.
    """
    options = dict(locals())
    observer = TerminalObserver() if options.pop("progress") else Observer()
    return run_enumeration(observer=observer, **options)

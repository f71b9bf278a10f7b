"""`sweep.front`."""

import os
from typing import Any

from algorithms.registry import MethodSource
from hydraulics.files.problems.loading import ProblemSource, load_problem
from hydraulics.files.tables import TableSource
from hydraulics.solvers.interface import SolverName
from sweep.cli.observer import TerminalObserver
from sweep.designing.front import Front
from sweep.designing.front_search import plan_front, run_front
from sweep.observer import Observer


def front(
    problem: ProblemSource,
    algorithm: MethodSource | None = None,
    *,
    seed: int = 0,
    evaluations: int | None = None,
    out: str | os.PathLike[str] | None = None,
    solver: SolverName = "auto",
    catalogue: TableSource | None = None,
    min_pressure: str | float | None = None,
    max_velocity: str | float | None = None,
    limits: TableSource | None = None,
    duration: str | float | None = None,
    exempt_without_demand: bool | None = None,
    progress: bool = True,
    **parameters: Any,
) -> Front:
    """Search for the feasible designs that no other beats in both cost and network resilience.

    A search that the result folder holds already is read from it, and not repeated.

    Args:
        problem: A built-in name, the path of a problem (.toml) or .inp file, or a WNTR model.
        algorithm: "flow-front", "nsga2", "file.py:Class", or a `Method` class or instance. By
            default, one is chosen to suit the problem.
        seed: Of the random numbers; by default 0. The same seed gives the same front.
        evaluations: The most designs to try. By default flow-front stops at its `effort`, and any
            other method gets 200,000, or fewer on a large network.
        out: The result folder. By default, results/NAME-front.
        solver: "native", "epanet", or by default "auto": native wherever it models the network.
        catalogue, min_pressure, max_velocity, limits, duration, exempt_without_demand: What to add
            to the problem, as for `optimize`.
        progress: Whether to print progress to standard error, as by default. If False, warnings go
            through Python's `warnings`.
        **parameters: The algorithm's own, such as `effort=3`. `pipesweep list` shows them.

    Returns:
        At most 1,000 points, cheapest first, each of which EPANET has solved again.

    Raises:
        InputError: A file cannot be read, a parameter is wrong, no water is drawn, or the
            algorithm or solver cannot take the problem.
        OSError: The result folder cannot be written.
        KeyboardInterrupt: After Ctrl-C, once the front so far has been written.
    """
    loaded = load_problem(
        problem,
        catalogue=catalogue,
        min_pressure=min_pressure,
        max_velocity=max_velocity,
        limits=limits,
        duration=duration,
        exempt_without_demand=exempt_without_demand,
    )
    study, reason = plan_front(loaded, algorithm, parameters, seed, evaluations, solver)
    found = run_front(study, reason, out, TerminalObserver() if progress else Observer())
    if found.interrupted:
        raise KeyboardInterrupt
    return found

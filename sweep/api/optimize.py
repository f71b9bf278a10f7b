"""`sweep.optimize`."""

import os
from typing import Any

from algorithms.registry import MethodSource
from hydraulics.files.problems.loading import ProblemSource, load_problem
from hydraulics.files.tables import TableSource
from hydraulics.solvers.interface import SolverName
from sweep.cli.observer import TerminalObserver
from sweep.designing.best_design import Optimization
from sweep.designing.optimization import plan_search, run_search
from sweep.observer import Observer


def optimize(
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
    progress: bool = True,
    **parameters: Any,
) -> Optimization:
    """Search for the cheapest feasible design, and write it to the folder `out`.

    `problem` is a built-in name, a problem file, an .inp file or a WNTR model. With no
    `algorithm`, one is chosen to suit the problem. Other keywords are the algorithm's parameters.

    An interruption writes the best design so far before it is raised. Without `progress`, nothing
    is printed but Python's warnings.
    """
    loaded = load_problem(
        problem,
        catalogue=catalogue,
        min_pressure=min_pressure,
        max_velocity=max_velocity,
        limits=limits,
    )
    study, reason = plan_search(loaded, algorithm, parameters, seed, evaluations, solver)
    found = run_search(study, reason, out, TerminalObserver() if progress else Observer())
    if found.interrupted:
        raise KeyboardInterrupt
    return found

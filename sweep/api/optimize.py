"""`sweep.optimize`."""

import os
from typing import Any

from algorithms.registry import MethodSource, method_class
from hydraulics.files.problems.loading import ProblemSource, load_problem
from hydraulics.files.starts import with_start
from hydraulics.files.tables import TableSource
from hydraulics.solvers.interface import SolverName
from sweep.cli.observer import TerminalObserver
from sweep.designing.best_design import Optimization
from sweep.designing.optimization import plan_search, read_max_cost, run_search
from sweep.observer import Observer


def optimize(
    problem: ProblemSource,
    algorithm: MethodSource | None = None,
    *,
    seed: int = 0,
    evaluations: int | None = None,
    max_cost: float | None = None,
    start: TableSource | None = None,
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
) -> Optimization:
    """Search for the cheapest feasible design, and write it to a result folder.

    Args:
        problem: A built-in name, the path of a problem (.toml) or .inp file, or a WNTR model.
        algorithm: A built-in method's name, "file.py:Class", or a `Method` class or instance. By
            default, one is chosen to suit the problem.
        seed: Of the random numbers; by default 0. The same seed gives the same design.
        evaluations: The most designs to try. By default flow-milp stops at its `effort`, and any
            other method gets 200,000, or fewer on a large network.
        max_cost: A budget, in the catalogue's currency. The search is then for the most resilient
            feasible design within it. If none is, a warning gives the cost of the cheapest.
        start: A design to begin from, as `evaluate` takes one, or "present" for the network's own
            sizes. If it is feasible, the result is no dearer. By default there is none.
        out: The result folder. By default, results/NAME-design; with a budget NAME-resilient, and
            with a start NAME-improved.
        solver: "native", "epanet", or by default "auto": native wherever it models the network.
        catalogue: Diameters and costs: a CSV or .xlsx file, a DataFrame, or a mapping from
            diameter to cost. By default, the problem's own.
        min_pressure: The least pressure at every junction, such as "30 m" or "40 psi". A bare
            number is in m, or in psi if the network has US flow units. By default, the problem's.
        max_velocity: The greatest velocity in every pipe, such as "2 m/s". A bare number is in
            m/s, or in ft/s with US flow units. By default, the problem's.
        limits: A table of limits by junction or pipe: a CSV or .xlsx file, or a DataFrame. By
            default, the problem's.
        duration: Adds a period of this length to the problem's load cases, or makes it the only one
            if the problem states none: hours, text such as "7 d", or "file" for the network's own.
        exempt_without_demand: Whether junctions with no demand are exempt from the overall limits.
        progress: Whether to print progress to standard error, as by default. If False, warnings go
            through Python's `warnings`.
        **parameters: The algorithm's own, such as `population=100`. `pipesweep list` shows them.

    Returns:
        The best design with its cost, the runners-up, and the work that the search took.

    Raises:
        InputError: A file cannot be read, a parameter is wrong, or the algorithm or solver cannot
            take the problem.
        OSError: The result folder cannot be written.
        KeyboardInterrupt: After Ctrl-C, once the best design so far has been written.
    """
    keywords: dict[str, Any] = {
        "duration": duration,
        "exempt_without_demand": exempt_without_demand,
        "max_cost": max_cost,
        "start": start,
    }
    # A method's own parameter wins over a keyword of the same name.
    for name in keywords.keys() & (method_class(algorithm).model_fields if algorithm else ()):
        if (value := keywords.pop(name)) is not None:
            parameters[name] = value
    if keywords.pop("max_cost", None) is not None:
        parameters["max_cost"] = read_max_cost(max_cost)
    start = keywords.pop("start", None)
    loaded = load_problem(
        problem,
        catalogue=catalogue,
        min_pressure=min_pressure,
        max_velocity=max_velocity,
        limits=limits,
        **keywords,
    )
    study, reason = plan_search(
        with_start(loaded, start), algorithm, parameters, seed, evaluations, solver
    )
    observer = TerminalObserver() if progress else Observer()
    found = run_search(study, reason, out, observer)
    if found.over_budget:
        observer.warn(found.over_budget)
    if found.interrupted:
        raise KeyboardInterrupt
    return found

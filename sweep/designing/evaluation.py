"""Solve one design and check it against the problem's limits."""

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.diagnostics import design_warnings, verdict_warnings
from hydraulics.errors import InputError
from hydraulics.files.designs import read_design_and_warnings
from hydraulics.files.problems.loading import ProblemSource, load_problem
from hydraulics.files.tables import TableSource, is_mapping
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver, open_solver
from hydraulics.solvers.interface import SolverName
from hydraulics.solvers.verifier import Verifier

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The cost, verdict and hydraulics of one design, as `evaluate` returns them. All in SI.

    Attributes:
        cost: In the catalogue's currency. None if the pipes have no price.
        feasible: Whether every limit is met in every load case. None if there are no limits.
        margin: The least slack to any limit, in m or m/s, as `solver` finds it. Negative if a limit
            is missed. None if there are no limits, or no hydraulic solution.
        epanet_feasible: EPANET's verdict. It is `feasible`, unless the problem sets Hazen-Williams
            constants of its own.
        epanet_margin: The margin as EPANET finds it, in m or m/s.
        solver: "native" or "epanet": the one that gave the pressures and velocities.
        design: The option of each decided pipe, by pipe ID. None for the network as it stands.
        warnings: What looks wrong in the problem or in this design.
        pressures: A DataFrame in m, with a row for each junction and a column for each load case.
        velocities: A DataFrame in m/s, with a row for each pipe and a column for each load case.
    """

    problem: Problem
    design: dict[str, str] | None  # {pipe: option}; None for the network as its file has it
    cost: float | None
    solver: str
    feasible: bool | None  # None where there are no limits
    margin: float | None
    epanet_feasible: bool | None
    epanet_margin: float | None
    warnings: tuple[str, ...]
    converged: Bools  # [loads]
    # These are NaN in a load case that has no solution.
    head: Floats  # [loads, junctions] m
    flow: Floats  # [loads, pipes] m³/s
    velocity: Floats  # [loads, pipes] m/s
    duplicate_velocity: Floats  # [loads, pipes] m/s, NaN for a pipe with no duplicate

    @property
    def pressure(self) -> Floats:
        """[loads, junctions] m: head minus elevation."""
        network = self.problem.network
        return self.head - network.elevation[: network.junction_count]

    @property
    def pressures(self) -> "pd.DataFrame":
        """Metres, with a row for each junction and a column for each load case."""
        return self._frame(self.pressure, self.problem.network.junction_ids, "junction")

    @property
    def velocities(self) -> "pd.DataFrame":
        """m/s, with a row for each pipe and a column for each load case."""
        return self._frame(self.velocity, self.problem.network.pipe_ids, "pipe")

    def as_dict(self) -> dict[str, Any]:
        """What `pipesweep evaluate --json` prints."""
        junctions, pipes = self.problem.network.junction_ids, self.problem.network.pipe_ids
        pressure = self.pressure
        loads = [
            {
                "name": load.name,
                "converged": bool(self.converged[index]),
                "pressure_m": _by_id(junctions, pressure[index]),
                "head_m": _by_id(junctions, self.head[index]),
                "velocity_m_s": _by_id(pipes, self.velocity[index]),
                "flow_m3_s": _by_id(pipes, self.flow[index]),
                "duplicate_velocity_m_s": {
                    pipe: speed
                    for pipe, speed in _by_id(pipes, self.duplicate_velocity[index]).items()
                    if speed is not None
                },
            }
            for index, load in enumerate(self.problem.loads)
        ]
        keys = (
            "cost",
            "feasible",
            "solver",
            "margin",
            "epanet_feasible",
            "epanet_margin",
            "design",
        )
        return {
            "problem": self.problem.name,
            **{key: getattr(self, key) for key in keys},
            "warnings": list(self.warnings),
            "loads": loads,
        }

    def __repr__(self) -> str:
        return (
            f"Evaluation({self.problem.name!r}, cost={self.cost}, feasible={self.feasible}, "
            f"margin={self.margin})" + "".join(f"\nwarning: {text}" for text in self.warnings)
        )

    def _frame(self, values: Floats, ids: tuple[str, ...], kind: str) -> "pd.DataFrame":
        import pandas as pd

        names = [load.name for load in self.problem.loads]
        return pd.DataFrame(values.T, index=pd.Index(ids, name=kind), columns=names)


def evaluate(
    problem: ProblemSource,
    design: Ints | TableSource | None = None,
    *,
    solver: SolverName = "auto",
    catalogue: TableSource | None = None,
    min_pressure: str | float | None = None,
    max_velocity: str | float | None = None,
    limits: TableSource | None = None,
) -> Evaluation:
    """Solve one design and check it against the problem's limits.

    Args:
        problem: A built-in name, the path of a problem (.toml) or .inp file, or a WNTR model.
        design: A CSV or .xlsx file, a DataFrame, a mapping from pipe ID to option or diameter, or
            a list of one option index for each decision. By default, the network as it stands.
        solver: "native", "epanet", or by default "auto": native wherever it models the network.
        catalogue: Diameters and costs: a CSV or .xlsx file, a DataFrame, or a mapping from
            diameter to cost. By default, the problem's own.
        min_pressure: The least pressure at every junction, such as "30 m" or "40 psi". A bare
            number is in m, or in psi if the network has US flow units. By default, the problem's.
        max_velocity: The greatest velocity in every pipe, such as "2 m/s". A bare number is in
            m/s, or in ft/s with US flow units. By default, the problem's.
        limits: A table of limits by junction or pipe: a CSV or .xlsx file, or a DataFrame. By
            default, the problem's.

    Returns:
        The cost, the verdict, and the pressures (m) and velocities (m/s) in each load case.

    Raises:
        InputError: A file cannot be read, the design does not fit the problem, or the solver
            that was asked for does not model the network.
    """
    loaded = load_problem(
        problem,
        catalogue=catalogue,
        min_pressure=min_pressure,
        max_velocity=max_velocity,
        limits=limits,
    )
    name = choose_solver(loaded, solver).name
    solved = replace(loaded, decisions=()) if design is None else loaded
    options, warnings = _options(design, solved)
    hydraulics = open_solver(solved, name)
    assessment, solution = hydraulics.solve(options[None])
    verifier = Verifier(solved)
    is_referee = verifier.is_referee(hydraulics)
    confirmed = assessment if is_referee else verifier.referee.assess(options[None])
    verdict = confirmed if verifier.epanet_decides else assessment

    converged = solution.converged[0]
    doubts = verdict_warnings(loaded) if loaded.has_limits else []
    doubts += design_warnings(hydraulics, options, solution)
    warnings += [f"{loaded.name}: {text}" for text in doubts]
    arrays = (solution.head, solution.flow, *solution.velocities(solved.sizing(options[None])))
    head, flow, velocity, beside = (np.where(converged[:, None], a[0], np.nan) for a in arrays)
    margin, epanet_margin = (
        float(each.margin[0]) if loaded.has_limits and each.converged[0] else None
        for each in (assessment, confirmed)
    )
    return Evaluation(
        problem=loaded,
        design=None if design is None else loaded.labels(options),
        cost=loaded.present_cost if design is None else float(assessment.cost[0]),
        solver=name,
        feasible=bool(verdict.feasible[0]) if loaded.has_limits else None,
        margin=margin,
        epanet_feasible=bool(confirmed.feasible[0]) if loaded.has_limits else None,
        epanet_margin=epanet_margin,
        warnings=(*loaded.warnings, *warnings),
        converged=converged,
        head=head,
        flow=flow,
        velocity=velocity,
        duplicate_velocity=beside,
    )


def _options(design: Any, problem: Problem) -> tuple[Ints, list[str]]:
    if design is None:
        return np.zeros(0, dtype=np.int64), []
    is_list = isinstance(design, list | tuple) and not any(map(is_mapping, design))
    if not is_list and not isinstance(design, np.ndarray):
        return read_design_and_warnings(design, problem)
    options, counts = np.asarray(design, dtype=object), problem.option_counts
    fits = options.shape == counts.shape and all(isinstance(each, Integral) for each in options)
    if not fits or (options < 0).any() or (options >= counts).any():
        raise InputError(
            f"{problem.name}: a design in a list or array is {len(counts)} option indices, each "
            "counted from 0. To give diameters, use a mapping such as {'P1': '300 mm'}."
        )
    return np.ascontiguousarray(options, dtype=np.int64), []


def _by_id(ids: tuple[str, ...], values: Floats) -> dict[str, float | None]:
    pairs = zip(ids, values.tolist(), strict=True)
    return {name: value if math.isfinite(value) else None for name, value in pairs}

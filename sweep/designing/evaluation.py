"""Solve one design and check it against the problem's limits."""

import os
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.diagnostics import verdict_warnings
from hydraulics.diagnostics.replay import Replay
from hydraulics.errors import InputError
from hydraulics.files.designs import read_design_and_warnings
from hydraulics.files.problems.loading import ProblemSource, load_problem
from hydraulics.files.tables import TableSource, is_mapping
from hydraulics.limits import Quantity
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.tracing import Trace
from hydraulics.solvers.epanet.versions import version_warnings
from hydraulics.solvers.interface import SolverName, TankLevels
from sweep.designing.evaluation_json import evaluation_dict
from sweep.designing.families import FamilyOutcome
from sweep.designing.judging import evaluation_fields

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The cost, verdict and hydraulics of one design, as `evaluate` returns them. All in SI.

    Attributes:
        cost: In the catalogue's currency. None if the pipes have no price.
        energy_cost: The present value of pumping, if the problem has [energy]. Else None.
        objective: What `optimize` minimises: `cost`, plus any `energy_cost`.
        feasible: Whether every limit is met in every load case. None if there are no limits.
        margin: The least slack to any limit, in m or m/s, as `solver` finds it. Negative if a limit
            is missed. None if there are no limits, or no hydraulic solution.
        resilience: Network resilience, the least of any load case and step. None with no hydraulic
            solution, no demand, or less power than the junctions require.
        epanet_feasible: EPANET's verdict. It is `feasible`, unless the problem sets Hazen-Williams
            constants of its own.
        epanet_margin: The margin as EPANET finds it, in m or m/s.
        solver: "native" or "epanet": the one that gave the pressures and velocities.
        engine: The EPANET that judged the design, such as "EPANET 2.3.6".
        replay: For a problem with no period whose network has a tank or a duration, how the design
            fares through the day: `hours`, `holds`, `least_pressure_m` and `emptied`. Else None.
        design: The option of each decided pipe, by pipe ID. None for the network as it stands.
        warnings: What looks wrong in the problem or in this design.
        pressures: A DataFrame in m, with a row for each junction and a column for each load case.
            Over a period or a family of cases, each junction's least.
        velocities: A DataFrame in m/s, with a row for each pipe and a column for each load case.
            Over a period or a family of cases, each pipe's greatest.
    """

    problem: Problem
    design: dict[str, str] | None  # {pipe: option}; None for the network as its file has it
    cost: float | None
    energy_cost: float | None
    solver: str
    engine: str
    feasible: bool | None  # None where there are no limits
    margin: float | None
    resilience: float | None
    epanet_feasible: bool | None
    epanet_margin: float | None
    warnings: tuple[str, ...]
    converged: Bools  # [loads]
    # These are NaN in a load case that has no solution.
    head: Floats  # [loads, junctions] m
    flow: Floats  # [loads, pipes] m³/s
    velocity: Floats  # [loads, pipes] m/s
    duplicate_velocity: Floats  # [loads, pipes] m/s, NaN for a pipe with no duplicate
    energy: Floats  # [loads, pumps] kWh
    # [2, loads, elements]: what meets the lower bounds, and the upper. Duplicates follow the pipes.
    measured: dict[Quantity, Floats]
    # These are by the index of a load case.
    tank_levels: dict[int, TankLevels]  # of each period
    faults: dict[int, list[str]]  # what fails in each period, in words
    traces: dict[int, Trace]  # EPANET's, of each period at least; of a family, its worst case's
    families: dict[int, FamilyOutcome]
    replay: Replay | None

    @property
    def objective(self) -> float | None:
        if self.cost is None or (self.problem.energy and self.energy_cost is None):
            return None
        return self.cost + (self.energy_cost or 0.0)

    def case_name(self, load: int, junction: int) -> str:
        """A load case's name; for a family, that of the case that is worst for this junction."""
        case = self.families[load].margins.governing_case[junction] if load in self.families else -1
        return self.problem.loads[load].name if case < 0 else self.problem.case_name(load, case)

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
        return evaluation_dict(self)

    def __repr__(self) -> str:
        failed = self.replay.lines() if self.replay and not self.replay.holds else []
        head = (
            f"Evaluation({self.problem.name!r}, cost={self.cost}, feasible={self.feasible}, "
            f"margin={self.margin})"
        )
        return "\n".join([head, *failed, *(f"warning: {text}" for text in self.warnings)])

    def _frame(self, values: Floats, ids: tuple[str, ...], kind: str) -> "pd.DataFrame":
        import pandas as pd

        names = [load.name for load in self.problem.loads]
        return pd.DataFrame(values.T, index=pd.Index(ids, name=kind), columns=names)


def evaluate(
    problem: ProblemSource,
    design: Ints | TableSource | None = None,
    *,
    solver: SolverName = "auto",
    out: str | os.PathLike[str] | None = None,
    catalogue: TableSource | None = None,
    min_pressure: str | float | None = None,
    max_velocity: str | float | None = None,
    limits: TableSource | None = None,
    duration: str | float | None = None,
    exempt_without_demand: bool | None = None,
) -> Evaluation:
    """Solve one design and check it against the problem's limits.

    Args:
        problem: A built-in name, the path of a problem (.toml) or .inp file, or a WNTR model.
        design: A CSV or .xlsx file, a DataFrame, a mapping from pipe ID to option or diameter, or
            a list of one option index for each decision. By default, the network as it stands.
        solver: "native", "epanet", or by default "auto": native wherever it models the network,
            unless EPANET disagrees with it on this design.
        out: A result folder to write, with best.inp and best.csv, which `report` then takes. By
            default nothing is written.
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

    Returns:
        The cost, the verdict, and the pressures (m) and velocities (m/s) in each load case.

    Raises:
        InputError: A file cannot be read, the design does not fit the problem, or the solver
            that was asked for does not model the network.
        OSError: The result folder cannot be written.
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
    solved = replace(loaded, decisions=()) if design is None else loaded
    options, warnings = _options(design, solved)
    evaluation = Evaluation(**evaluation_fields(solved, options, solver))
    if out is not None:
        from sweep.designing.stored_design import store_design

        store_design(out, loaded, None if design is None else options, design, warnings)
    doubts = [*(verdict_warnings(loaded) if loaded.has_limits else ()), *version_warnings(loaded)]
    warnings += [f"{loaded.name}: {text}" for text in (*doubts, *evaluation.warnings)]
    evaluation = replace(evaluation, problem=loaded, warnings=(*loaded.warnings, *warnings))
    if design is None:
        evaluation = replace(evaluation, design=None, cost=loaded.present_cost)
    return evaluation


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

"""Turn a solver's assessment into scores: apply objective and penalty, and update the archives."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from algorithms.archive import Archive, Archives, update_archives
from algorithms.deferring import DeferringSolver
from algorithms.objectives import Objective
from algorithms.penalties import PENALTIES, PenaltyName, penalise
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel
from hydraulics.solvers.interface import COST, COUNT, TOTAL, WORST, Assessment, Solution, Solver


class Scores(Assessment):
    """The result of evaluating a batch. Each attribute is an array with one entry per design.

    A violation is the amount by which a limit is missed: m for a head, m/s for a velocity.

    Attributes:
        penalised: The value to minimise: the objective, with the penalty for any violation.
        objective: What the run minimises among feasible designs; by default the cost.
        cost: The cost of the pipes, in the catalogue's currency.
        feasible: Whether every limit is met in every load case.
        margin: The least slack to any limit (m or m/s), negative if one is missed.
        worst: The largest violation of each load case (m or m/s), summed over the load cases.
        total: The sum of all violations (m and m/s).
        count: The number of limits missed.
        converged: False where a hydraulic solve failed. The violation is then large and finite.
        resilience: Network resilience, only where the objective is "cost-resilience". It is -1e9
            for a design with no solution, or with less power than its junctions require.
    """

    __slots__ = ("_objectives", "penalised")

    def __init__(self, table: Floats, objectives: Floats | None, penalised: Floats) -> None:
        self.table = table
        self._objectives = objectives
        self.penalised = penalised

    @property
    def objective(self) -> Floats:
        """What the run minimises among feasible designs; by default the cost."""
        return self.cost if self._objectives is None else self._objectives[0]

    @property
    def objectives(self) -> Floats:
        """[values, designs] every value of the run's objective. The first row is `objective`."""
        return self.cost[None] if self._objectives is None else self._objectives


class Scorer:
    """Scores the batches of one run, or of several in lockstep, each with its own archive."""

    def __init__(
        self,
        solver: Solver,
        archives: Sequence[Archive],
        objective: Objective,
        penalty: PenaltyName,
        coefficient: float,
    ) -> None:
        self._problem = problem = solver.problem
        self._archives = Archives(archives)
        self._deferring = solver if isinstance(solver, DeferringSolver) else None
        self._objective, self._is_cost = objective, objective.is_cost
        self._front = archives[0].front  # a run that keeps one has no company
        self._penalty, self._scale = PENALTIES.index(penalty), coefficient
        if penalty in ("adaptive", "adaptive-worst"):
            self._scale = float(len(problem.network.node_ids))
        elif penalty == "feasibility-first":
            self._scale = 2 * objective.upper_bound(problem)

    def score(
        self, designs: Ints, assessment: Assessment, solution: Solution | None, done: int
    ) -> Scores:
        """Each run had made `done` evaluations before this batch."""
        archives, table, rows = self._archives, assessment.table, len(designs)
        if self._is_cost:
            values, first, penalised = None, None, np.empty(rows)
        else:
            values = self._objective.values(self._problem, designs, assessment, solution)
            first, penalised = values[0], self._objective.unpenalised(values[0])
        kept, kept_values = archives.designs, archives.values
        row = _penalise_and_archive(
            self._penalty, self._scale, designs, table, first, penalised, kept, kept_values
        )
        scores = Scores(table, values, penalised)
        if row < rows and self._deferring:
            # Copies, since the method may change its arrays meanwhile.
            batch = designs.copy(), table.copy(), scores.objective.copy()
            self._deferring.defer(partial(archives.record, *batch, row, done))
        elif row < rows:
            archives.record(designs, table, scores.objective, row, done)
        if self._front:
            self._front.record(designs, table, done)
        return scores

    def catch_up(self) -> None:
        """Bring the archives up to date, before they are read."""
        if self._deferring:
            self._deferring.catch_up()


@lean_kernel
def _penalise_and_archive(
    penalty: int,
    scale: float,
    designs: Ints,
    table: Floats,
    objective: Floats | None,
    penalised: Floats,
    kept: Ints,
    kept_values: Floats,
) -> int:
    """Fill `penalised`, then do `update_archives`. One kernel saves the cost of a second call.

    `objective` is None for the cost. Otherwise `penalised` comes holding the unpenalised values.
    """
    values = table[COST] if objective is None else objective
    for row in range(len(designs)):
        base = values[row] if objective is None else penalised[row]
        worst, total, count = table[WORST, row], table[TOTAL, row], table[COUNT, row]
        penalised[row] = penalise(penalty, scale, base, worst, total, count)
    # A literal 0 would have Numba compile a second copy.
    return update_archives(kept, kept_values, designs, table, values, int(np.int64(0)))

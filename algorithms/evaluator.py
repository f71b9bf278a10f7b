"""Evaluate designs: enforce the budget, apply the penalty and update the archive."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.archive import Archive, ContinuousOptimum
from algorithms.front_archive import Points
from algorithms.objectives import COST_ALONE, Objective
from algorithms.penalties import PenaltyName
from algorithms.problem_view import read_only_view
from algorithms.proposal_checks import check_sizing, checked_designs
from algorithms.scoring import Scorer, Scores
from hydraulics.arrays import Floats, Ints
from hydraulics.headloss import head_loss
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.interface import (
    Assessment,
    Solution,
    Solver,
    States,
)

Bounds = tuple[tuple[int, ...], tuple[int, ...]]


class BudgetSpent(BaseException):
    """Ends a search. It is not an Exception, so a wrapped optimiser cannot swallow it."""


class Evaluator:
    """Evaluates the designs that a method proposes, counts them, and keeps the best.

    `Method.search` is given one; do not construct it yourself. Call it with an integer array
    [designs, decisions] to get their `Scores`. Entry i of a design is an option of decision i,
    from 0 to `option_counts[i] - 1`. When the budget is spent, a call ends the search by raising
    `BudgetSpent`, which a method must not catch.

    Attributes:
        option_counts: [decisions] The number of options of each decision, within any bounds.
        problem: A read-only view of the problem, without its name, target or present diameters.
        budget: The number of evaluations that this search may make.
        evaluations: The number made so far.
        remaining: The number still allowed.
        best: [decisions] The best feasible design so far, or None.
        start: [decisions] The design to begin from, if the user gave one; else None.
        front: The `designs`, `costs` and `resiliences` of the front so far, cheapest first. None
            unless the objective is "cost-resilience".
    """

    def __init__(
        self,
        solver: Solver,
        archive: Archive,
        budget: int,
        penalty: PenaltyName = "feasibility-first",
        coefficient: float = 0.0,
        objective: Objective = COST_ALONE,
        bounds: Bounds | None = None,
        other_archives: Sequence[Archive] = (),
        skip_checks: bool = False,
    ) -> None:
        # With `other_archives`, those of further runs in lockstep, a batch holds equally many rows
        # of each run, run after run. The budget and the counts are then those of each run.
        # `skip_checks` is for designs that a built-in method's kernel has made.
        self._runs, self._skip_checks = 1 + len(other_archives), skip_checks
        self.solves_by_run = np.zeros(self._runs, np.int64)  # if the solver counts by design
        self._scorer = Scorer(solver, [archive, *other_archives], objective, penalty, coefficient)
        self._solver, self._archive = solver, archive
        self._needs_solution = objective.needs_solution
        self._budget, self._bounds, self._has_front = budget, bounds, objective.has_front
        self._evaluations = self._lp_solves = self._milp_solves = 0
        self.continuous_optimum: ContinuousOptimum | None = None  # set by a method that has one

        problem = solver.problem
        self._lower, self._counts = None, problem.option_counts
        if bounds is not None:
            self._lower = np.array(bounds[0])
            self._counts = np.array(bounds[1]) - self._lower + 1
        self.option_counts: Ints = self._counts.copy()

    @property
    def problem(self) -> Problem:
        """The network, options, costs, loads and limits: read-only, in SI, with no answer in it."""
        return _view(self._solver.problem, self._bounds, self._has_front)

    @property
    def budget(self) -> int:
        """The number of evaluations that this search may make."""
        return self._budget

    @property
    def evaluations(self) -> int:
        """The number of designs evaluated so far, repeats included."""
        return self._evaluations

    @property
    def remaining(self) -> int:
        """The number of evaluations that the budget still allows."""
        return self._budget - self._evaluations

    @property
    def start(self) -> Ints | None:
        """[decisions] the user's design to begin from, which has been evaluated; or None."""
        start = self._solver.problem.start and self.problem.start
        return np.array(start.options) if start else None

    @property
    def best(self) -> Ints | None:
        """[decisions] a copy of the best feasible design so far, or None if there is none."""
        self._scorer.catch_up()
        if not self._archive.trace:
            return None
        design = self._archive.trace[-1].design
        return design.copy() if self._lower is None else design - self._lower

    @property
    def front(self) -> Points | None:
        """A copy of the front so far, or None if the run keeps none."""
        if self._archive.front is None:
            return None
        points = self._archive.front.points()
        if self._lower is not None:
            points.designs[:] -= self._lower
        return points

    def __call__(self, designs: ArrayLike) -> Scores:
        """Evaluate a batch of designs. Each row is one evaluation, repeated or not.

        Args:
            designs: [designs, decisions] Integer indices of options.

        Returns:
            The cost, violation and penalised value of each design.

        Raises:
            ValueError: The shape is wrong, or an option does not exist.
            TypeError: The entries are not integers.
            BudgetSpent: The batch exceeds the budget. The rows that fit were evaluated first.
        """
        if self._needs_solution:
            return self.solve(designs)[0]
        admitted, cut = self._checked_and_trimmed(designs)
        return self._score(admitted, self._solver.assess(admitted, self._has_front), None, cut)

    def solve(self, designs: ArrayLike) -> tuple[Scores, Solution]:
        """Evaluate a batch of designs, and return their heads and flows too.

        Args:
            designs: [designs, decisions] Integer indices of options.

        Returns:
            The scores, and a solution with `head` [designs, loads, junctions] in m, `flow` and
            `duplicate_flow` [designs, loads, pipes] in m³/s, and `converged` [designs, loads].

        Raises:
            ValueError: The shape is wrong, or an option does not exist.
            TypeError: The entries are not integers.
            BudgetSpent: The batch exceeds the budget. The rows that fit were evaluated first.
        """
        admitted, cut = self._checked_and_trimmed(designs)
        assessment, solution = self._solver.solve(admitted, self._has_front)
        return self._score(admitted, assessment, solution, cut), solution

    def solve_continuous(self, sizing: Sizing) -> Solution:
        """Solve at any diameters. Each row is one evaluation, but cannot become the best design.

        Args:
            sizing: Diameters (m) and roughnesses, each [designs, pipes]. Get one from
                `problem.sizing(designs)`, and change the diameters of the pipes to be sized.

        Returns:
            Heads (m) and flows (m³/s), as `solve` returns them.

        Raises:
            ValueError: A shape is wrong, a value is negative or not finite, a diameter is zero,
                or a pipe with no duplicating option has a duplicate.
            BudgetSpent: The batch exceeds the budget. Nothing was solved.
        """
        sizing = Sizing(*(np.ascontiguousarray(part, dtype=np.float64) for part in sizing))
        check_sizing(sizing, self._solver.problem)
        rows = len(sizing.diameter)
        if rows > self.remaining:
            raise BudgetSpent
        self._evaluations += rows
        return self._solver.solve_sizing(sizing)

    def states(self, design: ArrayLike, cases: Ints) -> States:
        """Solve one design in some cases only. It is one evaluation, but cannot become the best.

        Args:
            design: [decisions] Integer indices of options.
            cases: Indices of load cases, in which each case of a family has its own number.

        Returns:
            A row for each moment and each step of a period: its `case`, as a place in `cases`,
            its `time_s`, the `head` (m) at every node and the `flow` (m³/s) in every link.
            `solved` says of each case whether all its rows are there.

        Raises:
            ValueError: The shape is wrong, or an option or a case does not exist.
            BudgetSpent: The budget is spent.
        """
        admitted = self._checked_and_trimmed(np.asarray(design)[None])[0]
        found = self._solver.states(admitted[0], np.asarray(cases, dtype=np.int64))
        self._evaluations += 1
        return found

    def head_loss(self, sizing: Sizing, flow: Floats) -> tuple[Floats, Floats]:
        """Apply the problem's head-loss formula. This is not an evaluation.

        Args:
            sizing: Diameters (m) and roughnesses, each [designs, pipes].
            flow: [pipes] or [designs, pipes] The flow (m³/s) in a pipe and its duplicate together.

        Returns:
            Each pipe's head loss (m), and the derivative of that by the flow (m per m³/s).
        """
        return head_loss(self._solver.problem, sizing, flow)

    def count_programs(self, lp: int = 0, milp: int = 0) -> None:
        """Add to the run's stored counts of the programs that the method has solved.

        Args:
            lp: The number of linear programs to add; by default 0.
            milp: The number of integer programs to add; by default 0.
        """
        self._lp_solves += lp
        self._milp_solves += milp

    @property
    def programs(self) -> tuple[int, int]:
        """The numbers of LPs and of MILPs counted so far."""
        return self._lp_solves, self._milp_solves

    def _checked_and_trimmed(self, given: ArrayLike) -> tuple[Ints, bool]:
        """The designs that fit the budget, in the solver's indices, and whether any were cut."""
        remaining = self._budget - self._evaluations
        if remaining <= 0:
            raise BudgetSpent
        designs: Any = given if self._skip_checks else checked_designs(given, self._counts)
        cut = len(designs) > remaining * self._runs
        if cut:
            by_run = designs.reshape(self._runs, -1, len(self._counts))[:, :remaining]
            designs = np.ascontiguousarray(by_run).reshape(-1, len(self._counts))
        return designs if self._lower is None else designs + self._lower, cut

    def _score(
        self, designs: Ints, assessment: Assessment, solution: Solution | None, cut: bool
    ) -> Scores:
        done, runs = self._evaluations, self._runs
        self._evaluations = done + len(designs) // runs
        if runs > 1 and assessment.solves is not None:
            self.solves_by_run += assessment.solves.reshape(runs, -1).sum(axis=1)
        scores = self._scorer.score(designs, assessment, solution, done)
        if cut:
            raise BudgetSpent
        return scores


@lru_cache(maxsize=16)
def _view(problem: Problem, bounds: Bounds | None, has_front: bool) -> Problem:
    if has_front and problem.energy:  # a front's cost is that of the pipes alone
        problem = replace(problem, energy=None)
    return read_only_view(problem.narrowed(*map(np.array, bounds)) if bounds else problem)

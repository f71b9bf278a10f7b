"""Enumerating one range of indices: generate, solve, count, and let EPANET settle what matters."""

import math
import time
from dataclasses import replace

import numpy as np

from algorithms.enumeration.findings import CLOSE_CALL, Candidate, Cutoff, Findings, Range
from algorithms.enumeration.kernels import generate, tally
from algorithms.enumeration.space import Space
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.interface import Assessment, SolverName
from hydraulics.solvers.verifier import Verifier

# Large enough to hide Python's share, and small enough to stay in the processor's cache.
_BATCH = {"native": 4096, "epanet": 64}
# An exhaustive search gains nothing from an early cutoff, so it verifies designs in batches.
_SAVED_UP = 256
_VIOLATION_DECIMALS = 4


class Enumerator:
    """Generates and solves the designs of index ranges. Each core has its own."""

    def __init__(
        self, problem: Problem, solver: SolverName, space: Space, top: int, exhaustive: bool
    ) -> None:
        self.space, self.top, self.exhaustive = space, top, exhaustive
        self.solver, self._verifier = open_solver(problem, solver), Verifier(problem)
        self.referee = self._verifier.referee
        self._judge = self._verifier.second_opinion(self.solver)
        self.batch = _BATCH[self.solver.name]
        self._designs = np.empty((self.batch, len(problem.decisions)), dtype=np.int64)
        self._units = np.empty(self.batch, dtype=np.int64)
        self._doubtful = np.empty(self.batch, dtype=np.int64)
        self._bins = space.bins

    def enumerate(self, start: int, stop: int, cutoff: Cutoff, seconds: float = math.inf) -> Range:
        """Settle designs from `start` on, until `stop` or until `seconds` have passed."""
        began, space, (edge, width, bins) = time.perf_counter(), self.space, self._bins
        distribution = np.zeros((2, bins), dtype=np.int64)
        findings, index, ended = Findings(), start, start >= stop
        held: list[tuple[Ints, Floats]] = []
        held_count, limits = 0, space.limits(cutoff)
        while not ended:
            made, index = self._generate(index, stop, Cutoff() if self.exhaustive else cutoff)
            if made:
                table = self.solver.assess(self._designs[:made]).table
                found = tally(
                    table, self._units, *limits, edge, width, distribution, self._doubtful
                )
                if found:
                    rows = self._doubtful[:found]
                    held.append((self._designs[rows], table[:, rows]))
                    held_count += found
            ended = index >= stop or time.perf_counter() - began > seconds
            if held and (ended or held_count >= _SAVED_UP or not self.exhaustive):
                designs, tables = zip(*held, strict=True)
                more = self.settle(np.concatenate(designs), Assessment(np.hstack(tables)), cutoff)
                findings, held, held_count = findings.merged(more, self.top), [], 0
                cutoff = cutoff.tightened(findings.cutoff(self.top))
                limits = space.limits(cutoff)
        counted = Findings(solved=int(distribution[0].sum()), distribution=distribution)
        findings = findings.merged(counted, self.top)
        if not self.exhaustive:
            findings = replace(findings, distribution=None)
        return Range(start, index, findings, time.perf_counter() - began)

    def settle(self, designs: Ints, assessment: Assessment, cutoff: Cutoff) -> Findings:
        """Verify and rank solved designs. The distribution counts only the feasible ones."""
        margin, converged = assessment.margin.copy(), assessment.converged
        close = converged & (np.abs(margin) < CLOSE_CALL)
        again = close | ~converged
        if again.any() and self._judge is not None:
            verdict = self._judge.assess(designs[again])
            margin[again], converged[again] = verdict.margin, verdict.converged
        units = self.space.units(designs)
        costs = units / self.space.units_per_cost

        feasible = margin >= 0
        contenders = feasible & (units <= self.space.limits(cutoff)[0])
        best, rejected = self._confirm(designs, costs, margin, contenders)
        feasible[rejected] = False

        miss = unconverged = None
        if not feasible.any():
            # Never zero, which in a cutoff means that a feasible design is known.
            violations = np.maximum(-margin, 10**-_VIOLATION_DECIMALS).round(_VIOLATION_DECIMALS)
            near = converged & (violations <= cutoff.violation)
            miss = self._first(designs, violations, costs, margin, near)
        if not converged.all():
            unconverged = self._first(designs, np.zeros(len(costs)), costs, margin, ~converged)

        edge, width, bins = self._bins
        distribution = np.zeros((2, bins), dtype=np.int64)
        distribution[1] = np.bincount((units[feasible] - edge) // width, minlength=bins)
        return Findings(
            best=tuple(best),
            nearest_miss=miss,
            cheapest_unconverged=unconverged,
            close_calls=int(close.sum()),
            unconverged=int((~converged).sum()),
            rejected=len(rejected),
            distribution=distribution,
        )

    def _generate(self, index: int, stop: int, cutoff: Cutoff) -> tuple[int, int]:
        space = self.space
        return generate(
            index,
            stop,
            *space.limits(cutoff),
            space.decision,
            space.first,
            space.counts,
            space.strides,
            space.least_units,
            space.extra_units,
            space.least_violation,
            space.extra_violation,
            self._designs,
            self._units,
        )

    def _confirm(
        self, designs: Ints, costs: Floats, margin: Floats, among: Bools
    ) -> tuple[list[Candidate], list[int]]:
        """The cheapest that EPANET upholds, and the rows that it rejects, with its `margin`.

        Only a confirmed design may tighten the cutoff. So a rejection leaves no hole in the
        ranking: nothing was skipped on its account.
        """
        rows = np.flatnonzero(among)
        rows = rows[np.lexsort((*designs[rows].T[::-1], costs[rows]))]
        best: list[Candidate] = []
        rejected = []
        while len(rows) and len(best) < self.top:
            asked, rows = np.split(rows, [self.top - len(best)])
            for row, found in zip(asked, self.referee.assess(designs[asked]).margin, strict=True):
                if self._verifier.upholds(found):
                    best.append(_candidate(0.0, costs[row], designs[row], margin[row], found))
                else:
                    margin[row] = found
                    rejected.append(int(row))
        return best, rejected

    def _first(
        self, designs: Ints, violations: Floats, costs: Floats, margin: Floats, among: Bools
    ) -> Candidate | None:
        if not among.any():
            return None
        rows = np.flatnonzero(among & (violations == violations[among].min()))
        row = rows[np.lexsort((*designs[rows].T[::-1], costs[rows]))[0]]
        found = self.referee.assess(designs[row][None]).margin[0]
        return _candidate(violations[row], costs[row], designs[row], margin[row], found)


def _candidate(
    violation: float, cost: float, design: Ints, margin: float, epanet_margin: float
) -> Candidate:
    options = tuple(design.tolist())
    return Candidate(float(violation), float(cost), options, float(margin), float(epanet_margin))

"""Settle a box of few designs by solving them all."""

import math
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Ints
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.verifier import Verifier

# So many pipes are solved in about the time that a node takes.
_PIPES_A_NODE = {"native": 600_000, "epanet": 10_000}
# A design that misses a limit by less (m or m/s) gets a second opinion. It is wide, because the
# native solver's velocity in a nearly still loop can be off by a few cm/s.
_DOUBT = 0.05
_JUDGED_AT_A_TIME = 16


class Design(NamedTuple):
    """A feasible design, by the verdict that stands."""

    cost: float
    options: tuple[int, ...]


class Leaves:
    def __init__(self, problem: Problem, modelled: Problem) -> None:
        """`modelled` is the problem under some of its cases, in which designs are tried first."""
        self._problem, solver = problem, open_solver(problem)
        self._judge = Verifier(problem).second_opinion(solver) or solver
        self._screens = [solver] * (solver is not self._judge)
        if len(modelled.loads) < problem.first_cases[-1]:
            self._screens.insert(0, solver := open_solver(modelled))
        pipes = problem.network.pipe_count * len(modelled.loads)
        self.most = max(_PIPES_A_NODE[solver.name] // pipes, 1)  # designs in a leaf

    def is_leaf(self, allowed: Bools) -> bool:
        return math.prod(allowed.sum(axis=1).tolist()) <= self.most

    def designs(self, allowed: Bools) -> Ints:
        """[designs, decisions] every choice among the `allowed` [decisions, options]."""
        allowed = allowed[: len(self._problem.decisions)]
        counts = allowed.sum(axis=1)
        designs = np.tile(allowed.argmax(axis=1), (counts.prod(), 1))
        index = np.arange(len(designs))
        for decision in np.flatnonzero(counts > 1):
            index, digit = np.divmod(index, counts[decision])
            designs[:, decision] = np.flatnonzero(allowed[decision])[digit]
        return designs

    def cheapest(self, designs: Ints, below: float) -> tuple[Design | None, Ints]:
        """The cheapest feasible one of `designs` that costs less than `below`, and the designs
        that may be cheaper, whose solve failed."""
        costs = self._problem.cost(designs)
        order = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < below)]
        doubted, unsolved = order, [designs[:0]]
        for solver in self._screens:
            if len(doubted):
                found = solver.assess(designs[doubted])
                doubted = doubted[(found.margin > -_DOUBT) | ~found.converged]
        for start in range(0, len(doubted), _JUDGED_AT_A_TIME):
            rows = doubted[start : start + _JUDGED_AT_A_TIME]
            verdict = self._judge.assess(designs[rows])
            unsolved.append(designs[rows[~verdict.converged]])
            for row in rows[verdict.feasible][:1]:
                best = Design(float(costs[row]), tuple(designs[row].tolist()))
                return best, np.concatenate(unsolved)
        return None, np.concatenate(unsolved)

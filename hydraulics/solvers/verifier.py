"""Decide whether EPANET's verdict on a design stands, or the native solver's."""

import math
from functools import cached_property

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_native, open_referee
from hydraulics.solvers.interface import Solver, SolverName

# A design this close to a limit (m or m/s) is put to EPANET before it may become a run's best.
CLOSE_MARGIN = 0.005
_TIGHT_TOLERANCE_M = 1e-10
_MOST_REMEMBERED = 2000  # verdicts; a front may have any number of close calls


class Verifier:
    """EPANET, the referee, solves every reported design again, and its verdict stands.

    The exception is a problem with Hazen-Williams constants of its own. EPANET then answers
    another question, so its margin is only reported beside the verdict.
    """

    def __init__(self, problem: Problem, referee: Solver | None = None) -> None:
        """`referee` is an open one to reuse. Without it, one is opened on first use."""
        self.problem, self._referee = problem, referee
        self.epanet_decides = problem.hazen_williams is None
        self.close_margin = math.inf if _may_differ_by_metres(problem) else CLOSE_MARGIN
        self._verdicts: dict[bytes, bool] = {}

    @cached_property
    def referee(self) -> Solver:
        return self._referee or open_referee(self.problem)

    @property
    def deciding_solver(self) -> SolverName:
        """The solver to ask for, if only one is to solve a design and its verdict must stand."""
        return "epanet" if self.epanet_decides else "auto"

    def is_referee(self, solver: Solver) -> bool:
        """Whether the referee would only repeat what `solver` finds."""
        return self.epanet_decides and solver.name == "epanet"

    def upholds(self, epanet_margin: Floats) -> Bools:
        """Given EPANET's margins, which of the designs that seemed feasible really are."""
        return np.logical_or(epanet_margin >= 0, not self.epanet_decides)

    def confirms(self, solver: Solver, design: Ints, margin: float) -> bool:
        """Whether a design that `solver` found feasible by `margin` may become a run's best."""
        if not self.epanet_decides or self.is_referee(solver) or margin >= self.close_margin:
            return True
        key = design.tobytes()
        if key not in self._verdicts:
            if len(self._verdicts) == _MOST_REMEMBERED:
                self._verdicts.clear()
            self._verdicts[key] = bool(self.referee.assess(design[None]).feasible[0])
        return self._verdicts[key]

    def second_opinion(self, solver: Solver) -> Solver | None:
        """The solver that settles the close calls of `solver`. EPANET's own need none."""
        if solver.name == "epanet":
            return None
        if self.epanet_decides:
            return self.referee
        return open_native(self.problem, tolerance=_TIGHT_TOLERANCE_M)


def _may_differ_by_metres(problem: Problem) -> bool:
    """Whether two solvers may: on when a control acts, or which state a valve or a pump takes.

    Then every design is a close call. A pump has one state only if its curve starts at no flow.
    """
    network, equipment = problem.network, problem.network.equipment
    curves = (pump.head_curve for pump in equipment.pumps)
    has_states = any(not curve or (len(curve) > 1 and curve[0][0] > 0) for curve in curves)
    has_history = problem.has_period or network.history_depends_on_design
    return bool(has_history or equipment.valves or has_states)

"""The compiled solver for pipes and fixed heads alone."""

from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.interface import (
    CONVERGED,
    COST,
    ROWS,
    Assessment,
    Solution,
    Solver,
    resilience_of,
)
from hydraulics.solvers.native.links import Links
from hydraulics.solvers.native.loop_system import LoopSystem
from hydraulics.solvers.native.loops import short_loops
from hydraulics.solvers.native.option_tables import Choices
from hydraulics.solvers.native.resilience_terms import resilience_terms
from hydraulics.solvers.native.verdict import NO_SUCH_DESIGN
from hydraulics.solvers.native.widths import WIDE, Kernels

# No head is further than this from the exact solution, in m. Where pipes in series within a loop
# lose more than 100 m, it grows in proportion.
HEAD_TOLERANCE = 1e-5

# A link that can resist this many times more than most is kept out of other links' loops.
_FRAIL = 1e10


class NativeSolver(Solver):
    """Newton's method on loop flows, for a block of designs at once across vector lanes."""

    name = "native"
    lanes = WIDE

    def __init__(self, problem: Problem, tolerance: float = HEAD_TOLERANCE) -> None:
        """`tolerance` may be as tight as 1e-10 m. The laws themselves are good to 1 in 1e10."""
        self.problem, self._tolerance = problem, float(tolerance)
        self._loads = len(problem.loads)
        self._links = links = Links(problem)
        worst = links.law(problem.option_sizing).resistance.max(axis=0)
        frail = worst > _FRAIL * np.sort(worst)[(len(worst) - 1) // 2]
        forest = links.graph.shortest_path_forest(np.where(frail, len(worst), 1.0))
        self._system = system = LoopSystem(links, forest, short_loops(forest, ~frail))

        tables = system.tables(Choices.of(problem))
        self._kernels = Kernels(system, tables, self._tolerance)

    def __reduce__(self) -> tuple[Any, ...]:
        # Frames hold addresses, which mean nothing in a copy.
        return type(self), (self.problem, self._tolerance)

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        if resilience:
            return self._assess_with_resilience(designs)
        table = np.empty((ROWS, len(designs)))
        self.solves += len(designs) * self._loads
        if failed := self._kernels[len(designs)](designs, table):
            self._retry(self._sizing(designs, failed), table)
        return Assessment(table)

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        whole, sizing = self._output(len(designs), resilience), None
        kernels = self._resilience_kernels if resilience else self._kernels
        failed = kernels[len(designs)](designs, whole)
        out, retried = whole[: len(whole) - resilience], whole[CONVERGED] == 0
        if failed or self._links.may_duplicate.any():
            sizing = self._sizing(designs, failed)
            self._retry(sizing, out)
        solution = self._solution(out, sizing)
        if resilience and failed and sizing:
            whole[-1, retried] = resilience_of(self.problem, sizing, solution)[retried]
        return Assessment(np.concatenate([out[:ROWS], whole[len(out) :]])), solution

    def solve_sizing(self, sizing: Sizing) -> Solution:
        out = self._output(len(sizing.diameter))
        run = self._kernels.with_tables(out.shape[1], self._system.tables(Choices.of_rows(sizing)))
        if run(np.arange(out.shape[1])[:, None], out):
            self._retry(sizing, out)
        return self._solution(out, sizing)

    def compile_all(self) -> None:
        self._kernels.compile_all()

    @cached_property
    def _resilience_kernels(self) -> Kernels:
        system = self._system
        terms = resilience_terms(self.problem, self._links.pipe[system.order], system.way)
        return Kernels(system, self._kernels.tables, self._tolerance, terms)

    def _assess_with_resilience(self, designs: Ints) -> Assessment:
        table, solves = np.empty((ROWS + 1, len(designs))), self.solves
        if failed := self._resilience_kernels[len(designs)](designs, table):
            again = slice(None) if failed == NO_SUCH_DESIGN else table[CONVERGED] == 0
            table[:, again] = self.solve(designs[again], resilience=True)[0].table
        self.solves = solves + len(designs) * self._loads
        return Assessment(table)

    def _sizing(self, designs: Ints, failed: int) -> Sizing:
        if failed == NO_SUCH_DESIGN:
            raise ValueError("a design must have one existing option for each decision.")
        return self.problem.sizing(designs)

    def _retry(self, sizing: Sizing, out: Floats) -> None:
        """Solve each design that failed on loops of its own.

        A pipe that all but blocks the flow swamps, in round-off, every other pipe of the loops
        that share it. In the forest of least resistance such a pipe is a chord, in one loop only.
        """
        links, usual = self._links, self._system
        if not usual.walk.supplied.all():
            return
        for design in np.flatnonzero(out[CONVERGED] == 0):
            one = Sizing(*(part[design : design + 1] for part in sizing))
            forest = links.graph.lightest_forest(links.law(one).resistance[0])
            own, again = LoopSystem(links, forest, forest.loops()), self._output(1)
            # At the width of the call that failed, which is compiled already.
            run = Kernels(own, own.tables(Choices.of_rows(one)), self._tolerance)[out.shape[1]]
            run(np.zeros((1, 1), dtype=np.int64), again)
            flows = again[ROWS:].reshape(usual.walk.loads, -1)[:, -usual.walk.links :]
            flows[:] = (flows * own.way)[:, own.place[usual.order]] * usual.way
            again[COST] = out[COST, design]
            out[:, design] = again[: len(out), 0]

    def _output(self, count: int, more_rows: int = 0) -> Floats:
        walk = self._system.walk
        return np.empty((ROWS + more_rows + walk.loads * (1 + walk.junctions + walk.links), count))

    def _solution(self, out: Floats, sizing: Sizing | None) -> Solution:
        system, links, walk = self._system, self._links, self._system.walk
        self.solves += out.shape[1] * self._loads
        values = out[ROWS:].T.reshape(out.shape[1], walk.loads, 1 + walk.junctions + walk.links)
        converged, head = values[:, :, 0] != 0, values[:, :, 1 : 1 + walk.junctions].copy()
        flow = (values[:, :, 1 + walk.junctions :] * system.way).take(system.place, axis=2)
        if sizing is None or not links.may_duplicate.any():
            return Solution(head, flow, np.zeros(flow.shape), converged)
        own, other = links.shares(sizing)
        beside = flow.take(links.of_duplicate, axis=2) * other[:, None]
        return Solution(head, flow[:, :, : own.shape[1]] * own[:, None], beside, converged)

"""The Solver that runs EPANET's toolkit."""

from functools import lru_cache

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.epanet import batch, versions
from hydraulics.solvers.epanet.opening import toolkit_sizes
from hydraulics.solvers.epanet.simulations import Effort, Steady, Timed
from hydraulics.solvers.epanet.states import steady_states, timed_states
from hydraulics.solvers.epanet.tracing import Trace, trace_steady, trace_timed
from hydraulics.solvers.interface import Assessment, Solution, Solver, States, TankLevels, joined

# So many values are assessed at a time, which bounds the memory.
_VALUES_AT_A_TIME = 100_000
_MOST_PROJECTS = 32


class EpanetSolver(Solver):
    name = "epanet"

    def __init__(self, problem: Problem) -> None:
        versions.require_modelled(problem)
        self.problem, effort = problem, Effort()
        self._effort, loads = effort, problem.loads
        self._steady_loads = [index for index, load in enumerate(loads) if load.schedule is None]
        if self._steady_loads:
            self._steady = Steady(problem, [loads[index] for index in self._steady_loads], effort)
        self._timed = lru_cache(_MOST_PROJECTS)(lambda load: Timed(problem, load, effort))

    @property
    def solves(self) -> int:  # type: ignore[override]
        return self._effort.solves

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        values = len(self.problem.network.link_ids) * len(self.problem.loads)
        step = max(_VALUES_AT_A_TIME // values, 1)
        parts = (designs[first : first + step] for first in range(0, max(len(designs), 1), step))
        return Assessment(np.hstack([self.solve(each, resilience)[0].table for each in parts]))

    def solve_sizing(self, sizing: Sizing) -> Solution:
        size, loads = toolkit_sizes(self.problem, sizing), self.problem.loads
        parts = [(self._steady_loads, self._steady.solve(size))] if self._steady_loads else []
        for index, load in enumerate(loads):
            if load.schedule is not None:
                parts.append(([index], self._timed(load).solve(size)))
        return joined(parts)

    def states(self, design: Ints, cases: Ints) -> States:
        size, parts = toolkit_sizes(self.problem, self.problem.sizing(design[None])), []
        for index in cases.tolist():
            if (load := self.problem.loads[index]).schedule is not None:
                parts.append(timed_states(self._timed(load), size, load))
            else:
                row = self._steady_loads.index(index)
                one = batch.Moments._make(each[row : row + 1] for each in self._steady.cases)
                parts.append(steady_states(self._steady, size, one, load))
        return States.chained(parts)

    def tank_levels(self, design: Ints, load: int) -> TankLevels:
        levels = self.trace(design, load).tanks
        assert levels is not None
        return levels

    def trace(self, design: Ints, load: int) -> Trace:
        """Solve one design in one load case, and keep when, where and why it fails."""
        size = toolkit_sizes(self.problem, self.problem.sizing(design[None]))
        if (case := self.problem.loads[load]).schedule is not None:
            return trace_timed(self._timed(case), size, bool(case.duration_s))
        row = self._steady_loads.index(load)
        one = batch.Moments._make(each[row : row + 1] for each in self._steady.cases)
        return trace_steady(self._steady, size, one)

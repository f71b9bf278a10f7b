"""The Solver interface, its result types, and the definition of a violation."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.limits import HEAD, VELOCITY, Quantity
from hydraulics.problem import Problem, Sizing
from hydraulics.resilience import network_resilience

SolverName = Literal["auto", "native", "epanet"]

# The rows of an assessment's table.
COST, WORST, TOTAL, COUNT, MARGIN, CONVERGED = range(6)
ROWS = 6
RESILIENCE = ROWS  # one more row, where it was asked for

# The violation of a load case that has no solution. It counts as one miss for each junction.
FAILED_VIOLATION = 1e9


class Assessment:
    """Cost and violation of each design, as views of one [ROWS, designs] table.

    A violation is the metres by which a head limit is missed, or the m/s for a velocity limit.
    """

    __slots__ = ("table",)

    def __init__(self, table: Floats) -> None:
        self.table = table

    def __len__(self) -> int:
        return self.table.shape[1]

    @property
    def cost(self) -> Floats:
        return self.table[COST]

    @property
    def worst(self) -> Floats:
        """The largest violation of each load case, summed over the load cases."""
        return self.table[WORST]

    @property
    def total(self) -> Floats:
        """The sum of all violations."""
        return self.table[TOTAL]

    @property
    def count(self) -> Floats:
        """The number of limits missed."""
        return self.table[COUNT]

    @property
    def margin(self) -> Floats:
        """The least slack to any limit: negative if one is missed, infinite if there is none."""
        return self.table[MARGIN]

    @property
    def converged(self) -> Bools:
        return self.table[CONVERGED] != 0

    @property
    def feasible(self) -> Bools:
        return self.table[MARGIN] >= 0

    @property
    def resilience(self) -> Floats:
        """Network resilience: the least of any load case. It is computed only on request."""
        if len(self.table) == ROWS:
            raise AttributeError('resilience is computed only with objective = "cost-resilience".')
        return self.table[RESILIENCE]


class Solution(NamedTuple):
    """Heads and flows. They are finite, but mean nothing where `converged` is false."""

    head: Floats  # [designs, loads, junctions] m
    flow: Floats  # [designs, loads, pipes] m³/s in the pipe itself, positive from start to end
    duplicate_flow: Floats  # [designs, loads, pipes] m³/s in its duplicate, if any
    converged: Bools  # [designs, loads]; false too where a demand is cut off from every source

    def velocities(self, sizing: Sizing) -> tuple[Floats, Floats]:
        """[designs, loads, pipes] m/s in the pipes, and in their duplicates (NaN for none)."""
        duplicate = np.where(sizing.duplicate_diameter > 0, sizing.duplicate_diameter, np.nan)
        return (
            np.abs(self.flow) / (np.pi / 4 * sizing.diameter**2)[:, None],
            np.abs(self.duplicate_flow) / (np.pi / 4 * duplicate**2)[:, None],
        )

    def measured(self, sizing: Sizing) -> list[tuple[Quantity, Floats]]:
        """What the limits bound, each [designs, loads, elements]: pipes, then their duplicates."""
        return [(HEAD, self.head), *((VELOCITY, each) for each in self.velocities(sizing))]


class EquipmentFault(NamedTuple):
    """A pump or valve that fails to do what is asked of it, though there is a solution."""

    link: int
    state: Literal["cannot lift", "beyond curve", "short of flow", "fully open"]


class Solver(ABC):
    """Solves designs of one problem. A design's result depends on that design alone.

    `designs` is a C-contiguous int64 array [designs, decisions] whose options all exist: the
    caller has checked that. A solver serves one thread.
    """

    name: str
    problem: Problem
    solves: int = 0  # steady states solved so far: one for each design and load case

    @abstractmethod
    def solve_sizing(self, sizing: Sizing) -> Solution:
        """Solve at any diameters. Only a pipe that has a duplicating option may get a duplicate."""

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        """With `resilience`, the assessment has that too."""
        sizing = self.problem.sizing(designs)
        solution = self.solve_sizing(sizing)
        found = assess_solution(self.problem, self.problem.cost(designs), sizing, solution)
        if resilience:
            found.table = np.vstack([found.table, resilience_of(self.problem, sizing, solution)])
        return found, solution

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        """As `solve`, without the heads and flows. This is the hot path."""
        return self.solve(designs, resilience)[0]

    def equipment_faults(self, design: Ints) -> list[list[EquipmentFault]]:
        """For each load case of one design. A solver of pipes alone has none."""
        return [[] for _ in self.problem.loads]


def assess_solution(problem: Problem, cost: Floats, sizing: Sizing, solved: Solution) -> Assessment:
    """Check a solution against the problem's limits. This defines what a violation is."""
    table = np.zeros((ROWS, len(cost)))
    table[COST], table[CONVERGED] = cost, solved.converged.all(axis=1)
    slacks = [problem.limits[quantity].slack(each) for quantity, each in solved.measured(sizing)]
    slack, failed = np.concatenate(slacks, axis=2), ~solved.converged
    missed = np.maximum(-slack, 0.0)
    margin = np.where(failed, -FAILED_VIOLATION, slack.min(axis=2))
    total = np.where(failed, FAILED_VIOLATION, _sum_in_order(missed))
    count = np.where(failed, problem.network.junction_count, (missed > 0).sum(axis=2))
    table[WORST] += _sum_in_order(np.maximum(-margin, 0.0))
    table[TOTAL] += _sum_in_order(total)
    table[COUNT], table[MARGIN] = count.sum(axis=1), margin.min(axis=1)
    return Assessment(table)


def resilience_of(problem: Problem, sizing: Sizing, solved: Solution) -> Floats:
    flow = solved.flow + solved.duplicate_flow
    return network_resilience(problem, sizing, solved.head, flow, solved.converged)


def _sum_in_order(values: Floats) -> Floats:
    """Along the last axis, first to last, as the kernels add. NumPy's `sum` adds in pairs."""
    return np.cumsum(values, axis=-1)[..., -1]

"""The Solver interface, its result types, and the definition of a violation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.gradients import gradient
from hydraulics.limits import FINAL_LEVEL, GRADIENT, HEAD, LEAST_LEVEL, VELOCITY, Quantity
from hydraulics.problem import Problem, Sizing
from hydraulics.resilience import NO_RESILIENCE, state_resilience, steady_resilience

SolverName = Literal["auto", "native", "epanet"]

# The rows of an assessment's table.
COST, WORST, TOTAL, COUNT, MARGIN, CONVERGED = range(6)
ROWS = 6
RESILIENCE = ROWS  # one more row, where it was asked for

# The violation of a load case that has no solution. It counts as one miss for each junction.
FAILED_VIOLATION = 1e9
# In so many links, over all cases, resilience is found at a time. It bounds the memory.
_LINKS_AT_A_TIME = 20_000


class Assessment:
    """Cost and violation of each design, as views of one [ROWS, designs] table.

    A violation is the metres by which a head limit is missed, or the m/s for a velocity limit.
    `solves` [designs] counts the steady states solved for each. It may be None if that is one for
    each load case, or if the solver has no `lanes` for runs to share.
    """

    __slots__ = ("solves", "table")

    def __init__(self, table: Floats, solves: Ints | None = None) -> None:
        self.table = table
        self.solves = solves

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
    """Heads and flows. They are finite, but mean nothing where `converged` is false.

    Over a period or a family, `head` is the least of all solves, and a flow is the one of greatest
    size. The head of a junction that is excused in every case of a family is NaN.
    """

    head: Floats  # [designs, loads, junctions] m
    flow: Floats  # [designs, loads, pipes] m³/s in the pipe itself, positive from start to end
    duplicate_flow: Floats  # [designs, loads, pipes] m³/s in its duplicate, if any
    converged: Bools  # [designs, loads]; false too where a demand cannot be supplied, at any step

    greatest_head: Floats | None = None  # [designs, loads, junctions] m; None where it is `head`
    # These three are None unless the problem has a period, and 0 for a single moment.
    least_level: Floats | None = None  # [designs, loads, tanks] m, the least `periods.judged_level`
    final_level: Floats | None = None  # [designs, loads, tanks] m above the bottom
    energy: Floats | None = None  # [designs, loads, pumps] kWh
    # [designs, loads] at `EnergyCost.tariff`, if the problem has one. A single moment lasts a day.
    energy_cost: Floats | None = None

    def velocities(self, sizing: Sizing) -> tuple[Floats, Floats]:
        """[designs, loads, pipes] m/s in the pipes, and in their duplicates; NaN for none."""
        own, duplicate = (np.where(each > 0, each, np.nan) for each in sizing[::2])
        return (
            np.abs(self.flow) / (np.pi / 4 * own**2)[:, None],
            np.abs(self.duplicate_flow) / (np.pi / 4 * duplicate**2)[:, None],
        )

    def measured(
        self, problem: Problem, sizing: Sizing, only_limited: bool = False
    ) -> list[tuple[Quantity, Floats, Floats]]:
        """Each quantity, with the values that meet its lower bound and those that meet its upper.

        They are [designs, loads, elements]. A pipe's come twice: again for its duplicate.
        `only_limited` leaves velocities out where they have no limit.
        """
        greatest = self.head if self.greatest_head is None else self.greatest_head
        is_wanted = not only_limited or VELOCITY in problem.limited
        others = [(VELOCITY, each) for each in self.velocities(sizing)] if is_wanted else []
        if self.least_level is not None and self.final_level is not None:
            others += [(LEAST_LEVEL, self.least_level), (FINAL_LEVEL, self.final_level)]
        if GRADIENT in problem.limited:
            own, beside = ([each[:, None] for each in part] for part in (sizing[:2], sizing[2:]))
            others.append((GRADIENT, gradient(problem, own[0], own[1], self.flow)))
            others.append((GRADIENT, gradient(problem, beside[0], beside[1], self.duplicate_flow)))
        return [(HEAD, self.head, greatest), *((name, each, each) for name, each in others)]


class TankLevels(NamedTuple):
    """One design in one period, up to its end or to the step that failed."""

    time_s: Ints  # [steps]
    level: Floats  # [steps, tanks] m above the bottom


class States(NamedTuple):
    """One design's steady states: one for each case that is a moment, or each step of a period.

    The rows are in the order of the cases that were asked for. A state with no solution has none,
    and ends its period.
    """

    case: Ints  # [states] a place among those cases
    time_s: Ints  # [states] since the start of the period; 0 for a moment
    head: Floats  # [states, nodes] m, of reservoirs and tanks too
    flow: Floats  # [states, links] m³/s, in a pipe and its duplicate together; 0 if it is closed
    solved: Bools  # [cases] whether all of its states were

    @classmethod
    def chained(cls, parts: Sequence["States"]) -> "States":
        """The states of several lists of cases, as those of one list."""
        if len(parts) == 1:
            return parts[0]
        before = np.cumsum([0, *(len(part.solved) for part in parts)])
        moved = [part._replace(case=part.case + n) for part, n in zip(parts, before, strict=False)]
        return cls._make(map(np.concatenate, zip(*moved, strict=True)))


class Solver(ABC):
    """Solves designs of one problem. A design's result depends on that design alone.

    `designs` is a C-contiguous int64 array [designs, decisions] whose options all exist: the
    caller has checked that. A solver serves one thread.
    """

    name: str
    problem: Problem
    lanes: int = 1  # designs solved at once; if there are several, runs share them
    solves: int = 0  # steady states solved so far: one for each design, load case and step

    @abstractmethod
    def solve_sizing(self, sizing: Sizing) -> Solution:
        """Solve at any diameters. Only a pipe that has a duplicating option may get a duplicate."""

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        """With `resilience`, the assessment has that too."""
        sizing = self.problem.sizing(designs)
        solution = self.solve_sizing(sizing)
        found = assess_solution(self.problem, self.problem.cost(designs), sizing, solution)
        if resilience and self.problem.has_only_pipes and not self.problem.has_families:
            found.table = np.vstack([found.table, resilience_of(self.problem, sizing, solution)])
        elif resilience:
            found.table = np.vstack([found.table, resilience_by_states(self, designs, found)])
        return found, solution

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        """As `solve`, without the heads and flows. This is the hot path."""
        return self.solve(designs, resilience)[0]

    def compile_all(self) -> None:
        """Compile now whatever a later call might. By default, what one design and many need."""
        for count in {1, self.lanes}:
            self.assess(np.tile(self.problem.option_counts - 1, (count, 1)))

    def states(self, design: Ints, cases: Ints) -> States:
        """Solve one design in some cases only, and keep every state.

        Cases are numbered through the load cases in order, with a number for each of a family's.
        This default serves pipes and fixed heads alone.
        """
        problem = self.problem
        found = self.solve_sizing(problem.sizing(design[None]))
        case = np.flatnonzero(solved := found.converged[0, cases])
        loads = cases[case]
        sources = np.array([load.source_head for load in problem.loads])
        head = np.hstack([found.head[0, loads], sources[loads]])
        flow = found.flow[0, loads] + found.duplicate_flow[0, loads]
        return States(case, np.zeros_like(case), head, flow, solved)

    def solve_cases(
        self, sizing: Sizing, load: int, cases: Ints, flow: Floats | None = None
    ) -> Solution:
        """Solve some cases of a family, which take the place of the loads in the solution.

        `flow` [cases] replaces their fire flows. See `solvers.families` for what builds on this.
        """
        raise NotImplementedError

    def tank_levels(self, design: Ints, load: int) -> TankLevels:
        """Simulate one design's period again and keep every step, which `solve` never does."""
        raise NotImplementedError


def stacked(parts: Sequence[Solution]) -> Solution:
    """One solution from those of several batches of designs."""
    fields: Any = zip(*parts, strict=True)
    whole = (None if each[0] is None else np.concatenate(each) for each in fields)
    return parts[0] if len(parts) == 1 else Solution._make(whole)


def joined(parts: Sequence[tuple[Sequence[int], Solution]]) -> Solution:
    """One solution from those of all its load cases, each given with the indices of its own."""
    if len(parts) == 1:
        return parts[0][1]
    order = np.argsort(np.concatenate([loads for loads, _ in parts]))
    fields: list[Any] = []
    for name in Solution._fields:
        arrays = [getattr(part, name) for _, part in parts]
        if (known := next((each for each in arrays if each is not None), None)) is not None:
            for index, (_, part) in enumerate(parts):
                if arrays[index] is None:
                    zeros = np.zeros((*part.converged.shape, *known.shape[2:]))
                    arrays[index] = part.head if name == "greatest_head" else zeros
        fields.append(None if known is None else np.concatenate(arrays, axis=1)[:, order])
    return Solution(*fields)


def assess_solution(problem: Problem, cost: Floats, sizing: Sizing, solved: Solution) -> Assessment:
    """Check a solution against the problem's limits. This defines what a violation is."""
    table = np.zeros((ROWS, len(cost)))
    table[COST], table[CONVERGED] = cost, solved.converged.all(axis=1)
    measured = solved.measured(problem, sizing, only_limited=True)
    slacks = [problem.limits[each].slack(low, high) for each, low, high in measured]
    slack, failed = np.concatenate(slacks, axis=2), ~solved.converged
    missed = np.maximum(-slack, 0.0)
    margin = np.where(failed, -FAILED_VIOLATION, slack.min(axis=2))
    total = np.where(failed, FAILED_VIOLATION, _sum_in_order(missed))
    count = np.where(failed, problem.network.junction_count, (missed > 0).sum(axis=2))
    table[WORST] += _sum_in_order(np.maximum(-margin, 0.0))
    table[TOTAL] += _sum_in_order(total)
    table[COUNT], table[MARGIN] = count.sum(axis=1), margin.min(axis=1)
    return Assessment(table)


def energy_cost_of(problem: Problem, solved: Solution) -> Floats:
    """[designs] the present value of pumping: 0 if it is not counted, or there is no solution."""
    if problem.energy is None or solved.energy_cost is None:
        return np.zeros(len(solved.head))
    load = problem.energy.load
    value = solved.energy_cost[:, load] * problem.energy.factor(problem.loads[load].duration_s)
    return np.where(solved.converged[:, load], value, 0.0)


def resilience_of(problem: Problem, sizing: Sizing, solved: Solution) -> Floats:
    """[designs] in a network of pipes and fixed heads alone."""
    each = steady_resilience(problem, sizing, solved.head, solved.flow + solved.duplicate_flow)
    return np.where(solved.converged, each, NO_RESILIENCE).min(axis=1)


def resilience_by_states(solver: Solver, designs: Ints, assessment: Assessment) -> Floats:
    """[designs] in any network. A solution lacks the pumps and the steps, so this solves again."""
    problem, found = solver.problem, np.full(len(designs), NO_RESILIENCE)
    cases, step = np.arange(problem.first_cases[-1]), _LINKS_AT_A_TIME // len(problem.network.start)
    loads = np.searchsorted(problem.first_cases, cases, side="right") - 1
    for row in np.flatnonzero(assessment.converged):
        sizing, found[row] = problem.sizing(designs[row, None]), np.inf
        for part in np.array_split(cases, min(len(cases) // max(step, 1) + 1, len(cases))):
            case, _, head, flow, _ = solver.states(designs[row], part)
            each = state_resilience(problem, sizing, loads[part[case]], head, flow)
            found[row] = each.min(initial=found[row])
    return found


def _sum_in_order(values: Floats) -> Floats:
    """Along the last axis, first to last, as the kernels add. NumPy's `sum` adds in pairs."""
    return np.cumsum(values, axis=-1)[..., -1]

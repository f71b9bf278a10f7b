"""The compiled solver for pumps, valves, tanks, periods and families of load cases."""

from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.families import solve_family
from hydraulics.solvers.interface import (
    CONVERGED,
    ROWS,
    Assessment,
    Solution,
    Solver,
    States,
    TankLevels,
    assess_solution,
    joined,
    resilience_by_states,
    stacked,
)
from hydraulics.solvers.native.equipment.calls import Kernel, Steps
from hydraulics.solvers.native.equipment.kernel import RESILIENCE, SOLVES, UNSETTLED
from hydraulics.solvers.native.equipment.network_tables import LANES
from hydraulics.solvers.native.frames import Frame

# No head is further than this from the exact solution of its step, in m. Where a link loses more
# than 100 m, it grows in proportion.
HEAD_TOLERANCE = 3e-4
# So many values are solved at a time to assess a family, which bounds the memory.
_VALUES_AT_A_TIME = 1_000_000


class _Prepared(Sizing):
    """A sizing with the job and the designs that stand for it."""

    job: Frame
    designs: Ints
    # [designs] the least of all that has been solved for each; NaN if EPANET has solved any of it.
    resilience: Floats


class EquipmentSolver(Solver):
    """Newton's method on heads, for a block of designs or cases at once across vector lanes.

    What does not settle here is solved by EPANET, and counted in `passed_to_epanet`.
    """

    name = "native"
    lanes = LANES
    passed_to_epanet = 0

    def __init__(self, problem: Problem, tolerance: float = HEAD_TOLERANCE) -> None:
        self.problem, self._tolerance = problem, float(tolerance)
        self._kernel = Kernel(problem, self._tolerance)
        is_family = np.array([load.family is not None for load in problem.loads])
        self._plain, self._families = np.flatnonzero(~is_family), np.flatnonzero(is_family).tolist()

    def __reduce__(self) -> tuple[Any, ...]:
        # Frames hold addresses, which mean nothing in a copy.
        return type(self), (self.problem, self._tolerance)

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        if self._families:
            values = len(self.problem.network.link_ids) * len(self.problem.loads)
            step = max(_VALUES_AT_A_TIME // values, LANES)
            firsts = range(0, max(len(designs), 1), step)
            parts = [self.solve(designs[first : first + step], resilience)[0] for first in firsts]
            solves: Any = [part.solves for part in parts]
            return Assessment(np.hstack([part.table for part in parts]), np.concatenate(solves))
        verdicts = self._kernel.assess(self._job(resilience), designs, self._plain)
        table = verdicts[: ROWS + resilience]
        for row in self._unsettled(verdicts):
            again = self._by_epanet(verdicts, row, "assess", designs[[row]], resilience)
            table[:, row] = again.table[:, 0]
        return Assessment(table, self._counted(verdicts))

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        sizing = _prepared(self.problem.sizing(designs), self._job(resilience), designs)
        verdicts, solution = self._solve(sizing)
        found = Assessment(verdicts[:ROWS], verdicts[SOLVES].astype(np.int64))
        if self._families or verdicts[UNSETTLED].any():
            again = assess_solution(self.problem, self.problem.cost(designs), sizing, solution)
            found.table = np.where(
                bool(self._families) | (verdicts[UNSETTLED] != 0), again.table, found.table
            )
        if resilience:
            for row in np.flatnonzero(np.isnan(sizing.resilience)):
                before, one = self.solves, Assessment(found.table[:, [row]])
                sizing.resilience[row] = resilience_by_states(self, designs[[row]], one)[0]
                verdicts[SOLVES, row] += self.solves - before
            table = np.vstack([found.table, sizing.resilience])
            found = Assessment(table, verdicts[SOLVES].astype(np.int64))
        return found, solution

    def solve_sizing(self, sizing: Sizing) -> Solution:
        return self._solve(self._prepare(sizing))[1]

    def solve_cases(
        self, sizing: Sizing, load: int, cases: Ints, flow: Floats | None = None
    ) -> Solution:
        sizing, changes, parts = (
            self._prepare(sizing),
            self._kernel.loads.changes(load, cases, flow),
            [],
        )
        for row, design in enumerate(sizing.designs):
            verdicts, values = self._kernel.solve_cases(sizing.job, design, load, changes)
            one = _row(sizing, row)
            one.resilience[:] = self._resilience(verdicts).min(initial=one.resilience[0])
            parts.append(self._kernel.solution(values[None], one))
            for at in self._unsettled(verdicts):
                fire = None if flow is None else flow[[at]]
                again = self._by_epanet(verdicts, at, "solve_cases", one, load, cases[[at]], fire)
                _mend(parts[-1], (slice(None), [at]), again)
            self._counted(verdicts)
        return stacked(parts)

    def states(self, design: Ints, cases: Ints) -> States:
        loads = np.searchsorted(self.problem.first_cases, cases, side="right") - 1
        parts, done = [], 0
        for load, alike in groupby(loads.tolist()):
            some = cases[done : (done := done + len(list(alike)))]
            if self.problem.loads[load].duration_s:
                parts += [self._period_states(design, number) for number in some.tolist()]
            else:
                parts.append(self._steady_states(design, load, some))
        return States.chained(parts)

    def steps(self, design: Ints, load: int, case: int = -1) -> Steps:
        """Every state of one design in a load case, or in one case of its family."""
        change = [self._kernel.loads.changes(load, np.array([case]))] if case >= 0 else []
        return self._kernel.steps(design, load, *change)

    def tank_levels(self, design: Ints, load: int) -> TankLevels:
        states, network = (
            self.states(design, self.problem.first_cases[[load]]),
            self.problem.network,
        )
        tanks = [tank.node for tank in network.equipment.tanks]
        return TankLevels(states.time_s, states.head[:, tanks] - network.elevation[tanks])

    def _job(self, resilience: bool) -> Frame:
        return self._kernel.resilience_job if resilience else self._kernel.job

    def _resilience(self, verdicts: Floats) -> Floats:
        """NaN for those that EPANET is to solve."""
        found = verdicts[RESILIENCE].copy()
        found[self._unsettled(verdicts)] = np.nan
        return found

    def _prepare(self, sizing: Sizing) -> _Prepared:
        if isinstance(sizing, _Prepared):
            return sizing
        return _prepared(sizing, *self._kernel.job_for(sizing))

    def _solve(self, sizing: _Prepared) -> tuple[Floats, Solution]:
        """The verdicts on the load cases that are no family, but with all solves; the solution."""
        verdicts, values = self._kernel.solve(sizing.job, sizing.designs, self._plain)
        parts = [(self._plain.tolist(), self._kernel.solution(values, sizing))]
        sizing.resilience[:] = self._resilience(verdicts)
        for row in self._unsettled(verdicts):
            again = self._by_epanet(verdicts, row, "solve_sizing", _row(sizing, row))
            plain = Solution._make(p if p is None else p[:, self._plain] for p in again)
            _mend(parts[0][1], [row], plain)
        self._counted(verdicts)
        for load in self._families if len(values) else ():
            each = []
            for row in range(len(values)):
                before = self.solves
                each.append(solve_family(self, _row(sizing, row), load))
                verdicts[SOLVES, row] += self.solves - before
            parts.append(([load], stacked(each)))
        return verdicts, joined(parts)

    def _steady_states(self, design: Ints, load: int, numbers: Ints) -> States:
        kernel, cases = self._kernel, numbers - self.problem.first_cases[load]
        if self.problem.loads[load].family:
            changes = kernel.loads.changes(load, cases)
            verdicts, values = kernel.solve_cases(kernel.job, design, load, changes)
        else:
            verdicts, values = kernel.solve(kernel.job, design[None], cases + load)
            values = values[0]
        if len(self._unsettled(verdicts)):
            found = self._by_epanet(verdicts, 0, "states", design, numbers)
        else:
            solved, head, flow = kernel.states(values)
            case = np.flatnonzero(solved)
            found = States(case, np.zeros_like(case), head[case], flow[case], solved)
        self._counted(verdicts)
        return found

    def _period_states(self, design: Ints, number: int) -> States:
        steps = self.steps(design, *self.problem.load_and_case(number))
        verdicts, solved = steps.verdict[:, None], steps.verdict[[CONVERGED]] != 0
        if len(self._unsettled(verdicts)):
            found = self._by_epanet(verdicts, 0, "states", design, np.array([number]))
        else:
            time = steps.time_s[kept := slice(None if solved[0] else -1)]
            found = States(np.zeros_like(time), time, steps.head[kept], steps.flow[kept], solved)
        self._counted(verdicts)
        return found

    @cached_property
    def _fallback(self) -> Any:
        """None if EPANET cannot take the problem's own Hazen-Williams constants."""
        from hydraulics.solvers.epanet.solver import EpanetSolver

        own = self.problem.hazen_williams
        return None if own and not own.suits_epanet else EpanetSolver(self.problem)

    def _unsettled(self, verdicts: Floats) -> list[int]:
        """Those that EPANET is to solve."""
        if verdicts[UNSETTLED].any() and self._fallback:
            return np.flatnonzero(verdicts[UNSETTLED]).tolist()
        return []

    def _by_epanet(self, verdicts: Floats, column: int, method: str, *arguments: Any) -> Any:
        """Call a method of EPANET's solver, and add its solves to a column of the verdicts."""
        before, found = self._fallback.solves, getattr(self._fallback, method)(*arguments)
        verdicts[SOLVES, column] += self._fallback.solves - before
        self.passed_to_epanet += 1
        return found

    def _counted(self, verdicts: Floats) -> Ints:
        solves = verdicts[SOLVES].astype(np.int64)
        self.solves += int(solves.sum())
        return solves


def _prepared(
    sizing: Sizing, job: Frame, designs: Ints, resilience: Floats | None = None
) -> _Prepared:
    prepared = _Prepared(*sizing)
    prepared.job, prepared.designs = job, designs
    prepared.resilience = np.full(len(designs), np.inf) if resilience is None else resilience
    return prepared


def _row(sizing: _Prepared, row: int) -> _Prepared:
    one = slice(row, row + 1)
    own = Sizing(*(part[one] for part in sizing))
    return _prepared(own, sizing.job, sizing.designs[one], sizing.resilience[one])


def _mend(solution: Solution, at: Any, again: Solution) -> None:
    again = again._replace(greatest_head=again.head) if again.greatest_head is None else again
    for part, other in zip(solution, again, strict=True):
        if part is not None and other is not None:
            part[at] = other

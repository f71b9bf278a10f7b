"""The Solver that runs EPANET's toolkit."""

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.limits import GRADIENT
from hydraulics.problem import LoadCase, Problem, Sizing
from hydraulics.solvers.epanet import versions
from hydraulics.solvers.epanet.batch import Moments
from hydraulics.solvers.epanet.opening import toolkit_sizes
from hydraulics.solvers.epanet.simulations import Effort, Steady, Timed
from hydraulics.solvers.epanet.states import steady_states, timed_states
from hydraulics.solvers.epanet.tracing import Trace, trace_steady, trace_timed
from hydraulics.solvers.families import solve_family
from hydraulics.solvers.interface import (
    Assessment,
    Solution,
    Solver,
    States,
    TankLevels,
    assess_solution,
    joined,
)

# So many values are assessed at a time, so that they stay in the cache.
_VALUES_AT_A_TIME = 30_000
_NEAR_A_LIMIT = 0.05  # m or m/s
_LINKS_KEPT_OPEN = 100_000


class EpanetSolver(Solver):
    name = "epanet"

    def __init__(self, problem: Problem, screens: bool = False) -> None:
        """With `screens`, `assess` converges fully only the designs that are near a limit."""
        versions.require_modelled(problem)
        self.problem, self._effort, loads = problem, Effort(), problem.loads
        # To take any other link out of service, the network itself must change.
        equipment = problem.network.equipment
        premises = (premise for rule in equipment.rules for premise in rule.premises)
        self._is_plain = np.arange(len(problem.network.link_ids) + 1) < problem.network.pipe_count
        self._is_plain[[*equipment.operated_links, *equipment.check_valves]] = False
        self._is_plain[[each.element for each in premises if each.quantity == "STATUS"]] = False
        self._is_plain[-1] = True  # for a load case with no closed link

        shared = [index for index, load in enumerate(loads) if self._is_shared(load)]
        self._row = {load: row for row, load in enumerate(shared)}
        self._plain_loads = [index for index in shared if not loads[index].family]
        if shared:
            self._steady = Steady(
                problem, problem.network, [loads[i] for i in shared], self._effort
            )
            self._plain_cases = self._steady.cases([self._row[i] for i in self._plain_loads])
        # A valve or a control could take another state, and a gradient is too sensitive.
        is_smooth = not (equipment.valves or problem.network.pressure_controls)
        is_smooth &= len(self._plain_loads) == len(loads) and GRADIENT not in problem.limited
        self._screens = screens and is_smooth
        self._own: dict[tuple[int, int], Steady | Timed] = {}

    @property
    def solves(self) -> int:  # type: ignore[override]
        return self._effort.solves

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        values = len(self.problem.network.link_ids) * len(self.problem.loads)
        step = max(_VALUES_AT_A_TIME // values, 1)
        parts = (designs[first : first + step] for first in range(0, max(len(designs), 1), step))
        if self._screens and not resilience:
            return Assessment(np.hstack([self._screened(each) for each in parts]))
        return Assessment(np.hstack([self.solve(each, resilience)[0].table for each in parts]))

    def solve_sizing(self, sizing: Sizing) -> Solution:
        size, parts = toolkit_sizes(self.problem, sizing), []
        if self._plain_loads:
            parts.append((self._plain_loads, self._steady.solve(size, self._plain_cases)))
        for index, load in enumerate(self.problem.loads):
            if load.family:
                parts.append(([index], solve_family(self, sizing, index)))
            elif index not in self._row:
                parts.append(([index], self._simulation(index).solve(size)))
        return joined(parts)

    def solve_cases(
        self, sizing: Sizing, load: int, cases: Ints, flow: Floats | None = None
    ) -> Solution:
        size, shared, parts = toolkit_sizes(self.problem, sizing), self._shared(load, cases), []
        if shared.any():
            flows = None if flow is None else flow[shared]
            moments = self._steady.family_cases(self._row[load], cases[shared], flows)
            parts.append((np.flatnonzero(shared).tolist(), self._steady.solve(size, moments)))
        for at in np.flatnonzero(~shared).tolist():
            simulation = self._simulation(load, cases[at], None if flow is None else flow[at])
            parts.append(([at], simulation.solve(size)))
        return joined(parts)

    def compile_all(self) -> None:
        self._effort.compile_from_now_on()
        super().compile_all()

    def tank_levels(self, design: Ints, load: int) -> TankLevels:
        levels = self.trace(design, load).tanks
        assert levels is not None
        return levels

    def trace(self, design: Ints, load: int, case: int = -1) -> Trace:
        """Solve one design in one load case, and keep when, where and why it fails.

        For a family, `case` says which of its cases.
        """
        size = toolkit_sizes(self.problem, self.problem.sizing(design[None]))
        simulation, moment = self._alone(load, case)
        if isinstance(simulation, Steady):
            return trace_steady(simulation, size, moment)
        return trace_timed(simulation, size, bool(self.problem.loads[load].duration_s))

    def states(self, design: Ints, cases: Ints) -> States:
        size, parts = toolkit_sizes(self.problem, self.problem.sizing(design[None])), []
        for index, case in map(self.problem.load_and_case, cases.tolist()):
            (simulation, moment), load = self._alone(index, case), self.problem.loads[index]
            if isinstance(simulation, Steady):
                parts.append(steady_states(simulation, size, moment, load))
            else:
                parts.append(timed_states(simulation, size, load))
        return States.chained(parts)

    def _screened(self, designs: Ints) -> Floats:
        """An assessment's table. Designs that are far from any limit need fewer iterations."""
        problem, sizing = self.problem, self.problem.sizing(designs)
        size = toolkit_sizes(problem, sizing)
        solution = self._steady.solution(size, self._steady.run(size, roughly=True))
        found = assess_solution(problem, problem.cost(designs), sizing, solution)
        if (is_close := (np.abs(found.margin) < _NEAR_A_LIMIT) | ~found.converged).any():
            found.table[:, is_close] = self.solve(designs[is_close])[0].table
            self._effort.solves -= int(is_close.sum()) * len(problem.loads)  # the same states
        return found.table

    def _alone(self, load: int, case: int) -> tuple[Steady | Timed, Moments | None]:
        """What solves one load case, or one case of a family, and its row in a shared project."""
        if case < 0 and load in self._row:
            return self._steady, self._steady.cases([self._row[load]])
        if case >= 0 and self._shared(load, cases := np.array([case]))[0]:
            return self._steady, self._steady.family_cases(self._row[load], cases, None)
        return self._simulation(load, case), None

    def _is_shared(self, load: LoadCase) -> bool:
        """Whether a load case is solved in the one project that steady ones share."""
        return load.schedule is None and self._is_plain[load.closed_link]

    def _shared(self, load: int, cases: Ints) -> Bools:
        family = self.problem.loads[load].family
        assert family is not None
        links = family.element[cases] if family.kind == "outage" else np.full(len(cases), -1)
        return self._is_plain[links] & (load in self._row)

    def _simulation(self, index: int, case: int = -1, flow: float | None = None) -> Steady | Timed:
        """Of a load case that needs a project of its own. As many stay open as memory allows."""
        if flow is None and (index, case) in self._own:
            return self._own[index, case]
        problem, network = self.problem, self.problem.network
        load = problem.loads[index] if case < 0 else problem.case(index, case, flow)
        if not self._is_plain[load.closed_link]:
            network = network.without(load.closed_link)
        simulation = (
            Steady(problem, network, [load], self._effort)
            if load.schedule is None
            else Timed(problem, network, load, self._effort)
        )
        if flow is None and len(self._own) * (len(network.link_ids) + 200) < _LINKS_KEPT_OPEN:
            self._own[index, case] = simulation
        return simulation

"""Load cases as EPANET simulates them. Steady ones share a project; each other has its own."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.controls import Action, Control
from hydraulics.equipment import NO_PATTERN
from hydraulics.network import Network
from hydraulics.periods import regular_steps, step_limit
from hydraulics.problem import LoadCase, Problem
from hydraulics.solvers.epanet import batch
from hydraulics.solvers.epanet.compiling import run_compiled
from hydraulics.solvers.epanet.opening import OpenNetwork
from hydraulics.solvers.epanet.steps import SOLVED, toolkit_api
from hydraulics.solvers.families import CASES_IN_A_CHAIN
from hydraulics.solvers.interface import Solution

# Work is counted in links solved. Loading a compiled loop takes about as long as this much of it.
_WORK_BEFORE_COMPILING, _WORK_OF_A_CALL = 50_000, 100
# Most of that time goes to importing Numba. Without that, one call of this much work repays it.
_WORK_OF_A_LONG_CALL = 10_000
# So many are solved at a time, which bounds the wait for Ctrl-C.
_LINKS_AT_A_TIME = 100_000
# As accuracy and as error of each head loss, it leaves heads within about 1 mm, velocities 1 cm/s.
_ROUGH = 1e-3


class Effort:
    """A count of one solver's work, which decides when its loops are worth compiling."""

    def __init__(self) -> None:
        self.solves, self._work = 0, 0

    def compile_from_now_on(self) -> None:
        self._work = _WORK_BEFORE_COMPILING

    def run(self, loop: Callable[..., None], work: int, *arguments: Any) -> None:
        self._work += _WORK_OF_A_CALL + work
        if work >= _WORK_OF_A_LONG_CALL and "numba" in sys.modules:
            self.compile_from_now_on()
        if self._work < _WORK_BEFORE_COMPILING:
            loop(toolkit_api(), *arguments)
        else:
            run_compiled(loop, toolkit_api(), *arguments)


class Steady:
    """Load cases of one moment each, whose links' states do not depend on the design."""

    def __init__(
        self, problem: Problem, network: Network, loads: Sequence[LoadCase], effort: Effort
    ) -> None:
        network, times = _with_states_timed(network, loads)
        opened = self.open = OpenNetwork(problem, network)
        self._loads, self._effort = loads, effort
        demand, heads = [load.demand for load in loads], [load.source_head for load in loads]
        values = opened.node_values(np.array(demand), np.array(heads))
        pumps = opened.pumps[: None if problem.energy else 0]
        closed, follows = _out_of_service(opened, loads), np.zeros(len(loads), dtype=np.bool_)
        self._cases = batch.Moments(times, values, closed, follows, pumps)

    def cases(self, rows: Sequence[int]) -> batch.Moments:
        """Those of the load cases with these indices."""
        *by_case, pumps = self._cases
        return batch.Moments._make([*(each[list(rows)] for each in by_case), pumps])

    def family_cases(self, row: int, cases: Ints, flow: Floats | None) -> batch.Moments:
        load, opened = self._loads[row], self.open
        assert load.family is not None
        base, family = self.cases([row] * len(cases)), load.family
        heads = np.tile(load.source_head, (len(cases), 1))
        base = base._replace(
            value=opened.node_values(family.demands(load.demand, cases, flow), heads)
        )
        if family.kind == "fire":
            # A fire changes little. Chains begin at fixed cases, however a family is cut up.
            follows = (np.diff(cases, prepend=-2) == 1) & (cases % CASES_IN_A_CHAIN > 0)
            return base._replace(follows=follows & opened.network.has_one_steady_state)
        return base._replace(
            closed=opened.out_of_service(family.element[cases], family.cut_off(cases))
        )

    def solve(self, size: Floats, cases: batch.Moments | None = None) -> Solution:
        return self.solution(size, self.run(size, cases))

    def run(
        self, size: Floats, cases: batch.Moments | None = None, roughly: bool = False
    ) -> batch.States:
        cases = self._cases if cases is None else cases
        model, shape = self.open.model, (len(size), len(cases.time_s))
        if roughly:
            model = model._replace(accuracy=_ROUGH, head_error=_ROUGH)
        found = batch.States(
            outcome=np.zeros(shape, dtype=np.int64),
            head=np.zeros((*shape, len(model.elevation))),
            flow=np.zeros((*shape, len(model.link))),
            power=np.zeros((*shape, len(cases.pump))),
        )
        each = shape[1] * len(model.link)
        for part in _parts(len(size), each):
            work, some = len(size[part]) * each, batch.States._make(a[part] for a in found)
            self._effort.run(batch.solve_moments, work, model, cases, size[part], some)
        self._effort.solves += found.outcome.size
        return found

    def solution(self, size: Floats, found: batch.States) -> Solution:
        solution = _in_si(self.open, size, found.head, found.flow, found.outcome)
        return solution._replace(energy_cost=_cost_of_a_day(self.open, found.power))


class Timed:
    """A period, or a later hour whose links' states depend on the design."""

    def __init__(self, problem: Problem, network: Network, load: LoadCase, effort: Effort) -> None:
        assert load.schedule is not None
        schedule = load.schedule
        self._load, self._effort, end_s = load, effort, load.duration_s or load.time_s
        added = np.zeros(network.junction_count)
        if not load.duration_s:
            added = load.demand - replace(network, schedule=schedule).demands_at(end_s)
            added[np.abs(added) <= 1e-12 * np.abs(load.demand)] = 0.0
            # A junction's first demand is the one that the toolkit sets.
            at = np.flatnonzero(added)
            schedule = replace(
                schedule,
                demand_junction=np.append(at, schedule.demand_junction),
                demand_base=np.append(np.zeros(len(at)), schedule.demand_base),
                demand_pattern=np.append(np.full_like(at, NO_PATTERN), schedule.demand_pattern),
            )
        opened = self.open = OpenNetwork(problem, network, schedule, end_s, not load.duration_s)
        values, scales = opened.node_values(added[None], load.source_head[None])[0], opened.scales
        free = np.zeros((len(opened.pumps), len(schedule.periods(end_s))))
        self._work = regular_steps(network, end_s) * len(opened.model.link)
        self.line = batch.Timeline(
            end_s=end_s,
            step_limit=step_limit(network, end_s),
            pattern_start_s=schedule.start_s,
            metres=scales.length,
            volume_in_a_second=scales.flow / scales.length**3,
            closed=_out_of_service(opened, [load])[0],
            tank=opened.tanks,
            level=np.column_stack([values[opened.tanks], opened.level_range]),
            bottom=network.elevation[opened.tanks] / scales.length,
            pump=opened.pumps,
            pattern_step_s=schedule.step_s,
            tariff=problem.energy.tariff(schedule, end_s) if problem.energy else free,
            added_demand=added / scales.flow,
        )

    def solve(self, size: Floats) -> Solution:
        return self.solution(size, self.run(size, self.new_log(0)))

    def run(self, size: Floats, log: batch.Log) -> batch.Extremes:
        model, line, count = self.open.model, self.line, len(size)
        kept = batch.Extremes(
            outcome=np.zeros(count, dtype=np.int64),
            steps=np.zeros(count, dtype=np.int64),
            head=np.zeros((count, 2, len(model.elevation))),
            flow=np.zeros((count, len(model.link))),
            level=np.zeros((count, 2, len(line.tank))),
            energy=np.zeros((count, len(line.pump))),
            energy_cost=np.zeros(count),
        )
        for part in _parts(count, self._work):
            work, some = len(size[part]) * self._work, batch.Extremes._make(a[part] for a in kept)
            if self._load.duration_s:
                self._effort.run(batch.solve_period, work, model, line, size[part], some, log)
            else:
                self._effort.run(batch.solve_later_hour, work, model, line, size[part], some)
        self._effort.solves += int(kept.steps.sum())
        return kept

    def new_log(self, steps: int, states: bool = False) -> batch.Log:
        junctions, links = len(self.open.model.elevation), len(self.open.model.link)
        limited = np.isfinite(self._load.min_head)
        return batch.Log(
            time_s=np.zeros(steps, dtype=np.int64),
            level=np.zeros((steps, len(self.line.tank))),
            watched=limited | ~limited.any(),
            least_junction=np.full(steps, -1, dtype=np.int64),
            least_pressure=np.full(steps, np.nan),
            head_time_s=np.zeros((2, junctions), dtype=np.int64),
            flow_time_s=np.zeros(links, dtype=np.int64),
            fault=np.full(links, -1, dtype=np.int64),
            head=np.empty((steps * states, len(self.open.model.node))),
            flow=np.empty((steps * states, links)),
        )

    def solution(self, size: Floats, kept: batch.Extremes) -> Solution:
        least, greatest = kept.head[:, :1], kept.head[:, 1:]
        solution = _in_si(self.open, size, least, kept.flow[:, None], kept.outcome[:, None])
        if not self._load.duration_s:
            return solution._replace(energy_cost=_cost_of_a_day(self.open, kept.energy[:, None]))
        levels, gravity = _finite(kept.level), self.open.network.equipment.specific_gravity
        return solution._replace(
            greatest_head=_finite(greatest) * self.open.scales.length,
            least_level=levels[:, :1],
            final_level=levels[:, 1:],
            energy=kept.energy[:, None] * gravity,
            energy_cost=kept.energy_cost[:, None] * gravity if self.open.problem.energy else None,
        )


def _out_of_service(opened: OpenNetwork, loads: Sequence[LoadCase]) -> Bools:
    none = np.zeros(opened.network.junction_count, dtype=np.bool_)
    cut_off = np.array([load.cut_off if len(load.cut_off) else none for load in loads])
    return opened.out_of_service(np.array([load.closed_link for load in loads]), cut_off)


def _cost_of_a_day(opened: OpenNetwork, power: Floats) -> Floats | None:
    """[designs, cases] from the pumps' kW for water, if the problem counts energy."""
    network, energy = opened.network, opened.problem.energy
    if energy is None:
        return None
    costs = _finite(power) * energy.tariff(network.schedule, 0)[:, 0]
    return 24 * network.equipment.specific_gravity * np.cumsum(costs, axis=2)[:, :, -1]


def _in_si(opened: OpenNetwork, size: Floats, head: Floats, flow: Floats, end: Ints) -> Solution:
    pipes, duplicated = opened.network.pipe_count, opened.problem.duplicated_pipes
    converged = end == SOLVED
    if not converged.all():
        head, flow = _finite(head), _finite(flow)
    flow, duplicate_flow = flow * opened.scales.flow, np.zeros((*end.shape, pipes))
    if len(duplicated):  # an absent one beside a check valve is not closed, but thin as a hair
        is_laid = size[:, None, pipes:, 0] > 0
        duplicate_flow[:, :, duplicated] = flow[:, :, pipes : size.shape[1]] * is_laid
    return Solution(head * opened.scales.length, flow[:, :, :pipes], duplicate_flow, converged)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _parts(designs: int, work_each: int) -> list[slice]:
    step = max(_LINKS_AT_A_TIME // work_each, 1)
    return [slice(first, first + step) for first in range(0, designs, step)]


def _with_states_timed(network: Network, loads: Sequence[LoadCase]) -> tuple[Network, Ints]:
    """The network with timed controls that give each load case's links their states, and when."""
    equipment = network.equipment
    if not any(load.time_s for load in loads) or not (equipment.operated_links or equipment.pumps):
        return network, np.zeros(len(loads), dtype=np.int64)
    from hydraulics.solvers.operation.later_hours import network_at

    controls, times = list(network.pressure_controls), []
    pipes = sorted(link for link in equipment.operated_links if link < network.pipe_count)
    known: dict[tuple[int, bytes], int] = {}
    for load in loads:
        if (key := (load.time_s, load.source_head.tobytes())) not in known:
            known[key], then = len(known), network_at(network, load.time_s, load.source_head)
            actions = [Action(pipe, "CLOSED" if then.closed[pipe] else "OPEN") for pipe in pipes]
            controls += [
                Control(a, "TIME", known[key]) for a in (*actions, *then.equipment.statuses)
            ]
        times.append(known[key])
    timed = replace(then.equipment, controls=tuple(controls))
    return replace(then, equipment=timed), np.array(times, dtype=np.int64)

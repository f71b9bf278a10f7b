"""Load cases as EPANET simulates them. Steady ones share a project; each other has its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.controls import Action, Control
from hydraulics.equipment import NO_PATTERN
from hydraulics.network import Network
from hydraulics.periods import regular_steps, step_limit
from hydraulics.problem import LoadCase, Problem
from hydraulics.solvers.epanet import batch
from hydraulics.solvers.epanet.opening import OpenNetwork
from hydraulics.solvers.epanet.steps import SOLVED, toolkit_api
from hydraulics.solvers.interface import Solution

# Work is counted in links solved. Loading a compiled loop takes about as long as this much of it.
_WORK_BEFORE_COMPILING, _WORK_OF_A_CALL = 50_000, 100
# So many are solved at a time, which bounds the wait for Ctrl-C.
_LINKS_AT_A_TIME = 100_000


class Effort:
    """What one solver has done, which decides when its loops are worth compiling."""

    def __init__(self) -> None:
        self.solves, self._work = 0, 0

    def run(self, loop: Callable[..., None], work: int, *arguments: Any) -> None:
        self._work += _WORK_OF_A_CALL + work
        if self._work < _WORK_BEFORE_COMPILING:
            loop(toolkit_api(), *arguments)
        else:
            batch.run_compiled(loop, toolkit_api(), *arguments)


class Steady:
    """Load cases of one moment each, whose links' states do not depend on the design."""

    def __init__(self, problem: Problem, loads: Sequence[LoadCase], effort: Effort) -> None:
        network, times = _with_states_timed(problem.network, loads)
        self.open, self._effort = OpenNetwork(problem, network), effort
        demand, heads = [load.demand for load in loads], [load.source_head for load in loads]
        values = self.open.node_values(np.array(demand), np.array(heads))
        self.cases = batch.Moments(times, values, np.full(len(loads), -1, dtype=np.int64))

    def solve(self, size: Floats, cases: batch.Moments | None = None) -> Solution:
        return self.solution(size, *self.run(size, self.cases if cases is None else cases))

    def solution(self, size: Floats, head: Floats, flow: Floats, outcome: Ints) -> Solution:
        return _in_si(self.open, size, head, flow, outcome)

    def run(self, size: Floats, cases: batch.Moments) -> tuple[Floats, Floats, Ints]:
        model, shape = self.open.model, (len(size), len(cases.time_s))
        head, flow = np.zeros((*shape, len(model.elevation))), np.zeros((*shape, len(model.link)))
        outcome, each = np.empty(shape, dtype=np.int64), shape[1] * len(model.link)
        for part in _parts(len(size), each):
            arrays = size[part], head[part], flow[part], outcome[part]
            self._effort.run(batch.solve_moments, len(arrays[0]) * each, model, cases, *arrays)
        self._effort.solves += outcome.size
        return head, flow, outcome


class Timed:
    """A period, or a later hour whose links' states depend on the design."""

    def __init__(self, problem: Problem, load: LoadCase, effort: Effort) -> None:
        assert load.schedule is not None
        network, schedule = problem.network, load.schedule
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
        pumps = np.array([pump.link for pump in network.equipment.pumps], dtype=np.int64)
        self._work = regular_steps(network, end_s) * len(opened.model.link)
        self.line = batch.Timeline(
            end_s=end_s,
            step_limit=step_limit(network, end_s),
            pattern_start_s=schedule.start_s,
            metres=scales.length,
            volume_in_a_second=scales.flow / scales.length**3,
            tank=opened.tanks,
            level=np.column_stack([values[opened.tanks], opened.level_range]),
            bottom=network.elevation[opened.tanks] / scales.length,
            pump=pumps + len(problem.duplicated_pipes),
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
            return solution
        levels = _finite(kept.level)
        return solution._replace(
            greatest_head=_finite(greatest) * self.open.scales.length,
            least_level=levels[:, :1],
            final_level=levels[:, 1:],
            energy=kept.energy[:, None] * self.open.network.equipment.specific_gravity,
        )


def _in_si(opened: OpenNetwork, size: Floats, head: Floats, flow: Floats, end: Ints) -> Solution:
    pipes, duplicated = opened.network.pipe_count, opened.problem.duplicated_pipes
    converged = end == SOLVED
    if not converged.all():
        head, flow = _finite(head), _finite(flow)
    flow = flow[:, :, : size.shape[1]] * (opened.scales.flow * (size[:, None, :, 0] > 0))
    duplicate_flow = np.zeros((*end.shape, pipes))
    duplicate_flow[:, :, duplicated] = flow[:, :, pipes:]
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

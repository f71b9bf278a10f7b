"""Pack a problem for the kernel, call it, and unpack what it writes."""

from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.limits import GRADIENT, HEAD, VELOCITY
from hydraulics.loads import LoadCase
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.interface import Solution
from hydraulics.solvers.native.equipment.inputs import CHANGE_ROWS
from hydraulics.solvers.native.equipment.judging import Bounds, Limited
from hydraulics.solvers.native.equipment.kernel import SOLVES, VERDICT_ROWS, Job, solve_designs
from hydraulics.solvers.native.equipment.load_tables import LoadTables
from hydraulics.solvers.native.equipment.network_tables import lane_rows, simulation_of, state_of
from hydraulics.solvers.native.equipment.numbering import Numbering
from hydraulics.solvers.native.equipment.resilience_tables import state_terms
from hydraulics.solvers.native.frames import Frame
from hydraulics.solvers.native.option_tables import Choices, option_tables
from hydraulics.solvers.native.sparse import indices
from hydraulics.solvers.native.verdict import NO_SUCH_DESIGN
from hydraulics.solvers.operation.tables import NO_SETTING, OPEN, operating_state

_DESIGNS = numba.types.Array(numba.int64, 2, "A", readonly=True)
_NOTHING, _NO_CHANGES = np.empty((0, 0)), np.empty((0, CHANGE_ROWS))


class Steps(NamedTuple):
    """One design in one case: a moment, or a period up to its end or to the step that failed."""

    time_s: Ints  # [steps]
    head: Floats  # [steps, nodes] m
    flow: Floats  # [steps, links] m³/s, a pipe's with that of its duplicate
    status: Floats  # [steps, links] as in `operation.tables`
    setting: Floats  # [steps, links]
    verdict: Floats  # [VERDICT_ROWS]


class Kernel:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.numbering = problem, Numbering(problem)
        numbering, network, self.loads = self.numbering, problem.network, LoadTables(self.numbering)
        limited = problem.limits[VELOCITY].bounded
        if has_gradient := bool(problem.limits[GRADIENT].kinds):
            limited = limited | problem.limits[GRADIENT].bounded
        self._limited = (
            np.flatnonzero(limited),
            np.flatnonzero(limited & numbering.links.may_duplicate),
        )
        carriers = np.append(self._limited[0], numbering.links.of_duplicate[self._limited[1]])
        operations = self.loads.operations(network, network.schedule.source_head, hold_tanks=True)
        self._simulation = simulation = simulation_of(numbering, operations, tolerance)
        parts: Any = {
            "simulation": simulation,
            "limited": Limited(
                junctions=network.junction_count,
                pipes=len(carriers),
                link=indices(numbering.place[carriers]),
                per_km=1000 / network.length[np.concatenate(self._limited)],
                has_gradient=has_gradient,
                needs_all=bool(len(carriers)) or HEAD.upper in problem.limit_kinds,
            ),
            "base": state_of(simulation.model),
            "base_operating": operating_state(operations, 0, lane_rows),
        }
        # Packed once, so that a job with other tables has little to pack anew.
        parts = {name: Frame(part) for name, part in parts.items()}
        self._job = Job(
            tables=option_tables(
                numbering.links, Choices.of(problem), numbering.order, self._limited
            ),
            loads=[self.loads.load(load) for load in problem.loads],
            bounds=[self._bounds(load) for load in problem.loads],
            has_period=problem.has_period,
            option=lane_rows(1 + max(len(problem.decisions), 1), np.uint32),
            verdict=lane_rows(VERDICT_ROWS),
            **parts,
        )
        self.job = Frame(self._job)
        tables = (numba.float64[:, ::1],) * 4
        # The compiled function itself: Numba's dispatcher would add much to a small call.
        self._run = solve_designs.compile((self.job.kind, _DESIGNS, numba.int64[::1], *tables))  # type: ignore[attr-defined]
        nodes, equipment = len(network.node_ids), network.equipment
        period = [nodes, len(equipment.tanks), len(equipment.tanks), len(equipment.pumps)]
        self._ends = np.cumsum(
            [1, 1, nodes, len(numbering.along), *period * problem.has_period]
        ).tolist()
        self._most_steps = 1

    @cached_property
    def resilience_job(self) -> Frame:
        """As `job`, and it finds the resilience too."""
        terms = state_terms(self.numbering, self._simulation.order)
        return Frame(self._job._replace(simulation=self._simulation._replace(resilience=terms)))

    def job_for(self, sizing: Sizing) -> tuple[Frame, Ints]:
        """A job and designs that stand for any sizing."""
        numbering = self.numbering
        tables = option_tables(
            numbering.links, Choices.of_rows(sizing), numbering.order, self._limited
        )
        return Frame(self._job._replace(tables=tables)), np.arange(len(sizing.diameter))[:, None]

    def assess(self, job: Frame, designs: Ints, loads: Ints) -> Floats:
        """[VERDICT_ROWS, designs]"""
        return self._call(job, designs, loads, _NO_CHANGES, _NOTHING, _NOTHING)

    def solve(self, job: Frame, designs: Ints, loads: Ints) -> tuple[Floats, Floats]:
        """The verdicts, and values [designs, loads, values] for `solution` or `states`."""
        values = np.zeros((len(designs), len(loads) * self._ends[-1]))
        verdicts = self._call(job, designs, loads, _NO_CHANGES, values, _NOTHING)
        return verdicts, values.reshape(len(designs), len(loads), self._ends[-1])

    def solve_cases(
        self, job: Frame, design: Ints, load: int, changes: Floats
    ) -> tuple[Floats, Floats]:
        """The verdicts of a family's cases, and values [cases, values]."""
        designs = np.broadcast_to(design, (len(changes), len(design)))
        values = np.zeros((len(changes), self._ends[-1]))
        return self._call(job, designs, np.array([load]), changes, values, _NOTHING), values

    def steps(self, design: Ints, load: int, change: Floats = _NO_CHANGES) -> Steps:
        numbering, nodes, count = self.numbering, len(self.problem.network.node_ids), 0
        ends = np.cumsum([1, nodes, len(numbering.along), *[len(numbering.switches)] * 2])
        trace, verdict = _NOTHING, _NOTHING
        while len(trace) < max(count, 1):
            self._most_steps = max(self._most_steps, count + count // 4)
            trace = np.zeros((self._most_steps, ends[-1]))
            verdict = self._call(self.job, design[None], np.array([load]), change, _NOTHING, trace)
            count = int(verdict[SOLVES, 0]) if self.problem.loads[load].duration_s else 1
        time, head, flow, status, setting = np.split(trace[:count], ends[:-1], axis=1)
        flow, links, own = (
            self._joined(flow),
            [*numbering.switch_of],
            [*numbering.switch_of.values()],
        )
        statuses, settings = np.full(flow.shape, OPEN), np.full(flow.shape, NO_SETTING)
        statuses[:, links], settings[:, links] = status[:, own], setting[:, own]
        return Steps(time[:, 0].astype(np.int64), head, flow, statuses, settings, verdict[:, 0])

    def states(self, values: Floats) -> tuple[Any, Floats, Floats]:
        """From values [cases, values]: whether each is solved, its heads, and its links' flows."""
        _, first_head, first_flow, last_flow = self._ends[:4]
        flow = self._joined(values[:, first_flow:last_flow])
        return values[:, 0] != 0, values[:, first_head:first_flow], flow

    def solution(self, values: Floats, sizing: Sizing) -> Solution:
        links, network = self.numbering.links, self.problem.network
        starts = [0, *self._ends]
        solved, bill, head, flow, *period = (
            values[:, :, start:end] for start, end in zip(starts, self._ends, strict=False)
        )
        junctions, own = network.junction_count, flow[:, :, : network.pipe_count]
        beside = np.zeros(own.shape)
        if links.may_duplicate.any():
            shares = links.shares(sizing)
            own, beside = (
                own * shares[0][:, None],
                flow[:, :, links.of_duplicate] * shares[1][:, None],
            )
        found = Solution(head[:, :, :junctions], own, beside, solved[:, :, 0] != 0)
        if period:
            found = Solution(*found[:4], period[0][:, :, :junctions], *period[1:])
        return found._replace(energy_cost=bill[:, :, 0] if self.problem.energy else None)

    def _joined(self, flow: Floats) -> Floats:
        """[rows, the network's links] with each duplicate's flow added to its pipe's."""
        pipes, apart = self.problem.network.pipe_count, self.numbering.links.apart
        if not len(apart):
            return flow
        joined = np.delete(flow, slice(pipes, pipes + len(apart)), axis=1)
        joined[:, apart] += flow[:, pipes : pipes + len(apart)]
        return joined

    def _call(
        self, job: Frame, designs: Ints, loads: Ints, changes: Floats, values: Floats, trace: Floats
    ) -> Floats:
        out = np.empty((VERDICT_ROWS, len(designs)))
        if self._run(job, designs, loads, changes, out, values, trace) == NO_SUCH_DESIGN:
            raise ValueError("a design must have one existing option for each decision.")
        return out

    def _bounds(self, load: LoadCase) -> Any:
        network, limited, bounds = self.problem.network, np.concatenate(self._limited), {}
        for name in Bounds._fields:
            values = np.array(getattr(load, name), dtype=np.float64)
            on_pipes = name.endswith(("velocity", "gradient"))
            if not len(values):
                count = network.pipe_count if on_pipes else len(network.equipment.tanks)
                values = np.full(count, np.inf if on_pipes else -np.inf)
            bounds[name] = values[limited] if on_pipes else values
        return Frame(Bounds(**bounds))

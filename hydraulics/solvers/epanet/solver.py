"""The Solver that runs EPANET's toolkit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.controls import Action, Control
from hydraulics.errors import InputError
from hydraulics.files.inp.scales import Scales, as_written, toolkit_scales
from hydraulics.files.inp.toolkit_text import node_name, toolkit_text
from hydraulics.headloss import hazen_williams
from hydraulics.network import Network
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.epanet import batch, toolkit
from hydraulics.solvers.epanet.assessment import assess_batch, tables_of
from hydraulics.solvers.interface import ROWS, Assessment, EquipmentFault, Solution, Solver

_HEAD_ERROR = 1e-6  # m or ft
# Work is counted in links solved. Loading a compiled loop takes about as long as this much of it.
_WORK_BEFORE_COMPILING, _WORK_OF_A_CALL = 50_000, 100
# So many are solved at a time, which bounds the memory and the wait for Ctrl-C.
_LINKS_AT_A_TIME = 100_000
# The states of a link for which EPANET warns, though it has a solution.
_FAULTS: Any = {0: "cannot lift", 5: "beyond curve", 6: "short of flow", 7: "fully open"}


class EpanetSolver(Solver):
    name = "epanet"

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self.problem = problem
        self._scales = toolkit_scales(network.flow_units, network.formula)[1]
        self._duplicated = np.flatnonzero(problem.option_sizing.duplicate_diameter.any(axis=0))
        self._project = toolkit.Project(toolkit_text(_with_states_timed(problem)), problem.name)
        self._model = _model(problem, self._project, self._scales, self._duplicated)
        self._links_a_design = len(self._model.link) * len(problem.loads)
        self._step = max(_LINKS_AT_A_TIME // self._links_a_design, 1)
        self._work = 0

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        if len(designs) > self._step:
            parts = [self.assess(designs[at], resilience).table for at in self._parts(len(designs))]
            return Assessment(np.concatenate(parts, axis=1))
        if resilience or self._work < _WORK_BEFORE_COMPILING:
            return self.solve(designs, resilience)[0]
        table = np.zeros((ROWS, len(designs)))
        self._compiled_assess(np.ascontiguousarray(designs, dtype=np.int64), table)
        self.solves += len(designs) * len(self.problem.loads)
        return Assessment(table)

    def solve_sizing(self, sizing: Sizing) -> Solution:
        network, size, model = self.problem.network, self._size(sizing), self._model
        shape, pipes = (len(size), len(self.problem.loads)), network.pipe_count
        head, flow = np.empty((*shape, network.junction_count)), np.empty((*shape, len(model.link)))
        converged = np.empty(shape, dtype=np.bool_)

        self._work += _WORK_OF_A_CALL + len(size) * self._links_a_design
        solve = batch.solve_batch if self._work < _WORK_BEFORE_COMPILING else self._compiled_solve
        for part in self._parts(len(size)):
            solve(batch.functions(), model, size[part], head[part], flow[part], converged[part])

        self.solves += converged.size
        head *= self._scales.length
        flow *= self._scales.flow
        duplicate_flow = np.zeros((*shape, pipes))
        if len(self._duplicated):
            present = size[:, None, pipes:, 0] > 0
            duplicate_flow[:, :, self._duplicated] = flow[:, :, pipes : size.shape[1]] * present
        return Solution(head, flow[:, :, :pipes], duplicate_flow, converged)

    def equipment_faults(self, design: Ints) -> list[list[EquipmentFault]]:
        network, model, functions = self.problem.network, self._model, batch.functions()
        equipment = range(network.pipe_count, len(network.link_ids))
        if not equipment:
            return super().equipment_faults(design)
        size = self._size(self.problem.sizing(design[None]))[0]
        found: list[list[EquipmentFault]] = []
        head, flow = np.empty((1, network.junction_count)), np.empty((1, len(model.link)))
        solved, state = np.empty(1, dtype=np.bool_), model.answer
        for load in range(len(model.time_s)):
            # EPANET holds the states of its last solve only.
            one = {name: getattr(model, name)[[load]] for name in ("time_s", "has_demand", "value")}
            batch.solve_design(functions, model._replace(**one), size, head, flow, solved)
            found.append([])
            for link in equipment if solved[0] else ():
                self._project.call("EN_getlinkvalue", link + 1, toolkit.STATE, state.ctypes.data)
                if fault := _FAULTS.get(int(state[0])):
                    found[-1].append(EquipmentFault(link, fault))
        return found

    @cached_property
    def _compiled_solve(self) -> Callable[..., None]:
        reals, flags = np.empty((0, 0, 0)), np.empty((0, 0), dtype=np.bool_)
        arguments = (batch.functions(), self._model, reals, reals, reals, flags)
        return batch.compiled(batch.solve_batch, *arguments)

    @cached_property
    def _compiled_assess(self) -> Callable[[Ints, Floats], None]:
        size = self._size(self.problem.option_sizing)
        tables = tables_of(self.problem, self._duplicated, size, self._scales)
        fixed = (batch.functions(), self._model, tables)
        examples = (np.empty((0, 0), dtype=np.int64), np.empty((0, 0)))
        return partial(batch.compiled(assess_batch, *fixed, *examples), *fixed)

    def _parts(self, designs: int) -> list[slice]:
        return [slice(first, first + self._step) for first in range(0, designs, self._step)]

    def _size(self, sizing: Sizing) -> Floats:
        """[designs, pipes and duplicates, 2]: diameter and roughness as EPANET takes them."""
        diameter, roughness = sizing.diameter, sizing.roughness
        if len(self._duplicated):
            diameter = np.hstack([diameter, sizing.duplicate_diameter[:, self._duplicated]])
            roughness = np.hstack([roughness, sizing.duplicate_roughness[:, self._duplicated]])
        own = self.problem.hazen_williams
        if own and self.problem.network.formula == "H-W":
            # The C at which EPANET's formula loses as much head as the problem's own does.
            usual = hazen_williams(replace(self.problem, hazen_williams=None))
            excess = own.diameter_exponent - usual.diameter_exponent
            ratio = np.float_power(np.where(diameter > 0, diameter, 1.0), excess)
            ratio *= usual.constant / own.constant
            roughness = roughness * np.float_power(ratio, 1 / usual.flow_exponent)
        size = np.empty((*diameter.shape, 2))
        size[..., 0] = as_written(diameter, self._scales.diameter) * (diameter > 0)
        size[..., 1] = as_written(roughness, self._scales.roughness)
        return size


def _with_states_timed(problem: Problem) -> Network:
    """The network with a timed control for each link's state at each load case's moment."""
    network, moments = problem.network, sorted({load.time_s for load in problem.loads})
    if moments == [0] or not (network.devices or network.equipment.rules):
        return network
    from hydraulics.solvers.operation.later_hours import network_at

    controls = list(network.pressure_controls)
    pipes = sorted(link for link in network.equipment.operated_links if link < network.pipe_count)
    for moment in moments:
        then = network_at(network, moment)
        actions = [Action(pipe, "CLOSED" if then.closed[pipe] else "OPEN") for pipe in pipes]
        controls += [Control(each, "TIME", moment) for each in (*actions, *then.equipment.statuses)]
    return replace(then, equipment=replace(then.equipment, controls=tuple(controls)))


def _model(
    problem: Problem, project: toolkit.Project, scales: Scales, duplicated: Ints
) -> batch.Model:
    """Add the duplicates to the project, and table what each design and load case will set."""
    network, pipes = problem.network, problem.network.pipe_count
    ends = np.stack([network.start, network.end], axis=1)
    added, closable = [], [False] * pipes
    for pipe in duplicated.tolist():
        # A plain pipe beside a check valve would let the water back.
        kind = project.ask("EN_getlinktype", pipe + 1)
        start, end = (node_name(node).encode() for node in ends[pipe])
        added.append(project.ask("EN_addlink", b"d%d" % pipe, kind, start, end))
        closable.append(kind == toolkit.PIPE)
    project.start_hydraulics()

    like = np.concatenate([np.arange(pipes), duplicated])  # the pipe that each lies along
    others = np.arange(pipes, len(ends))
    node, code, value = _settings(problem, project, scales)
    return batch.Model(
        handle=project.handle,
        # EPANET may leave a pump of constant power at no flow, where its head is unbounded. To
        # insist on that head would lead to another state than the one that EPANET's users see.
        head_error=0.0 if any(pump.power for pump in network.equipment.pumps) else _HEAD_ERROR,
        ends=np.minimum(ends[np.concatenate([like, others])], network.junction_count),
        link=np.concatenate([np.arange(pipes) + 1, np.array(added, np.int64), others + 1]),
        length=as_written(network.length[like], scales.length),
        minor_loss=np.concatenate([network.minor_loss, np.zeros(len(added))]),
        closable=np.array(closable),
        held_size=np.full((len(like), 2), np.nan),
        time_s=np.array([load.time_s for load in problem.loads], dtype=np.int64),
        has_demand=np.array([load.demand != 0 for load in problem.loads]),
        node=node,
        code=code,
        value=value,
        held_value=np.full(len(node), np.nan),
        answer=np.zeros(1),
        group=np.zeros(network.junction_count + 1, dtype=np.int64),
    )


def _settings(
    problem: Problem, project: toolkit.Project, scales: Scales
) -> tuple[Ints, Ints, Floats]:
    """The demands and levels in which some load case departs from the file at time zero."""
    network, count = problem.network, problem.network.junction_count
    value = np.array([np.concatenate([load.demand, load.source_head]) for load in problem.loads])
    usual = np.concatenate([network.demands_at(0), network.source_heads_at(0)])
    nodes = np.flatnonzero((value != usual).any(axis=0))
    value, indices = np.ascontiguousarray(value[:, nodes]), nodes + 1
    for setting in np.flatnonzero(nodes >= count).tolist():
        node = nodes[setting]
        indices[setting] = index = project.ask("EN_getnodeindex", node_name(node).encode())
        if project.ask("EN_getnodetype", index) == toolkit.TANK:
            value[:, setting] -= network.elevation[node]
            for level in value[:, setting] / scales.length:
                if toolkit.library().EN_setnodevalue(
                    project.handle, index, toolkit.TANK_LEVEL, level
                ):
                    raise InputError(
                        f"{problem.name}: a load case puts the tank {network.node_ids[node]!r} "
                        "outside its range of levels. Mend the load case or the tank."
                    )
    value /= np.where(nodes < count, scales.flow, scales.length)
    return indices, np.where(nodes < count, toolkit.BASE_DEMAND, toolkit.TANK_LEVEL), value

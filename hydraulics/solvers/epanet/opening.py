"""Open a network in EPANET, and put designs and load cases into its units."""

import sys
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.errors import InputError
from hydraulics.files.inp.scales import as_written, toolkit_scales
from hydraulics.files.inp.toolkit_text import node_name, spelt, toolkit_factors, toolkit_text
from hydraulics.headloss import hazen_williams
from hydraulics.network import Network, Schedule
from hydraulics.periods import EMPTY_WITHIN
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.epanet import steps, toolkit, versions

_ACCURACY, _HEAD_ERROR = 1e-5, 1e-6  # the second in m or ft
_FLOW_ERROR = 1e-5  # m³/s
_EMPTY_IN_2_2 = 0.0006  # m or ft above its minimum, within which a tank gives no water there
_DECIMALS = 10  # so that EPANET gets 7 L/s as a file has it, and not 6.999999999999999


class OpenNetwork:
    """A toolkit project of a problem's network, or of a variant of it, with every duplicate."""

    def __init__(
        self,
        problem: Problem,
        network: Network,
        schedule: Schedule | None = None,
        duration_s: int = 0,
        hold_tanks: bool = False,
    ) -> None:
        """The last three arguments are those of `toolkit_text`."""
        self.problem, self.network = problem, network
        self.scales = toolkit_scales(network.flow_units, network.formula)[1]
        equipment = network.equipment
        if versions.is_2_2():
            network = replace(network, equipment=replace(equipment, emitter_backflow=True))
        kilowatt = versions.kilowatt() if any(pump.power for pump in equipment.pumps) else 1.0
        text = toolkit_text(network, schedule, duration_s, hold_tanks=hold_tanks, kilowatt=kilowatt)
        self.project = toolkit.Project(text, problem.name)
        self.model = self._model(has_patterns=schedule is not None)

        self.operated = problem.network.equipment.operated_links
        self.pumps = np.array([pump.link for pump in equipment.pumps], dtype=np.int64)
        self.pumps += len(problem.duplicated_pipes)
        self.tanks = np.array([tank.node for tank in equipment.tanks], dtype=np.int64)
        # To the bit as EPANET has read them, since it compares levels with no tolerance.
        factor = toolkit_factors(network).inverse().length
        ranges = [(tank.min_level, tank.max_level) for tank in equipment.tanks]
        self.level_range = np.reshape([float(spelt(x * factor)) for x in np.ravel(ranges)], (-1, 2))

    def node_values(self, demand: Floats, source_head: Floats) -> Floats:
        """[cases, nodes] for `steps.set_node`, from [cases, junctions] and [cases, sources]."""
        network, scales = self.network, self.scales
        values = np.hstack([demand / scales.flow, source_head / scales.length])
        values[:, self.tanks] -= network.elevation[self.tanks] / scales.length
        values = values.round(_DECIMALS)
        levels, (least, most) = values[:, self.tanks], self.level_range.T
        slack = EMPTY_WITHIN / scales.length
        if (outside := (levels < least - slack) | (levels > most + slack)).any():
            raise InputError(
                f"{self.problem.name}: a load case puts the tank "
                f"{network.tank_ids[outside.any(axis=0).argmax()]!r} outside its range of levels. "
                "Mend the load case or the tank."
            )
        supplies = np.minimum(least + _EMPTY_IN_2_2, most) if versions.is_2_2() else least
        levels = np.where(levels < least + slack, least, np.maximum(levels, supplies))
        values[:, self.tanks] = np.where(levels > most - slack, most, levels)
        return values

    def out_of_service(self, link: Ints, cut_off: Bools) -> Bools:
        """[cases, pipes and duplicates] to close for these links, which cut off [cases, junctions].

        Open pipes among junctions that are cut off would make EPANET's matrix singular.
        """
        model, pipes = self.model, len(self.model.length)
        nodes = np.pad(cut_off, ((0, 0), (0, 1)))
        apart = nodes[:, model.ends[:pipes, 0]] & nodes[:, model.ends[:pipes, 1]]
        is_closed = (link[:, None] == np.arange(pipes)) & (link < self.network.pipe_count)[:, None]
        operated = [each for each in self.operated if each < self.network.pipe_count]
        apart[:, operated] = False
        return np.ascontiguousarray((apart | is_closed) & model.closable)

    def _model(self, has_patterns: bool) -> steps.Model:
        network, project, duplicated = self.network, self.project, self.problem.duplicated_pipes
        pipes, junctions = network.pipe_count, network.junction_count
        ends = np.stack([network.start, network.end], axis=1)
        added = []
        for pipe in duplicated.tolist():
            # A plain pipe beside a check valve would let the water back.
            kind = 0 if pipe in self.problem.network.equipment.check_valves else toolkit.PIPE
            start, end = (node_name(node).encode() for node in ends[pipe])
            added.append(project.ask("EN_addlink", b"d%d" % pipe, kind, start, end))
        project.start_hydraulics()

        like = np.concatenate([np.arange(pipes), duplicated])  # the pipe that each lies along
        others = np.arange(pipes, len(ends))
        closable = ~np.isin(like, self.problem.network.equipment.check_valves)
        closable[:pipes] &= ~network.closed
        sources = range(junctions, len(network.node_ids))
        indices = [project.ask("EN_getnodeindex", node_name(node).encode()) for node in sources]
        answer, clock = np.zeros(1), np.zeros(1, dtype=np.int64)
        old_code = toolkit.DEMAND if has_patterns else toolkit.BASE_DEMAND
        has_power = any(pump.power for pump in network.equipment.pumps)
        assert sys.byteorder == "little", "a C long may fill only the first half of `clock`"
        return steps.Model(
            handle=project.handle,
            accuracy=_ACCURACY,
            # EPANET 2.2 may leave a pump of constant power at no flow, where its head is unbounded.
            # To insist on that head would lead to another state than EPANET's users see.
            head_error=0.0 if has_power and versions.is_2_2() else _HEAD_ERROR,
            flow_error=_FLOW_ERROR / self.scales.flow,
            demand_code=old_code if versions.is_2_2() else toolkit.FULL_DEMAND,
            elevation=network.elevation[:junctions] / self.scales.length,
            node=np.array([*range(1, junctions + 1), *indices], dtype=np.int64),
            held_value=np.full(len(network.node_ids), np.nan),
            ends=np.minimum(ends[np.concatenate([like, others])], junctions),
            link=np.concatenate([np.arange(pipes) + 1, np.array(added, np.int64), others + 1]),
            kind=np.array([steps.PLAIN] * len(like) + _device_kinds(network), dtype=np.int64),
            length=as_written(network.length[like], self.scales.length),
            minor_loss=np.concatenate([network.minor_loss, np.zeros(len(added))]),
            closable=closable,
            held_size=np.full((len(like), 2), np.nan),
            answer=answer,
            clock=clock,
            answer_at=answer.ctypes.data,
            clock_at=clock.ctypes.data,
            group=np.zeros(junctions + 1, dtype=np.int64),
            passes=np.zeros(len(like) + len(others), dtype=np.int64),
            unsupplied=np.zeros(junctions, dtype=np.bool_),
        )


def _device_kinds(network: Network) -> list[int]:
    equipment = network.equipment
    kinds = {v.link: steps.THROTTLE for v in equipment.valves if v.kind in ("FCV", "PSV")}
    kinds |= {pump.link: steps.POWER_PUMP if pump.power else steps.PUMP for pump in equipment.pumps}
    return [kinds.get(i, steps.PLAIN) for i in range(network.pipe_count, len(network.link_ids))]


def toolkit_sizes(problem: Problem, sizing: Sizing) -> Floats:
    """[designs, pipes and duplicates, 2]: diameter and roughness as EPANET takes them."""
    network, duplicated = problem.network, problem.duplicated_pipes
    scales = toolkit_scales(network.flow_units, network.formula)[1]
    diameter, roughness = sizing.diameter, sizing.roughness
    if len(duplicated):
        diameter = np.hstack([diameter, sizing.duplicate_diameter[:, duplicated]])
        roughness = np.hstack([roughness, sizing.duplicate_roughness[:, duplicated]])
    if (own := problem.hazen_williams) and network.formula == "H-W":
        # The C at which EPANET's formula loses as much head as the problem's own does.
        usual = hazen_williams(replace(problem, hazen_williams=None))
        excess = own.diameter_exponent - usual.diameter_exponent
        ratio = np.float_power(np.where(diameter > 0, diameter, 1.0), excess)
        ratio *= usual.constant / own.constant
        roughness = roughness * np.float_power(ratio, 1 / usual.flow_exponent)
    size = np.empty((*diameter.shape, 2))
    size[..., 0] = as_written(diameter, scales.diameter) * (diameter > 0)
    size[..., 1] = as_written(roughness, scales.roughness)
    return size

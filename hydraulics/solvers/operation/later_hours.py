"""A network as its controls and rules leave it at a given moment, its tanks keeping their level."""

from dataclasses import replace

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.controls import Action
from hydraulics.equipment import NO_PATTERN
from hydraulics.network import Network
from hydraulics.solvers.operation.building import OperationsBuilder, sensors_of
from hydraulics.solvers.operation.stepping import begin_step, end_step, restart
from hydraulics.solvers.operation.tables import CLOSED, NO_SETTING, operating_state

_OF_A_SWITCH = ("STATUS", "SETTING")


def network_at(network: Network, time_s: int, source_head: Floats | None = None) -> Network:
    """The network with the link states of its last step at or before `time_s` as initial states.

    Only its controls on junction pressure remain, since they act within a solve. After time zero
    this needs a network whose history is not `Network.history_depends_on_design`.

    Args:
        network: The network.
        time_s: The moment.
        source_head: [sources] m, where the tanks stand. By default, at their initial levels.
    """
    equipment = network.equipment
    named = {p.element for r in equipment.rules for p in r.premises if p.quantity in _OF_A_SWITCH}
    devices = range(network.pipe_count, len(network.link_ids))
    links = sorted({*devices, *equipment.check_valves, *equipment.operated_links, *named})
    sensors, switch_of = sensors_of(network), {link: index for index, link in enumerate(links)}
    heads = network.schedule.source_head if source_head is None else source_head
    operations = OperationsBuilder(network, switch_of, sensors).build(len(links), heads, True)
    state = operating_state(operations, len(sensors), lambda count: np.zeros((count, 1)))

    restart(operations, state, 0)
    while state.time[0, 0] <= time_s:
        begin_step(operations, state, 0)
        end_step(operations, state, 0, time_s)
    status, setting = state.status[:, 0], state.setting[:, 0].tolist()

    closed, statuses = network.closed.copy(), []
    for link, is_closed, value in zip(links, status == CLOSED, setting, strict=True):
        if link < network.pipe_count:
            closed[link] = is_closed
        elif is_closed or value == NO_SETTING:
            statuses.append(Action(link, "CLOSED" if is_closed else "OPEN"))
        else:
            statuses.append(Action(link, value))
    frozen = replace(
        equipment,
        pumps=tuple(replace(pump, speed_pattern=NO_PATTERN) for pump in equipment.pumps),
        statuses=tuple(statuses),
        controls=network.pressure_controls,
        rules=(),
    )
    return replace(network, closed=closed, equipment=frozen)

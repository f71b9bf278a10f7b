"""What is kept of a load case. Of a period it is the extremes, so memory does not grow."""

import math
from typing import NamedTuple

from hydraulics.arrays import Floats
from hydraulics.compiled import routine
from hydraulics.periods import EMPTY_WITHIN, LEAST_EMPTY_VIOLATION
from hydraulics.solvers.native.equipment.inputs import Load
from hydraulics.solvers.native.equipment.records import Hydraulics, State
from hydraulics.solvers.native.lanes import Lanes, Rows, fma, maximum, minimum, where, width
from hydraulics.solvers.native.sparse import Indices
from hydraulics.solvers.operation.tables import OperatingState


class Record(NamedTuple):
    """The first six are of a period only."""

    least_head: Rows  # [nodes]
    greatest_head: Rows
    greatest_flow: Rows  # [links + pumps and valves] the one of greatest size
    least_level: Rows  # [tanks]
    final_level: Rows
    energy: Rows  # [pumps] kWh
    power: Rows  # [pumps] kW in the present step
    bill: Rows  # [1] the cost of that energy
    steps: Rows  # [1] solved so far


class Order(NamedTuple):
    """The kernel's rows in the order of the network's nodes, and of `Numbering`'s links."""

    nodes: int
    node: Indices
    links: int
    link: Indices
    way: Floats  # [links] -1 if the kernel has turned it round, and else 1


@routine
def clear(model: Hydraulics, record: Record, load: Load) -> None:
    record.steps[0] = record.bill[0] = 0.0
    for pump in range(model.pumps.size):
        record.energy[pump] = record.power[pump] = 0.0
    if load.duration:
        for node in range(model.nodes):
            record.least_head[node], record.greatest_head[node] = math.inf, -math.inf
        for link in range(model.links):
            record.greatest_flow[link] = 0.0
        for tank in range(model.tanks.size):
            record.least_level[tank] = math.inf


@routine
def keep_extremes(
    model: Hydraulics, state: State, record: Record, lanes: Lanes, in_full: bool
) -> None:
    for node in range(model.nodes):
        head = where(lanes, state.head[node], math.nan)
        record.least_head[node] = minimum(head, record.least_head[node])
        if in_full:
            record.greatest_head[node] = maximum(head, record.greatest_head[node])
    for link in range(model.links if in_full else 0):
        flow, kept = state.link_flow[link], record.greatest_flow[link]
        record.greatest_flow[link] = where(lanes & (abs(flow) > abs(kept)), flow, kept)


@routine
def keep_levels(
    model: Hydraulics, operating: OperatingState, record: Record, load: Load, lanes: Lanes
) -> None:
    """Lower each tank's least level to the present `periods.judged_level`."""
    tanks, time = model.tanks, operating.time[0]
    for tank in range(tanks.size):
        level, least = operating.tank_head[tank] - tanks.bottom[tank], tanks.min_level[tank]
        empty = least - LEAST_EMPTY_VIOLATION - maximum(1.0 - time / load.duration, 0.0)
        level = where(level > least + EMPTY_WITHIN, level, empty)
        level = where(lanes & (time > 0.0), level, math.inf)
        record.least_level[tank] = minimum(level, record.least_level[tank])


@routine
def add_energy(
    model: Hydraulics, state: State, record: Record, load: Load, since: Lanes, hours: Lanes
) -> None:
    """The pumps hold their power for these hours, at the price of the time `since`."""
    operations = load.operations
    for pump in range(model.pumps.size):
        record.energy[pump] = fma(record.power[pump], hours, record.energy[pump])
    state.flag[0], state.flag[1] = since, hours
    for lane in range(width(state.flag) if load.prices else 0):
        late = int(state.flag[0, lane]) + operations.pattern_start % operations.pattern_step
        for pump in range(model.pumps.size if state.flag[1, lane] else 0):
            step = late // operations.pattern_step if load.duration else 0
            used = record.power[pump, lane] * state.flag[1, lane]
            record.bill[0, lane] += used * load.tariff[pump * load.prices + step]


@routine
def write_heads(order: Order, head: Rows, lane: int, out: Floats, row: int, column: int) -> int:
    """Like the next two, this writes one lane into a row of `out`, and gives the next column."""
    for node in range(order.nodes):
        out[row, column + node] = head[order.node[node], lane]
    return column + order.nodes


@routine
def write_flows(order: Order, flow: Rows, lane: int, out: Floats, row: int, column: int) -> int:
    for link in range(order.links):
        out[row, column + link] = flow[order.link[link], lane] * order.way[link]
    return column + order.links


@routine
def write_rows(rows: Rows, count: int, lane: int, out: Floats, row: int, column: int) -> int:
    for index in range(count):
        out[row, column + index] = rows[index, lane]
    return column + count

"""Linearise each link: the change in its flow when its heads change, or when a pipe is re-sized.

A link's state is read from its flow and its loss, so a solver need not report it.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.model import Model, loss_and_slope
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import routine
from hydraulics.equipment import Curve
from hydraulics.network import Network

PUMP, POWER_PUMP, PRV, PSV, FCV, PBV, OTHER_VALVE = range(7)
_VALVES = {"PRV": PRV, "PSV": PSV, "FCV": FCV, "PBV": PBV}
_POINTS = 33  # of a pump's curve
# m³/s for a metre. It holds a head, and bounds what a link at rest conducts.
_STIFF = 1e3
# A link with less flow (m³/s) and more loss (m) than these is closed.
NO_FLOW, NO_LOSS = 1e-8, 1e-3
_MOST_LOSS = 1e4
# A first size that loses so many times more than the next stands for no pipe.
_VANISHING = 1e4


class Links(NamedTuple):
    """Devices are the pumps and valves, which follow the pipes."""

    start: Ints  # [links] node
    end: Ints
    least_flow: Floats  # [pipes, ranks] m³/s at which a slope is taken: at rest there is none
    absent: Bools  # [pipes, ranks] whether the option lays no pipe, or one of a vanishing size
    kind: Ints  # [devices]
    open_loss: Floats  # [devices] a valve's m at 1 m³/s, when fully open
    curve: Floats  # [devices, 2, points] a pump's flows and heads at full speed


def links_of(network: Network, model: Model) -> Links:
    pipes, devices = network.pipe_count, len(network.link_ids) - network.pipe_count
    kind, open_loss = np.zeros(devices, np.int64), np.zeros(devices)
    curve = np.zeros((devices, 2, _POINTS))
    for pump in network.equipment.pumps:
        if pump.power:
            kind[pump.link - pipes] = POWER_PUMP
        else:
            curve[pump.link - pipes] = _sampled(pump.head_curve)
    for valve in network.equipment.valves:
        kind[valve.link - pipes] = _VALVES.get(valve.kind, OTHER_VALVE)
        area = math.pi / 4 * valve.diameter * valve.diameter
        open_loss[valve.link - pipes] = valve.minor_loss / (2 * 9.81 * area * area)
    absent, loss = model.fastest == 0, model.table[:, model.table.shape[1] * 3 // 4]
    least_flow = 0.02 / np.where(absent, 1.0, model.fastest)
    has_others = model.ranks[model.decision] > 1
    absent[:, 0] |= has_others & (loss[:, 0] > _VANISHING * loss[:, min(1, loss.shape[1] - 1)])
    return Links(
        network.start.copy(), network.end.copy(), least_flow, absent, kind, open_loss, curve
    )


def _sampled(curve: Curve) -> Floats:
    """EPANET fits a power law to one point or three, and joins any others by lines."""
    if len(curve) == 1:
        curve = (0.0, 1.33334 * curve[0][1]), curve[0], (2 * curve[0][0], 0.0)
    flow, head = np.transpose(curve)
    samples = np.linspace(flow[0], flow[-1], _POINTS)
    if len(curve) != 3 or flow[0]:
        return np.array([samples, np.interp(samples, flow, head)])
    drop = head[0] - head[1]
    exponent = math.log((head[0] - head[2]) / drop) / math.log(flow[2] / flow[1])
    return np.array([samples, head[0] - drop * np.float_power(samples / flow[1], exponent)])


@routine
def fill_conductances(
    model: Model, links: Links, rank: Ints, head: Floats, flow: Floats, a: Floats, b: Floats
) -> None:
    """Fill `a` and `b` [links] for `nodal_matrix`, in one state. `rank` is by pipe."""
    table, spacing = model.table, model.knot_spacing
    for link in range(len(flow)):
        size, loss = abs(flow[link]), head[links.start[link]] - head[links.end[link]]
        if link >= len(rank):
            a[link], b[link] = _of_device(links, link - len(rank), size, loss)
        elif links.absent[link, rank[link]] or (size < NO_FLOW and abs(loss) > NO_LOSS):
            a[link] = b[link] = 0.0
        else:
            size = max(size, links.least_flow[link, rank[link]])
            slope = loss_and_slope(table, spacing, link, rank[link], size)[1]
            a[link] = b[link] = min(1 / slope, _STIFF)


@routine
def is_throttling(links: Links, device: int, flow: float, loss: float) -> bool:
    return loss > 1.01 * links.open_loss[device] * flow * flow + NO_LOSS


@routine
def _of_device(links: Links, device: int, flow: float, loss: float) -> tuple[float, float]:
    kind = links.kind[device]
    if flow < NO_FLOW and (abs(loss) > NO_LOSS or kind <= POWER_PUMP):
        return 0.0, 0.0
    if PRV <= kind <= FCV and is_throttling(links, device, flow, loss):
        return _STIFF * (kind == PSV), _STIFF * (kind == PRV)
    slope = 0.0 if kind == PBV else 2 * abs(loss) / max(flow, NO_FLOW)
    if kind == POWER_PUMP:
        slope /= 2
    elif kind == PUMP:
        # By the affinity laws, head over flow squared is the same at any speed.
        curve, point = links.curve, 1
        while point < _POINTS - 1 and (
            curve[device, 1, point] * flow * flow
            > -loss * curve[device, 0, point] * curve[device, 0, point]
        ):
            point += 1
        width = curve[device, 0, point] - curve[device, 0, point - 1]
        speed = min(flow / (curve[device, 0, point] - width / 2), 2.0)
        slope = speed * (curve[device, 1, point - 1] - curve[device, 1, point]) / width
    conductance = 1 / max(slope, 1 / _STIFF)
    return conductance, conductance


@routine
def resized(
    table: Floats,
    spacing: float,
    pipe: int,
    rank: int,
    flow: float,
    loss: float,
    resistance: float,
    shed: float,
) -> tuple[float, float]:
    """A pipe's flow and loss under another option, if the rest of the network is linear.

    `resistance` is the network's across the pipe, the pipe included, and `shed` the share of a
    flow forced across it that goes another way: 0 in a branch, and 1 where no pipe is laid.
    """
    drive = shed * loss + resistance * flow
    size, square, linear = max(abs(flow), 1e-4 * shed + 1e-9), 0.0, 0.0
    # Each pass takes the loss for the parabola that touches it at the last pass's flow.
    for _ in range(3):
        before = size
        lost, slope = loss_and_slope(table, spacing, pipe, rank, size)
        linear = max(2 * lost / size - slope, 0.0)
        square, middle = max(lost / size - linear, 0.0) / size, resistance + shed * linear
        root = math.sqrt(middle * middle + 4 * shed * square * abs(drive))
        size = 2 * abs(drive) / max(middle + root, 1e-30)
        if abs(size - before) < 0.25 * before or size < 1e-9:
            break
    lost = min((square * size + linear) * size, _MOST_LOSS)
    return math.copysign(size, drive), math.copysign(lost, drive)

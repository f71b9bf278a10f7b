"""The laws of pumps, valves and outflows as the kernel's tables, with EPANET's constants."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.equipment import Curve, Pump, Valve
from hydraulics.files.inp.conversion import HORSEPOWER_W
from hydraulics.headloss import FOOT, cubic_foot
from hydraulics.network import Network
from hydraulics.solvers.native.equipment.curves import Lines
from hydraulics.solvers.native.equipment.devices import USUAL_LIFT
from hydraulics.solvers.native.equipment.numbering import Numbering
from hydraulics.solvers.native.equipment.records import Outflows, Pumps, Switches
from hydraulics.solvers.native.sparse import indices
from hydraulics.solvers.operation.building import link_kinds
from hydraulics.solvers.operation.tables import PIPE
from hydraulics.topology import Graph

# Feet of lift times cubic feet a second, in one horsepower.
_LIFT_OF_A_HORSEPOWER = 8.814
# A leak's discharge coefficient of 0.6, times √(2g) in feet.
_ORIFICE = 4.8149766
_LAWS = ("first_flow", "minor", "unit_minor", "datum", "power", "shutoff", "fall", "exponent")


def switch_table(numbering: Numbering) -> Switches:
    network, equipment = numbering.problem.network, numbering.problem.network.equipment
    along, kinds = numbering.along[numbering.switches], link_kinds(network)
    laws: list[dict[str, Any]] = [{} for _ in along]
    for pump in equipment.pumps:
        laws[numbering.switch_of[pump.link]] = _pump_law(network, pump)
    for valve in equipment.valves:
        laws[numbering.switch_of[valve.link]] = _valve_law(network, valve)
    tank_of, zone = np.full(len(network.node_ids), -1), _zones(numbering)
    tank_of[[tank.node for tank in equipment.tanks]] = range(len(equipment.tanks))
    start, end = network.start[along], network.end[along]
    tanks = [(network.elevation[tank.node], tank) for tank in equipment.tanks]
    columns: Any = {name: np.array([law.get(name, 0.0) for law in laws], float) for name in _LAWS}
    return Switches(
        size=len(along),
        plain=numbering.plain,
        pipes=numbering.switched_pipes,
        first_branch=len(numbering.reduction.chains),
        kind=np.array([kinds.get(link, PIPE) for link in along.tolist()], dtype=np.int64),
        start_tank=tank_of[start],
        end_tank=tank_of[end],
        start_zone=indices(zone[start]),
        end_zone=indices(zone[end]),
        zones=int(zone.max()) + 1,
        lines=Lines.through([law.get("curve", ()) for law in laws]),
        empty_head=np.array([bottom + tank.min_level for bottom, tank in tanks]),
        full_head=np.array([math.inf if t.overflows else b + t.max_level for b, t in tanks]),
        **columns,
    )


def _zones(numbering: Numbering) -> Any:
    """[nodes] numbered outward from the sources' zone, so that supply spreads in few passes."""
    network, along = numbering.problem.network, numbering.along
    junctions, nodes = network.junction_count, len(network.node_ids)
    start, end, is_open = network.start[along], network.end[along], np.ones(len(along), np.bool_)
    is_switch = np.zeros(len(along))
    is_switch[numbering.switches] = 1.0
    # The lightest forest crosses a switch only when it has spanned all the zones that it is in.
    forest = Graph(junctions, nodes, start, end, is_open).lightest_forest(is_switch)
    zone, zones = np.zeros(nodes, dtype=np.int64), 0
    for junction in forest.order.tolist():
        zones += (crosses := int(is_switch[forest.link[junction]]))
        zone[junction] = zones if crosses else zone[forest.parent[junction]]
    return zone


def _pump_law(network: Network, pump: Pump) -> dict[str, Any]:
    if pump.power:
        power = _LIFT_OF_A_HORSEPOWER * FOOT * cubic_foot(network) * pump.power / HORSEPOWER_W
        return {"power": power, "first_flow": power / USUAL_LIFT, "shutoff": math.inf}
    points = pump.head_curve
    if len(points) == 1:
        points = (0.0, 1.33334 * points[0][1]), points[0], (2 * points[0][0], 0.0)
    if len(points) == 3 and points[0][0] == 0:
        (_, shutoff), (flow, head), (last_flow, last_head) = points
        exponent = math.log((shutoff - last_head) / (shutoff - head)) / math.log(last_flow / flow)
        return {
            "first_flow": flow,
            "shutoff": shutoff,
            "fall": shutoff - head,
            "exponent": exponent,
        }
    loss, middle = tuple((flow, -head) for flow, head in points), (points[0][0] + points[-1][0]) / 2
    return {"first_flow": middle, "shutoff": points[0][1], "curve": loss}


def _valve_law(network: Network, valve: Valve) -> dict[str, Any]:
    feet = valve.diameter / FOOT
    unit = 0.02517 * FOOT / (feet * feet * cubic_foot(network)) ** 2
    held = (network.start if valve.kind == "PSV" else network.end)[valve.link]
    return {
        "first_flow": math.pi / 4 * valve.diameter * valve.diameter * FOOT,
        "minor": unit * valve.minor_loss,
        "unit_minor": unit,
        "datum": network.elevation[held],
        "curve": _opening_curve(valve.curve) if valve.kind == "PCV" else valve.curve,
    }


def _opening_curve(points: Curve) -> Curve:
    """A PCV's share of its full flow, by per cent open."""
    within = tuple((opening, flow / 100) for opening, flow in points if 0 < opening < 100)
    return (0.0, 0.0), *within, (100.0, 1.0)


def outflow_table(numbering: Numbering, has_demand: Any) -> Outflows:
    """`has_demand` [junctions] tells which may have a positive demand at some time."""
    network, equipment = numbering.problem.network, numbering.problem.network.equipment
    # (junction, pressure at no flow, span, exponent, scale, reverses)
    rows: list[Any] = [
        (
            e.junction,
            0.0,
            1.0,
            equipment.emitter_exponent,
            e.coefficient,
            equipment.emitter_backflow,
        )
        for e in equipment.emitters
    ]
    rows += [(node, 0.0, 1.0, *law, False) for (node, *law) in _leaks(network)]
    if driven := equipment.pressure_driven:
        law = driven.minimum, driven.required - driven.minimum, driven.exponent, 0.0, False
        rows += [(junction, *law) for junction in np.flatnonzero(has_demand).tolist()]
    junction, pressure, span, exponent, scale, reverses = np.reshape(rows, (-1, 6)).T.astype(
        np.float64, order="C"
    )
    junctions = junction.astype(np.int64)
    return Outflows(
        size=len(rows),
        node=indices(numbering.node[junctions]),
        datum=network.elevation[junctions] + pressure,
        span=span,
        exponent=exponent,
        scale=scale,
        reverses=reverses.astype(np.int64),
    )


def _leaks(network: Network) -> list[tuple[int, float, float]]:
    """(junction, exponent, m³/s at a pressure of 1 m). A pipe's junctions share its leak."""
    scales: dict[tuple[int, float], float] = defaultdict(float)
    unit = _ORIFICE * cubic_foot(network) / FOOT**2.5
    for leak in network.equipment.leaks:
        ends = network.start[leak.pipe], network.end[leak.pipe]
        junctions = [int(node) for node in ends if node < network.junction_count]
        for junction in junctions:
            share = unit * network.length[leak.pipe] / len(junctions)
            scales[junction, 0.5] += share * leak.area
            scales[junction, 1.5] += share * leak.expansion
    return [(*key, scale) for key, scale in scales.items() if scale]


def pump_table(numbering: Numbering) -> Pumps:
    network, equipment = numbering.problem.network, numbering.problem.network.equipment
    usual = ((0.0, equipment.energy.efficiency),)
    exponents: Floats = np.array([-0.1 * bool(pump.efficiency_curve) for pump in equipment.pumps])
    horsepower = equipment.specific_gravity / (_LIFT_OF_A_HORSEPOWER * FOOT * cubic_foot(network))
    return Pumps(
        size=len(equipment.pumps),
        kilowatts=horsepower * HORSEPOWER_W / 1000,
        switch=np.array([numbering.switch_of[pump.link] for pump in equipment.pumps], np.int64),
        efficiency=Lines.through(
            [_level_ends(p.efficiency_curve or usual) for p in equipment.pumps]
        ),
        speed_exponent=exponents,
    )


def _level_ends(per_cent: Curve) -> Curve:
    """An efficiency curve as shares, constant before its first point and after its last."""
    (first, before), (last, after) = per_cent[0], per_cent[-1]
    return tuple((x, y / 100) for x, y in ((first - 1, before), *per_cent, (last + 1, after)))

"""The kernel's tables of a network, and room for a block of designs."""

from typing import Any

import numpy as np

from hydraulics.solvers.native.equipment.device_tables import (
    outflow_table,
    pump_table,
    switch_table,
)
from hydraulics.solvers.native.equipment.inputs import CHANGE_ROWS
from hydraulics.solvers.native.equipment.numbering import Numbering
from hydraulics.solvers.native.equipment.recording import Order, Record
from hydraulics.solvers.native.equipment.records import (
    SENSED,
    Core,
    Hydraulics,
    Pipes,
    Sensors,
    State,
    Tanks,
)
from hydraulics.solvers.native.equipment.resilience import StateTerms
from hydraulics.solvers.native.equipment.scope import pinned_nodes
from hydraulics.solvers.native.equipment.simulation import Simulation
from hydraulics.solvers.native.memory import rows
from hydraulics.solvers.native.resilience import Terms
from hydraulics.solvers.native.sparse import Sparse, analyse, indices
from hydraulics.solvers.operation.tables import Operations, operating_state

# One register of doubles with AVX-512. More are hardly faster, since lanes wait for the slowest.
LANES = 8


def simulation_of(numbering: Numbering, operations: Operations, tolerance: float) -> Simulation:
    """`operations` are the network's own, with all its rules."""
    model, links = _hydraulics(numbering, tolerance), len(numbering.along)
    way = np.append(numbering.way, np.ones(links - len(numbering.way)))[numbering.place]
    counts = {
        **dict.fromkeys(("least_head", "greatest_head"), model.nodes),
        **dict.fromkeys(("least_level", "final_level"), model.tanks.size),
        **dict.fromkeys(("power", "energy"), model.pumps.size),
        "greatest_flow": links,
        "bill": 1,
        "steps": 1,
    }
    return Simulation(
        model=model,
        order=Order(
            len(numbering.node), indices(numbering.node), links, indices(numbering.place), way
        ),
        state=state_of(model),
        operating=operating_state(operations, model.sensors.size, lane_rows),
        record=Record(**{name: lane_rows(count) for name, count in counts.items()}),
        resilience=StateTerms(
            Terms(), lane_rows(1), lane_rows(0), Sparse.of([], np.float64), np.zeros(1, np.int64)
        ),
    )


def _hydraulics(numbering: Numbering, tolerance: float) -> Hydraulics:
    problem, network = numbering.problem, numbering.problem.network
    has_demand = np.any([load.draws for load in problem.loads], axis=0)
    has_demand[network.schedule.demand_junction[network.schedule.demand_base != 0]] = True
    nodes = np.array([tank.node for tank in network.equipment.tanks], dtype=np.int64)
    least = np.array([tank.min_level for tank in network.equipment.tanks], dtype=np.float64)
    return Hydraulics(
        tolerance=tolerance,
        nodes=numbering.nodes,
        links=len(numbering.along),
        pipes=_pipes(numbering),
        core=_core(numbering),
        switches=switch_table(numbering),
        outflows=outflow_table(numbering, has_demand),
        tanks=Tanks(len(nodes), nodes - network.junction_count, network.elevation[nodes], least),
        pumps=pump_table(numbering),
        sensors=_sensors(numbering),
    )


def lane_rows(count: int, dtype: Any = np.float64) -> Any:
    return rows(count, LANES, dtype)


def _pipes(numbering: Numbering) -> Pipes:
    network = numbering.problem.network
    return Pipes(
        exponent=numbering.links.exponent,
        has_friction_factor=network.formula == "D-W",
        has_minor_loss=bool(network.minor_loss.any()),
        chains=len(numbering.chain_starts) - 1,
        chain_starts=indices(numbering.chain_starts),
        links=len(numbering.order),
        single=numbering.single,
        first_node=numbering.first_node - numbering.single,
        parent=indices(numbering.parent),
    )


def _core(numbering: Numbering) -> Core:
    network, node = numbering.problem.network, numbering.node
    pattern, entries = analyse(numbering.reduction.columns)
    ends = node[np.array(numbering.reduction.branches, dtype=np.int64).reshape(-1, 2)]
    size, sources = pattern.size, numbering.first_node - pattern.size
    feeds = []
    to_matrix: list[Any] = [{} for _ in entries]
    to_nodes: list[Any] = [{} for _ in range(size + sources)]
    for branch, (start, end) in enumerate(ends.tolist()):
        early, late = sorted((start, end))
        if early < size <= late:
            feeds.append((branch, late, early))
        if early < min(late, size):
            to_matrix[entries[late if late < size else early, early]][branch] = 1.0
        if early < late:
            to_nodes[start][branch], to_nodes[end][branch] = -1.0, 1.0
    pin, partner_entry, pinned = np.full(size, -1), np.zeros(size, np.int64), pinned_nodes(network)
    for valve in (each for each in network.equipment.valves if each.kind in ("PRV", "PSV")):
        held = int((network.start if valve.kind == "PSV" else network.end)[valve.link])
        pin[node[held]] = numbering.switch_of[valve.link]
        partner_entry[node[held]] = entries[node[pinned[held]], node[held]]
    feed_branch, feed_source, feed_junction = map(indices, np.reshape(feeds, (-1, 3)).T)
    return Core(
        sources=sources,
        branches=len(ends),
        start=indices(ends[:, 0]),
        end=indices(ends[:, 1]),
        to_matrix=Sparse.of(to_matrix, np.float64),
        to_nodes=Sparse.of(to_nodes[:size], np.float64),
        feeds=len(feeds),
        feed_branch=feed_branch,
        feed_source=feed_source,
        feed_junction=feed_junction,
        pattern=pattern,
        has_pins=bool(pinned),
        pin=pin,
        partner_entry=indices(partner_entry),
        to_sources=Sparse.of(to_nodes[size:], np.float64),
    )


def _sensors(numbering: Numbering) -> Sensors:
    sensors, switch_of = numbering.sensors, numbering.switch_of
    elements = [switch_of[at] if kind == "FLOW" else numbering.node[at] for kind, at in sensors]
    quantities = [SENSED.index(kind) for kind, _ in sensors]
    return Sensors(len(sensors), np.array(quantities, np.int64), np.array(elements, np.int64))


def state_of(model: Hydraulics) -> State:
    pipes, core, switches = model.pipes, model.core, model.switches
    entries, darcy = int(core.pattern.starts[-1]), pipes.has_friction_factor
    counts = {
        **dict.fromkeys(("resistance", "offset", "link_loss", "link_slope"), pipes.links),
        "minor": pipes.links if darcy or pipes.has_minor_loss else 0,
        **dict.fromkeys(("reynolds", "wall"), pipes.links if darcy else 0),
        **dict.fromkeys(("head", "demand"), model.nodes),
        **dict.fromkeys(("flow", "drop", "bend", "tilt"), pipes.chains),
        **dict.fromkeys(("conductance", "intercept", "new_flow"), core.branches),
        **dict.fromkeys(("next_conductance", "next_intercept"), switches.size),
        **dict.fromkeys(("pivot", "pinned_flow"), switches.size),
        "matrix": entries,
        "upper": entries * core.has_pins,
        "inflow": core.pattern.size,
        **{name: model.outflows.size for name in State._fields if "outflow" in name},
        "link_flow": model.links,
        "source_inflow": core.sources,
        "own_demand": model.sensors.size,
        "fed": switches.zones,
        "iteration": 1,
        "final": 1,
        "flag": 2,
        "change": CHANGE_ROWS,
    }
    return State(**{name: lane_rows(count) for name, count in counts.items()})

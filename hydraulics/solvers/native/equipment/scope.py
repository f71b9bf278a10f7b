"""The few networks that are left to EPANET. This module loads no compiler."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hydraulics.network import Network
from hydraulics.topology import Graph

_EXPONENTS = 0.1, 10.0


def pinned_nodes(network: Network) -> dict[int, int]:
    """For each junction whose head a PRV or PSV can fix, the valve's other end."""
    found: dict[int, int] = {}
    for valve in network.equipment.valves:
        start, end = int(network.start[valve.link]), int(network.end[valve.link])
        found |= {"PRV": {end: start}, "PSV": {start: end}}.get(valve.kind, {})
    return found


def beyond_scope(network: Network) -> str:
    """What the native solver does not model in this network; empty if there is nothing."""
    equipment = network.equipment
    exponents = [equipment.emitter_exponent] if equipment.emitters else []
    exponents += [equipment.pressure_driven.exponent] if equipment.pressure_driven else []
    if not all(_EXPONENTS[0] <= exponent <= _EXPONENTS[1] for exponent in exponents):
        return "an emitter or demand exponent outside {:g} to {:g}".format(*_EXPONENTS)
    try:
        TopologicalSorter(
            {node: [other] for node, other in pinned_nodes(network).items()}
        ).prepare()
    except CycleError:
        return "PRVs and PSVs that fix each other's ends, as a parallel pair does"
    graph = replace(Graph.of(network), open=np.ones(len(network.link_ids), dtype=np.bool_))
    return "" if graph.fed.all() else "junctions that no link joins to a source"

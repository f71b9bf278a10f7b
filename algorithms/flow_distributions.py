"""Flows that meet a network's demands by continuity alone, whatever the sizes of its pipes.

Any source may supply any amount, and a pump or a valve is an open link of no length.
"""

import math

import numpy as np
from scipy.sparse.linalg import spsolve

from hydraulics.arrays import Floats
from hydraulics.network import Network
from hydraulics.topology import Forest, Graph


def dispersed_flows(network: Network, demand: Floats) -> Floats:
    """[links] m³/s that meet the demands with the least sum of squares."""
    graph = Graph.of(network)
    inflow = graph.incidence[graph.fed]
    return inflow.T @ np.atleast_1d(spsolve((inflow @ inflow.T).tocsc(), demand[graph.fed]))


def concentrated_flows(network: Network, demand: Floats) -> Floats:
    """[links] m³/s along the shortest paths, with ties broken toward a larger sum of squares.

    The paper maximises that sum, which has a local maximum at every spanning tree. The global
    one is a single snake through the network, whose bounds are of no use.
    """
    graph = Graph.of(network)
    lengths = np.zeros(len(network.link_ids))
    lengths[: network.pipe_count] = network.length
    forest = graph.shortest_path_forest(lengths)
    parent, link = forest.parent.copy(), forest.link.copy()
    carried = forest.flows(demand)[link] * forest.sign

    def path(node: int) -> list[int]:
        nodes = []
        while node < graph.junction_count:
            nodes.append(node)
            node = parent[node]
        return nodes

    ties, moved = _ties(forest, lengths), True
    while moved:
        moved = False
        for junction, ways in ties.items():
            flow = carried[junction]
            carried[path(parent[junction])] -= flow
            gains = {way: (flow * (2 * carried[path(way[1])] + flow)).sum() for way in ways}
            best = max(ways, key=gains.__getitem__)
            present = gains[link[junction], parent[junction]]
            if gains[best] > present + 1e-9 * abs(present) + 1e-15:
                (link[junction], parent[junction]), moved = best, True
            carried[path(parent[junction])] += flow
    return Forest(graph, forest.order, parent, link).flows(demand)


def _ties(forest: Forest, lengths: Floats) -> dict[int, list[tuple[int, int]]]:
    """The junctions with several shortest paths, each with the (link, node) that they end in."""
    graph = forest.graph
    distance = dict.fromkeys(range(graph.junction_count, graph.node_count), 0.0)
    ties = {}
    for junction in forest.order.tolist():
        shortest = distance[forest.parent[junction]] + lengths[forest.link[junction]]
        # Only nodes that were reached earlier count, or links of no length could close a loop.
        ways = [
            (link, node)
            for link, node in graph.neighbours[junction]
            if node in distance and math.isclose(distance[node] + lengths[link], shortest)
        ]
        distance[junction] = shortest
        if len(ways) > 1:
            ties[junction] = ways
    return ties

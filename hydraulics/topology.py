"""A network as a graph: connectivity to the sources, spanning forests, and loops.

All sources count as one node, so a path between two of them is a loop like any other.
"""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.network import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A loop's links, each with +1 if the loop runs from its start to its end, and -1 if against.
Loop = dict[int, int]


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes are junctions, then sources."""

    junction_count: int
    node_count: int
    start: Ints  # [links] node
    end: Ints  # [links] node
    open: Bools  # [links]

    @classmethod
    def of(cls, network: Network) -> "Graph":
        """Closed pipes carry nothing. Pumps and valves count as open."""
        is_open = np.ones(len(network.link_ids), dtype=np.bool_)
        is_open[: network.pipe_count] = ~network.closed
        nodes = len(network.node_ids)
        return cls(network.junction_count, nodes, network.start, network.end, is_open)

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int]]]:
        """For each node, (open link, the node at its other end)."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.node_count)]
        for link in np.flatnonzero(self.open).tolist():
            start, end = int(self.start[link]), int(self.end[link])
            found[start].append((link, end))
            found[end].append((link, start))
        return found

    @cached_property
    def incidence(self) -> "csr_array":
        """[junctions, links], +1 where an open link ends: `incidence @ flows` is the demands."""
        from scipy.sparse import csr_array

        links = np.flatnonzero(self.open)
        places = (np.concatenate([self.end[links], self.start[links]]), np.tile(links, 2))
        signs = np.repeat([1.0, -1.0], len(links))
        shape = (self.node_count, len(self.start))
        return csr_array((signs, places), shape=shape)[: self.junction_count]

    @cached_property
    def fed(self) -> Bools:
        """[junctions] whether open links join it to a source."""
        return self.shortest_path_forest(np.ones(len(self.start))).link >= 0

    @cached_property
    def looped(self) -> Bools:
        """[links] whether it lies in a loop. The flow in the others is the same in any design."""
        looped = np.zeros(len(self.start), dtype=np.bool_)
        for loop in self.shortest_path_forest(np.ones(len(self.start))).loops():
            looped[list(loop)] = True
        return looped

    def shortest_path_forest(self, lengths: Floats) -> "Forest":
        """Join each junction to its nearest source (Dijkstra)."""
        return self._grow(lengths, cumulative=True)

    def lightest_forest(self, weights: Floats) -> "Forest":
        """The forest of least total weight (Prim): each chord is the heaviest link of its loop."""
        return self._grow(weights, cumulative=False)

    def _grow(self, weights: Floats, cumulative: bool) -> "Forest":
        junctions, weight = self.junction_count, weights.tolist()
        parent, via = np.full(junctions, -1), np.full(junctions, -1)
        reached, order = [False] * self.node_count, []
        # Among equal weights the link nearer to a source wins, which keeps the forest shallow.
        frontier = [(-np.inf, 0, -1, -1, source) for source in range(junctions, self.node_count)]
        while frontier:
            key, depth, link, origin, node = heapq.heappop(frontier)
            if reached[node]:
                continue
            reached[node] = True
            if node < junctions:
                parent[node], via[node] = origin, link
                order.append(node)
            so_far = key if cumulative and node < junctions else 0.0
            for onward, other in self.neighbours[node]:
                if not reached[other]:
                    step = (so_far + weight[onward], depth + 1, onward, node, other)
                    heapq.heappush(frontier, step)
        return Forest(self, np.array(order, dtype=np.int64), parent, via)


@dataclass(frozen=True, eq=False)
class Forest:
    """One path from a source to each junction that is fed."""

    graph: Graph
    order: Ints  # the fed junctions, each after its parent
    parent: Ints  # [junctions] the next node toward the source; -1 if it is not fed
    link: Ints  # [junctions] the link to that node; -1 if it is not fed

    @cached_property
    def sign(self) -> Ints:
        """[junctions] +1 where the link runs from the parent to the junction, else -1."""
        return np.where(self.graph.start[self.link] == self.parent, 1, -1)

    @cached_property
    def source(self) -> Ints:
        """[junctions] which source, counted from 0, its path starts at; -1 if it is not fed."""
        junctions = self.graph.junction_count
        source = np.maximum(np.arange(self.graph.node_count) - junctions, -1)
        for junction in self.order.tolist():
            source[junction] = source[self.parent[junction]]
        return source[:junctions]

    @cached_property
    def chords(self) -> Ints:
        """The open links between fed nodes that the forest leaves out. Each closes one loop."""
        graph = self.graph
        fed = np.ones(graph.node_count, dtype=np.bool_)
        fed[: graph.junction_count] = self.link >= 0
        spare = graph.open & fed[graph.start]
        spare[self.link[self.order]] = False
        return np.flatnonzero(spare)

    def flows(self, demand: Floats) -> Floats:
        """[links] m³/s that meet the fed junctions' demands with nothing in the chords."""
        carried = [*demand.tolist(), *[0.0] * (self.graph.node_count - len(demand))]
        parent = self.parent.tolist()
        for junction in self.order[::-1].tolist():
            carried[parent[junction]] += carried[junction]
        flows = np.zeros(len(self.graph.start))
        flows[self.link[self.order]] = self.sign[self.order] * np.array(carried)[self.order]
        return flows

    def loops(self) -> list[Loop]:
        """For each chord, its loop through the forest, in the chord's direction."""
        graph, junctions = self.graph, self.graph.junction_count
        parent, link, sign = self.parent.tolist(), self.link.tolist(), self.sign.tolist()
        depth = [0] * graph.node_count
        for junction in self.order.tolist():
            depth[junction] = depth[parent[junction]] + 1
        loops = []
        for chord in self.chords.tolist():
            loop, behind, ahead = {chord: 1}, int(graph.start[chord]), int(graph.end[chord])
            while behind != ahead and min(behind, ahead) < junctions:
                if depth[behind] >= depth[ahead]:
                    loop[link[behind]], behind = sign[behind], parent[behind]
                else:
                    loop[link[ahead]], ahead = -sign[ahead], parent[ahead]
            loops.append(loop)
        return loops

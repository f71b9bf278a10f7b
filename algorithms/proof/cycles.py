"""The loops of one load case: base flows, chains and biconnected components."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from algorithms.proof.arrays import NONE
from hydraulics.arrays import Floats, Ints
from hydraulics.topology import Forest, Loop


class Cycles(NamedTuple):
    """Arrays are [arcs]: the open pipes that a source feeds, those nearer to one first."""

    pipe: Ints
    start: Ints  # node
    end: Ints  # node
    base_flow: Floats
    chain: Ints  # counted from 0
    sign: Floats
    component: Ints  # counted from 0; NONE for a pipe in no loop
    balanced: Ints  # the junctions whose equations of continuity are independent and not trivial


def cycles_of(forest: Forest, demand: Floats) -> Cycles:
    graph, loops = forest.graph, forest.loops()
    place = np.full(graph.node_count, -1)
    place[forest.order] = np.arange(len(forest.order))
    pipe = np.concatenate([forest.link[forest.order], forest.chords])
    pipe = pipe[np.argsort(np.maximum(place[graph.start], place[graph.end])[pipe], kind="stable")]
    component = _components(loops, len(graph.start))
    chain, sign = _chains(loops, pipe.tolist())
    balanced = forest.order[component[forest.link[forest.order]] != NONE]
    ends, base_flow = (graph.start[pipe], graph.end[pipe]), forest.flows(demand)[pipe]
    return Cycles(pipe, *ends, base_flow, chain, sign, component[pipe], balanced)


def flow_bounds(cycles: Cycles, source_head: Floats, junctions: int) -> tuple[Floats, Floats]:
    """[arcs] a flow and a head loss, at most one of which an arc can exceed.

    Water flows downhill, so no flow is a circulation. If no water from an arc reaches a source, it
    is all drawn from the arc's component; if none comes from a source, it was all put in there.
    Otherwise the arc lies on a falling path between two of the component's sources.
    """
    flow, loss = np.abs(cycles.base_flow), np.zeros(len(cycles.pipe))
    nodes = junctions + len(source_head)
    for component in range(cycles.component.max(initial=NONE) + 1):
        arcs = cycles.component == component
        start, end, base = cycles.start[arcs], cycles.end[arcs], cycles.base_flow[arcs]
        drawn = (np.bincount(end, base, nodes) - np.bincount(start, base, nodes))[:junctions]
        flow[arcs] = max(drawn[drawn > 0].sum(), -drawn[drawn < 0].sum())
        ends = np.concatenate([start, end])
        if (ends >= junctions).any():
            loss[arcs] = np.ptp(source_head[ends[ends >= junctions] - junctions])
    return flow, loss


def _components(loops: list[Loop], links: int) -> Ints:
    """[links] Loops that share a link are in one component."""
    firsts = [next(iter(loop)) for loop in loops for _ in loop]
    members = np.array([link for loop in loops for link in loop], dtype=np.int64)
    joined = csr_array((np.ones(len(members)), (firsts, members)), shape=(links, links))
    label = connected_components(joined, directed=False)[1]
    component = np.full(links, NONE)
    component[members] = np.unique(label[members], return_inverse=True)[1]
    return component


def _chains(loops: list[Loop], pipes: list[int]) -> tuple[Ints, Floats]:
    """Each pipe's chain, and its direction in it. Those in no loop make one chain."""
    memberships: dict[int, list[tuple[int, int]]] = {pipe: [] for pipe in pipes}
    for index, loop in enumerate(loops):
        for link, direction in loop.items():
            memberships[link].append((index, direction))
    numbers: dict[tuple[tuple[int, int], ...], int] = {}
    chain, sign = np.zeros(len(pipes), dtype=np.int64), np.ones(len(pipes))
    for arc, membership in enumerate(memberships.values()):
        sign[arc] = first = membership[0][1] if membership else 1
        signature = tuple((loop, direction * first) for loop, direction in membership)
        chain[arc] = numbers.setdefault(signature, len(numbers))
    return chain, sign

"""Cut-set inequalities: what a set of junctions draws must enter it through the pipes at its edge.

Cost is concave in flow, so a relaxation likes to feed a set with a small weight of a very large
flow. But if the flows x into a set add up to at least its need T, then Σ min(x / T, 1) ≥ 1, in
which a flow counts for no more than the need.

Flows are counted from each arc's origin: the flow nearest to zero that the box allows it. So an
inequality is only a set of junctions, holds in any box, and grows stronger as the box shrinks.
"""

from typing import NamedTuple

import numpy as np

from algorithms.proof.arrays import HIGH, LOW, NONE, Box, Model, arc_flows
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import kernel, routine

LEAST_NEED = 1e-4  # of the largest flow: a set that needs less gives no inequality


class CutSets(NamedTuple):
    """The inequalities of some sets, in one box."""

    origin: Floats  # [arcs]
    demand: Floats  # [nodes] what the flows beyond the origins must bring, through loops
    need: Floats  # [sets] 0 if the set gives no inequality
    # The sets that an arc can enter backward, and then forward, are those from first[2 × arc] on.
    first: Ints  # [2 × arcs + 1]
    entered: Ints


@kernel
def cut_sets(model: Model, box: Box, member: Bools) -> CutSets:
    """`member` [sets, nodes] must hold only junctions that have an equation of continuity."""
    arcs = len(model.start)
    origin, demand, need = np.zeros(arcs), np.zeros(len(box.head)), np.zeros(len(member))
    possible = np.zeros(2 * arcs, np.bool_)
    for arc in range(arcs):
        if model.energy[arc] != NONE:
            chain = model.chain[arc]
            low, high = arc_flows(model, arc, box.shift[chain, LOW], box.shift[chain, HIGH])
            origin[arc] = min(max(low, 0.0), high)
            possible[2 * arc], possible[2 * arc + 1] = low < 0, high > 0
            demand[model.end[arc]] += model.base_flow[arc] - origin[arc]
            demand[model.start[arc]] -= model.base_flow[arc] - origin[arc]
    for index in range(len(member)):
        total = -arcs * model.rounding * model.flow_scale
        for node in range(len(demand)):
            total += demand[node] * member[index, node]
        need[index] = total if total > LEAST_NEED * model.flow_scale else 0.0
    first, entered = np.zeros(2 * arcs + 1, np.int64), np.empty(arcs * len(member), np.int64)
    for way in range(2 * arcs):
        source, target = ends(model, way // 2, way % 2)
        first[way + 1] = first[way]
        for index in range(len(member) * possible[way]):
            if member[index, target] and not member[index, source] and need[index] > 0:
                entered[first[way + 1]] = index
                first[way + 1] += 1
    return CutSets(origin, demand, need, first, entered[: first[-1]])


@routine
def ends(model: Model, arc: int, forward: int) -> tuple[int, int]:
    """The node that a flow leaves, and the one that it enters."""
    return (model.start[arc], model.end[arc]) if forward else (model.end[arc], model.start[arc])


@routine
def inflow(origin: Floats, arc: int, forward: int, flow: float) -> float:
    return flow - origin[arc] if forward else origin[arc] - flow

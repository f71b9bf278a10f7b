"""Simulated annealing over spanning trees, each priced at its own cheapest sizing.

Pipe cost is concave in flow, so a cheap design sends nearly all water along a tree and keeps the
other pipes small. On a tree the flows are known. If a pipe may be a mix of sizes, the least cost
of a branch is a convex function of the head H at its top:

    base + sum of weight × max(0, corner - H)

Branches add by merging their corners, and a pipe moves each corner up by its head loss. A change
of tree recomputes only the two paths from the change to the sources.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.model import Model, losses
from algorithms.operators.random_numbers import Stream, randrange, uniform
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine
from hydraulics.topology import Forest

_MOST_CORNERS = 64
_COOLING = 10.0  # the first temperature over the last
_CORNER, _WEIGHT = range(2)
_BASE, _FLOW, _AT_SOURCE = range(3)


class Branches(NamedTuple):
    """A junction with its feeding pipe and all below. Each has two slots, so undoing is a flip."""

    feeder: Ints  # [nodes] pipe; -1 for a source
    slot: Ints  # [junctions] which of its two is current
    used: Ints  # [slots] corners
    corners: Floats  # [slots, corners, 2], the highest first
    totals: Floats  # [slots, 3]
    merged: Floats  # [2, any, 2] scratch
    loss: Floats  # [ranks] scratch


class Pricing(NamedTuple):
    demand: Floats  # [junctions]
    min_head: Floats  # [junctions]
    source_head: Floats  # [sources]
    highest_head: float
    max_velocity: Floats  # [pipes]
    cost: Floats  # [pipes, ranks] a pipe's share of its decision's cost
    deficit_price: float  # of a metre of missing head, or a m/s too much
    tolerance: float  # the error in cost that joining two corners may make


def anneal_tree(
    model: Model,
    load: int,
    start: Forest,
    scale: float,
    moves: int,
    temperature: float,
    stream: Stream,
) -> tuple[Forest, float]:
    """The tree that `moves` trials lead to, and its cost above the cheapest options.

    `scale` is about what that cost should be, and the initial `temperature` is a share of the cost
    per junction. Only the minimum heads and maximum velocities of one load case count.
    """
    junctions, nodes = start.graph.junction_count, start.graph.node_count
    feeder = np.full(nodes, -1)
    feeder[start.order] = np.searchsorted(model.pipes, start.link[start.order])
    shares = np.diff(model.first_member)[model.decision, None]
    pricing = Pricing(
        model.demand[load],
        model.min_head[load],
        model.source_head[load],
        model.source_head[load].max(),
        model.max_velocity[load],
        model.cost[model.decision] / shares,
        100 * scale / model.head_range,
        3e-3 * scale / junctions,
    )
    branches = Branches(
        feeder,
        2 * np.arange(junctions),
        np.zeros(2 * junctions, np.int64),
        np.zeros((2 * junctions, _MOST_CORNERS, 2)),
        np.zeros((2 * junctions, 3)),
        np.zeros(
            (2, _MOST_CORNERS * int(np.diff(model.first_touching).max()) + model.cost.shape[1], 2)
        ),
        np.zeros(model.cost.shape[1]),
    )
    upward = start.order[::-1].copy()
    cost = _anneal(model, pricing, branches, upward, temperature * scale / junctions, moves, stream)
    weights = np.ones(len(start.graph.start))
    weights[model.pipes[feeder[start.order]]] = 0.0
    return start.graph.lightest_forest(weights), cost


@kernel
def _anneal(
    model: Model,
    pricing: Pricing,
    branches: Branches,
    upward: Ints,
    temperature: float,
    moves: int,
    stream: Stream,
) -> float:
    start, end, feeder, slot = model.start, model.end, branches.feeder, branches.slot
    junctions = len(slot)
    cost = _update(model, pricing, branches, upward)
    factor = math.exp(-math.log(_COOLING) / max(moves, 1))
    seen, changed = np.full(len(feeder), -1), np.empty(junctions, np.int64)
    for move in range(moves):
        temperature *= factor
        # Feed `node` through a pipe that is not in the tree, unless that would feed it from itself.
        pipe = randrange(stream, len(start))
        while feeder[start[pipe]] == pipe or feeder[end[pipe]] == pipe:
            pipe = randrange(stream, len(start))
        node = start[pipe] if uniform(stream) < 0.5 else end[pipe]
        above = start[pipe] + end[pipe] - node
        while above < junctions:
            seen[above] = move
            above = start[feeder[above]] + end[feeder[above]] - above
        if node >= junctions or seen[node] == move:
            continue
        # The pipe that leaves the tree is the one that feeds `top`, at or above `node`.
        top, onward = node, 0.5 if uniform(stream) < 0.7 else 0.9
        while True:
            above = start[feeder[top]] + end[feeder[top]] - top
            if above >= junctions or seen[above] == move or uniform(stream) > onward:
                break
            top = above
        leaving = _reverse_path(start, end, feeder, node, top, pipe)

        count = 0
        while above < junctions and seen[above] != move:
            changed[count], count = above, count + 1
            above = start[feeder[above]] + end[feeder[above]] - above
        above = top
        while above < junctions:
            changed[count], count = above, count + 1
            above = start[feeder[above]] + end[feeder[above]] - above
        change = _update(model, pricing, branches, changed[:count])

        if change <= -temperature * math.log(1.0 - uniform(stream)):
            cost += change
        else:
            _reverse_path(start, end, feeder, top, node, leaving)
            for index in range(count):
                slot[changed[index]] ^= 1
    return cost


@routine
def _reverse_path(start: Ints, end: Ints, feeder: Ints, node: int, top: int, pipe: int) -> int:
    """Feed `node` by `pipe`, and reverse the path up to `top`. Returns the pipe that fed `top`."""
    while True:
        pipe, feeder[node] = feeder[node], pipe
        if node == top:
            return pipe
        node = start[pipe] + end[pipe] - node


@routine
def _update(model: Model, pricing: Pricing, branches: Branches, nodes: Ints) -> float:
    """Recompute branches, each from those below it. Returns the change in the tree's cost."""
    corners, totals, count, slots = branches.corners, branches.totals, branches.used, branches.slot
    merged, spare, loss = branches.merged[0], branches.merged[1], branches.loss
    start, end, feeder, cost = model.start, model.end, branches.feeder, pricing.cost
    change = 0.0
    for node in nodes:
        size, base, flow = 1, 0.0, pricing.demand[node]
        merged[0, _CORNER], merged[0, _WEIGHT] = pricing.min_head[node], pricing.deficit_price
        for index in range(model.first_touching[node], model.first_touching[node + 1]):
            pipe = model.touching[index]
            child = start[pipe] + end[pipe] - node
            if feeder[child] == pipe:
                slot = slots[child]
                base, flow = base + totals[slot, _BASE], flow + totals[slot, _FLOW]
                size = _merge(merged, size, corners, slot, count[slot])

        pipe = feeder[node]
        ranks = model.ranks[model.decision[pipe]]
        losses(model.table, model.knot_spacing, pipe, max(flow, 1e-12), loss)
        first, cheapest = 0, np.inf
        for rank in range(ranks):
            excess = max(abs(flow) * model.fastest[pipe, rank] - pricing.max_velocity[pipe], 0.0)
            if cost[pipe, rank] + pricing.deficit_price * excess < cheapest:
                first, cheapest = rank, cost[pipe, rank] + pricing.deficit_price * excess
        size = _add_pipe(merged, size, cost, pipe, loss, first, ranks, pricing.deficit_price, spare)

        slots[node] ^= 1
        slot, source = slots[node], start[pipe] + end[pipe] - node - len(slots)
        # No head is above the highest source's, so a corner beyond that is a plain cost.
        top = pricing.source_head[source] if source >= 0 else pricing.highest_head
        base += cheapest
        for index in range(size):
            if spare[index, _CORNER] <= top:
                break
            base += spare[index, _WEIGHT] * (spare[index, _CORNER] - top)
            spare[index, _CORNER] = top
        count[slot] = _join_close_corners(spare, size, pricing.tolerance, corners, slot)
        totals[slot, _BASE], totals[slot, _FLOW] = base, flow
        totals[slot, _AT_SOURCE] = base if source >= 0 else 0.0
        change += totals[slot, _AT_SOURCE] - totals[slot ^ 1, _AT_SOURCE]
    return change


@routine
def _merge(merged: Floats, size: int, corners: Floats, slot: int, count: int) -> int:
    """Add a branch's corners to `merged`. Its last is a limit, below which nothing matters."""
    while count and corners[slot, count - 1, _CORNER] <= merged[size - 1, _CORNER]:
        count -= 1
    mine, theirs = size - 1, count - 1
    while theirs >= 0:
        place = mine + theirs + 1
        if mine >= 0 and merged[mine, _CORNER] < corners[slot, theirs, _CORNER]:
            corner, weight = merged[mine, _CORNER], merged[mine, _WEIGHT]
            mine -= 1
        else:
            corner, weight = corners[slot, theirs, _CORNER], corners[slot, theirs, _WEIGHT]
            theirs -= 1
        merged[place, _CORNER], merged[place, _WEIGHT] = corner, weight
    return size + count


@routine
def _add_pipe(
    lower: Floats,
    size: int,
    cost: Floats,
    pipe: int,
    loss: Floats,
    rank: int,
    ranks: int,
    most_price: float,
    upper: Floats,
) -> int:
    """The corners above a pipe. Down the list a metre is worth more, and buys larger options."""
    index, count, price, reach, threshold, larger = -1, 0, 0.0, 0.0, 0.0, rank
    while price < most_price:
        while price >= threshold:
            rank, threshold = larger, np.inf
            for other in range(rank + 1, ranks):
                extra, gain = cost[pipe, other] - cost[pipe, rank], loss[rank] - loss[other]
                if gain > 0 and extra < threshold * gain:
                    larger, threshold = other, extra / gain
                elif larger > rank:
                    break
        while price >= reach:
            index += 1
            reach = min(reach + lower[index, _WEIGHT], most_price)
        if lower[index, _CORNER] == -np.inf:
            break
        upper[count, _CORNER] = lower[index, _CORNER] + loss[rank]
        upper[count, _WEIGHT] = min(reach, threshold) - price
        count, price = count + 1, min(reach, threshold)
    return count


@routine
def _join_close_corners(
    given: Floats, size: int, tolerance: float, corners: Floats, slot: int
) -> int:
    """Keep corners in `slot`, joining those that lie close until they fit. Returns how many."""
    index, kept = 0, 0
    while index < size:
        corner, weight = given[index, _CORNER], given[index, _WEIGHT]
        index += 1
        if kept:
            drop, last = corners[slot, kept - 1, _CORNER] - corner, corners[slot, kept - 1, _WEIGHT]
            if drop * weight * last <= tolerance * (weight + last):
                corners[slot, kept - 1, _CORNER] -= drop * weight / (weight + last)
                corners[slot, kept - 1, _WEIGHT] += weight
                continue
        if kept == _MOST_CORNERS:
            index, kept, tolerance = 0, 0, 4 * tolerance
            continue
        corners[slot, kept, _CORNER], corners[slot, kept, _WEIGHT] = corner, weight
        kept += 1
    return kept

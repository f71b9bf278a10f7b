"""The best sizes for a tree of pipes at one price of resilience, by dynamic programming.

With the gradient, the hydraulics and the cost are a sum over pipes. Uniformity is not: it ties
together the pipes of a junction, so that a whole run of them must change at once. But given a
junction's largest diameter, it is a sum too. So that diameter is the state of a junction.
"""

from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_front.gradient import Gradient, GradientTables, hydraulic_gain
from algorithms.methods.flow_milp.model import Model
from algorithms.operators.random_numbers import Stream, randrange, uniform
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine

_NEVER = -1e30
_SMALLEST_TREE = 3  # nodes
_WHOLE = 0.1  # the chance that a tree spans the network
_FORCED = 0.5  # the chance that its first pipe must change
_JITTER = 0.3  # how far a tree's price may be from the walker's, as a share of it
_MOST_REACH = 6  # ranks that a pipe may move; most trees allow one
# Taken off the value of a rank, in resilience: for breaking a velocity limit, and for staying put.
_TOO_FAST, _UNMOVED = 1.0, 0.5


class Room(NamedTuple):
    """Scratch for one tree."""

    order: Ints  # [nodes] each after its parent
    stem: Ints  # [nodes] the pipe from its parent, which may change; -1 for a root
    reached: Ints  # [nodes] 1 if it is in the tree
    frontier: Ints  # [2 × pipes + 1, 2] the nodes that the tree may grow to, and by which pipe
    window: Ints  # [pipes, 2] the first rank that it may take, and one past the last
    value: Floats  # [pipes, ranks] of the pipe and all beyond it
    best_level: Ints  # [pipes, ranks] of the node beyond it
    chosen: Ints  # [nodes] level
    totals: Floats  # [levels]


def build_room(tables: GradientTables, nodes: int) -> Room:
    pipes, ranks = tables.level.shape
    return Room(
        **{name: np.zeros(nodes, np.int64) for name in ("order", "stem", "reached", "chosen")},
        frontier=np.zeros((2 * pipes + 1, 2), np.int64),
        window=np.zeros((pipes, 2), np.int64),
        value=np.zeros((pipes, ranks)),
        best_level=np.zeros((pipes, ranks), np.int64),
        totals=np.zeros(len(tables.reciprocal)),
    )


@kernel
def propose(
    model: Model,
    tables: GradientTables,
    at: Gradient,
    room: Room,
    price: float,
    children: Ints,
    stream: Stream,
) -> int:
    """Fill `children` with designs that differ from this one in a random tree each.

    `price` is the resilience that a unit of cost must buy. Returns how many there are.
    """
    count, nodes = 0, len(room.order)
    for _ in range(2 * len(children)):  # some trees are best left as they are
        share = 1.0 if uniform(stream) < _WHOLE else uniform(stream) ** 3 / 2
        size = _grow_tree(model, at, room, int(_SMALLEST_TREE + share * nodes), stream)
        forced = uniform(stream) < _FORCED
        jitter = 1 + _JITTER * uniform(stream)
        own = price * jitter if uniform(stream) < 0.5 else price / jitter
        _price_pipes(model, at, room, size, own, forced, stream)
        for index in range(size - 1, -1, -1):
            _fold(model, tables, at, room, room.order[index])
        count += _unfold(model, tables, at, room, size, children[count])
        if count == len(children):
            break
    return count


@routine
def _grow_tree(model: Model, at: Gradient, room: Room, most: int, stream: Stream) -> int:
    """Grow from a random node, now outward and now onward. Returns the number of nodes."""
    for node in range(len(room.reached)):
        room.reached[node] = 0
    for pipe in range(len(room.window)):
        room.window[pipe, 0] = at.ranks[model.decision[pipe]]
        room.window[pipe, 1] = room.window[pipe, 0] + 1
    frontier, waiting, size, onward = room.frontier, 1, 0, uniform(stream)
    frontier[0, 0], frontier[0, 1] = model.start[randrange(stream, len(model.start))], -1
    while waiting and size < most:
        index = waiting - 1 if uniform(stream) < onward else randrange(stream, waiting)
        node, stem, waiting = frontier[index, 0], frontier[index, 1], waiting - 1
        frontier[index, 0], frontier[index, 1] = frontier[waiting, 0], frontier[waiting, 1]
        if room.reached[node]:
            continue
        room.reached[node], room.stem[node], room.order[size], size = 1, stem, node, size + 1
        for end in range(model.first_touching[node], model.first_touching[node + 1]):
            pipe = model.touching[end]
            other, decision = model.start[pipe] + model.end[pipe] - node, model.decision[pipe]
            if not room.reached[other]:
                single = model.first_member[decision + 1] - model.first_member[decision] == 1
                frontier[waiting, 0], frontier[waiting, 1] = other, pipe if single else -1
                waiting += 1
    return size


@routine
def _price_pipes(
    model: Model, at: Gradient, room: Room, size: int, price: float, forced: bool, stream: Stream
) -> None:
    """Open each pipe of the tree to nearby ranks, and value those but for uniformity.

    If `forced`, the first pipe may not stay as it is.
    """
    alone, reach = min(1.5 * uniform(stream), 1.0), 1 + int(_MOST_REACH * uniform(stream) ** 3)
    for index in range(size):
        pipe = room.stem[room.order[index]]
        if pipe < 0:
            continue
        decision = model.decision[pipe]
        own, ranks = at.ranks[decision], model.ranks[decision]
        first, last = max(own - reach, 0), min(own + reach + 1, ranks)
        room.window[pipe, 0], room.window[pipe, 1] = first, last
        for rank in range(first, last):
            gain, stays = hydraulic_gain(model, at, pipe, rank, alone)
            value = gain - price * model.cost[decision, rank]
            too_slow = model.slowest[pipe, rank] * stays < at.speeds[0, pipe]
            too_fast = model.fastest[pipe, rank] * stays > at.speeds[1, pipe]
            room.value[pipe, rank] = value - _TOO_FAST * (too_slow or too_fast)
        if forced:
            room.value[pipe, own], forced = room.value[pipe, own] - _UNMOVED, False


@routine
def _share(
    tables: GradientTables, at: Gradient, node: int, pipe: int, rank: int, level: int
) -> float:
    """What a pipe adds through the uniformity of a node whose largest diameter is `level`."""
    if tables.level[pipe, rank] > level:
        return _NEVER
    ratio = tables.diameters[pipe, rank] * tables.reciprocal[level]
    return at.weight[node] * (ratio - tables.laid[pipe, rank] * at.uniformity[node])


@routine
def _best_rank(
    tables: GradientTables, at: Gradient, room: Room, node: int, pipe: int, level: int
) -> tuple[int, float]:
    first, last = room.window[pipe, 0], room.window[pipe, 1]
    if last == first + 1:
        return first, _share(tables, at, node, pipe, first, level)
    best, most = first, -np.inf
    for rank in range(first, last):
        value = room.value[pipe, rank] + _share(tables, at, node, pipe, rank, level)
        if value > most:
            best, most = rank, value
    return best, most


@routine
def _fold(model: Model, tables: GradientTables, at: Gradient, room: Room, node: int) -> None:
    """Add the best of a node and of all beyond it to the values of its stem."""
    first, last, stem = model.first_touching[node], model.first_touching[node + 1], room.stem[node]
    lowest = highest = 0
    for end in range(first, last):
        pipe, least = model.touching[end], len(room.totals)
        for rank in range(room.window[pipe, 0], room.window[pipe, 1]):
            level = tables.level[pipe, rank]
            least, highest = min(least, level), max(highest, level)
        lowest = max(lowest, least)
    room.chosen[node] = lowest
    for level in range(lowest, highest + 1):
        total = 0.0
        for end in range(first, last):
            if model.touching[end] != stem:
                total += _best_rank(tables, at, room, node, model.touching[end], level)[1]
        room.totals[level] = total
        if total > room.totals[room.chosen[node]]:
            room.chosen[node] = level
    if stem < 0:
        return
    for rank in range(room.window[stem, 0], room.window[stem, 1]):
        most = -np.inf
        for level in range(lowest, highest + 1):
            value = room.totals[level] + _share(tables, at, node, stem, rank, level)
            if value > most:
                room.best_level[stem, rank], most = level, value
        room.value[stem, rank] += most


@routine
def _unfold(
    model: Model, tables: GradientTables, at: Gradient, room: Room, size: int, child: Ints
) -> bool:
    """Read the choices from the roots outward. Returns whether any pipe has changed."""
    changed = False
    for decision in range(len(child)):
        child[decision] = model.option[decision, at.ranks[decision]]
    for index in range(size):
        node = room.order[index]
        pipe = room.stem[node]
        if pipe < 0:
            continue
        parent, decision = model.start[pipe] + model.end[pipe] - node, model.decision[pipe]
        rank = _best_rank(tables, at, room, parent, pipe, room.chosen[parent])[0]
        room.chosen[node] = room.best_level[pipe, rank]
        if rank != at.ranks[decision]:
            child[decision], changed = model.option[decision, rank], True
    return changed

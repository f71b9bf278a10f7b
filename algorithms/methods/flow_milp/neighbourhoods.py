"""Neighbourhoods: a region of decisions whose pipes are adjacent, and the moves open to each."""

from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.model import Model
from algorithms.operators.random_numbers import Stream, randrange, uniform
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import kernel

_WIDE = 0.3  # the chance that a decision may move further than the others
_MOST_MOVES = 400
_FROM_NONE = 0.5  # the chance that a size is on offer where no pipe is bought yet


class Moves(NamedTuple):
    """Decision `region[i]` may take the ranks `rank[first[i]:first[i + 1]]`, its own among them."""

    region: Ints
    first: Ints
    own: Ints  # [region] which move keeps its present rank
    rank: Ints  # [moves]
    cost: Floats  # [moves] above the present rank's


def list_moves(model: Model, ranks: Ints, region: Ints, rng: np.random.Generator) -> Moves:
    # A small region can afford a wide choice.
    widest = max(2, int(_MOST_MOVES * rng.random()) // (2 * len(region)))
    reach, own = np.where(rng.random(len(region)) < _WIDE, widest, 1 + widest // 3), ranks[region]
    lowest = np.maximum(own - reach, 0)
    counts = np.minimum(own + reach + 1, model.ranks[region]) - lowest
    first = np.concatenate([[0], np.cumsum(counts)])
    rank = np.arange(first[-1]) + np.repeat(lowest - first[:-1], counts)
    cost = model.cost[np.repeat(region, counts), rank] - np.repeat(model.cost[region, own], counts)
    return Moves(region, first, first[:-1] + own - lowest, rank, cost)


def list_moves_with_none(
    model: Model, ranks: Ints, region: Ints, may_omit: Bools, rng: np.random.Generator
) -> Moves:
    """As `list_moves`, but where `may_omit` [decisions] says that the first rank buys nothing, that
    rank is always on offer, and from it any other may be: a first pipe is seldom a small one."""
    near, own, every = list_moves(model, ranks, region, rng), ranks[region], model.cost.shape[1]
    if not may_omit[region].any():
        return near
    offered = rng.random((len(region), every)) < _FROM_NONE
    offered &= (may_omit[region] & (own == 0))[:, None] & np.isfinite(model.cost[region])
    offered[np.repeat(np.arange(len(region)), np.diff(near.first)), near.rank] = True
    offered[:, 0] |= may_omit[region]
    owner, rank = np.nonzero(offered)
    cost = model.cost[region[owner], rank] - model.cost[region, own][owner]
    first = np.searchsorted(owner, np.arange(len(region) + 1))
    return Moves(region, first, np.flatnonzero(rank == own[owner]), rank.copy(), cost)


@kernel
def grow_region(
    model: Model, flow: Floats, seed: int, size: int, upstream: int, stream: Stream
) -> Ints:
    """Up to `size` decisions with more than one option, grown at random from the pipe `seed`.

    The first follow its supply path for up to `upstream` pipes, because head that is saved in one
    pipe of a path can be spent in another.
    """
    start, end, pipes = model.start, model.end, len(model.start)
    region, count = np.empty(size, np.int64), 0
    taken, reached = np.zeros(len(model.ranks), np.int64), np.zeros(pipes, np.int64)
    frontier, waiting, index = np.empty(pipes, np.int64), 0, 0
    for done in range(pipes):
        if not waiting:
            while reached[seed]:
                seed = (seed + 1) % pipes
            frontier[0], reached[seed], waiting, index = seed, 1, 1, 0
        pipe, waiting = frontier[index], waiting - 1
        frontier[index], decision = frontier[waiting], model.decision[pipe]
        if model.ranks[decision] > 1 and not taken[decision]:
            taken[decision], region[count], count = 1, decision, count + 1
            if count == size:
                break
        inlet, index, most = start[pipe] if flow[pipe] >= 0 else end[pipe], -1, 0.0
        for node in (start[pipe], end[pipe]):
            for place in range(model.first_touching[node], model.first_touching[node + 1]):
                other = model.touching[place]
                if not reached[other]:
                    inflow = flow[other] if end[other] == node else -flow[other]
                    if done < upstream and node == inlet and inflow > most:
                        index, most = waiting, inflow
                    frontier[waiting], reached[other], waiting = other, 1, waiting + 1
        if index < 0:
            index = waiting - 1 if uniform(stream) < 0.5 else randrange(stream, waiting)
    return region[:count]

"""New designs from the points of the front, with no model of the hydraulics."""

from typing import NamedTuple

import numpy as np

from algorithms.front_archive import Options
from algorithms.operators.random_numbers import Stream, randrange, uniform
from hydraulics.arrays import Ints
from hydraulics.compiled import kernel, routine
from hydraulics.problem import Problem

# The chances that a child is crossed with a nearby point, or repeats a step between two others.
# The rest are mutated.
_CROSSED, _REPEATED = 0.3, 0.3
_MUTATED_AGAIN = 0.3
_ONE_OPTION = 0.15  # the share of mutations that set a run of pipes to any one option
_RUN_GOES_ON = 0.45


class Adjacency(NamedTuple):
    """For each decision, the others that have a pipe which shares a node with one of its own."""

    first: Ints  # [decisions + 1] where each one's begin in the next
    adjacent: Ints


def adjacency_of(problem: Problem) -> Adjacency:
    network = problem.network
    meeting: list[set[int]] = [set() for _ in network.node_ids]
    ends = [
        {*network.start[list(each.pipes)], *network.end[list(each.pipes)]}
        for each in problem.decisions
    ]
    for decision, nodes in enumerate(ends):
        for node in nodes:
            meeting[node].add(decision)
    others = [
        sorted({other for node in nodes for other in meeting[node]} - {decision})
        for decision, nodes in enumerate(ends)
    ]
    flat = np.array([other for each in others for other in each], np.int64)
    return Adjacency(np.cumsum([0, *map(len, others)]), flat)


@kernel
def vary(
    front: Options,
    parents: Ints,
    counts: Ints,
    first_adjacent: Ints,
    adjacent: Ints,
    stream: Stream,
) -> Ints:
    """[parents, decisions] a child of each of these points."""
    children = np.empty((len(parents), len(counts)), np.int64)
    for row, parent in enumerate(parents):
        child, spin, changed = children[row], uniform(stream), False
        for gene in range(len(child)):
            child[gene] = front[parent, gene]
        if spin < _CROSSED:
            changed = _cross(child, front[_near(parent, len(front), stream)], stream)
        elif spin < _CROSSED + _REPEATED:
            one = _near(parent, len(front), stream)
            other = min(max(one + randrange(stream, 7) - 3, 0), len(front) - 1)
            changed = _repeat_step(child, front[one], front[other])
        while not changed or uniform(stream) < _MUTATED_AGAIN:
            _mutate(child, counts, first_adjacent, adjacent, stream)
            changed = True
    return children


@routine
def _near(point: int, size: int, stream: Stream) -> int:
    """Another point, most often a close one."""
    spin = uniform(stream)
    distance = 1 + int(size / 3 * spin * spin * spin)
    return min(max(point + (distance if uniform(stream) < 0.5 else -distance), 0), size - 1)


@routine
def _cross(child: Ints, mate: Options, stream: Stream) -> bool:
    """Take some of the options in which a mate differs, in runs of neighbouring decisions."""
    taking, switch, taken, left = uniform(stream) < 0.5, uniform(stream) / 2, 0, 0
    for gene in range(len(child)):
        if child[gene] != mate[gene]:
            taking ^= uniform(stream) < switch
            child[gene] = mate[gene] if taking else child[gene]
            taken, left = taken + taking, left + (not taking)
    return taken > 0 and left > 0


@routine
def _repeat_step(child: Ints, start: Options, end: Options) -> bool:
    """Make the changes that lead from one point to another, where the child is like the first."""
    changed = False
    for gene in range(len(child)):
        if start[gene] != end[gene] and child[gene] == start[gene]:
            child[gene], changed = end[gene], True
    return changed


@routine
def _mutate(
    child: Ints, counts: Ints, first_adjacent: Ints, adjacent: Ints, stream: Stream
) -> None:
    """Step a short run of adjoining pipes up or down, or give them all one option."""
    gene, spin = randrange(stream, len(child)), uniform(stream)
    option, before = randrange(stream, counts[gene]), -1
    step = 1 if spin < (1 + _ONE_OPTION) / 2 else -1
    while True:
        if spin < _ONE_OPTION:
            child[gene] = min(option, counts[gene] - 1)
        else:
            child[gene] = min(max(child[gene] + step, 0), counts[gene] - 1)
        first, count = first_adjacent[gene], first_adjacent[gene + 1] - first_adjacent[gene]
        if not count or uniform(stream) > _RUN_GOES_ON:
            return
        onward = adjacent[first + randrange(stream, count)]
        if onward == before:
            return
        before, gene = gene, onward

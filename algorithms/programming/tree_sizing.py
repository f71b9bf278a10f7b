"""Size a tree against minimum heads by dynamic programming, from its leaves to its sources.

A branch is a junction, the pipe that feeds it, and all below. Its front lists its sizings that no
other beats in both cost and allowance: the head loss upstream that the sizing can tolerate. Both
rise along a front, so the best sizing for a given loss is the first whose allowance covers it.
"""

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine

# Losses are whole hundredths of a millimetre, so that sums are exact in either direction.
_UNITS, _MOST_METRES = 1e5, 1e9
# The work limit: the most sizings in a front, and in all the fronts of a program together.
_MOST_IN_FRONT, _MOST_IN_ALL = 2**14, 2**21
_ALLOWANCE, _COST, _OPTION = range(3)


@kernel
def cheapest_sizing(parent: Ints, costs: Floats, loss: Floats, room: Floats) -> Ints:
    """[junctions] the option for each one's feeding pipe that gives the least total cost.

    The result is optimal unless a front passes the work limit and is thinned. It is feasible
    either way. A junction that no sizing can serve gets the most head possible.

    Args:
        parent: [junctions] The junction upstream, which comes earlier, or -1 for a source.
        costs: [junctions, options] Infinite for an option that is ruled out.
        loss: [junctions, options] The head loss (m) in the feeding pipe, toward the junction.
        room: [junctions] The loss (m) that is allowed on the whole path from the source.
    """
    count = len(parent)
    extra, allowed = _above_least(parent, costs, loss, room)
    most = max(min(_MOST_IN_FRONT, _MOST_IN_ALL // max(count, 1)), 16)
    fronts = [np.empty((0, 3)) for _ in range(count)]
    below = [np.array([[allowed[junction], 0.0, 0.0]]) for junction in range(count)]
    for junction in range(count - 1, -1, -1):
        fronts[junction] = _thinned(
            _add_pipe(below[junction], costs[junction], extra[junction]), most
        )
        if parent[junction] >= 0:
            below[parent[junction]] = _joined(below[parent[junction]], fronts[junction])

    chosen, used = np.empty(count, np.int64), np.zeros(count + 1)
    for junction in range(count):
        front, upstream, place = fronts[junction], used[parent[junction]], 0
        while front[place, _ALLOWANCE] < upstream:
            place += 1
        chosen[junction] = option = int(front[place, _OPTION])
        used[junction] = upstream + extra[junction, option]
    return chosen


@kernel
def _above_least(parent: Ints, costs: Floats, loss: Floats, room: Floats) -> tuple[Floats, Floats]:
    """`loss` and `room` in whole units, measured from the least loss, so that none is negative."""
    extra, allowed, path = np.empty(loss.shape), np.empty(len(room)), np.zeros(len(room) + 1)
    for junction in range(len(room)):
        least = np.inf
        for option in range(loss.shape[1]):
            extra[junction, option] = _whole(loss[junction, option])
            if costs[junction, option] < np.inf:
                least = min(least, extra[junction, option])
        for option in range(loss.shape[1]):
            extra[junction, option] -= least
        path[junction] = path[parent[junction]] + least
        allowed[junction] = max(np.rint(room[junction] * _UNITS) - path[junction], 0.0)
    return extra, allowed


@routine
def _whole(metres: float) -> float:
    return np.rint(min(max(metres, -_MOST_METRES), _MOST_METRES) * _UNITS)


@kernel
def _add_pipe(below: Floats, costs: Floats, extra: Floats) -> Floats:
    """The front above a pipe: the lower envelope of `below`, shifted once for each option."""
    size = len(below)
    front, places = np.empty((size * len(costs), 3)), np.zeros(len(costs), np.int64)
    count, needed = 0, 0.0
    while True:
        allowance, cheapest, best = 0.0, np.inf, -1
        for option in range(len(costs)):
            place = places[option]
            while place < size and below[place, _ALLOWANCE] - extra[option] < needed:
                place += 1
            places[option] = place
            if place < size:
                cost, reach = (
                    below[place, _COST] + costs[option],
                    below[place, _ALLOWANCE] - extra[option],
                )
                if cost < cheapest or (cost == cheapest and reach > allowance):
                    allowance, cheapest, best = reach, cost, option
        if cheapest == np.inf:
            return front[:count]
        front[count, _ALLOWANCE], front[count, _COST], front[count, _OPTION] = (
            allowance,
            cheapest,
            best,
        )
        count, needed = count + 1, allowance + 1
        if allowance == np.inf:
            return front[:count]


@kernel
def _joined(one: Floats, other: Floats) -> Floats:
    """The front of two branches at one junction: costs add, and the lesser allowance holds."""
    front, count, first, second = np.empty((len(one) + len(other), 3)), 0, 0, 0
    while first < len(one) and second < len(other):
        allowance = min(one[first, _ALLOWANCE], other[second, _ALLOWANCE])
        front[count, _ALLOWANCE], front[count, _COST] = (
            allowance,
            one[first, _COST] + other[second, _COST],
        )
        first += one[first, _ALLOWANCE] == allowance
        second += other[second, _ALLOWANCE] == allowance
        count += 1
    return front[:count]


@kernel
def _thinned(front: Floats, most: int) -> Floats:
    """At most `most` evenly spaced sizings. The last, with the most allowance, is among them."""
    step = -(-len(front) // most)
    return front[(len(front) - 1) % step :: step].copy()

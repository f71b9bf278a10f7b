"""Tabu search on a linearised integer program: one move for each decision, no slack below zero.

Each step takes the move that most lowers cost plus weighted violation. A limit's weight grows while
it is violated and decays while it is met, so the search stays near the feasible boundary. The
program only approximates the hydraulics, so solving it exactly would be wasted work.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.methods.flow_milp.neighbourhoods import Moves
from algorithms.operators.random_numbers import Stream, randrange
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import lean_kernel, routine

_STEPS = 3  # for each decision
_TENURE = 5  # a decision that has moved is tabu for one to this many steps
_GROWTH, _FADING = 1.1, 0.99
_MOST_WEIGHT = 1e18
_MOST_WATCHED = 256
_NEVER = 2**60


class TabuResult(NamedTuple):
    chosen: Ints  # [region] moves
    violation: float
    cost: float  # above the present design's


class _Walk(NamedTuple):
    """The search's state. Few limits bind, so moves are scored only on those violated so far."""

    slack: Floats  # [limits]
    weight: Floats  # [limits]
    now: Ints  # [region] the move that is taken
    owner: Ints  # [moves] place in the region
    extra: Floats  # [moves] what taking it now would cost
    free_at: Ints  # [moves] the step from which it may be taken
    is_watched: Bools  # [limits]
    watched: Ints  # [most watched] limits
    change: NDArray[np.float32]  # [most watched, moves] what taking it now would do to the slack
    penalty: NDArray[np.float32]  # [moves] scratch


def tabu_search(
    moves: Moves, effect: Floats, slack: Floats, weight: Floats, stream: Stream
) -> TabuResult:
    """The best choice found, other than the present one.

    `weight` is what a unit short of each limit costs, or 0 if that is not known yet. It is updated,
    so that one program hands its estimates to the next.
    """
    count, watched = len(moves.rank), min(len(slack), _MOST_WATCHED)
    walk = _Walk(
        slack=slack.copy(),
        weight=weight,
        now=moves.own.copy(),
        owner=np.repeat(np.arange(len(moves.own)), np.diff(moves.first)),
        extra=moves.cost.copy(),
        free_at=np.zeros(count, np.int64),
        is_watched=np.zeros(len(slack), np.bool_),
        watched=np.empty(watched, np.int64),
        change=np.empty((watched, count), np.float32),
        penalty=np.empty(count, np.float32),
    )
    walk.free_at[moves.own] = _NEVER
    chosen, steps = moves.own.copy(), 20 + _STEPS * len(moves.own)
    return TabuResult(chosen, *_search(moves, effect, walk, steps, stream, chosen))


@lean_kernel
def _search(
    moves: Moves, effect: Floats, walk: _Walk, steps: int, stream: Stream, chosen: Ints
) -> tuple[float, float]:
    slack, now, watched, change = walk.slack, walk.now, walk.watched, walk.change
    count, moved, spent, least_missed, least = 0, 0, 0.0, np.inf, np.inf
    for step in range(steps):
        missed, count = _reweigh(effect, walk, count)
        if moved and (missed < least_missed or (missed == 0 and spent < least)):
            least_missed, least = missed, spent
            for decision in range(len(now)):
                chosen[decision] = now[decision]

        pick = _best_step(walk, count, step, spent, least if least_missed == 0 else -np.inf)
        if pick < 0:
            continue
        decision = walk.owner[pick]
        new, old = effect[pick], effect[now[decision]]
        for row in range(len(slack)):
            slack[row] += new[row] - old[row]
        spent += walk.extra[pick]
        moved += (now[decision] == moves.own[decision]) - (pick == moves.own[decision])
        rested = step + 2 + randrange(stream, _TENURE)
        for move in range(moves.first[decision], moves.first[decision + 1]):
            walk.extra[move], walk.free_at[move] = moves.cost[move] - moves.cost[pick], rested
            for index in range(count):
                change[index, move] = effect[move, watched[index]] - new[watched[index]]
        now[decision], walk.free_at[pick] = pick, _NEVER
    return least_missed, least


@routine
def _reweigh(effect: Floats, walk: _Walk, count: int) -> tuple[float, int]:
    """Adapt the weights, and watch one more limit if need be. Returns the violation and count."""
    slack, weight, watched, change = walk.slack, walk.weight, walk.watched, walk.change
    unwatched, missed = 0, 0.0
    for row in range(len(slack)):
        unwatched += slack[row] < 0
    for index in range(count):
        row = watched[index]
        if slack[row] < 0:
            missed, unwatched = missed - slack[row], unwatched - 1
        weight[row] = min(weight[row] * (_GROWTH if slack[row] < 0 else _FADING), _MOST_WEIGHT)
    if not unwatched:
        return missed, count

    worst = -1
    for row in range(len(slack)):
        if slack[row] < 0 and not walk.is_watched[row]:
            missed -= slack[row]
            worst = row if worst < 0 or slack[row] < slack[worst] else worst
    if count == len(watched):
        return missed, count
    # Its weight starts near the price of the cheapest way to mend it.
    price = _MOST_WEIGHT
    for move, decision in enumerate(walk.owner):
        change[count, move] = gain = effect[move, worst] - effect[walk.now[decision], worst]
        if gain > 0 and walk.extra[move] != 0:
            price = min(price, abs(walk.extra[move]) / gain)
    weight[worst] = min(max(weight[worst] or price, price / 30), price * 30)
    watched[count], walk.is_watched[worst] = worst, True
    return missed, count + 1


@routine
def _best_step(walk: _Walk, count: int, step: int, spent: float, least: float) -> int:
    """The move to take, or -1 if every decision is tabu."""
    penalty, extra, free_at, zero = walk.penalty, walk.extra, walk.free_at, np.float32(0)
    for move in range(len(penalty)):
        penalty[move] = zero
    for index in range(count):
        row = walk.watched[index]
        slack, weight = np.float32(walk.slack[row]), np.float32(walk.weight[row])
        for move in range(len(penalty)):
            after = slack + walk.change[index, move]
            penalty[move] -= weight * (after if after < 0 else zero)
    pick, score, record = -1, np.inf, least - 1e-6
    for move in range(len(penalty)):
        cost = spent + extra[move]
        # A step to the cheapest feasible choice so far is never passed over. Cost 0 is the start.
        if cost < record and penalty[move] == 0 and free_at[move] < _NEVER and abs(cost) > 1e-6:
            pick, score, record = move, -np.inf, cost
        elif cost + penalty[move] < score and free_at[move] <= step:
            pick, score = move, cost + penalty[move]
    return pick

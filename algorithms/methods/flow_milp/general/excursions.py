"""Iterated local search: force a dear pipe to another size, or a new main beside it, and let the
rest adapt to that.

A program sees the water's present routes only. To move a main from one route to another, or to
draw on another source, a design must get worse for a few dozen programs first.
"""

import numpy as np

from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.model import Model, members_of
from algorithms.methods.flow_milp.neighbourhood_search import SolvedDesign
from hydraulics.arrays import Ints

_PROGRAMS = 25  # in each leg of an excursion
# After each leg it goes on only within this of where it began, as a share of the scale.
_LEEWAY = (0.08, 0.02, 0.01, 0.005, 0.0)
_HELD_LEGS = 2
_WANDERING = 0.005  # at first, the next one sets out from a design that is up to this much dearer
# Most enlargements are useless. One goes on only if, in so many programs, savings elsewhere bring
# what it adds to the cost down to this share.
_TRIALS = ((4, 0.9), (8, 0.6))
_NEW_MAINS, _LONGEST = 0.45, 5  # their share of the excursions, and their most pipes
_STEPS = (-99, -3, -2, -1, -1, 1, 1, 1, 1, 1, 2, 2)  # of the others


def make_excursions(
    search: StateSearch, model: Model, best: SolvedDesign, programs: float, rng: np.random.Generator
) -> SolvedDesign:
    """Return the best design met."""
    last, home = search.spent() + programs, best
    while (left := last - search.spent()) > 0:
        ranks = _forced(model, home.ranks, search.scale, rng)
        if len(forced := np.flatnonzero(ranks != home.ranks)):
            point = _excursion(search, search.solved(ranks), forced, home)
            best = min(point, best, key=lambda each: each.sort_key)
            bar = best.violation, best.cost + _WANDERING * search.scale * left / programs
            home = next((each for each in (point, home) if each.sort_key <= bar), best)
    return best


def _excursion(
    search: StateSearch, point: SolvedDesign, forced: Ints, home: SolvedDesign
) -> SolvedDesign:
    added = point.cost - home.cost
    for programs, share in _TRIALS if added > 0 and not home.violation else ():
        point = search.improve_around(point, forced, True, programs)
        if point.sort_key > (0.0, home.cost + share * added):
            return point
    for leg, leeway in enumerate(_LEEWAY):
        point = search.improve_around(point, forced, leg < _HELD_LEGS, _PROGRAMS)
        is_back = np.array_equal(point.ranks, home.ranks)
        if is_back or point.sort_key > (home.violation, home.cost + leeway * search.scale):
            break
    return point


def _forced(model: Model, ranks: Ints, scale: float, rng: np.random.Generator) -> Ints:
    """These ranks, with a dear pipe changed or a main laid from it. They may be the same."""
    # By the root of the cost, so that one long main does not take every turn.
    weight = np.sqrt(model.cost[np.arange(len(ranks)), ranks].clip(scale / 1e6))
    weight, changed = np.cumsum(weight * (model.ranks > 1)), ranks.copy()
    decision = int(np.searchsorted(weight, rng.random() * weight[-1], side="right"))
    if rng.random() < _NEW_MAINS:
        changed[_route(model, ranks, decision, rng)] = ranks[decision] - rng.integers(2)
    else:
        changed[decision] += rng.choice(_STEPS)
    return np.clip(changed, 0, model.ranks - 1)


def _route(model: Model, ranks: Ints, decision: int, rng: np.random.Generator) -> Ints:
    """The decisions on a random walk from one end of this one's pipe, along smaller pipes."""
    pipe = rng.choice(members_of(model, np.array([decision]))[1])
    node, route = rng.choice([model.start[pipe], model.end[pipe]]), [decision]
    for _ in range(min(rng.geometric(0.5), _LONGEST)):
        pipes = model.touching[model.first_touching[node] : model.first_touching[node + 1]]
        others = model.decision[pipes]
        is_open = (model.ranks[others] > 1) & (ranks[others] < ranks[decision])
        pipes = pipes[is_open & ~np.isin(others, route)]
        if not len(pipes):
            break
        pipe = rng.choice(pipes)
        node = model.start[pipe] + model.end[pipe] - node
        route.append(model.decision[pipe])
    return np.array(route[1:], dtype=np.int64)

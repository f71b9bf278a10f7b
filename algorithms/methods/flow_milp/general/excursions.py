"""Iterated local search: force a dear pipe to another size, and let the rest adapt to it.

A program sees the water's present routes only. To move a main from one route to another, or to
draw on another source, a design must get worse for a few dozen programs first.
"""

import numpy as np

from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.model import Model
from algorithms.methods.flow_milp.neighbourhood_search import SolvedDesign

_PROGRAMS = 25  # in each leg of an excursion
# After each leg it goes on only within this of the best design, as a share of the scale.
_LEEWAY = (0.08, 0.02, 0.01, 0.005, 0.0)
_HELD_LEGS = 2
_STEPS = (-99, -3, -2, -1, -1, 1, 1, 2)


def make_excursions(
    search: StateSearch, model: Model, best: SolvedDesign, programs: float, rng: np.random.Generator
) -> SolvedDesign:
    """Return the best design met."""
    while programs > 0:
        ranks = best.ranks.copy()
        # By the root of the cost, so that one long main does not take every turn.
        weight = np.sqrt(model.cost[np.arange(len(ranks)), ranks].clip(search.scale / 1e4))
        weight = np.cumsum(weight * (model.ranks > 1))
        decision = int(np.searchsorted(weight, rng.random() * weight[-1], side="right"))
        rank = min(max(ranks[decision] + rng.choice(_STEPS), 0), model.ranks[decision] - 1)
        if rank == ranks[decision]:
            continue
        ranks[decision] = rank
        point: SolvedDesign = search.solved(ranks)
        for leg, leeway in enumerate(_LEEWAY):
            point = search.improve_holding(point, decision if leg < _HELD_LEGS else -1, _PROGRAMS)
            programs -= _PROGRAMS
            if point.sort_key > (best.violation, best.cost + leeway * search.scale):
                break
        best = min(point, best, key=lambda each: each.sort_key)
    return best

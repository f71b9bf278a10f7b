"""Regions that are centred on a limit, and not on a place.

Two mains that serve the same low point or the same tank may lie far apart. To trade one for the
other, a program needs both: the pipes that would raise that slack most cheaply, wherever they are,
and those that are paid for to hold it now.
"""

import numpy as np

from algorithms.methods.flow_milp.general.cases import Solved
from algorithms.methods.flow_milp.general.limits import Rows
from algorithms.methods.flow_milp.model import Model
from algorithms.methods.flow_milp.neighbourhoods import Moves
from hydraulics.arrays import Bools, Ints

_MOST_PRICED = 1000  # decisions
_MOST_MISSED, _MOST_MET, _TIGHTEST = 8, 3, 24  # limits
_RELATED = 2e-3  # m of slack


def region_of_limits(
    model: Model, at: Solved, ranks: Ints, may_omit: Bools, size: int, rng: np.random.Generator
) -> Ints:
    """Up to `size` decisions, those that could shrink first. There may be none."""
    rows = _some_tight_rows(at, rng)
    region = rng.permutation(np.flatnonzero(model.ranks > 1))[:_MOST_PRICED]
    own, most, omits = ranks[region], model.ranks[region] - 1, may_omit[region]
    down = np.where(omits, 0, np.maximum(own - 1, 0))
    up = np.minimum(own + 1 + (omits & (own == 0)) * rng.integers(0, most // 2 + 1), most)
    rank = np.column_stack([down, up]).ravel()
    cost = model.cost[np.repeat(region, 2), rank] - np.repeat(model.cost[region, own], 2)
    first = 2 * np.arange(len(region) + 1)
    gain = at.effects(rows, Moves(region, first, first[:-1], rank, cost), 1.0)[0].sum(axis=1)

    related = np.flatnonzero((np.abs(gain[::2]) > _RELATED) & (cost[::2] < 0))
    shrinking = related[np.argsort(cost[::2][related] * rng.random(len(related)), kind="stable")]
    shrinking = shrinking[: (size + 1) // 2]
    worth = gain[1::2] / np.maximum(cost[1::2], 1e-9) * rng.uniform(0.3, 1.0, len(region))
    worth[shrinking] = 0.0
    growing = np.argsort(-worth, kind="stable")[: size - len(shrinking)]
    return region[np.append(shrinking, growing[worth[growing] > 0])]


def _some_tight_rows(at: Solved, rng: np.random.Generator) -> Rows:
    """A few of the limits that are missed, or if none is, of the tightest."""
    state, limit = at.tight[1]
    slack = at.slacks.slack[state, limit]
    order = np.argsort(slack, kind="stable")[: np.isfinite(slack).sum()]
    if missed := int((slack < 0).sum()):
        chosen = rng.permutation(order[:missed])[:_MOST_MISSED]
    else:
        chosen = rng.permutation(order[: rng.integers(_TIGHTEST) + 1])[
            : rng.integers(_MOST_MET) + 1
        ]
    chosen = chosen[np.argsort(state[chosen], kind="stable")]
    return Rows(state[chosen], limit[chosen])

"""The mean ranks of a race's candidates, and the rank-sum test that drops them."""

import math
from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np

from hydraulics.arrays import Floats
from sweep.statistics.rank_tests import rank_sum_z

Key = TypeVar("Key")

_WORSE_Z = 1.645  # one-sided, at 5%
# The standard deviation of one run's rank, as a share of all ranks, if it were pure chance.
_SPREAD = math.sqrt(1 / 12)
_CAUTION = 2  # standard errors

FAILED_OUTCOME = (math.inf, math.inf)


def outcome(
    objective: float | None, evaluations: int | None, margin: float | None
) -> tuple[float, float]:
    """What ranks a run, best first: its value, and among equal ones the evaluations to reach it.

    Runs with no feasible design come after, by their nearest miss, so that a race among poor
    configurations still has a direction. A failed run comes last.
    """
    if objective is None:
        is_known = margin is not None and not math.isnan(margin)
        return math.inf, min(-(margin or 0.0), 1e300) if is_known else 1e300
    return float(f"{objective:.12g}"), evaluations or 0


class Standings(Generic[Key]):
    """`outcomes` is [problems, seeds, 2] for each candidate. Runs are ranked within a problem."""

    def __init__(self, outcomes: Mapping[Key, Floats]) -> None:
        self._ranks: dict[Key, Floats] = {}
        if outcomes:
            ranks = np.array([_shares(each) for each in np.hstack(list(outcomes.values()))])
            ends = np.cumsum([each.shape[1] for each in outcomes.values()])
            self._ranks = dict(zip(outcomes, np.hsplit(ranks, ends[:-1]), strict=True))
        # Summed exactly, so that no processor's way of adding can change the order.
        self.scores = {key: math.fsum(each.flat) / each.size for key, each in self._ranks.items()}

    def cautious_score(self, key: Key) -> float:
        """The mean rank plus a margin for chance, so that a few lucky runs do not take the lead."""
        return self.scores[key] + _CAUTION * _SPREAD / math.sqrt(self._ranks[key].size)

    def is_worse(self, key: Key, other: Key) -> bool:
        if self.scores[key] <= self.scores[other]:
            return False
        # A seed is one observation: its runs on related problems share their luck.
        first, second = (np.array(list(map(math.fsum, self._ranks[k].T))) for k in (key, other))
        return rank_sum_z(first, second) > _WORSE_Z


def _shares(pairs: Floats) -> Floats:
    """The mid-ranks of [runs, 2] outcomes, scaled from 0 for the best to 1 for the worst."""
    _, which, counts = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[which.ravel()] / len(pairs)

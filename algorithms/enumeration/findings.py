"""The findings of a range of designs. Merged in any order, they give the same ranking."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from hydraulics.arrays import Ints

# A design this close to a limit (m or m/s) is solved again, more tightly. It is twice the most by
# which the two solvers may differ.
CLOSE_CALL = 0.002


class Candidate(NamedTuple):
    """Candidates sort by violation, then by cost, then by their options."""

    violation: float  # rounded, so that of two equal misses the cheaper is the nearer
    cost: float
    options: tuple[int, ...]
    margin: float
    epanet_margin: float


class Cutoff(NamedTuple):
    """A design that is dearer than this, or misses a limit by more, cannot change the result."""

    cost: float = math.inf
    violation: float = math.inf

    def tightened(self, other: "Cutoff") -> "Cutoff":
        return Cutoff(min(self.cost, other.cost), min(self.violation, other.violation))


@dataclass(frozen=True, eq=False)
class Findings:
    best: tuple[Candidate, ...] = ()  # each confirmed by EPANET
    nearest_miss: Candidate | None = None  # only while there is no feasible design
    cheapest_unconverged: Candidate | None = None
    solved: int = 0
    close_calls: int = 0
    unconverged: int = 0
    rejected: int = 0  # well within the limits for the solver, but not for EPANET
    distribution: Ints | None = None  # [2, cost bins]: all solved designs, and the feasible ones

    def merged(self, other: "Findings", top: int) -> "Findings":
        best = tuple(sorted(self.best + other.best)[:top])
        counts = [each for each in (self.distribution, other.distribution) if each is not None]
        return Findings(
            best=best,
            nearest_miss=None if best else _least(self.nearest_miss, other.nearest_miss),
            cheapest_unconverged=_least(self.cheapest_unconverged, other.cheapest_unconverged),
            solved=self.solved + other.solved,
            close_calls=self.close_calls + other.close_calls,
            unconverged=self.unconverged + other.unconverged,
            rejected=self.rejected + other.rejected,
            distribution=sum(counts[1:], counts[0]) if counts else None,
        )

    def cutoff(self, top: int) -> Cutoff:
        if self.best:
            return Cutoff(self.best[top - 1].cost if len(self.best) >= top else math.inf, 0.0)
        return Cutoff(violation=self.nearest_miss.violation if self.nearest_miss else math.inf)


class Range(NamedTuple):
    """All designs from `start` to just before `stop` are settled."""

    start: int
    stop: int
    findings: Findings
    seconds: float


def _least(*candidates: Candidate | None) -> Candidate | None:
    return min((each for each in candidates if each is not None), default=None)

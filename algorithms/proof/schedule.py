"""The cutoffs of a proof's passes. Work is counted in linear programs.

A pass is a whole branch and bound that shows that no feasible design costs less than its cutoff.
The nearer the cutoff is to a node's bound, the more of the node's box its reduced costs rule out.
So passes with rising cutoffs reach a bound sooner than one search below the best cost, though each
pass starts again from the root.
"""

import math
from dataclasses import dataclass

_GROWTH = 3.5  # of the work from one pass to the next
_FIRST_STEP = 0.25  # of the gap at the root
_LITTLE_WORK = 25  # in a pass: too little to tell a trend
_OVERRUN = 4.0  # times the planned work, at which a pass should have ended
_RETREAT = 0.3  # the share of the way to the bound by which a cutoff is lowered
_NEAR = 0.005  # of the cutoff: a pass that is to gain less is worth its overrun


@dataclass
class Schedule:
    """Plans each cutoff from the work that the last two passes took. Any cutoff is valid."""

    last_cutoff: float = math.nan  # of the last pass that ended
    last_work: int = 0
    step: float = math.nan  # the rise in the cutoff that multiplies the work by _GROWTH
    work: int = 0  # in this pass so far
    planned: float = math.inf  # for this pass
    reviewed: int = 0  # its work when it was last reviewed,
    reviewed_open: int = 0  # and its open nodes

    def end_pass(self, cutoff: float) -> None:
        growth = (self.work + _LITTLE_WORK) / (self.last_work + _LITTLE_WORK)
        rise = cutoff - self.last_cutoff
        if rise > 0 and self.step > 0:
            fitted = rise * math.log(_GROWTH) / math.log(max(growth, 1.01))
            self.step = min(max(fitted, self.step / 3), self.step * 1.25)
        self.last_cutoff, self.last_work = cutoff, self.work

    def begin_pass(self, bound: float, best: float, work_left: float) -> float:
        """The next cutoff, above `bound` and at most `best`."""
        if not self.step > 0:
            self.step = _FIRST_STEP * (best - bound)
        affordable = 0.7 * work_left / (self.last_work + _LITTLE_WORK)
        # With no time for two more passes, the next one is the last, and takes all that there is.
        growth = _GROWTH if affordable > _GROWTH * (1 + _GROWTH) / 2 else max(affordable, 1.5)
        self.planned = growth * (self.last_work + _LITTLE_WORK)
        self.work = self.reviewed = self.reviewed_open = 0
        rise = max(self.step * math.log(growth) / math.log(_GROWTH), 1e-4 * best)
        if best - bound <= max(1.4 * rise, _NEAR * best):
            return best
        return bound + rise

    def review(self, cutoff: float, bound: float, open_nodes: int, work_left: float) -> float:
        """The cutoff, lowered if the pass will not end in time.

        Lowest bound first, a pass has the most open nodes when it is about half done.
        """
        end = self.work + work_left
        if cutoff - bound > _NEAR * cutoff:
            end = min(end, max(_OVERRUN * self.planned, 1.5 * self.work))
        if self.work - self.reviewed < max((end - self.reviewed) / 5, _LITTLE_WORK):
            return cutoff
        closing = (self.reviewed_open - open_nodes) / (self.work - self.reviewed)
        self.reviewed, self.reviewed_open = self.work, open_nodes
        if self.work < 0.45 * end or open_nodes <= 2 * closing * (end - self.work):
            return cutoff
        return cutoff - _RETREAT * (cutoff - bound)

"""The cutoffs of a proof's passes.

A pass is a whole branch and bound that shows that no feasible design costs less than its cutoff.
The nearer the cutoff is to a node's bound, the more of the node's box its reduced costs rule out.
So passes with rising cutoffs reach a bound in fewer nodes than one search below the best cost,
though each pass starts again from the root.
"""

import math
from dataclasses import dataclass

_GROWTH = 3.5  # of the nodes from one pass to the next
_FIRST_STEP = 0.25  # of the gap at the root
_FEW_NODES = 8  # in a pass: too few to tell a trend
_OVERRUN = 3.0  # times the planned nodes, at which a pass should have ended
_RETREAT = 0.3  # the share of the way to the lowest bound by which a cutoff is lowered


@dataclass
class Schedule:
    """Plans each cutoff from the nodes that the last two passes took. Any cutoff is valid."""

    last_cutoff: float = math.nan  # of the last pass that ended
    last_nodes: int = 0
    step: float = math.nan  # the rise in the cutoff that multiplies the nodes by _GROWTH
    nodes: int = 0  # in this pass so far
    planned: float = math.inf  # for this pass
    reviewed: int = 0  # its nodes when it was last reviewed,
    reviewed_open: int = 0  # and the open ones

    def end_pass(self, cutoff: float) -> None:
        growth = (self.nodes + _FEW_NODES) / (self.last_nodes + _FEW_NODES)
        rise = cutoff - self.last_cutoff
        if rise > 0 and self.step > 0:
            fitted = rise * math.log(_GROWTH) / math.log(max(growth, 1.01))
            self.step = min(max(fitted, self.step / 3), self.step * 1.25)
        self.last_cutoff, self.last_nodes = cutoff, self.nodes

    def begin_pass(self, bound: float, goal: float, nodes_left: float) -> float:
        """The next cutoff, above `bound` and at most `goal`."""
        if not self.step > 0:
            self.step = _FIRST_STEP * (goal - bound)
        affordable = 0.7 * nodes_left / (self.last_nodes + _FEW_NODES)
        # With no time for two more passes, the next one is the last, and takes all that there is.
        growth = _GROWTH if affordable > _GROWTH * (1 + _GROWTH) / 2 else max(affordable, 1.5)
        self.planned = growth * (self.last_nodes + _FEW_NODES)
        self.nodes = self.reviewed = self.reviewed_open = 0
        rise = max(self.step * math.log(growth) / math.log(_GROWTH), 1e-4 * goal)
        return goal if bound + 1.4 * rise >= goal else bound + rise

    def review(self, cutoff: float, bound: float, open_nodes: int, nodes_left: float) -> float:
        """The cutoff, lowered if the pass will not end in time.

        Lowest bound first, a pass has the most open nodes when it is about half done.
        """
        end = min(self.nodes + nodes_left, max(_OVERRUN * self.planned, 1.5 * self.nodes))
        if self.nodes - self.reviewed < max((end - self.reviewed) / 5, 4 * _FEW_NODES):
            return cutoff
        closing = (self.reviewed_open - open_nodes) / (self.nodes - self.reviewed)
        self.reviewed, self.reviewed_open = self.nodes, open_nodes
        if self.nodes < 0.45 * end or open_nodes <= 2 * closing * (end - self.nodes):
            return cutoff
        return cutoff - _RETREAT * (cutoff - bound)

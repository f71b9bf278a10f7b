"""The designs of a problem, numbered. An index is a number with one digit for each decision."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.enumeration.findings import CLOSE_CALL, Cutoff
from algorithms.enumeration.pruning import fixed_flow_rules
from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem

# An index plus the largest stride must fit in 64 bits.
MOST_DESIGNS = 2**62 - 1

_COST_DIGITS = 13
_BINS = 100
_NO_LIMIT = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Space:
    """A level is a decision's place in the index, the most significant first.

    Designs that share their first levels are a range of indices, so a hopeless start is skipped
    in one step. Costs are whole numbers of a small unit, so that equal costs tie exactly in
    whatever order they are summed.
    """

    decision: Ints  # [levels]
    first: Ints  # [levels] the option that the digit 0 stands for
    counts: Ints  # [levels]
    strides: Ints  # [levels] indices from one digit to the next

    units_per_cost: float
    least_units: int  # of the cheapest design
    extra_units: Ints  # [levels, digits] above the level's cheapest option

    # A design misses some limit by at least a rule's least violation plus its digits' extras.
    least_violation: Floats  # [rules]
    extra_violation: Floats  # [levels that a rule depends on, digits, rules]

    @classmethod
    def of(cls, problem: Problem, lower: Ints, upper: Ints) -> "Space":
        """The designs whose options lie from `lower` to `upper`, both included."""
        counts = upper - lower + 1
        if math.prod(counts.tolist()) > MOST_DESIGNS:
            raise OverflowError("the designs cannot be numbered in 64 bits")
        # Digits past a decision's last stand for that one again, and are never reached.
        options = np.minimum(lower[:, None] + np.arange(counts.max()), upper[:, None])
        chosen = np.arange(len(counts))[:, None], options

        scale = 10.0 ** (_COST_DIGITS - math.ceil(math.log10(problem.dearest_cost or 1.0)))
        units = np.rint(problem.option_costs[chosen] * scale).astype(np.int64)
        extra_units = units - units.min(axis=1, keepdims=True)
        rules = fixed_flow_rules(problem)[chosen]
        extra_violation = rules - rules.min(axis=1, keepdims=True)

        # First what can rule out the most: the decisions under a rule, then the dearest.
        ruled = extra_violation.any(axis=(1, 2)) | (counts == 1)
        order = np.lexsort((-extra_units.max(axis=1), ~ruled, counts > 1))
        return cls(
            decision=order,
            first=lower[order],
            counts=counts[order],
            strides=np.append(np.cumprod(counts[order][:0:-1])[::-1], 1),
            units_per_cost=scale,
            least_units=int(units.min(axis=1).sum()),
            extra_units=extra_units[order],
            least_violation=rules.min(axis=1).sum(axis=0),
            extra_violation=np.ascontiguousarray(extra_violation[order[: max(ruled.sum(), 1)]]),
        )

    @property
    def size(self) -> int:
        return int(self.counts[0] * self.strides[0])

    @property
    def bins(self) -> tuple[int, int, int]:
        """Round cost bins that cover the space, in units: the first edge, the width, how many."""
        spread = int(self.extra_units.max(axis=1).sum())
        power = 10 ** (len(str(spread // _BINS)) - 1)
        width = next(step * power for step in (1, 2, 5, 10) if step * power * _BINS >= spread)
        edge = self.least_units // width * width
        return edge, width, (self.least_units + spread - edge) // width + 1

    def units(self, designs: Ints) -> Ints:
        digits = designs[:, self.decision] - self.first
        return self.least_units + self.extra_units[np.arange(len(self.counts)), digits].sum(axis=1)

    def limits(self, cutoff: Cutoff) -> tuple[int, float]:
        """The greatest cost (in units) and violation at which a design can still matter."""
        units = _NO_LIMIT if math.isinf(cutoff.cost) else round(cutoff.cost * self.units_per_cost)
        return units, cutoff.violation + CLOSE_CALL

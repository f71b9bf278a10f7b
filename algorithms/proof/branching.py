"""The ways to split a box, and the pseudo-costs that choose among them.

A variable is a chain's shift or a decision's option; the chains are numbered first.
"""

from typing import NamedTuple

import numpy as np

from algorithms.proof.arrays import HIGH, LOW, Box, Model
from algorithms.proof.reduction import excess_at
from algorithms.proof.relaxation import Relaxed
from hydraulics.arrays import Floats, Ints

_LEAST_SHARE = 0.25  # of an interval, on either side of a split
_NARROWEST = 1e-5  # of the largest flow: an interval that is split no more
_OPTION_SCALE = 0.05  # a first guess at the gain for each unit of spread in a decision's cost
_USUAL_GAIN = 0.3  # for each unit of error
_KEPT = 12


class Splits(NamedTuple):
    """A box's most promising splits. Arrays are [splits]."""

    variable: Ints
    at: Floats  # a shift, or a number between two options
    error: Floats  # of the relaxation in this variable, as a cost


def find_splits(model: Model, relaxed: Relaxed, shift: Floats, weight: Floats) -> Splits:
    """Splits near the linear program's mean `shift` [chains] and options' `weight`.

    A chain's error is what the Lagrangian would gain if its shift were held at the mean. A
    decision's is the spread of its options' costs. The box must hold more than one design.
    """
    box, costs = relaxed.box, np.where(relaxed.box.allowed, model.cost, 0.0)
    low, high = box.shift[:, LOW], box.shift[:, HIGH]
    excess = excess_at(model, box, relaxed.spans, relaxed.dual, np.clip(shift, low, high))
    margin = _LEAST_SHARE * (high - low)

    weight = (weight + 1e-6) * box.allowed
    weight /= weight.sum(axis=1, keepdims=True)
    spread = (weight * np.abs(costs - (weight * costs).sum(axis=1, keepdims=True))).sum(axis=1)
    option = (weight * np.arange(costs.shape[1])).sum(axis=1)

    # Where no split promises anything, options go first: they cannot be split for ever.
    floor = 1e-12 * (1 + costs.sum())
    errors = (
        np.where(high - low > _NARROWEST * model.flow_scale, np.minimum(excess, costs.sum()), 0.0),
        np.where(box.allowed.sum(axis=1) > 1, _OPTION_SCALE * spread + floor, 0.0),
    )
    error = np.concatenate(errors)
    chains, decisions = (np.argsort(-each, kind="stable")[:_KEPT] for each in errors)
    kept = np.concatenate([chains, len(low) + decisions])
    kept = kept[error[kept] > floor / 2]
    at = np.concatenate([np.clip(shift, low + margin, high - margin), option])
    return Splits(kept, at[kept], error[kept])


def halves(box: Box, variable: int, at: float) -> tuple[Box, Box]:
    """Two boxes that together hold every design of `box`."""
    lower, upper, decision = box.copy(), box.copy(), variable - len(box.shift)
    if decision < 0:
        lower.shift[variable, HIGH] = upper.shift[variable, LOW] = at
    else:
        lower.allowed[decision, int(at) + 1 :] = upper.allowed[decision, : int(at) + 1] = False
    return lower, upper


class PseudoCosts:
    """What splitting each variable has gained so far, for each unit of its error."""

    def __init__(self, totals: Floats, chains: int) -> None:
        """`totals` [variables, 4] are the sums of the gains in the lower and in the upper half, the
        sum of the errors, and the count."""
        self.totals, self._chains = totals.copy(), chains

    def count(self, variable: int) -> int:
        return int(self.totals[variable, 3])

    def record(self, variable: int, error: float, gains: Floats) -> None:
        self.totals[variable] += *gains, error, 1

    def expected_gains(self, splits: Splits) -> Floats:
        """[splits, 2]. A variable's own record is blended with that of all of its kind."""
        kinds = np.array([each.sum(axis=0) for each in np.split(self.totals, [self._chains])])
        own, error = self.totals[splits.variable], splits.error[:, None]
        kind = kinds[(splits.variable >= self._chains).astype(int)]
        usual = (kind[:, :2] + _USUAL_GAIN * error) / (kind[:, 2:3] + error)
        return error * (own[:, :2] + usual * error / 2) / (own[:, 2:3] + error / 2)


def merit(gains: Floats, room: float) -> Floats:
    """The product rule, for `gains` [..., 2] in a bound that is `room` below the cutoff."""
    gains = np.minimum(gains, room)
    return (gains + 0.1 * gains.max(axis=-1, keepdims=True)).prod(axis=-1)

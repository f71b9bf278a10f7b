"""Piecewise linear curves, looked up on lanes."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.compiled import routine
from hydraulics.equipment import Curve
from hydraulics.solvers.native.lanes import Lanes, where
from hydraulics.solvers.native.sparse import Indices, indices


class Lines(NamedTuple):
    """The segments of several curves. A curve's end segments go on for ever."""

    starts: Indices  # [curves + 1] segments
    first_x: Floats  # [segments], as are the next two
    intercept: Floats
    slope: Floats

    @classmethod
    def through(cls, curves: Sequence[Curve]) -> "Lines":
        """Each curve has two points or more, or none if it is never looked up."""
        pairs = [(*one, *other) for curve in curves for one, other in pairwise(curve)]
        x, y, next_x, next_y = np.reshape(pairs, (-1, 4)).T.astype(np.float64, order="C")
        slope = (next_y - y) / (next_x - x)
        starts = indices(accumulate((len(curve[1:]) for curve in curves), initial=0))
        return cls(starts, x, y - slope * x, slope)


@routine
def line_at(lines: Lines, curve: int, x: Lanes) -> tuple[Lanes, Lanes]:
    """The intercept and slope of the curve's segment at x."""
    first, everywhere = lines.starts[curve], ~(x < x)
    intercept = where(everywhere, lines.intercept[first], x)
    slope = where(everywhere, lines.slope[first], x)
    for line in range(first + 1, lines.starts[curve + 1]):
        beyond = x > lines.first_x[line]
        intercept = where(beyond, lines.intercept[line], intercept)
        slope = where(beyond, lines.slope[line], slope)
    return intercept, slope

"""Penalty functions: the value by which a search ranks an infeasible design."""

from typing import Literal, get_args

import numpy as np

from hydraulics.compiled import lean_kernel

PenaltyName = Literal[
    "worst-deficit",
    "total-deficit",
    "adaptive",
    "multiplicative",
    "feasibility-first",
    "adaptive-worst",
]
PENALTIES: tuple[PenaltyName, ...] = get_args(PenaltyName)
WORST_DEFICIT, TOTAL_DEFICIT, ADAPTIVE, MULTIPLICATIVE, FEASIBILITY_FIRST, ADAPTIVE_WORST = range(6)

# The penalties that take a coefficient, with Simpson's and Reca's cost for a metre of deficit.
DEFAULT_COEFFICIENTS: dict[PenaltyName, float] = {"worst-deficit": 7e4, "total-deficit": 1e9}

_EXACT_DECADES = 200
_POWERS_OF_TEN = np.array([float(10**count) for count in range(_EXACT_DECADES + 1)])


@lean_kernel
def penalise(
    penalty: int, scale: float, base: float, worst: float, total: float, count: float
) -> float:
    """The penalised value of a design whose cost is `base`. Its fitness is one over this.

    `scale` is the coefficient of the two deficit penalties, the number of nodes for the
    two adaptive ones, and a value above every `base` for feasibility-first.
    """
    if count == 0:
        return base
    if penalty == WORST_DEFICIT:
        return base + scale * worst
    if penalty == TOTAL_DEFICIT:
        return base + scale * total
    if penalty == FEASIBILITY_FIRST:
        return scale * (1.0 + total)
    # The others are multiples of the cost, which would let a design that costs nothing off.
    base = base if base > 0 else 1.0
    if penalty == ADAPTIVE:
        return base + base / scale * total
    if penalty == ADAPTIVE_WORST:
        return base + base / scale * worst
    if count <= _EXACT_DECADES:
        return base * _POWERS_OF_TEN[int(count)]
    # Ten to the count would overflow on a large network. This keeps its order.
    return base * _POWERS_OF_TEN[-1] * (count - _EXACT_DECADES + 1.0) ** 10

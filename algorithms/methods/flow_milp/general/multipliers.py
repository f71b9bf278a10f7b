"""The method of multipliers on a sparse integer program: each decision goes down, stays or goes up.

Each sweep gives every decision in turn its move of least cost plus penalty. A row's penalty is
quadratic, and begins a little above zero slack. Its multiplier grows while the row is missed and
fades while it is met, so it comes to be the price of that limit. A sweep takes one pass over the
entries, so a program may hold a whole town.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine

DOWN, STAY, UP = range(3)
_SWEEPS, _LAST_SWEEPS = 120, 40  # in the last ones no multiplier fades
_FIRST_WIDTH, _NARROWING = 3.0, 0.97  # m of slack below which a penalty begins
_MOST_GROWTH, _MOST_FADING, _LAST_GROWTH = 1.4, 0.85, 2.0
_LOWEST, _HIGHEST = 1e-4, 1e6  # multipliers, over the first guess


class SparseProgram(NamedTuple):
    """Decision i has the entries `first[i]:first[i + 1]`."""

    cost: Floats  # [decisions, 3] of each move
    first: Ints  # [decisions + 1]
    row: NDArray[np.int32]  # [entries]
    effect: NDArray[np.float32]  # [entries, 3] on the row's slack
    slack: Floats  # [rows]


def solve_by_multipliers(program: SparseProgram, price: float) -> Ints:
    """[decisions] the moves. `price` is a first guess at what a unit of one slack is worth."""
    chosen, multiplier = np.full(len(program.cost), STAY), np.full(len(program.slack), price)
    _sweeps(program._replace(slack=program.slack.copy()), multiplier, price, chosen)
    return chosen


@lean_kernel
def _sweeps(program: SparseProgram, multiplier: Floats, price: float, chosen: Ints) -> None:
    width = _FIRST_WIDTH
    for sweep in range(_SWEEPS + _LAST_SWEEPS):
        for decision in range(len(chosen)):
            _choose(program, multiplier, width, decision, chosen)
        for row in range(len(multiplier)):
            slack = program.slack[row]
            factor = min(max(1 - slack / width / 2, _MOST_FADING), _MOST_GROWTH)
            if sweep >= _SWEEPS:
                factor = _LAST_GROWTH if slack < 0 else 1.0
            multiplier[row] = min(max(multiplier[row] * factor, price * _LOWEST), price * _HIGHEST)
        width *= _NARROWING


@routine
def _choose(
    program: SparseProgram, multiplier: Floats, width: float, decision: int, chosen: Ints
) -> None:
    slack, effect, now = program.slack, program.effect, chosen[decision]
    down, stay, up = 0.0, 0.0, 0.0
    for entry in range(program.first[decision], program.first[decision + 1]):
        row = program.row[entry]
        short, weight = width - slack[row] + effect[entry, now], multiplier[row]
        down += weight * _square(short - effect[entry, DOWN])
        stay += weight * _square(short)
        up += weight * _square(short - effect[entry, UP])
    down = program.cost[decision, DOWN] + (down - stay) / (2 * width)
    up = program.cost[decision, UP] + (up - stay) / (2 * width)
    new = STAY if min(down, up) >= 0 else DOWN if down < up else UP
    if new != now:
        for entry in range(program.first[decision], program.first[decision + 1]):
            slack[program.row[entry]] += effect[entry, new] - effect[entry, now]
        chosen[decision] = new


@routine
def _square(value: float) -> float:
    return value * value if value > 0 else 0.0

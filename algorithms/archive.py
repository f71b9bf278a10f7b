"""The archive of a run: its best distinct feasible designs, and its trace of improvements."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.front_archive import FrontArchive
from hydraulics import clock
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine
from hydraulics.solvers.interface import COST, MARGIN, TOTAL

# Costs that are equal on paper differ by rounding, which is no improvement.
_SAME = 1e-13

# The rows of `Archive.values`.
_OBJECTIVE, _COST = range(2)


class Improvement(NamedTuple):
    evaluation: int
    objective: float
    cost: float
    seconds: float
    design: Ints


class ContinuousOptimum(NamedTuple):
    """Where a search over continuous diameters ended, before any rounding."""

    cost: float  # on the fitted cost curves
    diameters: Floats  # [decisions] m; of one equivalent pipe, where there is a duplicate


class Archive:
    """`designs` has `keep` rows, best first, then one for the nearest miss.

    `values` holds their objectives and costs, infinite where there is no design yet; the
    nearest miss has its total violation in place of an objective. A run for cost and resilience
    has a `front` too.
    """

    def __init__(self, keep: int, decisions: int, confirms: Callable[[Ints, float], bool]) -> None:
        """`confirms` is given a feasible design and its margin, and says if it may be the best."""
        self.designs = np.zeros((keep + 1, decisions), dtype=np.int64)
        self.values = np.full((2, keep + 1), np.inf)
        self.trace: list[Improvement] = []
        self.front: FrontArchive | None = None
        self._confirms = confirms
        self._started = clock.now()

    def record(self, designs: Ints, table: Floats, objective: Floats, row: int, done: int) -> None:
        """Archive a batch from `row`, a new best, onward. `done` evaluations came before it."""
        while row < len(designs):
            design, value, cost = designs[row].copy(), objective[row], table[COST, row]
            if self._confirms(design, table[MARGIN, row]):
                seconds = clock.now() - self._started
                self.trace.append(Improvement(done + row + 1, value, cost, seconds, design))
                _insert(self.designs, self.values, designs, row, value, cost)
            row = update_archive(self.designs, self.values, designs, table, objective, row + 1)

    def candidates(self) -> tuple[Ints, Floats, Floats]:
        """The kept designs, objectives and costs, best first."""
        count = int(np.isfinite(self.values[_OBJECTIVE, :-1]).sum())
        return self.designs[:count], self.values[_OBJECTIVE, :count], self.values[_COST, :count]

    @property
    def nearest_miss(self) -> Ints | None:
        return self.designs[-1].copy() if np.isfinite(self.values[_OBJECTIVE, -1]) else None


@lean_kernel
def update_archive(
    kept: Ints, values: Floats, designs: Ints, table: Floats, objective: Floats, first: int
) -> int:
    """Archive the runners-up and the nearest miss from row `first` on, stopping at a new best.

    Returns the row of that new best, which Python must have verified, or else the number of rows.
    """
    miss = len(kept) - 1
    for row in range(first, len(designs)):
        value = objective[row]
        if not table[MARGIN, row] >= 0:
            if table[TOTAL, row] < values[_OBJECTIVE, miss]:
                values[_OBJECTIVE, miss] = table[TOTAL, row]
                _copy(designs, row, kept, miss)
        elif _is_better(value, values[_OBJECTIVE, 0]):
            return row
        elif _is_better(value, values[_OBJECTIVE, miss - 1]):
            _insert(kept, values, designs, row, value, table[COST, row])
    return len(designs)


@routine
def _is_better(value: float, other: float) -> bool:
    return value + _SAME * abs(value) < other


@lean_kernel
def _insert(kept: Ints, values: Floats, designs: Ints, row: int, value: float, cost: float) -> None:
    """Insert a design in order of value, after any of equal value, unless it is a duplicate."""
    place, last = 0, len(kept) - 2
    while not _is_better(value, values[_OBJECTIVE, place]):
        if values[_OBJECTIVE, place] == value and _equal(designs, row, kept, place):
            return
        place += 1
    for slot in range(last, place, -1):
        values[_OBJECTIVE, slot] = values[_OBJECTIVE, slot - 1]
        values[_COST, slot] = values[_COST, slot - 1]
        _copy(kept, slot - 1, kept, slot)
    values[_OBJECTIVE, place], values[_COST, place] = value, cost
    _copy(designs, row, kept, place)


@routine
def _copy(source: Ints, row: int, target: Ints, slot: int) -> None:
    for gene in range(source.shape[1]):
        target[slot, gene] = source[row, gene]


@routine
def _equal(one: Ints, row: int, other: Ints, slot: int) -> bool:
    difference = 0
    for gene in range(one.shape[1]):
        difference |= one[row, gene] ^ other[slot, gene]
    return difference == 0

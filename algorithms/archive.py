"""The archive of a run: its best distinct feasible designs, and its trace of improvements."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.front_archive import FrontArchive
from algorithms.operators.vectors import copy, equal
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

    def improve(self, design: Ints, value: float, cost: float, margin: float, number: int) -> None:
        """Take the design of evaluation `number` as the new best, if it is confirmed."""
        if self._confirms(design, margin):
            self.trace.append(Improvement(number, value, cost, clock.now() - self._started, design))
            _insert_best(self.designs, self.values, design, value, cost)

    def candidates(self) -> tuple[Ints, Floats, Floats]:
        """The kept designs, objectives and costs, best first."""
        count = int(np.isfinite(self.values[_OBJECTIVE, :-1]).sum())
        return self.designs[:count], self.values[_OBJECTIVE, :count], self.values[_COST, :count]

    @property
    def nearest_miss(self) -> Ints | None:
        return self.designs[-1].copy() if np.isfinite(self.values[_OBJECTIVE, -1]) else None


class Archives:
    """The archives of runs in lockstep. A batch holds equally many rows of each run, run after run.

    Their `designs` and `values` are stacked, so that one call of a kernel updates them all.
    """

    def __init__(self, archives: Sequence[Archive]) -> None:
        self.each = archives
        self.designs = np.stack([archive.designs for archive in archives])
        self.values = np.stack([archive.values for archive in archives])
        for archive, designs, values in zip(archives, self.designs, self.values, strict=True):
            archive.designs, archive.values = designs, values

    def record(self, designs: Ints, table: Floats, objective: Floats, row: int, done: int) -> None:
        """Archive a batch from `row`, a new best, onward. Each run had made `done` evaluations."""
        batch = len(designs) // len(self.each)
        while row < len(designs):
            run, place = divmod(row, batch)
            found = designs[row].copy(), objective[row], table[COST, row], table[MARGIN, row]
            self.each[run].improve(*found, done + place + 1)
            row = update_archives(self.designs, self.values, designs, table, objective, row + 1)


@lean_kernel
def update_archives(
    kept: Ints, values: Floats, designs: Ints, table: Floats, objective: Floats, first: int
) -> int:
    """Archive the runners-up and the nearest misses from row `first` on, stopping at a new best.

    Returns the row of that new best, which Python must have verified, or else the number of rows.
    """
    miss, batch = kept.shape[1] - 1, len(designs) // len(kept)
    for run in range(first // batch if batch else 0, len(kept)):
        for row in range(first if first > run * batch else run * batch, (run + 1) * batch):
            value = objective[row]
            if not table[MARGIN, row] >= 0:
                if table[TOTAL, row] < values[run, _OBJECTIVE, miss]:
                    values[run, _OBJECTIVE, miss] = table[TOTAL, row]
                    copy(designs[row], kept[run, miss])
            elif _is_better(value, values[run, _OBJECTIVE, 0]):
                return row
            elif _is_better(value, values[run, _OBJECTIVE, miss - 1]):
                _insert(kept[run], values[run], designs[row], value, table[COST, row])
    return len(designs)


@routine
def _is_better(value: float, other: float) -> bool:
    return value + _SAME * abs(value) < other


@lean_kernel
def _insert_best(kept: Ints, values: Floats, design: Ints, value: float, cost: float) -> None:
    _insert(kept, values, design, value, cost)


@routine
def _insert(kept: Ints, values: Floats, design: Ints, value: float, cost: float) -> None:
    """Insert a design in order of value, after any of equal value, unless it is a duplicate."""
    place, last = 0, len(kept) - 2
    while not _is_better(value, values[_OBJECTIVE, place]):
        if values[_OBJECTIVE, place] == value and equal(design, kept[place]):
            return
        place += 1
    for slot in range(last, place, -1):
        values[_OBJECTIVE, slot] = values[_OBJECTIVE, slot - 1]
        values[_COST, slot] = values[_COST, slot - 1]
        copy(kept[slot - 1], kept[slot])
    values[_OBJECTIVE, place], values[_COST, place] = value, cost
    copy(design, kept[place])

"""The archive of a run's front: feasible designs that no other beats in cost and resilience."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydraulics import clock
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import lean_kernel, routine
from hydraulics.resilience import NO_RESILIENCE
from hydraulics.solvers.interface import COST, MARGIN, RESILIENCE
from hydraulics.solvers.verifier import CLOSE_MARGIN

MOST_POINTS = 1000

# Smaller differences are round-off: in a cost, as a share of it, and in a resilience.
_SAME_COST, _SAME_RESILIENCE = 1e-13, 1e-9

# The numbers of evaluations at which a front is logged, so that a run can be judged early.
_STEPS = (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)
_CHECKPOINTS = (10, 20, 50, *(step * 10**power for power in range(1, 16) for step in _STEPS))

Options = NDArray[np.int16]


class FrontTrace(NamedTuple):
    """Each point that was on the front at a checkpoint or at the end, and when it was found."""

    evaluations: Ints
    seconds: Floats
    costs: Floats
    resiliences: Floats


class Points(NamedTuple):
    """A front, cheapest first.

    Attributes:
        designs: [points, decisions] Indices of options.
        costs: [points] In the catalogue's currency, rising.
        resiliences: [points] Network resilience, rising.
    """

    designs: Options
    costs: Floats
    resiliences: Floats


class RunFront(NamedTuple):
    """What a run stores of its front. EPANET has solved each of its points again."""

    points: Points
    epanet_margins: Floats
    trace: FrontTrace


def checkpoints(most: int) -> list[int]:
    return [each for each in _CHECKPOINTS if each <= most]


class FrontArchive:
    """At most `capacity` points. One too many displaces the point that adds least hypervolume.

    The two ends stay, and so does the most resilient point that costs no more than `max_cost`.
    """

    def __init__(
        self,
        decisions: int,
        confirms: Callable[[Ints, float], bool],
        max_cost: float = np.inf,
        capacity: int = MOST_POINTS,
    ) -> None:
        self._confirms, self._max_cost = confirms, max_cost
        # In order of cost: cost, resilience, and the slot of the other two arrays that a point
        # has, so that no design is moved. Free slots follow those of the points.
        self._sorted = np.zeros((3, capacity + 1))
        self._sorted[2] = np.arange(capacity + 1)
        self._designs = np.zeros((capacity + 1, decisions), dtype=np.int16)
        self._found = np.zeros((capacity + 1, 2))  # evaluation, seconds
        self._size, self._started = 0, clock.now()
        self._checkpoints = iter(_CHECKPOINTS)
        self._logged_until, self._checkpoint = 0, next(self._checkpoints)
        self._log = [np.empty((4, 0))]

    def record(self, designs: Ints, table: Floats, done: int) -> None:
        """Archive a batch that was assessed with resilience. `done` evaluations came before it."""
        row, confirmed, seconds = 0, -1, clock.now() - self._started
        while row < len(designs):
            # Evaluations that offer no design, such as `states`, may have passed several.
            while done + row >= self._checkpoint:
                self._log.append(self._unlogged())
                self._logged_until, self._checkpoint = self._checkpoint, next(self._checkpoints)
            stop = min(len(designs), self._checkpoint - done)
            row, self._size = _update(
                self._sorted,
                self._designs,
                self._found,
                self._size,
                self._max_cost,
                designs,
                table,
                (row, stop, confirmed, done),
                seconds,
            )
            if row < stop and self._confirms(designs[row].copy(), table[MARGIN, row]):
                confirmed = row
            elif row < stop:
                row += 1

    def points(self) -> Points:
        """A copy of the front as it stands."""
        costs, resiliences, slots = self._sorted[:, : self._size].copy()
        return Points(self._designs[slots.astype(np.int64)], costs, resiliences)

    def result(self, margins_of: Callable[[Ints], tuple[Floats, Bools]]) -> RunFront:
        """`margins_of` gives EPANET's margins of designs, and whether each is upheld."""
        points, log = self.points(), np.hstack([*self._log, self._unlogged()])
        margins, stands = np.empty(0), np.empty(0, dtype=np.bool_)
        if len(points.costs):
            margins, stands = margins_of(points.designs.astype(np.int64))
        rejected = (points.costs + 1j * points.resiliences)[~stands]
        log = log[:, ~np.isin(log[2] + 1j * log[3], rejected)]
        evaluations, *others = log[:, np.argsort(log[0])]
        trace = FrontTrace(evaluations.astype(np.int64), *others)
        return RunFront(Points._make(part[stands] for part in points), margins[stands], trace)

    def _unlogged(self) -> Floats:
        """[4, points] the fields of a trace, for the points found since the last checkpoint."""
        points = self._sorted[:, : self._size]
        found = self._found[points[2].astype(np.int64)].T
        return np.vstack([found, points[:2]])[:, found[0] > self._logged_until]


@lean_kernel
def _update(
    points: Floats,
    kept: Options,
    found: Floats,
    size: int,
    max_cost: float,
    designs: Ints,
    table: Floats,
    rows: tuple[int, int, int, int],
    seconds: float,
) -> tuple[int, int]:
    """Take in rows until one needs confirming: a new cheapest point, or one close to a limit.

    Returns the row at which it stopped, and the size of the front.
    """
    first, stop, confirmed, done = rows
    for row in range(first, stop):
        cost, resilience = table[COST, row], table[RESILIENCE, row]
        if not (table[MARGIN, row] >= 0 and NO_RESILIENCE < resilience < np.inf):
            continue
        place = last = _count_up_to(points, size, cost * (1 + _SAME_COST))
        if place and points[1, place - 1] + _SAME_RESILIENCE >= resilience:
            continue
        while place and points[0, place - 1] >= cost * (1 - _SAME_COST):
            place -= 1
        if row != confirmed and (place == 0 or table[MARGIN, row] < CLOSE_MARGIN):
            return row, size
        while last < size and points[1, last] <= resilience + _SAME_RESILIENCE:
            last += 1
        if last == place:
            _rotate(points, size, place)
            size, last = size + 1, last + 1
        for _ in range(last - place - 1):
            size -= 1
            _rotate(points, place, size)
        points[0, place], points[1, place], slot = cost, resilience, int(points[2, place])
        found[slot, 0], found[slot, 1] = done + row + 1, seconds
        for gene in range(designs.shape[1]):
            kept[slot, gene] = designs[row, gene]
        if size == len(kept):
            size -= 1
            _rotate(points, _least_contributor(points, size + 1, max_cost), size)
    return stop, size


@routine
def _count_up_to(points: Floats, size: int, cost: float) -> int:
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if points[0, middle] <= cost else (low, middle)
    return low


@routine
def _rotate(points: Floats, source: int, target: int) -> None:
    """Move a point to another place, and shift those between by one."""
    for row in range(3):
        moved = points[row, source]
        for place in range(source, target):
            points[row, np.uint64(place)] = points[row, np.uint64(place + 1)]
        for place in range(source, target, -1):
            points[row, np.uint64(place)] = points[row, np.uint64(place - 1)]
        points[row, target] = moved


@routine
def _least_contributor(points: Floats, size: int, max_cost: float) -> int:
    """The inner point whose own rectangle is smallest. No scale of either axis changes which."""
    pick, least = 1, np.inf
    for place in range(1, size - 1):
        cost, next_cost = points[0, place], points[0, place + 1]
        area = (next_cost - cost) * (points[1, place] - points[1, place - 1])
        if area < least and not cost <= max_cost < next_cost:
            pick, least = place, area
    return pick

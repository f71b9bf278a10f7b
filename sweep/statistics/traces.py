"""The improvement traces of many runs as flat arrays, so that no step loops over runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Traces:
    """Run i has the entries from bounds[i] to bounds[i + 1], and none if nothing was feasible."""

    bounds: Ints  # [runs + 1]
    evaluations: Ints  # [entries]
    costs: Floats  # [entries]
    seconds: Floats  # [entries]

    def runs(self, first: int, stop: int) -> "Traces":
        bounds = self.bounds[first : stop + 1]
        kept = slice(bounds[0], bounds[-1])
        return Traces(
            bounds - bounds[0], self.evaluations[kept], self.costs[kept], self.seconds[kept]
        )

    @classmethod
    def joined(cls, parts: Sequence["Traces"]) -> "Traces":
        """The runs of several, one after another."""
        bounds = np.cumsum(np.concatenate([[0], *(np.diff(part.bounds) for part in parts)]))
        names = ("evaluations", "costs", "seconds")
        return cls(bounds, *(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    def take(self, runs: Ints) -> "Traces":
        """The traces of these runs. A negative number stands for a run with no entries."""
        lengths = np.append(np.diff(self.bounds), 0)[np.maximum(runs, -1)]
        bounds = np.concatenate([[0], np.cumsum(lengths)])
        kept = np.repeat(self.bounds[runs] - bounds[:-1], lengths) + np.arange(bounds[-1])
        return Traces(bounds, self.evaluations[kept], self.costs[kept], self.seconds[kept])

    def cut(self, measure: str, limit: float) -> "Traces":
        """What the runs had found within so many "evaluations" or "seconds"."""
        kept = getattr(self, measure) <= limit
        bounds = np.concatenate([[0], np.cumsum(kept)])[self.bounds]
        return Traces(bounds, self.evaluations[kept], self.costs[kept], self.seconds[kept])

    def last_costs(self) -> Floats:
        """[runs]: the cost of each run's last entry; infinite if it has none."""
        return _pick(self.costs, self.bounds[1:] - 1, np.diff(self.bounds) > 0, np.inf)

    def costs_at(self, checkpoints: np.ndarray, measure: str = "evaluations") -> Floats:
        """[runs, checkpoints]: the cost of the best feasible design so far; infinite before any."""
        after = self._first_after(measure, checkpoints)
        return _pick(self.costs, after - 1, after > self.bounds[:-1, None], np.inf)

    def interpolate(
        self, measure: str, limit: float, spent: np.ndarray, other: str, totals: np.ndarray
    ) -> Floats:
        """[runs]: the `other` measure at `limit`. `spent` and `totals` are the two at the end."""
        xs, ys = getattr(self, measure), getattr(self, other)
        after = self._first_after(measure, np.array([limit]))[:, 0]
        earlier, later = after > self.bounds[:-1], after < self.bounds[1:]
        x0, y0 = (_pick(each, after - 1, earlier, 0) for each in (xs, ys))
        x1, y1 = _pick(xs, after, later, spent), _pick(ys, after, later, totals)
        between = y0 + (y1 - y0) * (limit - x0) / np.where(x1 > x0, x1 - x0, 1)
        return np.where(spent <= limit, totals, between)

    def running_times(self, limits: Floats, spent: Floats, seconds: Floats) -> Floats:
        """[runs, 2]: evaluations and seconds until a run reached its limit, or else in all.

        Where the objective is not the cost, the cost can rise again; only the last fall counts.
        """
        dearer = self.costs > np.repeat(limits, np.diff(self.bounds))
        indices = np.concatenate([[-1], np.flatnonzero(dearer)])
        last_dearer = indices[np.searchsorted(indices, self.bounds[1:]) - 1]
        first = np.maximum(last_dearer + 1, self.bounds[:-1])
        found = first < self.bounds[1:]
        return np.column_stack(
            [
                _pick(self.evaluations, first, found, spent),
                _pick(self.seconds, first, found, seconds),
            ]
        )

    def _first_after(self, measure: str, checkpoints: np.ndarray) -> Ints:
        """[runs, checkpoints]: the index of each run's first entry after each checkpoint."""
        # With each run shifted past the one before it, all entries form one sorted array.
        moments = getattr(self, measure)
        span = max(moments.max(initial=0), checkpoints.max()) + 1
        shift = np.arange(len(self.bounds) - 1) * span
        entries = moments + np.repeat(shift, np.diff(self.bounds))
        return np.searchsorted(entries, shift[:, None] + checkpoints, side="right")


def _pick(values: np.ndarray, index: Ints, valid: Bools, otherwise: float | np.ndarray) -> Floats:
    picked = np.empty(index.shape)
    picked[...] = otherwise
    picked[valid] = values[index[valid]]
    return picked

"""The improvement traces of many runs as flat arrays, so that no step loops over runs."""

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

    def cut(self, evaluations: int) -> "Traces":
        """What the runs had found within so many evaluations."""
        kept = self.evaluations <= evaluations
        bounds = np.concatenate([[0], np.cumsum(kept)])[self.bounds]
        return Traces(bounds, self.evaluations[kept], self.costs[kept], self.seconds[kept])

    def costs_at(self, evaluations: Ints) -> Floats:
        """[runs, checkpoints]: the cost of the best feasible design so far; infinite before any."""
        after = self._first_after(evaluations)
        return _pick(self.costs, after - 1, after > self.bounds[:-1, None], np.inf)

    def seconds_at(self, evaluations: int, spent: Ints, seconds: Floats) -> Floats:
        """[runs]: the seconds at `evaluations`, interpolated between the nearest entries."""
        after = self._first_after(np.array([evaluations]))[:, 0]
        earlier, later = after > self.bounds[:-1], after < self.bounds[1:]
        x0, y0 = (_pick(each, after - 1, earlier, 0) for each in (self.evaluations, self.seconds))
        x1 = _pick(self.evaluations, after, later, spent)
        y1 = _pick(self.seconds, after, later, seconds)
        between = y0 + (y1 - y0) * (evaluations - x0) / np.maximum(x1 - x0, 1)
        return np.where(spent <= evaluations, seconds, between)

    def running_times(self, limits: Floats, spent: Ints, seconds: Floats) -> Floats:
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

    def _first_after(self, evaluations: Ints) -> Ints:
        """[runs, checkpoints]: the index of each run's first entry after each checkpoint."""
        # With each run shifted past the one before it, all entries form one sorted array.
        span = max(self.evaluations.max(initial=0), evaluations.max()) + 1
        shift = np.arange(len(self.bounds) - 1) * span
        entries = self.evaluations + np.repeat(shift, np.diff(self.bounds))
        return np.searchsorted(entries, shift[:, None] + evaluations, side="right")


def _pick(values: np.ndarray, index: Ints, valid: Bools, otherwise: float | np.ndarray) -> Floats:
    picked = np.empty(index.shape)
    picked[...] = otherwise
    picked[valid] = values[index[valid]]
    return picked

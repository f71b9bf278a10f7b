"""Success rate and expected running time (ERT), each with a 95% interval."""

import numpy as np
from scipy.special import betaincinv

from hydraulics.arrays import Bools, Floats, Ints

RESAMPLES = 2_000

_TAIL = 0.025
_DRAWS_AT_ONCE = 2_000_000


def success_interval(successes: Ints, runs: Ints) -> tuple[Floats, Floats]:
    """The Clopper-Pearson interval, whose coverage holds at rates of 0% and 100% too."""
    misses = runs - successes
    low = np.where(successes > 0, betaincinv(np.maximum(successes, 1), misses + 1, _TAIL), 0.0)
    high = np.where(misses > 0, betaincinv(successes + 1, np.maximum(misses, 1), 1 - _TAIL), 1.0)
    return low, high


def expected_running_time(effort: Floats, reached: Bools, bounds: Ints) -> Floats:
    """[3, configurations, measures]: the expected running time, and its interval's two ends.

    `effort` is [runs, measures]: what a run spent until it reached the target, or in all if it
    never did. The runs of configuration i are those from bounds[i] to bounds[i + 1]. The estimate
    is all the effort over the number of successes, and so infinite if there is none. The
    interval is a percentile bootstrap, and NaN with one run or no success.
    """
    starts, sizes = bounds[:-1], np.diff(bounds)
    successes = np.add.reduceat(reached.astype(np.float64), starts)
    result = np.full((3, len(sizes), effort.shape[1]), np.nan)
    result[0] = _ratio(np.add.reduceat(effort, starts), successes[:, None])

    columns = np.column_stack([effort, reached])
    telling = (successes > 0) & (sizes > 1)
    for size in np.unique(sizes[telling]):
        alike = np.flatnonzero(telling & (sizes == size))
        for some in np.array_split(alike, -(-len(alike) * RESAMPLES // _DRAWS_AT_ONCE)):
            sums = _resampled_sums(columns[starts[some] + np.arange(size)[:, None]])
            ratios = _ratio(sums[..., :-1], sums[..., -1:])
            # Picked, not interpolated: a resample with no success is infinite.
            result[1:, some] = np.quantile(ratios, [_TAIL, 1 - _TAIL], 0, method="inverted_cdf")
    return result


def _resampled_sums(values: Floats) -> Floats:
    """[RESAMPLES, ...] from [runs, ...]. The draws depend on the number of runs alone."""
    runs, rng = len(values), np.random.default_rng(0)
    flat, step = values.reshape(runs, -1), max(_DRAWS_AT_ONCE // runs, 1)
    sums = np.empty((RESAMPLES, flat.shape[1]))
    for block in np.split(sums, range(step, RESAMPLES, step)):
        # A resample is a count of how often each run was drawn, so its sums are one product.
        draws = rng.integers(runs, size=(len(block), runs)) + runs * np.arange(len(block))[:, None]
        counts = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape)
        block[:] = counts.astype(np.float64) @ flat
    return sums.reshape(RESAMPLES, *values.shape[1:])


def _ratio(effort: Floats, successes: Floats) -> Floats:
    return np.where(successes > 0, effort / np.maximum(successes, 1), np.inf)

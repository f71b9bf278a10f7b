"""Convergence curves, cost distributions and run-time distributions, as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydraulics.arrays import Floats
from sweep.statistics.ranking import ConfigurationRuns
from sweep.statistics.runs import MEASURES

_CHECKPOINTS = 80
_BEYOND_ANY_COST = 1e300


def quantiles(costs: Floats, shares: Sequence[float]) -> Floats:
    """Quantiles along the first axis; infinite where one depends on an infeasible run."""
    # NumPy interpolates, and between two infinities that gives NaN.
    found = np.quantile(np.minimum(costs, _BEYOND_ANY_COST), shares, axis=0)
    return np.where(found > np.sqrt(_BEYOND_ANY_COST), np.inf, found)


def convergence(entries: Sequence[ConfigurationRuns], seconds: float | None = None) -> pd.DataFrame:
    """Quartiles of the best cost so far, by evaluations, or by the clock up to `seconds`.

    The checkpoints are evenly spaced on a log scale.
    """
    parts, measure = [], "seconds" if seconds else "evaluations"
    for entry in entries:
        if seconds:
            first = max(entry.traces.seconds.min(initial=seconds), 1e-9 * seconds)
            checkpoints = np.unique(np.geomspace(first, seconds, _CHECKPOINTS))
        else:
            first = max(entry.traces.evaluations.min(initial=entry.budget), 1)
            spaced = np.geomspace(first, entry.budget, _CHECKPOINTS)
            checkpoints = np.unique(spaced.round().astype(int))
        costs = entry.traces.costs_at(checkpoints, measure)
        low, median, high = quantiles(costs, [0.25, 0.5, 0.75])
        feasible = np.isfinite(costs).mean(axis=0)
        parts.append(
            {
                measure: checkpoints,
                "q1": low,
                "median": median,
                "q3": high,
                "feasible_rate": feasible,
            }
        )
    return _stacked(entries, parts)


def distributions(entries: Sequence[ConfigurationRuns]) -> pd.DataFrame:
    """The five-number summary of each configuration's final costs, over all of its runs."""
    names, shares = ("min", "q1", "median", "q3", "max"), (0, 0.25, 0.5, 0.75, 1)
    parts = []
    for entry in entries:
        costs = entry.costs[:, None]
        five = dict(zip(names, quantiles(costs, shares), strict=True))
        parts.append(five | {"feasible_rate": np.isfinite(costs).mean(axis=0)})
    return _stacked(entries, parts)


def success_curves(entries: Sequence[ConfigurationRuns], measure: str) -> pd.DataFrame:
    """The empirical run-time distribution: the share of runs on target, at each success."""
    parts = []
    for entry in entries:
        efforts = entry.running_time[entry.reached, MEASURES.index(measure)]
        checkpoints, arrivals = np.unique(efforts, return_counts=True)
        parts.append({measure: checkpoints, "success_rate": np.cumsum(arrivals) / len(entry.costs)})
    return _stacked(entries, parts)


def _stacked(
    entries: Sequence[ConfigurationRuns], parts: list[dict[str, np.ndarray]]
) -> pd.DataFrame:
    lengths = [len(next(iter(part.values()))) for part in parts]
    labels = pd.DataFrame(
        [(entry.configuration.problem.name, entry.configuration.label) for entry in entries],
        columns=["problem", "config"],
    )
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return labels.loc[labels.index.repeat(lengths)].reset_index(drop=True).assign(**columns)

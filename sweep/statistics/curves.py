"""Convergence curves, cost distributions and run-time distributions, as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydraulics.arrays import Floats
from sweep.statistics.ranking import MEASURES, ConfigurationRuns

_CHECKPOINTS = 80
_BEYOND_ANY_COST = 1e300


def quantiles(costs: Floats, shares: Sequence[float]) -> Floats:
    """Quantiles along the first axis; infinite where one depends on an infeasible run."""
    # NumPy interpolates, and between two infinities that gives NaN.
    found = np.quantile(np.minimum(costs, _BEYOND_ANY_COST), shares, axis=0)
    return np.where(found > np.sqrt(_BEYOND_ANY_COST), np.inf, found)


def convergence(entries: Sequence[ConfigurationRuns]) -> pd.DataFrame:
    """Quartiles of the best cost so far, at checkpoints that are evenly spaced on a log scale."""
    parts = []
    for entry in entries:
        first = int(entry.traces.evaluations.min(initial=entry.budget))
        checkpoints = np.unique(
            np.geomspace(max(first, 1), entry.budget, _CHECKPOINTS).round().astype(int)
        )
        costs = entry.traces.costs_at(checkpoints)
        low, median, high = quantiles(costs, [0.25, 0.5, 0.75])
        feasible = np.isfinite(costs).mean(axis=0)
        parts.append(
            {
                "evaluations": checkpoints,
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

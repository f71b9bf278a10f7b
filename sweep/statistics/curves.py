"""Convergence curves, cost distributions and run-time distributions, as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydraulics.arrays import Floats
from sweep.statistics.hypervolume import attained
from sweep.statistics.ranking import ConfigurationRuns
from sweep.statistics.runs import MEASURES

_CHECKPOINTS = 80
_BEYOND_ANY_COST = 1e300
_MOST_COSTS = 400
# The share of the runs that attain each surface.
_SURFACES = {"best": 0.0, "q3": 0.25, "median": 0.5, "q1": 0.75, "worst": 1.0}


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


def attainment(entries: Sequence[ConfigurationRuns], pooled: Floats | None) -> pd.DataFrame:
    """Attainment surfaces, at costs along `pooled`, the front of all runs. With none, no rows."""
    costs = np.empty(0) if pooled is None else pooled[:, 0]
    ends = [front[[0, -1], 0] for entry in entries for front in entry.fronts if len(front)]
    picks = np.linspace(0, len(costs) - 1, min(len(costs), _MOST_COSTS)).round().astype(int)
    even = np.linspace(np.min(ends), np.max(ends), _MOST_COSTS // 4) if ends else costs
    costs, parts = np.union1d(costs[picks], even), []
    for entry in entries:
        fronts = entry.fronts or [np.empty((0, 2))]
        surfaces = attained(fronts, costs, list(_SURFACES.values()))
        parts.append({"cost": costs, **dict(zip(_SURFACES, surfaces, strict=True))})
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

"""Judge runs that keep a front by its hypervolume.

Every statistic ranks the least value first. So such a run's value is its hypervolume negated, and
its trace is one of such values. A front is an array [points, 2] of cost and resilience.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from algorithms.front_archive import checkpoints
from hydraulics.arrays import Floats, Ints
from sweep.statistics.traces import Traces

# In units of the distance from the best end of the front of all runs to its worst.
REFERENCE = 1.1

_MAXIMISE = [False, True]


def non_dominated(fronts: Iterable[Floats]) -> Floats:
    """The front of all these points, cheapest first."""
    points = np.concatenate([np.empty((0, 2)), *fronts])
    if len(points):
        import moocore

        points = moocore.filter_dominated(points, maximise=_MAXIMISE)
    return points[np.argsort(points[:, 0])]


def hypervolume(points: Floats, pooled: Floats) -> float:
    """With each objective scaled from 0 at its best on the front `pooled` to 1 at its worst."""
    import moocore

    best, worst = pooled[[0, -1], [0, 1]], pooled[[-1, 0], [0, 1]]
    # A front of one point has no extent, so its own values serve as the units.
    extent = worst - best if len(pooled) > 1 else [best[0] or 1.0, -1.0]
    return float(moocore.hypervolume((points - best) / extent, ref=REFERENCE))


def value_of(points: Floats, pooled: Floats) -> float:
    """What is ranked. It is infinite with no point, as a cost is with no feasible design."""
    return -hypervolume(points, pooled) if len(points) else np.inf


def value_trace(
    evaluations: Ints, seconds: Floats, points: Floats, front: Floats, pooled: Floats
) -> Traces:
    """One run's values at its checkpoints, from the points that it logged and its last `front`."""
    ends = np.searchsorted(evaluations, checkpoints(evaluations.max(initial=0)), side="right")
    ends = np.unique([*ends, len(evaluations)])
    ends = ends[ends > 0] if len(front) else ends[:0]
    values = [value_of(points[:end] if end < len(points) else front, pooled) for end in ends]
    return Traces(
        np.array([0, len(ends)]), evaluations[ends - 1], np.array(values), seconds[ends - 1]
    )


def attained(fronts: Sequence[Floats], costs: Floats, shares: Sequence[float]) -> Floats:
    """[shares, costs] the resilience that at least each share of the fronts reaches within a cost.

    These are the empirical attainment surfaces. It is NaN where too few have so cheap a point.
    """
    reached = [
        np.append(-np.inf, front[:, 1])[np.searchsorted(front[:, 0], costs, side="right")]
        for front in fronts
    ]
    needed = np.maximum(np.ceil(np.multiply(shares, len(fronts))).astype(np.int64), 1)
    found = np.sort(reached, axis=0)[-needed]
    return np.where(np.isfinite(found), found, np.nan)

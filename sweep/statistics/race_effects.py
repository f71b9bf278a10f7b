"""Which parameters mattered in a race, from an additive model of its candidates' mean ranks.

The proposer narrows all parameters together, so by itself even an idle one would seem to matter.
Each is therefore credited only with what the others cannot explain.
"""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from hydraulics.arrays import Floats
from sweep.plan import value_text
from sweep.store.tuning_record import MethodRecord

_MOST_KNOTS = 6
_CANDIDATES_FOR_A_KNOT = 8


def race_importance(method: MethodRecord) -> pd.DataFrame:
    """`share` of the variance, the `p` of its F-test, and the `best_value` of the fitted effect.

    It is empty if there are too few candidates to fit the model.
    """
    scored = [each for each in method.candidates if each.score is not None]
    names, rows = [*method.ranges, *method.lists], []
    if scored:
        scores, points = np.array([e.score for e in scored]), np.array([e.point for e in scored])
        knots = int(np.clip(len(scored) / len(names) // _CANDIDATES_FOR_A_KNOT, 2, _MOST_KNOTS))
        bases = [
            _hats(column, knots)
            if name in method.ranges
            else np.equal.outer(column, np.unique(column))
            for name, column in zip(names, points.T, strict=True)
        ]
        left, rank, weights = _fit(bases, scores)
        effects = np.split(weights, np.cumsum([each.shape[1] for each in bases]))
        total, free = _fit([], scores)[0], len(scored) - rank
        for at, name in enumerate(names if free > 1 and total > 0 else ()):
            without, lower, _ = _fit(bases[:at] + bases[at + 1 :], scores)
            gain, terms = max(without - left, 0.0), max(rank - lower, 1)
            p = fdtrc(terms, free, gain / terms / max(left / free, 1e-300))
            order = np.argsort(bases[at] @ effects[at], kind="stable")
            values = [scored[i].values[name] for i in order if name in scored[i].values]
            rows += [(name, gain / total, p, value_text(values[0]))] if values else []
    table = pd.DataFrame(rows, columns=["parameter", "share", "p", "best_value"])
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)


def _hats(shares: Floats, knots: int) -> Floats:
    """[candidates, knots]: the basis of a piecewise linear function, with knots at quantiles."""
    places = np.unique(
        (np.quantile(shares, np.linspace(0, 1, knots)) + np.linspace(0, 1, knots)) / 2
    )
    return np.column_stack([np.interp(shares, places, each) for each in np.eye(len(places))])


def _fit(bases: list[Floats], scores: Floats) -> tuple[float, int, Floats]:
    """The residual sum of squares, the model's rank, and its weights."""
    design = np.column_stack([*bases, np.ones(len(scores))]).astype(float)
    weights, _, rank, _ = np.linalg.lstsq(design, scores)
    return float(np.sum((design @ weights - scores) ** 2)), int(rank), weights

"""How the cost moves along a study's problem axes."""

import pandas as pd

from sweep.statistics.analysis import Analysis

_FIGURES = ["config", "best", "median", "feasible_rate"]


def sensitivity(analysis: Analysis) -> pd.DataFrame:
    """A row for each variant and configuration, with a column for each axis."""
    study = analysis.study
    axes = {key: study.axis_values(key) for key in study.axes}
    parts = [
        ranking.summary[["problem", *_FIGURES]].assign(
            family=study.variants[name].family, **{key: each[name] for key, each in axes.items()}
        )
        for ranking in analysis.rankings
        if axes and (name := ranking.problem.name) in study.variants
    ]
    columns = ["problem", "family", *axes, *_FIGURES]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)

"""Effects of the swept parameters on the cost: heat maps and Kruskal-Wallis importance."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sweep.plan import parameter_texts
from sweep.statistics.ranking import ConfigurationRuns, ProblemRanking
from sweep.studies.short_names import swept

_CELL_COLUMNS = ["problem", "algorithm", "x", "y", "x_value", "y_value", "runs", "median"]
_EFFECT_COLUMNS = [
    "problem",
    "algorithm",
    "parameter",
    "values",
    "runs",
    "share",
    "p",
    "best_value",
]


def heat_maps(ranking: ProblemRanking) -> pd.DataFrame:
    """A row for each cell of each pair of parameters. A cell pools the other parameters' runs."""
    cells = []
    for algorithm, levels, runs in _sweeps(ranking):
        for x, y in combinations(levels.columns, 2):
            pooled = runs.groupby([levels[x], levels[y]], observed=True).agg(
                runs=("cost", "size"),
                median=("cost", "median"),
                success=("reached", "mean"),
                feasible=("feasible", "mean"),
            )
            # A parameter may apply under one value of another alone, which makes no map.
            if min(pooled.index.get_level_values(at).nunique() for at in (0, 1)) > 1:
                cells += [
                    (ranking.problem.name, algorithm, x, y, *values, *figures)
                    for values, *figures in pooled.itertuples()
                ]
    return pd.DataFrame(cells, columns=[*_CELL_COLUMNS, "success_rate", "feasible_rate"])


def importance(ranking: ProblemRanking) -> pd.DataFrame:
    """The share of the variance in the runs' ranks that each parameter explains by itself.

    This is Kruskal and Wallis's H over (runs - 1), among the runs to which the parameter applies.
    """
    rows = []
    for algorithm, levels, runs in _sweeps(ranking):
        effects = []
        for name, level in levels.items():
            ranks = runs["cost"][level.notna()].rank()
            groups = ranks.groupby(level, observed=True)
            total = ranks.var(ddof=0)
            share = groups.transform("mean").var(ddof=0) / total if total else 0.0
            p = chdtrc(groups.ngroups - 1, share * (len(ranks) - 1))
            effects.append((name, groups.ngroups, len(ranks), share, p, groups.mean().idxmin()))
        effects.sort(key=lambda effect: -effect[3])
        rows += [(ranking.problem.name, algorithm, *effect) for effect in effects]
    return pd.DataFrame(rows, columns=_EFFECT_COLUMNS)


def _sweeps(ranking: ProblemRanking) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """For each algorithm, its runs' parameter values (as ordered categories) and outcomes."""
    groups: dict[str, list[ConfigurationRuns]] = defaultdict(list)
    for entry in ranking.entries:
        groups[entry.configuration.algorithm].append(entry)
    for algorithm, entries in groups.items():
        rows = [
            parameter_texts(each.configuration.method) | {"evaluations": str(each.budget)}
            for each in entries
        ]
        owner = np.repeat(np.arange(len(entries)), [len(each.costs) for each in entries])
        levels = {}
        for name in swept(rows):
            values = [row.get(name) for row in rows]
            order = natural_order({row[name] for row in rows if name in row})
            levels[name] = pd.Categorical(values, order, ordered=True)[owner]
        outcomes = {
            "cost": np.concatenate([each.costs for each in entries]),
            "reached": np.concatenate([each.reached for each in entries]),
        }
        outcomes["feasible"] = np.isfinite(outcomes["cost"])
        yield algorithm, pd.DataFrame(levels), pd.DataFrame(outcomes)


def natural_order(values: Iterable[str]) -> list[str]:
    """Sort numbers by value, followed by words in alphabetical order."""
    return sorted(values, key=_natural)


def _natural(text: str) -> tuple[float, str]:
    try:
        return float(text), text
    except ValueError:
        return np.inf, text

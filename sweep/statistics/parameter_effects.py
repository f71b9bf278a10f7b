"""Effects of the swept parameters on the cost: heat maps and Kruskal-Wallis importance."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sweep.plan import parameter_texts
from sweep.statistics.ranking import ConfigurationRuns, ProblemRanking
from sweep.studies.short_names import swept

_BINS = 4
_CELL_COLUMNS = ["problem", "algorithm", "x", "y", "x_value", "y_value", "runs", "median"]
EFFECT_COLUMNS = [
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
    """The share of the variance in the runs' ranks that each parameter explains by itself."""
    rows = [
        (ranking.problem.name, algorithm, *effect)
        for algorithm, levels, runs in _sweeps(ranking)
        for effect in effects(levels, runs["cost"], runs.get("sample"))
    ]
    return pd.DataFrame(rows, columns=EFFECT_COLUMNS)


def effects(
    levels: pd.DataFrame, costs: pd.Series, samples: pd.Series | None
) -> list[tuple[Any, ...]]:
    """A row of `EFFECT_COLUMNS`, from `parameter` on, for each column of `levels`.

    The share is Kruskal and Wallis's H over (runs - 1), among the runs to which the parameter
    applies. If the configurations are `samples`, the runs of each share the luck of its draw, so
    p takes the configurations as the observations.
    """
    rows = []
    for name, level in levels.items():
        ranks = costs[level.notna()].rank()
        groups, tested, by = ranks.groupby(level, observed=True), ranks, level
        if samples is not None:
            tested, by = ranks.groupby(samples).mean().rank(), level.groupby(samples).first()
        p = chdtrc(groups.ngroups - 1, _explained(tested, by) * (len(tested) - 1))
        share, best = _explained(ranks, level), groups.mean().idxmin()
        rows.append((name, groups.ngroups, len(ranks), share, p, best))
    return sorted(rows, key=lambda effect: -effect[3])


def samples(ranking: ProblemRanking) -> pd.DataFrame:
    """A row for each configuration and each of its sampled parameters."""
    figures = zip(ranking.entries, ranking.values["median"], strict=True)
    rows = [
        (ranking.problem.name, each.algorithm, name, each.method.params[name], each.label, median)
        for entry, median in figures
        for each in [entry.configuration]
        for name in each.sampled
    ]
    columns = ["problem", "algorithm", "parameter", "value", "config", "median"]
    return pd.DataFrame(rows, columns=columns)


def parameter_levels(rows: list[dict[str, str]], sampled: Collection[str]) -> pd.DataFrame:
    """The parameters that vary, as ordered categories. A sampled one is cut at its quartiles."""
    levels = {}
    for name in swept(rows):
        values = [row.get(name) for row in rows]
        order = natural_order({row[name] for row in rows if name in row})
        if name in sampled and len(order) > _BINS + 1:
            bins = [list(each) for each in np.array_split(order, _BINS)]
            order = [f"{each[0]} to {each[-1]}" if each[1:] else str(each[0]) for each in bins]
            found = {value: text for each, text in zip(bins, order, strict=True) for value in each}
            values = list(map(found.get, values))
        levels[name] = pd.Categorical(values, order, ordered=True)
    return pd.DataFrame(levels, index=range(len(rows)))


def _explained(ranks: pd.Series, level: pd.Series) -> float:
    total = ranks.var(ddof=0)
    return (
        ranks.groupby(level, observed=True).transform("mean").var(ddof=0) / total if total else 0.0
    )


def _sweeps(ranking: ProblemRanking) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """For each algorithm, its runs' parameter values and outcomes."""
    groups: dict[str, list[ConfigurationRuns]] = defaultdict(list)
    for entry in ranking.entries:
        groups[entry.configuration.algorithm].append(entry)
    for algorithm, entries in groups.items():
        rows = [
            parameter_texts(each.configuration.method) | {"evaluations": str(each.budget)}
            for each in entries
        ]
        owner = np.repeat(np.arange(len(entries)), [len(each.costs) for each in entries])
        sampled = {name for each in entries for name in each.configuration.sampled}
        levels = parameter_levels(rows, sampled).iloc[owner].reset_index(drop=True)
        outcomes = {
            "cost": np.concatenate([each.costs for each in entries]),
            "reached": np.concatenate([each.reached for each in entries]),
        }
        outcomes["feasible"] = np.isfinite(outcomes["cost"])
        yield algorithm, levels, pd.DataFrame(outcomes | ({"sample": owner} if sampled else {}))


def natural_order(values: Iterable[str]) -> list[str]:
    """Sort numbers and ranges by value, followed by words in alphabetical order."""
    return sorted(values, key=_natural)


def _natural(text: str) -> tuple[float, str]:
    try:
        return float(text.partition(" to ")[0]), text
    except ValueError:
        return np.inf, text

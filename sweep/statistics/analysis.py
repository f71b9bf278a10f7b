"""Read a result folder once and rank it, so that all tables and pictures agree."""

import os
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.statistics.friedman import Friedman, friedman
from sweep.statistics.ranking import rank_problems
from sweep.statistics.runs import read_runs
from sweep.statistics.selection import select
from sweep.statistics.targets import GivenTarget
from sweep.store.reading import Results
from sweep.studies.short_names import short_names


class CrossProblemRanking(NamedTuple):
    """The configurations that ran on every problem, best first."""

    test: Friedman
    ranks: pd.DataFrame  # config, mean_rank
    names: list[str]
    left_out: int  # configurations that did not run on every problem


class Analysis:
    def __init__(
        self,
        folder: str | os.PathLike[str],
        target: GivenTarget = None,
        tolerance: float = 0.0,
        evaluations: int | None = None,
        seconds: float | None = None,
        only: str | Collection[str] = (),
        against: str | None = None,
    ) -> None:
        self.results = Results(folder)
        self.study = self.results.study
        self.progress = self.results.progress()
        self.evaluations, self.seconds, self.against = evaluations, seconds, against
        self.only = (only,) if isinstance(only, str) else tuple(only or ())
        self.configurations, reference = select(self.study, self.only, against)
        runs = read_runs(self.results, self.configurations, evaluations, seconds)
        self.rankings = rank_problems(self.study, runs, target, tolerance, reference, seconds)

    @cached_property
    def across(self) -> CrossProblemRanking | None:
        """The ranking across problems. None without two problems that share two configurations."""
        medians = [
            dict(
                zip((each.name for each in ranking.entries), ranking.values["median"], strict=True)
            )
            for ranking in self.rankings
        ]
        table = pd.DataFrame(medians)
        shared = table.dropna(axis=1)
        if min(shared.shape) < 2:
            return None
        test, mean_ranks = friedman(shared.to_numpy())
        order = np.argsort(mean_ranks, kind="stable")
        names = shared.columns[order].tolist()
        ranks = pd.DataFrame({"config": self._labels(names), "mean_rank": mean_ranks[order]})
        return CrossProblemRanking(test, ranks, names, table.shape[1] - len(names))

    @cached_property
    def unfinished(self) -> pd.DataFrame:
        """The configurations that lack runs. A `missing` run is neither done nor failed."""
        planned, rows = len(self.study.seeds), []
        for each in self.configurations:
            done, failed = self.progress.per_configuration[each.id]
            if done < planned:
                missing = planned - done - failed
                rows.append((each.problem.name, each.label, planned, done, failed, missing))
        columns = ["problem", "config", "planned", "done", "failed", "missing"]
        return pd.DataFrame(rows, columns=columns)

    def _labels(self, names: list[str]) -> list[str]:
        """The stored label, unless it holds a budget that differs from problem to problem."""
        short, labels = short_names(self.study.configurations), dict[str, str]()
        for each in self.study.configurations:
            name = short[each.id]
            labels[name] = each.label if labels.get(name, each.label) == each.label else name
        return [labels[name] for name in names]

"""The public face of the statistics."""

import os
from collections.abc import Callable
from functools import cached_property

import pandas as pd

from sweep.reporting.wording.cautions import cautions
from sweep.reporting.wording.verdict import verdict
from sweep.statistics import curves, parameter_effects
from sweep.statistics.alternatives import alternatives
from sweep.statistics.analysis import Analysis
from sweep.statistics.friedman import Friedman
from sweep.statistics.ranking import ProblemRanking
from sweep.statistics.targets import GivenTarget


def compare(
    folder: str | os.PathLike[str],
    *,
    target: GivenTarget = None,
    tolerance: float = 0.0,
    evaluations: int | None = None,
) -> "Comparison":
    """Compare the configurations of the study in `folder`, finished or not.

    `target` is the cost that counts as success, or a mapping from problems to costs; by default
    the study's, else the problem's best known, else the best seen. A run may exceed it by the
    share `tolerance`. With `evaluations`, each run is judged by what it had found by then.
    """
    return Comparison(Analysis(folder, target, tolerance, evaluations))


class Comparison:
    """What `compare` returns. Each table is worked out when it is first asked for.

    A cost is infinite where it stands for runs with no feasible design.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @cached_property
    def verdict(self) -> str:
        """Who leads and how surely, in plain paragraphs."""
        return "\n\n".join(verdict(self._analysis))

    @cached_property
    def cautions(self) -> list[str]:
        """What makes the comparison incomplete or uneven."""
        return cautions(self._analysis)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each problem and configuration that has a finished run, leaders first."""
        return self._of_each(lambda ranking: ranking.summary)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Mann-Whitney tests. `a12` is the chance that a run of `a` beats a run of `b`."""
        return self._of_each(lambda ranking: ranking.pairs)

    @property
    def friedman(self) -> Friedman | None:
        """The test across problems, if two configurations or more ran on each of several."""
        across = self._analysis.across
        return across.test if across else None

    @property
    def ranks(self) -> pd.DataFrame:
        """Mean ranks across problems: the table of the critical-difference diagram."""
        across = self._analysis.across
        return across.ranks if across else pd.DataFrame(columns=["config", "mean_rank"])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """Quartiles of the best feasible cost so far, by evaluations."""
        return self._of_each(lambda ranking: curves.convergence(ranking.entries))

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """Extremes and quartiles of the final costs."""
        return self._of_each(lambda ranking: curves.distributions(ranking.entries))

    @cached_property
    def success_by_evaluations(self) -> pd.DataFrame:
        """The share of runs that had reached the target, at each moment that it rises."""
        return self._of_each(lambda ranking: curves.success_curves(ranking.entries, "evaluations"))

    @cached_property
    def success_by_seconds(self) -> pd.DataFrame:
        """As `success_by_evaluations`, against the clock."""
        return self._of_each(lambda ranking: curves.success_curves(ranking.entries, "seconds"))

    @cached_property
    def heat_maps(self) -> pd.DataFrame:
        """Median cost and success rate for each pair of values of two swept parameters."""
        return self._of_each(parameter_effects.heat_maps)

    @cached_property
    def importance(self) -> pd.DataFrame:
        """The share of the variance in the runs' ranks that each swept parameter explains."""
        return self._of_each(parameter_effects.importance)

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """The cheapest distinct feasible designs of each problem, from the whole runs."""
        return alternatives(self._analysis.results).drop(columns="design_options")

    def __repr__(self) -> str:
        return "\n\n".join([self.verdict, *self.cautions])

    def _of_each(self, table: Callable[[ProblemRanking], pd.DataFrame]) -> pd.DataFrame:
        tables = [table(ranking) for ranking in self._analysis.rankings]
        if not tables:
            return pd.DataFrame(columns=["problem"])
        return pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)

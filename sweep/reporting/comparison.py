"""`sweep.compare` and the `Comparison` that it returns."""

import os
from collections.abc import Callable, Collection
from functools import cached_property

import pandas as pd

from sweep.reporting.wording.cautions import cautions
from sweep.reporting.wording.verdict import verdict
from sweep.statistics import curves, parameter_effects
from sweep.statistics.alternatives import alternatives
from sweep.statistics.analysis import Analysis
from sweep.statistics.findings import findings
from sweep.statistics.friedman import Friedman
from sweep.statistics.ranking import ProblemRanking
from sweep.statistics.sensitivity import sensitivity
from sweep.statistics.targets import GivenTarget


def compare(
    folder: str | os.PathLike[str],
    *,
    target: GivenTarget = None,
    tolerance: float = 0.0,
    evaluations: int | None = None,
    seconds: float | None = None,
    only: str | Collection[str] = (),
    against: str | None = None,
) -> "Comparison":
    """Rank the configurations of a study, finished or not, and test their differences.

    Args:
        folder: The result folder that `run` wrote. It is only read.
        target: The cost that counts as success, in the catalogue's currency, or a mapping from
            problem names to costs. By default the study's target, else the problem's best known
            cost, else the best cost of any run. For runs that keep fronts it is a hypervolume, by
            default that of the front of all runs.
        tolerance: The share by which a successful run may exceed the target, from 0 (the default)
            to below 1. 0.01 is 1%.
        evaluations: Judge each run by its first so many evaluations. By default, by all of them.
        seconds: Judge each run by its first so many seconds, in place of equal evaluations. By
            default, by all of them.
        only: A pattern, or several, in which * is any text and ? any one character. Only the
            configurations whose labels match are compared. By default all are.
        against: The label of the configuration to test the others against; by default the leader.

    Returns:
        The verdict, the cautions, and a table for each statistic.

    Raises:
        InputError: `folder` holds no runs of a study or is damaged, or an argument is out of range.
    """
    return Comparison(Analysis(folder, target, tolerance, evaluations, seconds, only, against))


class Comparison:
    """The result of `compare`. Each table is a DataFrame that is computed on first use.

    Costs are in the catalogue's currency, times in seconds, and rates are shares from 0 to 1. A
    cost is infinite where it stands for runs that failed or have no feasible design. Printing a
    comparison gives its verdict and cautions. docs/statistics.md lists the columns of each table.
    Runs that keep fronts are ranked by hypervolume, which then stands for the cost in
    `convergence`, `distributions` and `heat_maps`.

    Attributes:
        verdict: Which configuration leads on each problem, and how certain that is, as text.
        cautions: A sentence for each thing that makes the comparison incomplete or uneven.
        summary: Costs, success rate and expected running time, by problem and configuration.
        pairs: Mann-Whitney tests with Holm's correction, and the effect size A12.
        friedman: Friedman's test across problems, or None.
        ranks: Each configuration's mean rank across problems.
        convergence: Quartiles of the best cost so far, by evaluations.
        distributions: Extremes and quartiles of the final costs.
        success_by_evaluations: The share of runs that had reached the target, by evaluations.
        success_by_seconds: The same, by seconds.
        attainment: For runs that keep fronts, the resilience that they reach within each cost.
        heat_maps: Median cost and success rate, by pairs of swept parameters.
        importance: The share of the variance in rank that each swept parameter explains.
        sensitivity: Best and median cost, by the values of the study's problem axes.
        alternatives: The cheapest distinct feasible designs, with EPANET's margin (m or m/s).
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @cached_property
    def verdict(self) -> str:
        """Who leads and how surely, in plain paragraphs."""
        return "\n\n".join(verdict(findings(self._analysis)))

    @cached_property
    def cautions(self) -> list[str]:
        """What makes the comparison incomplete or uneven."""
        return cautions(self._analysis)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each problem and configuration that has a run, leaders first."""
        return self._of_each(lambda ranking: ranking.summary)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Mann-Whitney tests. `a12` is the chance that a run of `a` beats a run of `b`."""
        return self._of_each(lambda ranking: ranking.pairs)

    @property
    def friedman(self) -> Friedman | None:
        """Friedman's test. None without two problems that share two configurations."""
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
        return self._of_each(
            lambda each: each.shown(curves.convergence(each.entries, each.seconds))
        )

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """Extremes and quartiles of the final costs."""
        return self._of_each(lambda each: each.shown(curves.distributions(each.entries)))

    @cached_property
    def success_by_evaluations(self) -> pd.DataFrame:
        """The share of runs that had reached the target, with a row wherever it rises."""
        return self._of_each(lambda ranking: curves.success_curves(ranking.entries, "evaluations"))

    @cached_property
    def success_by_seconds(self) -> pd.DataFrame:
        """As `success_by_evaluations`, by seconds of search."""
        return self._of_each(lambda ranking: curves.success_curves(ranking.entries, "seconds"))

    @cached_property
    def attainment(self) -> pd.DataFrame:
        """The resilience that the best run, each quartile and the worst reach within each cost."""
        return self._of_each(lambda ranking: curves.attainment(ranking.entries, ranking.pooled))

    @cached_property
    def heat_maps(self) -> pd.DataFrame:
        """Median cost and success rate for each pair of values of two swept parameters."""
        return self._of_each(lambda each: each.shown(parameter_effects.heat_maps(each)))

    @cached_property
    def importance(self) -> pd.DataFrame:
        """The share of the variance in the runs' ranks that each swept parameter explains."""
        return self._of_each(parameter_effects.importance)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """Best and median cost of each configuration on each variant of a problem."""
        return sensitivity(self._analysis)

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """The cheapest distinct feasible designs of each problem, at the full budget."""
        analysis = self._analysis
        return alternatives(analysis.results, analysis.configurations).drop(
            columns="design_options"
        )

    def __repr__(self) -> str:
        return "\n\n".join([self.verdict, *self.cautions])

    def _of_each(self, table: Callable[[ProblemRanking], pd.DataFrame]) -> pd.DataFrame:
        tables = [table(ranking) for ranking in self._analysis.rankings]
        if not tables:
            return pd.DataFrame(columns=["problem"])
        return pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)

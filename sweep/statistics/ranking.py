"""Summarise and rank the configurations of one problem."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.problem import Problem
from sweep.plan import Configuration, Study
from sweep.statistics.rank_tests import ALPHA, compare_samples
from sweep.statistics.runs import FAILED, MEASURES, Runs
from sweep.statistics.summary import summarise
from sweep.statistics.targets import GivenTarget, SuccessCriterion, success_criteria
from sweep.statistics.traces import Traces
from sweep.studies.short_names import short_names

# How a configuration compares with the reference, by the adjusted rank test. A pair is "not tested"
# if all the seeds of either are one run, which may have been a lucky one.
Outcome = Literal["worse", "not separable", "better", "not tested"]

# A configuration that uses less of its evaluations or seconds is said to stop early.
_MOST_OF_A_BUDGET = 0.95

# Medians tie where most runs found nothing feasible, or all reached an easy problem's optimum.
_ORDER = ["median", "mean_rank", "failed", "expected_evaluations"]


@dataclass(frozen=True, eq=False)
class ConfigurationRuns:
    """The runs of one configuration."""

    configuration: Configuration
    name: str
    budget: int
    costs: Floats  # [runs]; infinite for a run that failed or has no feasible design
    reached: Bools  # [runs]
    running_time: Floats  # [runs, MEASURES] until the target was reached, or in all
    traces: Traces
    rows: Ints  # [runs] in `Results.table`, or FAILED
    distinct: int  # finished runs that differ from each other; all, for a built-in method
    # [runs] where they are judged by these. `costs` and `traces` are then hypervolumes negated.
    fronts: Sequence[Floats] = ()

    @property
    def finished(self) -> int:
        return int((self.rows != FAILED).sum())

    @property
    def is_one_run(self) -> bool:
        """Whether a plug-in gave the same run with every seed."""
        return self.distinct == 1 and self.finished > 1


@dataclass(frozen=True, eq=False)
class ProblemRanking:
    """One problem's configurations, best first. Row i of `summary` describes `entries[i]`."""

    problem: Problem
    criterion: SuccessCriterion
    entries: list[ConfigurationRuns]
    summary: pd.DataFrame
    against: int | None = None  # the entry that the user chose to test the others against
    seconds: float | None = None  # after which each run is judged
    pooled: Floats | None = None  # the front of all runs, where they are ranked by hypervolume

    @property
    def has_fronts(self) -> bool:
        return self.pooled is not None

    @cached_property
    def values(self) -> pd.DataFrame:
        """The `best`, `median` and `worst` of each entry's `costs`, be they costs or not."""
        if not self.has_fronts:
            return self.summary[["best", "median", "worst"]]
        values = {name: -self.summary[f"hypervolume_{name}"] for name in ("best", "worst")}
        return pd.DataFrame(values | {"median": [np.median(each.costs) for each in self.entries]})

    @property
    def reference(self) -> int:
        """The entry that the others are tested against; by default the leader."""
        return self.against or 0

    @property
    def measure(self) -> str:
        """What the configurations are given equal amounts of."""
        return "seconds" if self.seconds else "evaluations"

    @property
    def shares_used(self) -> Floats:
        """[entries]: the mean share of its evaluations or seconds that a finished run used."""
        given = self.seconds or self.summary["budget"]
        return (self.summary[f"mean_{self.measure}"] / given).to_numpy()

    @property
    def stops_early(self) -> Bools:
        return self.shares_used < _MOST_OF_A_BUDGET

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The rank tests. Columns `a` and `b` hold indices into `entries`."""
        samples = [entry.costs for entry in self.entries]
        tests = pd.DataFrame(compare_samples(samples, self.reference))
        return tests if self.against is None else tests[tests["a"] == self.against]

    @cached_property
    def outcomes(self) -> dict[int, Outcome]:
        """The outcome of each other entry against the reference, by index."""
        tests, outcomes = self.tests[self.tests["a"] == self.reference], dict[int, Outcome]()
        for b, p, a12 in zip(tests["b"], tests["p_adjusted"], tests["a12"], strict=True):
            if self.entries[self.reference].is_one_run or self.entries[b].is_one_run:
                outcomes[b] = "not tested"
            else:
                outcomes[b] = "not separable" if p > ALPHA else "worse" if a12 > 0.5 else "better"
        return outcomes

    @property
    def is_truncated(self) -> bool:
        """Whether some runs are judged before the end of their budget."""
        return bool(self.seconds or (self.summary["budget"] < self.summary["full_budget"]).any())

    @property
    def pairs(self) -> pd.DataFrame:
        """`tests` with labels in place of indices."""
        tests, labels = self.tests, self.summary["config"].to_numpy()
        budgets = self.summary["budget"].to_numpy()
        a, b = tests["a"].to_numpy(), tests["b"].to_numpy()
        pairs = tests.assign(a=labels[a], b=labels[b], equal_budgets=budgets[a] == budgets[b])
        varies = np.array([not entry.is_one_run for entry in self.entries])
        pairs.insert(0, "problem", self.problem.name)
        return pairs.assign(independent_runs=varies[a] & varies[b]).reset_index(drop=True)

    def shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of quantiles of `costs` for a reader: hypervolumes positive, and 0 with none."""
        if not self.has_fronts:
            return table
        mirrored = {"min": "max", "q1": "q3", "median": "median", "q3": "q1", "max": "min"}
        flipped = {to: np.maximum(-table[at], 0.0) for at, to in mirrored.items() if at in table}
        return table.assign(**flipped)

    def within(self, tolerance: float) -> "ProblemRanking":
        """Recount the successes at a wider tolerance, where there are none. `summary` is kept."""
        criterion, entries = replace(self.criterion, tolerance=tolerance), []
        for entry in self.entries:
            limits = np.full(len(entry.costs), criterion.limit)
            effort = entry.traces.running_times(limits, *entry.running_time.T)
            entries.append(replace(entry, reached=entry.costs <= limits, running_time=effort))
        return replace(self, criterion=criterion, entries=entries)


def rank_problems(
    study: Study,
    runs: Runs,
    target: GivenTarget,
    tolerance: float,
    against: frozenset[str],
    seconds: float | None,
) -> list[ProblemRanking]:
    """Rank each problem that has a run, in the study's order. `against` holds ids."""
    members = defaultdict(list)
    for index, each in enumerate(runs.configurations):
        members[each.problem.name].append(index)
    table, sizes = runs.table, np.diff(runs.bounds)
    criteria = success_criteria(study, runs.best_seen, target, tolerance, runs.pooled)

    limits = np.repeat([criteria[each.problem.name].limit for each in runs.configurations], sizes)
    reached = table["cost"].to_numpy() <= limits
    effort = runs.traces.running_times(limits, *_charged(runs, seconds))
    summary = summarise(runs, criteria, reached, effort)

    entries, rankings = _entries(study, runs, reached, effort), []
    for name, problem in study.problems.items():
        if name in members:
            ordered = summary.iloc[members[name]]
            medians = [np.median(entries[index].costs) for index in members[name]]
            ordered = ordered.loc[
                ordered.assign(median=medians).sort_values(_ORDER, kind="stable").index
            ]
            ranked = [entries[index] for index in ordered.index]
            ordered.insert(2, "place", np.arange(1, len(ranked) + 1))
            ordered = ordered.reset_index(drop=True)
            chosen = next(
                (at for at, e in enumerate(ranked) if e.configuration.id in against), None
            )
            rankings.append(
                ProblemRanking(
                    problem, criteria[name], ranked, ordered, chosen, seconds, runs.pooled.get(name)
                )
            )
    return rankings


def _charged(runs: Runs, seconds: float | None) -> tuple[Floats, Floats]:
    """Each run's evaluations and seconds. A failed run is charged as much as a whole one."""
    table = runs.table
    owners = np.repeat(np.arange(len(runs.configurations)), np.diff(runs.bounds))
    usual = table[list(MEASURES)].groupby(owners).transform("mean").fillna(0)
    evaluations = table["evaluations"].fillna(usual["evaluations"] if seconds else table["budget"])
    return evaluations.to_numpy(float), table["seconds"].fillna(usual["seconds"]).to_numpy(float)


def _entries(study: Study, runs: Runs, reached: Bools, effort: Floats) -> list[ConfigurationRuns]:
    names, entries = short_names(study.configurations), []
    costs, budgets, rows, found = (
        runs.table[name].to_numpy() for name in ("cost", "budget", "row", "outcome")
    )
    for index, each in enumerate(runs.configurations):
        own = slice(*runs.bounds[index : index + 2])
        finished = found[own][rows[own] != FAILED]
        distinct = len(np.unique(finished) if each.method.plugin else finished)
        outcomes = costs[own], reached[own], effort[own], runs.traces.runs(own.start, own.stop)
        budget = int(budgets[own.start])
        kept = rows[own] if each.problem.name in runs.pooled else ()
        fronts = [runs.fronts.get(row, np.empty((0, 2))) for row in kept]
        entries.append(
            ConfigurationRuns(each, names[each.id], budget, *outcomes, rows[own], distinct, fronts)
        )
    return entries

"""Summarise and rank the configurations of one problem."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from algorithms.objectives import objective_named
from hydraulics.arrays import Bools, Floats
from hydraulics.problem import Problem
from sweep.plan import Configuration, Study
from sweep.statistics.rank_tests import ALPHA, compare_samples
from sweep.statistics.runs import Runs
from sweep.statistics.success import expected_running_time, success_interval
from sweep.statistics.targets import GivenTarget, SuccessCriterion, success_criteria
from sweep.statistics.traces import Traces
from sweep.studies.short_names import short_names

MEASURES = ("evaluations", "seconds")

# How a configuration compares with the leader, by the adjusted rank test.
Outcome = Literal["worse", "not separable", "better"]

# Medians tie where most runs found nothing feasible, or all reached an easy problem's optimum.
_ORDER = ["median", "mean_rank", "expected_evaluations"]


@dataclass(frozen=True, eq=False)
class ConfigurationRuns:
    """The runs of one configuration."""

    configuration: Configuration
    name: str
    budget: int
    costs: Floats  # [runs]; infinite with no feasible design
    reached: Bools  # [runs]
    running_time: Floats  # [runs, MEASURES] until the target was reached, or in all
    traces: Traces


@dataclass(frozen=True, eq=False)
class ProblemRanking:
    """One problem's configurations, best first. Row i of `summary` describes `entries[i]`."""

    problem: Problem
    criterion: SuccessCriterion
    entries: list[ConfigurationRuns]
    summary: pd.DataFrame

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The rank tests. Columns `a` and `b` hold indices into `entries`."""
        return pd.DataFrame(compare_samples([entry.costs for entry in self.entries]))

    @cached_property
    def outcomes(self) -> dict[int, Outcome]:
        """The outcome of each other entry against the leader, by index."""
        tests = self.tests[self.tests["a"] == 0]
        return {
            b: "not separable" if p > ALPHA else "worse" if a12 > 0.5 else "better"
            for b, p, a12 in zip(tests["b"], tests["p_adjusted"], tests["a12"], strict=True)
        }

    @property
    def is_truncated(self) -> bool:
        """Whether some runs are judged before the end of their budget."""
        return bool((self.summary["budget"] < self.summary["full_budget"]).any())

    @property
    def pairs(self) -> pd.DataFrame:
        """`tests` with labels in place of indices."""
        tests, labels = self.tests, self.summary["config"].to_numpy()
        budgets = self.summary["budget"].to_numpy()
        a, b = tests["a"].to_numpy(), tests["b"].to_numpy()
        pairs = tests.assign(a=labels[a], b=labels[b], equal_budgets=budgets[a] == budgets[b])
        pairs.insert(0, "problem", self.problem.name)
        return pairs

    def within(self, tolerance: float) -> "ProblemRanking":
        """Recount the successes at a wider tolerance, where there are none. `summary` is kept."""
        criterion, entries = replace(self.criterion, tolerance=tolerance), []
        for entry in self.entries:
            limits = np.full(len(entry.costs), criterion.limit)
            effort = entry.traces.running_times(limits, *entry.running_time.T)
            entries.append(replace(entry, reached=entry.costs <= limits, running_time=effort))
        return replace(self, criterion=criterion, entries=entries)


def rank_problems(
    study: Study, runs: Runs, target: GivenTarget, tolerance: float
) -> list[ProblemRanking]:
    """Rank each problem that has a finished run, in the study's order."""
    members = defaultdict(list)
    for index, each in enumerate(runs.configurations):
        members[each.problem.name].append(index)
    table, sizes = runs.table, np.diff(runs.bounds)
    cheapest = np.minimum.reduceat(table["final_cost"].to_numpy(), runs.bounds[:-1])
    best_seen = {name: float(cheapest[indices].min()) for name, indices in members.items()}
    criteria = success_criteria(study, best_seen, target, tolerance)

    limits = np.repeat([criteria[each.problem.name].limit for each in runs.configurations], sizes)
    costs = table["cost"].to_numpy()
    reached = costs <= limits
    effort = runs.traces.running_times(limits, *(table[name].to_numpy() for name in MEASURES))
    summary = _summarise(runs, criteria, reached, effort)

    names, budgets, entries = short_names(study.configurations), summary["budget"].tolist(), []
    for index, each in enumerate(runs.configurations):
        own = slice(*runs.bounds[index : index + 2])
        outcomes = costs[own], reached[own], effort[own], runs.traces.runs(own.start, own.stop)
        entries.append(ConfigurationRuns(each, names[each.id], budgets[index], *outcomes))

    rankings = []
    for name, problem in study.problems.items():
        if name in members:
            ordered = summary.iloc[members[name]].sort_values(_ORDER, kind="stable")
            ranked = [entries[index] for index in ordered.index]
            ordered.insert(2, "place", np.arange(1, len(ranked) + 1))
            rankings.append(
                ProblemRanking(problem, criteria[name], ranked, ordered.reset_index(drop=True))
            )
    return rankings


def _summarise(
    runs: Runs, criteria: dict[str, SuccessCriterion], reached: Bools, effort: Floats
) -> pd.DataFrame:
    configurations, sizes = runs.configurations, np.diff(runs.bounds)
    problems = [each.problem.name for each in configurations]
    costs = runs.table["cost"]
    grouped = runs.table.assign(
        feasible_cost=costs.where(np.isfinite(costs)),
        rank=costs.groupby(np.repeat(pd.factorize(np.array(problems))[0], sizes)).rank(),
        reached=reached,
    ).groupby(np.repeat(np.arange(len(sizes)), sizes))
    feasible, successes = grouped["feasible_cost"], grouped["reached"].sum().to_numpy()
    columns = {
        "problem": problems,
        "config": [each.label for each in configurations],
        "algorithm": [each.method.name for each in configurations],
        "params": [json.dumps(each.method.params, ensure_ascii=False) for each in configurations],
        "budget": grouped["budget"].first(),
        "full_budget": [each.evaluations for each in configurations],
        "runs": sizes,
        "feasible_rate": feasible.count() / sizes,
        "best": feasible.min(),
        "median": grouped["cost"].median(),
        "mean": feasible.mean(),
        "worst": feasible.max(),
        "std": feasible.std(),
        "cv": feasible.std() / feasible.mean(),
        "mean_rank": grouped["rank"].mean(),
        "target": [criteria[name].cost for name in problems],
        "target_kind": [criteria[name].kind for name in problems],
        "successes": successes,
        "success_rate": successes / sizes,
    }
    columns["success_low"], columns["success_high"] = success_interval(successes, sizes)
    expected = expected_running_time(effort, reached, runs.bounds)
    for index, measure in enumerate(MEASURES):
        for suffix, values in zip(("", "_low", "_high"), expected[..., index], strict=True):
            columns[f"expected_{measure}{suffix}"] = values
    for name in (*MEASURES, "programs"):
        columns[f"mean_{name}"] = grouped[name].mean()
    columns["minimises_cost"] = [
        objective_named(each.method.params.get("objective")).is_cost for each in configurations
    ]
    columns["velocity_index"] = grouped["velocity_index"].median()
    return pd.DataFrame(columns)

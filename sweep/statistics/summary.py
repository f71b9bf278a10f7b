"""The summary table: costs, success rate and expected running time of each configuration."""

import json

import numpy as np
import pandas as pd

from hydraulics.arrays import Bools, Floats
from sweep.statistics.runs import FAILED, MEASURES, Runs
from sweep.statistics.success import expected_running_time, success_interval
from sweep.statistics.targets import SuccessCriterion


def summarise(
    runs: Runs, criteria: dict[str, SuccessCriterion], reached: Bools, effort: Floats
) -> pd.DataFrame:
    configurations, sizes = runs.configurations, np.diff(runs.bounds)
    problems = [each.problem.name for each in configurations]
    costs, cheapest = runs.table["cost"], runs.table["cheapest"]
    grouped = runs.table.assign(
        feasible_cost=cheapest.where(np.isfinite(cheapest)),
        hypervolume=-costs.where(np.isfinite(costs)),
        rank=costs.groupby(np.repeat(pd.factorize(np.array(problems))[0], sizes)).rank(),
        reached=reached,
        failed=runs.table["row"] == FAILED,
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
        "median": grouped["cheapest"].median(),
        "mean": feasible.mean(),
        "worst": feasible.max(),
        "std": feasible.std(),
        "cv": feasible.std() / feasible.mean(),
        "mean_rank": grouped["rank"].mean(),
        "target": [abs(criteria[name].cost) for name in problems],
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
    is_pumped = np.isin(problems, list(runs.pumped))
    columns["minimises_cost"] = is_pumped | np.array(
        [each.minimises_cost and not each.problem.energy for each in configurations], bool
    )
    columns["velocity_index"] = grouped["velocity_index"].median()
    columns["failed"] = grouped["failed"].sum()
    columns["tolerance"] = [criteria[name].tolerance for name in problems]
    has_fronts = np.isin(problems, list(runs.pooled))
    columns["ranked_by"] = np.select(
        [has_fronts, is_pumped], ["hypervolume", "cost and pumping"], "cost"
    )
    if has_fronts.any():
        columns["hypervolume"] = (-grouped["cost"].median()).clip(lower=0.0).where(has_fronts)
        for name, figure in (("best", "max"), ("mean", "mean"), ("worst", "min"), ("std", "std")):
            columns[f"hypervolume_{name}"] = grouped["hypervolume"].agg(figure).where(has_fronts)
    return pd.DataFrame(columns)

"""A folder's runs as arrays: whole, or up to a number of evaluations or seconds."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydraulics.arrays import Floats, Ints
from hydraulics.errors import InputError
from hydraulics.spelling import setting
from sweep.plan import Configuration
from sweep.statistics.hypervolume import non_dominated, value_trace
from sweep.statistics.targets import ROUND_OFF
from sweep.statistics.traces import Traces
from sweep.store.reading import Results

FAILED = -1
MEASURES = ("evaluations", "seconds")

_COLUMNS = ["best_cost", "evaluations", "seconds", "velocity_index", "lp_solves", "milp_solves"]


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of configuration i are the rows from bounds[i] to bounds[i + 1], one at least.

    In `table`, `row` is the run's row in `Results.table`, or FAILED. `cost` is infinite for a run
    that failed or found nothing feasible, and a failed run's other figures are NaN. Runs with
    equal `outcome` found the same designs at the same moments; it is read only for plug-ins.

    On a problem that is in `pooled`, a run's `cost` and trace are its hypervolume negated, and only
    `cheapest` is a cost. On one that is in `pumped`, every cost includes that of pumping.
    """

    configurations: list[Configuration]
    bounds: Ints
    table: pd.DataFrame
    traces: Traces
    best_seen: dict[str, float]  # by problem, of every configuration at its full budget
    pooled: dict[str, Floats]  # by problem: the front of all runs, likewise
    fronts: dict[int, Floats]  # by `row`, as each is judged
    pumped: Set[str]  # problems


def read_runs(
    results: Results,
    chosen: Sequence[Configuration],
    evaluations: int | None,
    seconds: float | None,
) -> Runs:
    _check_limits(results, evaluations, seconds)
    table, traces = results.runs(_COLUMNS), _read_traces(results)
    table["programs"] = table["lp_solves"] + table["milp_solves"]
    table["cost"] = table["best_cost"].fillna(np.inf)
    if pumped := with_pumping(chosen):
        traces = _add_pumping(results, pumped, table, traces)
    table["outcome"] = (
        _outcomes(results, traces) if any(c.method.plugin for c in chosen) else np.nan
    )

    counts, wanted = results.progress().per_configuration, {each.id for each in chosen}
    started, parts, first = [], [np.empty(0, np.int64)], 0
    best_seen, costs = dict[str, float](), table["cost"].to_numpy()
    for each in results.study.configurations:
        (done, failed), name = counts[each.id], each.problem.name
        best = best_seen.get(name, math.inf)
        best_seen[name] = float(costs[first : first + done].min(initial=best))
        if each.id in wanted and done + failed:
            started.append(each)
            parts.append(np.concatenate([np.arange(first, first + done), np.full(failed, FAILED)]))
        first += done
    bounds, rows = np.cumsum(list(map(len, parts))), np.concatenate(parts)

    if evaluations is not None:
        traces = _stop_early(table, traces, "evaluations", evaluations)
    elif seconds is not None:
        traces = _stop_early(table, traces, "seconds", seconds)
    table["cheapest"], pooled, fronts = table["cost"], dict[str, Floats](), dict[int, Floats]()
    if names := {c.problem.name for c in chosen} - {
        c.problem.name for c in chosen if not c.seeks_front
    }:
        limit = ("seconds", seconds) if seconds else ("evaluations", evaluations or math.inf)
        traces, pooled, fronts = _by_hypervolume(results, names, table, traces, *limit)
    if not np.array_equal(rows, table.index):
        table, traces = table.reindex(rows).reset_index(drop=True), traces.take(rows)
    budgets = np.array([min(each.evaluations, evaluations or math.inf) for each in started], int)
    table["row"], table["budget"] = rows, np.repeat(budgets, np.diff(bounds))
    for name in ("cost", "cheapest"):
        table[name] = merge_ties(table[name].fillna(np.inf).to_numpy())
    return Runs(started, bounds, table, traces, best_seen, pooled, fronts, pumped)


def with_pumping(chosen: Sequence[Configuration]) -> set[str]:
    """The problems on which all these configurations minimised the cost of pipes and pumping."""
    priced = {each.problem.name for each in chosen if each.problem.energy}
    return priced - {each.problem.name for each in chosen if not each.minimises_cost}


def _add_pumping(results: Results, names: Set[str], table: pd.DataFrame, traces: Traces) -> Traces:
    """Put the objective in the place of the cost, in `table` and `traces`, on these problems."""
    runs = results.runs(["problem", "config_id", "objective"])
    counted = [each.id for each in results.study.configurations if each.minimises_cost]
    rows = runs["problem"].isin(names)
    totals = runs["objective"].where(runs["config_id"].isin(counted)).fillna(np.inf)
    table["cost"] = table["cost"].mask(rows, totals)
    entries = np.repeat(rows.to_numpy(), np.diff(traces.bounds))
    objectives = _read_lists(results, "trace_objectives")[1]
    return replace(traces, costs=np.where(entries, objectives, traces.costs))


def merge_ties(costs: Floats) -> Floats:
    """Make equal the costs that differ by round-off alone, so that rank tests see a tie."""
    distinct, which = np.unique(costs, return_inverse=True)
    is_new = np.concatenate([[True], distinct[1:] > distinct[:-1] + abs(distinct[:-1]) * ROUND_OFF])
    return distinct[is_new][np.cumsum(is_new) - 1][which] if len(costs) else costs


def _read_lists(results: Results, name: str) -> tuple[Ints, np.ndarray]:
    """The bounds of each run's list, and all their entries."""
    lists = results.table([name])[name]
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    flat = np.array(pc.list_flatten(lists))
    del lists
    pa.default_memory_pool().release_unused()
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]), flat


def _read_traces(results: Results) -> Traces:
    # A column at a time, since the traces are most of a large study's memory.
    bounds, evaluations = _read_lists(results, "trace_evaluations")
    costs, seconds = (_read_lists(results, name)[1] for name in ("trace_costs", "trace_seconds"))
    return Traces(bounds, evaluations, costs, seconds)


def _read_points(results: Results, prefix: str) -> list[Floats]:
    """For each run, [points, 2]: cost and resilience."""
    (bounds, costs), (_, resiliences) = (
        _read_lists(results, f"{prefix}_{name}") for name in ("costs", "resiliences")
    )
    return np.split(np.column_stack([costs, resiliences]), bounds[1:-1])


def _by_hypervolume(
    results: Results,
    names: Set[str],
    table: pd.DataFrame,
    traces: Traces,
    measure: str,
    limit: float,
) -> tuple[Traces, dict[str, Floats], dict[int, Floats]]:
    """Put the hypervolume in the place of the cost, in `table` and `traces`, on these problems."""
    last, logged = _read_points(results, "front"), _read_points(results, "front_trace")
    bounds, evaluations = _read_lists(results, "front_trace_evaluations")
    log = Traces(bounds, evaluations, evaluations, _read_lists(results, "front_trace_seconds")[1])
    problems = results.runs(["problem"])["problem"].to_numpy()
    pooled = {
        name: non_dominated(last[row] for row in np.flatnonzero(problems == name)) for name in names
    }
    rows, parts, fronts = np.flatnonzero(np.isin(problems, list(names))), [traces], {}
    for row in rows.tolist():
        own = log.runs(row, row + 1).cut(measure, limit)
        points = logged[row][: len(own.seconds)]
        fronts[row] = last[row] if len(points) == len(logged[row]) else non_dominated([points])
        judged = points, fronts[row], pooled[problems[row]]
        parts.append(value_trace(own.evaluations, own.seconds, *judged))
    order = np.arange(len(table))
    order[rows] = len(table) + np.arange(len(rows))
    traces = Traces.joined(parts).take(order)
    table["cost"] = np.where(order < len(table), table["cost"], traces.last_costs())
    return traces, pooled, fronts


def _outcomes(results: Results, traces: Traces) -> Floats:
    """A number for each run, which is the same for runs that found the same at the same moments."""
    found = results.runs(["evaluations", "nearest_miss_margin"])
    lists = {
        "kept": _read_lists(results, "kept_costs"),
        "moments": (traces.bounds, traces.evaluations),
        "costs": (traces.bounds, traces.costs),
    }
    for name, (bounds, values) in lists.items():
        owners = np.repeat(np.arange(len(found)), np.diff(bounds))
        found[name] = np.bincount(owners, values, len(found))
    return found.groupby(list(found.columns), dropna=False).ngroup().to_numpy().astype(np.float64)


def _check_limits(results: Results, evaluations: int | None, seconds: float | None) -> None:
    if evaluations is not None and seconds is not None:
        either = f"{setting('evaluations')} or by {setting('seconds')}"
        raise InputError(f"runs are judged by {either}. Give one of the two.")
    if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < math.inf):
        raise InputError(f"runs cannot be judged at {seconds!r} seconds. Give a number above 0.")
    most = max(each.evaluations for each in results.study.configurations)
    if evaluations is not None and not (
        isinstance(evaluations, int | np.integer) and 1 <= evaluations <= most
    ):
        raise InputError(
            f"{results.folder}: its runs cannot be judged at {evaluations!r} evaluations. "
            f"Give a whole number from 1 to {most:,}, the largest budget that they had."
        )


def _stop_early(table: pd.DataFrame, traces: Traces, measure: str, limit: float) -> Traces:
    """Change `table` to how the runs stood at `limit`, and return their traces up to there."""
    other = "seconds" if measure == "evaluations" else "evaluations"
    spent, cut = table[measure].to_numpy(), traces.cut(measure, limit)
    longer = spent > limit
    table["cost"] = np.where(longer, cut.last_costs(), table["cost"])
    table[other] = traces.interpolate(measure, limit, spent, other, table[other].to_numpy())
    table[measure] = np.minimum(spent, limit)
    # These were stored for the end of the run alone.
    table[["velocity_index", "programs"]] = table[["velocity_index", "programs"]].mask(
        pd.Series(longer), axis=0
    )
    return cut

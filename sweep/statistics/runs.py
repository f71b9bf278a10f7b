"""A folder's finished runs as arrays, at their full budgets or at a smaller one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydraulics.arrays import Floats, Ints
from hydraulics.errors import InputError
from sweep.plan import Configuration
from sweep.statistics.targets import ROUND_OFF
from sweep.statistics.traces import Traces
from sweep.store.reading import Results

_COLUMNS = ["best_cost", "evaluations", "seconds", "velocity_index", "budget"]


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of configuration i are the rows from bounds[i] to bounds[i + 1], one at least."""

    configurations: list[Configuration]
    bounds: Ints
    # `cost` is infinite with no feasible design; `final_cost` is the cost at the full budget.
    table: pd.DataFrame
    traces: Traces


def read_runs(results: Results, evaluations: int | None) -> Runs:
    counts = results.progress().per_configuration
    started = [each for each in results.study.configurations if counts[each.id][0]]
    bounds = np.cumsum([0, *(counts[each.id][0] for each in started)])

    table = results.runs([*_COLUMNS, "lp_solves", "milp_solves"])
    table["programs"] = table["lp_solves"] + table["milp_solves"]
    table["cost"] = table["final_cost"] = table["best_cost"].fillna(np.inf)
    traces = _read_traces(results)
    if evaluations is not None:
        _check_budget(results, evaluations)
        _stop_early(table, traces, evaluations)
        traces = traces.cut(evaluations)
    table["cost"] = merge_ties(table["cost"].to_numpy())
    return Runs(started, bounds, table, traces)


def merge_ties(costs: Floats) -> Floats:
    """Make equal the costs that differ by round-off alone, so that rank tests see a tie."""
    distinct, which = np.unique(costs, return_inverse=True)
    is_new = np.concatenate([[True], distinct[1:] > distinct[:-1] * (1 + ROUND_OFF)])
    return distinct[is_new][np.cumsum(is_new) - 1][which] if len(costs) else costs


def _read_traces(results: Results) -> Traces:
    # A column at a time, since the traces are most of a large study's memory.
    flat = []
    for name in ("trace_evaluations", "trace_costs", "trace_seconds"):
        lists = results.table([name])[name]
        lengths = pc.list_value_length(lists).to_numpy()
        flat.append(np.array(pc.list_flatten(lists)))
        del lists
        pa.default_memory_pool().release_unused()
    return Traces(np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]), *flat)


def _check_budget(results: Results, evaluations: int) -> None:
    most = max(each.evaluations for each in results.study.configurations)
    if not (isinstance(evaluations, int | np.integer) and 1 <= evaluations <= most):
        raise InputError(
            f"{results.folder}: its runs cannot be judged at {evaluations!r} evaluations. "
            f"Give a whole number from 1 to {most:,}, the largest budget that they had."
        )


def _stop_early(table: pd.DataFrame, traces: Traces, evaluations: int) -> None:
    spent, seconds = table["evaluations"].to_numpy(), table["seconds"].to_numpy()
    longer = spent > evaluations
    table["cost"] = np.where(longer, traces.costs_at(np.array([evaluations]))[:, 0], table["cost"])
    table["seconds"] = traces.seconds_at(evaluations, spent, seconds)
    table["evaluations"] = np.minimum(spent, evaluations)
    table["budget"] = table["budget"].clip(upper=evaluations)
    # These were stored for the end of the run alone.
    table[["velocity_index", "programs"]] = table[["velocity_index", "programs"]].mask(
        pd.Series(longer), axis=0
    )

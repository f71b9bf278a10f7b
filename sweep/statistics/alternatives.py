"""The cheapest distinct designs that any run of a problem kept."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sweep.plan import Configuration
from sweep.statistics.runs import merge_ties, with_pumping
from sweep.store.reading import Results
from sweep.store.rows import design_text

MOST_ALTERNATIVES = 20

# Designs are large, so they are read for only this many of the runs that share one cost.
_RUNS_FOR_A_COST = 200
_VALUES = ["kept_costs", "kept_objectives"]
_COLUMNS = ["problem", "rank", "cost", "epanet_margin", "config", "seed", "design"]


def alternatives(results: Results, among: Sequence[Configuration]) -> pd.DataFrame:
    """Cheapest first, each with the first configuration and seed that kept it.

    Where the runs counted the cost of pumping, so does the order. `cost` is that of the pipes.
    """
    pumped, problems = with_pumping(among), results.study.problems
    table = results.table(["run_id", "config_id", "problem", *_VALUES[: 1 + bool(pumped)]])
    if len(among) < len(results.study.configurations):
        table = table.filter(pc.field("config_id").isin([each.id for each in among]))
    lengths = pc.list_value_length(table["kept_costs"]).to_numpy()
    costs = np.array(pc.list_flatten(table["kept_costs"]))
    owners = np.repeat(np.arange(len(table)), lengths)
    if pumped:
        rows = np.repeat(np.isin(table["problem"], list(pumped)), lengths)
        costs = np.where(rows, pc.list_flatten(table["kept_objectives"]), costs)
    chosen = []
    for name in problems:
        own = np.repeat(pc.equal(table["problem"], name).to_numpy(), lengths)
        lowest = np.unique(merge_ties(costs[own]))[: MOST_ALTERNATIVES + 1]
        levels = np.searchsorted(lowest, costs[own], side="right") - 1
        for level in range(min(len(lowest), MOST_ALTERNATIVES)):
            chosen += np.unique(owners[own][levels == level])[:_RUNS_FOR_A_COST].tolist()

    run_ids = table["run_id"].take(np.unique(np.array(chosen, dtype=np.int64))).to_pylist()
    kept = [*_VALUES, "kept_margins", "kept_options"]
    runs = results.table(["problem", "config", "seed", *kept], run_ids=run_ids).to_pandas()
    designs = runs.explode(kept).astype(dict.fromkeys(kept[:-1], float))
    designs["kept_costs"] = merge_ties(designs["kept_costs"].to_numpy())
    order = np.where(
        designs["problem"].isin(pumped), designs.pop("kept_objectives"), designs["kept_costs"]
    )
    designs = designs.iloc[np.argsort(order, kind="stable")]
    designs = designs[
        ~designs.assign(key=designs["kept_options"].map(bytes))
        .duplicated(["problem", "key"])
        .to_numpy()
    ]

    listed = []
    for name, problem in problems.items():
        best = designs[designs["problem"] == name].head(MOST_ALTERNATIVES)
        for rank, (_, config, seed, cost, margin, options) in enumerate(best.to_numpy(), 1):
            text = design_text(problem, options)
            listed.append((name, rank, cost, margin, config, seed, text, options.tolist()))
    return pd.DataFrame(listed, columns=[*_COLUMNS, "design_options"])

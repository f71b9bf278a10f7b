"""The columns of a finished run and of a failed one. They are part of the stored format."""

import json
from collections.abc import Callable
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from algorithms.search import RunResult
from hydraulics.arrays import Ints
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.versions import FIRST_ENGINE
from sweep.plan import Configuration
from sweep.store.kinds import KINDS
from sweep.store.upgrades import Backfill, TableFormat

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
OPTIONS = pa.list_(pa.int16())  # a design: the index of each decision's option

# Of a run for cost and resilience, in the order of the fields of `RunFront`. Else they are null.
_FRONT = {
    "front_options": pa.list_(OPTIONS),
    "front_costs": pa.list_(_REAL),
    "front_resiliences": pa.list_(_REAL),
    "front_margins": pa.list_(_REAL),
    "front_trace_evaluations": pa.list_(_WHOLE),
    "front_trace_seconds": pa.list_(_REAL),
    "front_trace_costs": pa.list_(_REAL),
    "front_trace_resiliences": pa.list_(_REAL),
}

SCHEMA = pa.schema(
    {
        "run_id": _TEXT,
        "problem": _TEXT,
        "algorithm": _TEXT,
        "config": _TEXT,
        "params": _TEXT,
        "seed": _WHOLE,
        "objective": _REAL,
        "best_cost": _REAL,
        "feasible": pa.bool_(),
        "design": _TEXT,
        "design_options": OPTIONS,
        "epanet_margin": _REAL,
        "velocity_index": _REAL,
        "evaluations": _WHOLE,
        "evaluations_to_best": _WHOLE,
        "solves": _WHOLE,
        "lp_solves": _WHOLE,
        "milp_solves": _WHOLE,
        "seconds": _REAL,
        "seconds_to_best": _REAL,
        "host": _TEXT,
        "config_id": _TEXT,
        "problem_version": _TEXT,
        "algorithm_version": _TEXT,
        "solver": _TEXT,
        "budget": _WHOLE,
        "trace_evaluations": pa.list_(_WHOLE),
        "trace_objectives": pa.list_(_REAL),
        "trace_costs": pa.list_(_REAL),
        "trace_seconds": pa.list_(_REAL),
        "kept_options": pa.list_(OPTIONS),
        "kept_costs": pa.list_(_REAL),
        "kept_objectives": pa.list_(_REAL),
        "kept_margins": pa.list_(_REAL),
        "nearest_miss_options": OPTIONS,
        "nearest_miss_margin": _REAL,
        "engine": _TEXT,
        "continuous_cost": _REAL,
        "continuous_diameters": pa.list_(_REAL),
        **_FRONT,
    }
)

FAILURE_SCHEMA = pa.schema(
    {
        "run_id": _TEXT,
        "problem": _TEXT,
        "algorithm": _TEXT,
        "config": _TEXT,
        "config_id": _TEXT,
        "seed": _WHOLE,
        "reason": _TEXT,
        "details": _TEXT,
        "tries": _WHOLE,
        "host": _TEXT,
    }
)

_ADDED = dict.fromkeys(("continuous_cost", "continuous_diameters", *_FRONT), Backfill())
_ADDED["engine"] = Backfill(("seed",), lambda rows: pa.repeat(FIRST_ENGINE, len(rows)))
RUNS = TableFormat(KINDS["study"].parts, SCHEMA, _ADDED)
FAILURES = TableFormat("failures.parquet", FAILURE_SCHEMA)

_members: WeakKeyDictionary[Problem, Callable[[int, int], str]] = WeakKeyDictionary()


def design_text(problem: Problem, design: Ints) -> str:
    """JSON, so that it can be read, compared and grouped by with no pipesweep at hand."""
    if problem not in _members:
        _members[problem] = _member_formatter(problem)
    return f"{{{', '.join(map(_members[problem], range(len(design)), design.tolist()))}}}"


def _member_formatter(problem: Problem) -> Callable[[int, int], str]:
    """Gives the JSON members for one decision and option. Formatting them for every row would
    take most of the driver's time."""
    decisions, ids = problem.decisions, problem.network.link_ids

    @cache
    def members(decision: int, option: int) -> str:
        pipes, label = decisions[decision].pipes, decisions[decision].options[option].label
        return json.dumps({ids[pipe]: label for pipe in pipes}, ensure_ascii=False)[1:-1]

    return members


def identity(configuration: Configuration, seed: int, host: str) -> dict[str, Any]:
    """The columns that a finished and a failed run share."""
    return {
        "run_id": configuration.run_id(seed),
        "problem": configuration.problem.name,
        "algorithm": configuration.method.name,
        "config": configuration.label,
        "config_id": configuration.id,
        "seed": seed,
        "host": host,
    }


def run_row(
    configuration: Configuration, seed: int, result: RunResult, host: str
) -> dict[str, Any]:
    """The row of a finished run. A column that it leaves out is stored as null."""
    kept = result.designs.astype(np.int16)
    row = identity(configuration, seed, host) | {
        "params": configuration.params_json,
        "feasible": result.feasible,
        "velocity_index": result.velocity_index,
        "evaluations": result.evaluations,
        "solves": result.solves,
        "lp_solves": result.lp_solves,
        "milp_solves": result.milp_solves,
        "seconds": result.seconds,
        "problem_version": configuration.problem_version,
        "algorithm_version": configuration.method.version,
        "solver": configuration.solver,
        "engine": result.engine,
        "budget": configuration.evaluations,
        "trace_evaluations": result.trace_evaluations,
        "trace_objectives": result.trace_objectives,
        "trace_costs": result.trace_costs,
        "trace_seconds": result.trace_seconds,
        "kept_options": list(kept),
        "kept_costs": result.costs,
        "kept_objectives": result.objectives,
        "kept_margins": result.epanet_margins,
        "nearest_miss_margin": result.nearest_miss_margin,
    }
    if result.nearest_miss is not None:
        row["nearest_miss_options"] = result.nearest_miss.astype(np.int16)
    if result.continuous_optimum is not None:
        row["continuous_cost"], row["continuous_diameters"] = result.continuous_optimum
    if result.front:
        (designs, *values), margins, trace = result.front
        row |= zip(_FRONT, [list(designs), *values, margins, *trace], strict=True)
    if result.feasible:
        row |= {
            "objective": result.objectives[0],
            "best_cost": result.costs[0],
            "design": design_text(configuration.problem, result.designs[0]),
            "design_options": kept[0],
            "epanet_margin": result.epanet_margins[0],
            "evaluations_to_best": result.trace_evaluations[-1],
            "seconds_to_best": result.trace_seconds[-1],
        }
    return row

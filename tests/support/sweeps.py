"""Result folders whose runs are made up, so that a test knows every right answer."""

import numpy as np

from algorithms.search import RunResult
from sweep.store.writing import RunWriter
from tests.support.folders import study_of

BUDGET = 1_000
# Runs are given 1 s for each 100 evaluations.
RATE = 100

MISSING, FAILED = "missing", "failed"


def populations(count, name="de"):
    """A block of `count` configurations. `index_of` tells them apart."""
    return {"name": name, "population": [10 + index for index in range(count)]}


def index_of(configuration):
    return configuration.method.params["population"] - 10


def made_up(folder, outcome, *algorithms, **keys):
    """`outcome(configuration, seed)` is a cost, a trace {evaluations: cost}, None for no feasible
    design, MISSING or FAILED."""
    return filled(folder, study_of(*algorithms, **{"evaluations": BUDGET, **keys}), outcome)


def filled(folder, study, outcome):
    with RunWriter(folder, study) as writer:
        for configuration, seeds in writer.pending.items():
            for seed in seeds:
                found = outcome(configuration, seed)
                if found is FAILED:
                    writer.fail(configuration, seed, "ValueError: <b>no luck</b>", tries=1)
                elif found is not MISSING:
                    writer.add(configuration, seed, made_up_result(configuration, found), "here")
    return folder


def of_costs(folder, costs, **keys):
    """One configuration for each row of `costs`, and one seed for each column."""
    block, keys = populations(len(costs)), {"seeds": len(costs[0]), **keys}
    return made_up(folder, lambda each, seed: costs[index_of(each)][seed], block, **keys)


def made_up_result(configuration, found):
    budget, counts = configuration.evaluations, configuration.problem.option_counts
    trace = found if isinstance(found, dict) else {} if found is None else {budget // 2: found}
    moments, costs = np.array(list(trace), dtype=np.int64), np.array(list(trace.values()), float)
    is_cost = configuration.method.params.get("objective", "cost") == "cost"
    objectives = costs if is_cost else 1 / moments
    return RunResult(
        designs=(
            counts - 1 - costs[-1:, None].astype(np.int64) // (1 + np.arange(len(counts))) % 2
        ),
        costs=costs[-1:],
        objectives=objectives[-1:],
        epanet_margins=np.ones(len(costs[-1:])),
        velocity_index=0.5 if trace else None,
        nearest_miss=None if trace else counts // 2,
        nearest_miss_margin=None if trace else -1.0,
        evaluations=budget,
        solves=budget,
        lp_solves=0,
        milp_solves=7 * configuration.solves_programs,
        seconds=budget / RATE,
        trace_evaluations=moments,
        trace_objectives=objectives,
        trace_costs=costs,
        trace_seconds=moments / RATE,
    )

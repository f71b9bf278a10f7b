"""`tune` on Hanoi: beside a random search of the same cost, and how busy its actors are.

python -m benchmarks.tuning winners [REPEATS]    half a minute of one core for each repeat
python -m benchmarks.tuning busy [WORKERS]
"""

import sys
import tempfile
import time
from functools import cache

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.timing import print_table
from clusters.cpus import usable_cpus
from clusters.inline_pool import InlinePool
from clusters.pool import Pool, TaskResult
from clusters.runs import perform_runs, set_up_runs
from clusters.solvers import Solvers
from hydraulics.files.problems import load_problem
from sweep.observer import Observer
from sweep.studies.reader import load_study
from sweep.tuning.running import tune_on

RUNS, FRESH_SEEDS, EVALUATIONS = 2_000, 100, 20_000
RANDOM_SEEDS = 10  # for each configuration of the random search
RANGES = {
    "population": {"from": 20, "to": 400, "log": True},
    "crossover": {"from": 0.3, "to": 1.0},
    "mutation": {"from": 0.001, "to": 0.1, "log": True},
    "coefficient": {"from": 1e4, "to": 1e7, "log": True},
}


def study(blocks: list[dict], seeds: int, first_seed: int = 0) -> dict:
    keys = {"problems": ["hanoi"], "evaluations": EVALUATIONS, "seeds": seeds}
    blocks = [{"name": "simple-ga", **each} for each in blocks]
    return keys | {"first_seed": first_seed, "algorithms": blocks}


def random_block(rng: np.random.Generator) -> dict:
    block = {}
    for name, ends in RANGES.items():
        there, back = (np.log, np.exp) if ends.get("log") else (float, float)
        block[name] = type(ends["from"])(back(rng.uniform(there(ends["from"]), there(ends["to"]))))
    return block


def costs(block: dict, seeds: int, first_seed: int) -> np.ndarray:
    (each,) = load_study(study([block], seeds)).configurations
    setup = set_up_runs(solvers(), each.method, each.evaluations, each.keep)
    outcomes = perform_runs([(setup, first_seed + seed) for seed in range(seeds)], None, np.inf)
    return np.array([each.result.costs[0] if each.result.feasible else np.inf for each in outcomes])


@cache
def solvers() -> Solvers:
    return Solvers(load_problem("hanoi"), "native")


def random_search(repeat: int, fresh_seed: int) -> float:
    """The fresh median of the configuration with the best median among as many runs."""
    rng = np.random.default_rng(repeat)
    blocks = [random_block(rng) for _ in range(RUNS // RANDOM_SEEDS)]
    best = min(blocks, key=lambda each: np.median(costs(each, RANDOM_SEEDS, 1000 * repeat)))
    return np.median(costs(best, FRESH_SEEDS, fresh_seed))


def winners(repeats: int = 10) -> None:
    """In this process, since the winner does not depend on the workers."""
    table = []
    for repeat in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            given = study([RANGES], FRESH_SEEDS, 1000 * repeat)
            found = tune_on(InlinePool(), given, RUNS, folder, Observer()).confirmation
        rival = random_search(repeat, found["first_seed"])
        table.append((found["median"], rival, found["default_median"], found["p"]))
        print(repeat, *table[-1], file=sys.stderr, flush=True)
    tuned, rival, default, p = np.array(table).T
    print_table(
        ["median on fresh seeds", "mean of the repeats", "best", "worst"],
        [
            [label, *(f"{figure(each):,.0f}" for figure in (np.mean, np.min, np.max))]
            for label, each in (("`tune`", tuned), ("random search", rival), ("defaults", default))
        ],
    )
    print(f"Largest p against the defaults: {p.max():.1e}.")
    print(
        f"Below the random search in {(tuned < rival).sum()} of {repeats} repeats "
        f"(Wilcoxon's signed ranks, p = {wilcoxon(tuned, rival).pvalue:.3f})."
    )


class TimedPool(Pool):
    """Notes when each task came back, and how long its actor spent on it."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self.ended: list[tuple[float, float]] = []

    def wait(self) -> list[TaskResult]:
        results = super().wait()
        self.ended += [(time.perf_counter(), each.seconds) for each in results]
        return results


def busy(workers: int = 0) -> None:
    workers = workers or usable_cpus()
    with tempfile.TemporaryDirectory() as folder, TimedPool(workers) as pool:
        tune_on(pool, study([RANGES], 30), RUNS, folder, Observer())
    ends, seconds = np.array(pool.ended).T
    # From when the actors have loaded their code and done a task each, to the end.
    start = ends[2 * workers]
    spent = np.clip(ends - start, 0, seconds).sum()
    share, wall = spent / workers / (ends[-1] - start), ends[-1] - start
    print(f"{workers} actors were busy for {share:.1%} of {wall:.1f} s, in {len(ends):,} tasks.")


if __name__ == "__main__":
    {"winners": winners, "busy": busy}[sys.argv[1]](*map(int, sys.argv[2:]))

"""Each method on Hanoi, in a study and alone, beside pymoo's GA over the EPANET toolkit: one core.

python -m benchmarks.searches [ROUNDS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.registry import specify
from algorithms.search import Search
from benchmarks.peers import Task, peer_process, time_loop, toolkit_loop
from benchmarks.timing import microseconds, print_table, time_solver
from clusters.inline_pool import InlinePool
from hydraulics.arrays import Ints
from hydraulics.files.problems import load_problem
from hydraulics.solvers.choice import open_referee, open_solver
from sweep.observer import Observer
from sweep.orchestration.planner import StudyPlanner
from sweep.store.writing import RunWriter
from sweep.studies.reader import load_study
from sweep.task_loop import run_tasks

SEEDS, EVALUATIONS = 100, 50_000
PYMOO_EVALUATIONS = 10_000
METHODS: list[tuple[str, dict[str, Any]]] = [
    ("simple-ga", {"population": 100}),
    ("hga", {"population": 100}),
    ("de", {"population": 100}),
    ("random", {}),
    ("micro-ga", {}),
    ("steady-ga", {}),
    ("annealing", {}),
]


def time_pymoo(task: Task, seed: int) -> float:
    """Seconds an evaluation, with the operators that pymoo's manual gives for integers."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class Sizing(Problem):
        def _evaluate(self, designs: Ints, out: dict[str, Any], *_: Any, **__: Any) -> None:
            cost, deficit = loop(designs.astype(int))
            out["F"] = cost + 7e4 * deficit

    genetic = GA(
        pop_size=100,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        # Ours evaluates repeated designs too, and looking for them would slow pymoo down.
        eliminate_duplicates=False,
    )
    sizing = Sizing(n_var=len(task.pipes), n_obj=1, xl=0, xu=task.option_counts - 1, vtype=int)
    with toolkit_loop(task) as loop:
        start = time.process_time()
        result = minimize(sizing, genetic, ("n_eval", PYMOO_EVALUATIONS), seed=seed)
        return (time.process_time() - start) / result.algorithm.evaluator.n_eval


def time_run(search: Callable[[int], Search], seed: int) -> float:
    """From making the run to having its result, EPANET's confirmations included."""
    start = time.process_time()
    evaluations = search(seed).run().evaluations
    return (time.process_time() - start) / evaluations


def time_study(algorithm: dict[str, Any], _: int) -> float:
    """With the planner, the task loop and the store. The one worker is this process, not Ray's."""
    study = {"problems": ["hanoi"], "seeds": SEEDS, "evaluations": EVALUATIONS}
    with (
        tempfile.TemporaryDirectory() as folder,
        RunWriter(Path(folder, "out"), load_study({**study, "algorithms": [algorithm]})) as writer,
    ):
        planner, start = StudyPlanner(writer, pool := InlinePool(), "runs"), time.process_time()
        run_tasks(planner, pool, Observer())
        return (time.process_time() - start) / planner.counts.evaluations


def main(rounds: int = 7) -> None:
    problem = load_problem("hanoi")
    solver, referee, task = open_solver(problem), open_referee(problem), Task.of(problem)
    designs = np.random.default_rng(0).integers(0, problem.option_counts, (2048, 34))
    referee.compile_all()  # as in an actor after its first second or two
    rows, peers = [], []
    with peer_process() as peer:
        for name, parameters in METHODS:
            method = specify(name, parameters, "benchmark").build()
            timers: list[Callable[[int], float]] = [
                partial(time_study, {"name": name, **parameters}),
                partial(time_run, partial(Search, solver, referee, method, EVALUATIONS)),
                lambda seed: peer.submit(time_pymoo, task, seed).result(),
                lambda _: peer.submit(time_loop, task, designs).result().loop,
                partial(time_solver, solver),
            ]
            # In turns, so that a slow spell of the machine falls on all. The first round compiles.
            seconds = np.array([[each(seed) for each in timers] for seed in range(rounds + 1)])[1:]
            (study, alone, *others), ratios = np.median(seconds, axis=0), seconds / seconds[:, :1]
            pymoo, loop, bare = np.median(ratios[:, 2:], axis=0)
            label = f"`{name}`" + "".join(f", {key} {value}" for key, value in parameters.items())
            against = f"{pymoo:.0f}×", f"{loop:.0f}×", f"{bare:.0%}"
            rows.append([label, microseconds(study), *against, microseconds(alone)])
            peers.append(others)
    against_whom = ["against pymoo's GA", "against the loop", "of the native solver's rate"]
    print_table(["method", "µs an evaluation", *against_whom, "µs, one run alone"], rows)
    names = ["pymoo's GA over the loop, µs", "the toolkit loop", "the native solver"]
    print_table(names, [list(map(microseconds, np.median(peers, axis=0)))])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""The native solver on pumped networks beside the toolkit loop: one moment, a day, and ten days.

Designs are random, and no limit stops one early. One that either side cannot finish is left out.
"""

import argparse
import time
import tracemalloc
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from benchmarks.peers import Task, peer_process, time_loop
from benchmarks.solvers import public_problem
from benchmarks.timing import microseconds, print_table
from hydraulics.arrays import Ints
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.interface import Solver
from tests.support.days import over_hours
from tests.support.generated import random_designs

NETWORKS = {
    "Net3": ("Net3", (8, 12, 16, 20, 24, 30)),
    "C-Town": ("Battle of the Calibration Networks System", (4, 6, 8, 10, 12, 16, 20, 24)),
    "ky4": ("ky4", (4, 6, 8, 10, 12, 16)),
}
# A round's designs have about this many pipes in all, for each step that they take.
_PIPE_STEPS = 300_000


def timed(solver: Solver, designs: Ints) -> float:
    start = time.process_time()
    solver.assess(designs)
    return (time.process_time() - start) / len(designs)


def beside_the_loop(problem: Problem, peer: Executor, rounds: int) -> list[str]:
    solver, task, times, agreed = open_solver(problem, "native"), Task.of(problem), [], []
    steps = 25 if problem.has_period else 1
    count = max(_PIPE_STEPS // (steps * problem.network.pipe_count), 2 * solver.lanes)
    for seed in range(rounds):
        designs = random_designs(problem, 2 * count, seed)
        deficits = peer.submit(time_loop, task, designs).result().deficits
        assessment, solution = solver.solve(designs)
        finished = np.flatnonzero(assessment.converged & np.isfinite(deficits))
        finished = finished[: min(count, len(finished)) // solver.lanes * solver.lanes]
        ours = np.maximum(problem.loads[0].min_head - solution.head[:, 0], 0.0).sum(axis=1)
        agreed += [*np.isclose(ours, deficits, rtol=0.02, atol=0.5)[finished]]
        theirs = peer.submit(time_loop, task, designs[finished]).result()
        times.append((timed(solver, designs[finished]), theirs.loop, theirs.solve_alone))
    ratios = np.median([(loop / ours, alone / ours) for ours, loop, alone in times], axis=0)
    shown = [*map(microseconds, np.median(times, axis=0)), *(f"{each:.3g}×" for each in ratios)]
    return [*shown, f"{np.mean(agreed):.0%}"]


def growth(problem: Problem) -> list[str]:
    """Ten days against one: the time, the steps, and the peak memory of a solver and its call."""
    designs, found = random_designs(problem, 16), []
    for hours in (24, 240):
        longer = over_hours(problem, hours)
        tracemalloc.start()
        solver = open_solver(longer, "native")
        solver.assess(designs)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        steps = solver.solves
        found.append((min(timed(solver, designs) for _ in range(3)), steps, peak))
    return [f"{ratio:.3g}×" for ratio in np.divide(found[1], found[0])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    rounds = parser.parse_args().rounds
    problems = [replace(public_problem(*each), name=name) for name, each in NETWORKS.items()]
    rows = []
    with peer_process() as peer:
        for hours in (0, 24):
            for problem in problems:
                name = f"{problem.name} ({problem.network.pipe_count:,})"
                found = beside_the_loop(over_hours(problem, hours), peer, rounds)
                rows.append([name, "24 hours" if hours else "one moment", *found])
    times = ["ours, µs", "toolkit loop", "its solve alone"]
    against = ["against the loop", "against its solve", "same deficits"]
    print_table(["network (pipes)", "work", *times, *against], rows)
    rows = [[problem.name, *growth(problem)] for problem in problems]
    print_table(["ten days against one", "time", "steps", "memory"], rows)


if __name__ == "__main__":
    main()

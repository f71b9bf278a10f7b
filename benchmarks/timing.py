"""Times our solvers and the toolkit loop in turns, so that the machine's moods hit both alike."""

import time
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from benchmarks.peers import Task, time_loop
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.interface import Solver, SolverName
from tests.support.generated import random_designs

ROUNDS = 31
# A round's designs have about this many pipes in all, which takes a few hundredths of a second.
_PIPES_FOR_EPANET, _PIPES_FOR_NATIVE = 30_000, 2_000_000
_PIPES_IN_A_CALL = 35_000


class Times(NamedTuple):
    """Processor seconds a design: the median of the rounds."""

    ours: float
    loop: float
    solve_alone: float


def time_solver(solver: Solver, seed: int, batch: int | None = None) -> float:
    """Seconds a design in `assess`. No design is used twice."""
    problem, pipes = solver.problem, solver.problem.network.pipe_count
    if solver.name == "native" and batch is None:
        batch = max(_PIPES_IN_A_CALL // pipes // solver.lanes, 2) * solver.lanes
        calls = max(_PIPES_FOR_NATIVE // pipes // batch, 1)
    else:
        batch = batch or _epanet_count(problem)
        calls = max(_epanet_count(problem) // batch, 1)
    seconds, at_a_time = 0.0, calls if batch < 16 else 1
    for call in range(0, calls, at_a_time):
        # Made just before, as a search makes them. Small calls are timed many together.
        batches = np.split(random_designs(problem, batch * at_a_time, [seed, call]), at_a_time)
        start = time.process_time()
        for designs in batches:
            solver.assess(designs)
        seconds += time.process_time() - start
    return seconds / (batch * calls)


def side_by_side(problem: Problem, peer: Executor, name: SolverName = "auto") -> Times:
    """One of our solvers, and the loop. Stops if they disagree on the head deficits."""
    solver, task, rounds = open_solver(problem, name), Task.of(problem), []
    for seed in range(ROUNDS + 1):
        designs = random_designs(problem, _epanet_count(problem), [seed, 0])
        theirs = peer.submit(time_loop, task, designs).result()
        rounds.append((time_solver(solver, seed), theirs.loop, theirs.solve_alone))
    heads = solver.solve(designs)[1].head[:, 0]
    deficits = np.maximum(problem.loads[0].min_head - heads, 0.0).sum(axis=1)
    if np.isclose(deficits, theirs.deficits, rtol=0.01, atol=0.1).mean() < 0.9:
        raise SystemExit(f"{problem.name}: the two sides did not solve the same problem")
    # The first round loads the compiled code.
    return Times(*np.median(rounds[1:], axis=0))


def microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:,.0f}" if seconds >= 99.95e-6 else f"{seconds * 1e6:#.3g}"


def print_table(headers: list[str], rows: list[list[str]]) -> None:
    for row in (headers, ["---", *["--:"] * (len(headers) - 1)], *rows):
        print(f"| {' | '.join(row)} |")
    print()


def _epanet_count(problem: Problem) -> int:
    return max(_PIPES_FOR_EPANET // problem.network.pipe_count, 1)

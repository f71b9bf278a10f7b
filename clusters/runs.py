"""The task of a study: whole search runs, performed in an actor."""

import contextlib
import time
import timeit
from typing import NamedTuple

import numpy as np

from algorithms.registry import MethodSpec, specify
from algorithms.search import RunResult, Search
from clusters import calls
from clusters.solvers import Solvers
from clusters.split_solver import SplitSolver
from hydraulics import clock

# Enough for a few generations, unless the network is so large that solving them would take long.
_WARM_UP_DESIGNS, _WARM_UP_PIPES = 300, 100_000

_warmed_up: set[tuple[str, str]] = set()


class RunSetup(NamedTuple):
    """A configuration as an actor holds it: all that a run needs but its seed."""

    solvers: Solvers
    method: MethodSpec
    evaluations: int
    keep: int


class BatchSplit(NamedTuple):
    """The arguments of `SplitSolver`, for a run whose batches are split over a team of actors."""

    solvers_key: int
    forced: bool


class Outcome(NamedTuple):
    """A run's result, or else why it has none."""

    result: RunResult | None
    seconds: float
    failure: str = ""
    details: str = ""


def set_up_runs(solvers: Solvers, spec: MethodSpec, evaluations: int, keep: int) -> RunSetup:
    warm_up(solvers, spec)
    return RunSetup(solvers, spec, evaluations, keep)


def warm_up(solvers: Solvers, spec: MethodSpec) -> None:
    """Compile or load the code that a run needs, so that tasks do not wait for it."""
    if (kind := (solvers.solver.name, spec.name)) in _warmed_up:
        return
    _warmed_up.add(kind)
    # A user's method may do anything, and one that solves programs takes long at any budget.
    stand_in = spec.plugin or spec.build().solves_programs
    method = specify("random" if stand_in else spec.name, {}, "warm-up").build()
    budget = min(_WARM_UP_DESIGNS, _WARM_UP_PIPES // solvers.problem.network.pipe_count + 1)
    # Whatever goes wrong here will do so in the run, and is reported there.
    with contextlib.suppress(Exception):
        Search(solvers.solver, solvers.referee, method, budget, seed=0).run()


def seconds_per_design(solvers: Solvers) -> float:
    counts = solvers.problem.option_counts
    designs = np.random.default_rng(0).integers(counts, size=(16, len(counts)))
    timings = timeit.repeat(lambda: solvers.solver.assess(designs), repeat=3, number=1)
    return min(timings) / len(designs)


def perform_runs(
    runs: list[tuple[RunSetup, int]], split: BatchSplit | None, last_start_s: float
) -> list[Outcome]:
    """Do the runs in order, at least the first, but begin none after `last_start_s` seconds."""
    deadline, outcomes = time.perf_counter() + last_start_s, []
    for setup, seed in runs:
        outcomes.append(_perform(setup, seed, split))
        if time.perf_counter() > deadline:
            break
    return outcomes


def _perform(setup: RunSetup, seed: int, split: BatchSplit | None) -> Outcome:
    solvers, method, evaluations, keep = setup
    solver = SplitSolver(solvers, *split) if split and calls.teammates else solvers.solver
    started = clock.now()
    try:
        # Built afresh, so that what a method keeps on itself cannot reach the next run.
        result = Search(solver, solvers.referee, method.build(), evaluations, seed, keep).run()
    except BaseException as error:  # a user's method may call sys.exit
        return Outcome(None, clock.now() - started, *calls.explain(error))
    return Outcome(result, clock.now() - started)

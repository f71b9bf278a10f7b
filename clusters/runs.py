"""The task of a study: whole search runs, performed in an actor."""

import time
import timeit
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from algorithms.lockstep import cohort_size, even_share
from algorithms.registry import MethodSpec
from algorithms.search import RunResult, Search
from clusters import calls
from clusters.solvers import Solvers
from clusters.split_solver import SplitSolver
from clusters.warm_up import method_to_warm_up, warm_up_method
from hydraulics import clock


class RunSetup(NamedTuple):
    """A configuration as an actor holds it: all that a run needs but its seed."""

    solvers: Solvers
    method: MethodSpec
    evaluations: int
    keep: int
    cohort: int  # the most runs that advance in lockstep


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


def set_up_runs(
    solvers: Solvers, spec: MethodSpec, evaluations: int, keep: int, timed: bool = False
) -> RunSetup:
    """With `timed`, runs have a time limit, which waiting for the compiler must not spend."""
    warm_up_method(method_to_warm_up(spec))
    if timed:
        solvers.compile_all()
    cohort = 1 if spec.plugin else cohort_size(spec.build(), solvers.solver)
    return RunSetup(solvers, spec, evaluations, keep, cohort)


def seconds_per_design(solvers: Solvers, batch: int) -> float:
    """In a call with so many designs, whose kernel is then compiled too."""
    counts = solvers.problem.option_counts
    designs = np.random.default_rng(0).integers(counts, size=(batch, len(counts)))
    timings = timeit.repeat(lambda: solvers.solver.assess(designs), repeat=3, number=1)
    return min(timings) / batch


def perform_runs(
    runs: list[tuple[RunSetup, int]], split: BatchSplit | None, last_start_s: float
) -> list[Outcome]:
    """Do the runs in order, at least the first, but begin none after `last_start_s` seconds.

    Neighbours of one configuration advance in lockstep, if its method and its solver gain by that.
    """
    deadline, outcomes = time.perf_counter() + last_start_s, []
    for setup, seeds in _cohorts(runs):
        outcomes += _perform(setup, seeds, split)
        if time.perf_counter() > deadline:
            break
    return outcomes


def _cohorts(runs: list[tuple[RunSetup, int]]) -> Iterator[tuple[RunSetup, list[int]]]:
    for _, neighbours in groupby(runs, key=lambda run: id(run[0])):
        setups, seeds = map(list, zip(*neighbours, strict=True))
        while seeds:
            size = even_share(len(seeds), setups[0].cohort)
            yield setups[0], seeds[:size]
            del seeds[:size]


def _perform(setup: RunSetup, seeds: list[int], split: BatchSplit | None) -> list[Outcome]:
    solvers, spec, evaluations, keep, _ = setup
    solver = SplitSolver(solvers, *split) if split and calls.teammates else solvers.solver
    started = clock.now()
    try:
        # Built afresh, so that what a method keeps on itself cannot reach the next run.
        method, referee = spec.build(), solvers.referee
        first, *others = (Search(solver, referee, method, evaluations, s, keep) for s in seeds)
        results = first.run_with(others)
    except BaseException as error:  # a user's method may call sys.exit
        if len(seeds) > 1:  # each alone, so that only a run that is at fault fails
            return [outcome for seed in seeds for outcome in _perform(setup, [seed], split)]
        return [Outcome(None, clock.now() - started, *calls.explain(error))]
    return [Outcome(result, (clock.now() - started) / len(seeds)) for result in results]

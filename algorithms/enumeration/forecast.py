"""Spend about a second to find a first cutoff, and to estimate an enumeration's time."""

import time
from typing import NamedTuple

import numpy as np

from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.findings import Cutoff
from algorithms.enumeration.space import Space
from algorithms.method import Method
from algorithms.search import Search
from hydraulics.solvers.interface import Solver

_TIMED_S = 0.02
_SEARCH_S, _MOST_EVALUATIONS = 1.0, 100_000
_SAMPLE_CELLS, _LEAST_SAMPLE = 200_000, 100
# About what it takes to look at a branch of the tree and turn back.
_STEP_S = 1e-8


class Forecast(NamedTuple):
    cutoff: Cutoff
    solves: float
    seconds: float  # of one core


def seconds_per_design(solver: Solver) -> float:
    """Time the solver on random designs, in CPU time, which other work does not inflate."""
    counts, rng = solver.problem.option_counts, np.random.default_rng(0)
    solver.assess(rng.integers(counts, size=(1, len(counts))))
    count = 8
    while True:
        designs = rng.integers(counts, size=(count, len(counts)))
        started = time.thread_time()
        solver.assess(designs)
        seconds = time.thread_time() - started
        if seconds >= _TIMED_S:
            return seconds / count
        count *= 2


def forecast(enumerator: Enumerator, scout: Method) -> Forecast:
    """Search with `scout` for a first cutoff. That changes the time taken, never the result."""
    space, each = enumerator.space, seconds_per_design(enumerator.solver)
    if enumerator.exhaustive or space.size * each < _SEARCH_S:
        return Forecast(Cutoff(), space.size, space.size * each)
    cutoff = _scouted(enumerator, scout, int(min(_SEARCH_S / each + 1, _MOST_EVALUATIONS)))
    solves, steps = _tree_size(space, cutoff)
    return Forecast(cutoff, solves, solves * each + steps * _STEP_S)


def _scouted(enumerator: Enumerator, scout: Method, evaluations: int) -> Cutoff:
    solver, top = enumerator.solver, enumerator.top
    result = Search(solver, enumerator.referee, scout, evaluations, seed=0, keep=top).run()
    designs = result.designs if result.nearest_miss is None else result.nearest_miss[None]
    if not len(designs):
        return Cutoff()
    # Judged as the enumeration will judge them, so that it is sure to find these again.
    return enumerator.settle(designs, solver.assess(designs), Cutoff()).cutoff(top)


def _tree_size(space: Space, cutoff: Cutoff) -> tuple[float, float]:
    """About how many designs are within the cutoff, and the steps to reach them.

    A sample of the branches is followed from level to level, and the shares that survive are
    multiplied. Random designs would not do: those within the cutoff may be one in a trillion.
    """
    most_units, most_violation = space.limits(cutoff)
    rng, rules = np.random.default_rng(0), len(space.least_violation)
    sample = max(_SAMPLE_CELLS // (int(space.counts.max()) * max(rules, 1)), _LEAST_SAMPLE)
    spent, missed = np.array([space.least_units]), space.least_violation[None]
    branches, steps = 1.0, 0.0
    for level, count in enumerate(space.counts.tolist()):
        steps += branches * count
        parent, digit = np.divmod(np.arange(len(spent) * count), count)
        spent, missed = spent[parent] + space.extra_units[level, digit], missed[parent]
        if level < len(space.extra_violation):
            missed += space.extra_violation[level, digit]
        alive = np.flatnonzero((spent <= most_units) & (missed <= most_violation).all(axis=1))
        branches *= count * len(alive) / len(spent)
        if not len(alive):
            break
        kept = rng.permutation(alive)[:sample]
        spent, missed = spent[kept], missed[kept]
    return branches, steps

"""How many runs of a configuration should advance in lockstep, to fill the solver's lanes."""

from algorithms.method import Method, lockstep_batch
from hydraulics.solvers.interface import Solver

# So many blocks in a call make its cost in Python small, and no more than this share is idle.
_BLOCKS_A_CALL, _IDLE_LANES = 6, 0.04
_MOST_RUNS = 128
_AS_CHEAP_AS_ONE = 8  # designs, in the narrowest block


def cohort_size(
    method: Method, solver: Solver, run_seconds: float = 0, longest_s: float = 1
) -> int:
    """The runs that fill the lanes, or 1 if nothing is gained.

    Runs in lockstep all end together, and are all lost together. So a cohort is cut to those that
    take `longest_s` at `run_seconds` each, but not below those that cost about as much as one.
    """
    batch, lanes = lockstep_batch(method), solver.lanes
    if batch is None or lanes == 1:
        return 1
    runs = -(-_BLOCKS_A_CALL * lanes // batch)
    while -(runs * batch) % lanes > _IDLE_LANES * runs * batch:
        runs += 1
    if runs * run_seconds > longest_s:
        runs = max(int(longest_s / run_seconds), _AS_CHEAP_AS_ONE // batch, 1)
    return min(runs, _MOST_RUNS)


def even_share(runs: int, most: int) -> int:
    """The largest cohort, when `runs` are divided evenly into as few as `most` each allows."""
    return -(-runs // -(-runs // most))

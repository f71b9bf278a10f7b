"""Before a study's first task: compile what its runs need, and time their solvers."""

from collections.abc import Mapping, Sized
from functools import cache, partial
from typing import NamedTuple

from algorithms.lockstep import cohort_size
from algorithms.method import lockstep_batch
from clusters.runs import seconds_per_design
from clusters.solvers import Solvers
from clusters.warm_up import (
    Job,
    helped_by_other_cores,
    method_to_warm_up,
    warm_up_method,
    warm_up_referee,
)
from sweep.plan import Configuration

_USUAL_BATCH = 100
_LEAST_TIMED = 16  # designs, for a solver with no lanes
# What a kill may lose, and what a job's time limit must at least allow, unless one run is longer.
_LONGEST_COHORT_S = 300.0
# A cohort must fit the time limit of one run, though the solver is only a part of its time.
_OF_A_TIME_LIMIT = 0.1
# With fewer runs, no actor has EPANET confirm enough designs to compile its loop.
_RUNS_FOR_COMPILED_REFEREE = 100


class Pace(NamedTuple):
    batch: int  # designs that one run proposes at a time, or a guess at that
    seconds_per_design: float
    cohort: int  # the most runs that should advance in lockstep


def prepare(
    pending: Mapping[Configuration, Sized], time_limit: float | None
) -> dict[Configuration, Pace]:
    """What is compiled here is compiled once for all the actors that share this machine's cache."""
    methods = list(dict.fromkeys(method_to_warm_up(each.method) for each in pending))
    jobs: list[Job] = [partial(warm_up_method, name) for name in methods]
    if time_limit or sum(map(len, pending.values())) >= _RUNS_FOR_COMPILED_REFEREE:
        jobs.append(partial(warm_up_referee, next(iter(pending)).problem))
    longest_s = min(_LONGEST_COHORT_S, _OF_A_TIME_LIMIT * (time_limit or float("inf")))
    opened: dict[tuple[str, str], Solvers] = {}
    paces, timed = {}, cache(seconds_per_design)
    with helped_by_other_cores(jobs):
        for each, seeds in pending.items():
            if (key := (each.problem.name, each.solver)) not in opened:
                opened[key] = Solvers(each.problem, each.solver)
            solver = opened[key].solver
            method = None if each.method.plugin else each.method.build()
            batch = (method and lockstep_batch(method)) or _guessed_batch(each)
            # A call as full as the runs will make, so that no other width of block is compiled.
            designs = min(batch * len(seeds), max(solver.lanes, _LEAST_TIMED))
            seconds = timed(opened[key], designs)
            cohort = method and cohort_size(method, solver, seconds * each.evaluations, longest_s)
            paces[each] = Pace(batch, seconds, cohort or 1)
        # The helpers work from the other end.
        for name in reversed(methods):
            warm_up_method(name)
    return paces


def _guessed_batch(configuration: Configuration) -> int:
    population = configuration.method.params.get("population")
    return population if isinstance(population, int) and population > 0 else _USUAL_BATCH

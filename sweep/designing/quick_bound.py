"""A lower bound beside the design of `optimize`, from a tenth of the time that its search took."""

import contextlib
from pathlib import Path

from algorithms.method import objective_of
from algorithms.proof.scope import refusal
from algorithms.search import RunResult
from clusters.interruption import Interruption
from hydraulics import clock
from hydraulics.errors import InputError
from sweep.plan import Configuration
from sweep.store.folder import read_json, write_json

FILE = "bound.json"
_SHARE = 0.1
# About what building the model and relaxing its root take.
_LEAST_S, _LEAST_S_A_PIPE = 0.02, 0.0006


def quick_bound(
    configuration: Configuration, result: RunResult, interruption: Interruption
) -> float | None:
    """A cost below which no design is feasible, or None if there is no time for one, a proof does
    not take the problem, or the search was not for the least cost."""
    problem, seconds = configuration.problem, _SHARE * result.seconds
    least = _LEAST_S + _LEAST_S_A_PIPE * problem.network.pipe_count * len(problem.loads)
    if not result.feasible or seconds < least or interruption.asked or refusal(problem):
        return None
    if not objective_of(configuration.method.build()).is_cost:
        return None
    from algorithms.proof.inline import bound_within
    from algorithms.proof.leaves import Design

    clock.pause_for_numba()
    best = Design(float(result.costs[0]), tuple(result.designs[0].tolist()))
    return bound_within(problem, best, seconds, lambda: interruption.asked)


def store_bound(folder: Path, bound: float | None, problem_version: str) -> None:
    if bound is not None:
        write_json(folder / FILE, {"problem_version": problem_version, "lower_bound": bound})


def stored_bound(folder: Path, problem_version: str) -> float | None:
    with contextlib.suppress(InputError, KeyError):
        stored = read_json(folder / FILE, "")
        if stored["problem_version"] == problem_version and type(stored["lower_bound"]) is float:
            return stored["lower_bound"]
    return None

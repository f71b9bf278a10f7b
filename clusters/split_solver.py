"""One run's population across the actors. The results are those of one solver, bit for bit."""

import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from clusters import calls
from clusters.solvers import Solvers
from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Sizing
from hydraulics.solvers.interface import Assessment, Solution, Solver

# About a round trip to an actor. A smaller share is solved sooner than it is sent.
LEAST_SHARE_S = 0.003


class SplitSolver(Solver):
    """In the actor that runs the search: solves a share of each batch, and its teammates the rest.

    Unless it is `forced`, it times itself, and gives out only shares that are worth the trip.
    """

    def __init__(self, solvers: Solvers, key: int, forced: bool) -> None:
        self.name, self.problem = solvers.solver.name, solvers.problem
        self._own, self._theirs, self._forced = solvers, calls.Shared(key), forced
        self._seconds_each = 0.0

    def assess(self, designs: Ints) -> Assessment:
        return Assessment(np.concatenate(self._split(_assess, designs), axis=1))

    def solve(self, designs: Ints) -> tuple[Assessment, Solution]:
        tables, *fields = zip(*self._split(_solve, designs), strict=True)
        return Assessment(np.concatenate(tables, axis=1)), Solution(*map(np.concatenate, fields))

    def solve_sizing(self, sizing: Sizing) -> Solution:
        return self._own.solver.solve_sizing(sizing)

    def _split(self, function: Callable[[Solvers, Ints], Any], designs: Ints) -> list[Any]:
        most = min(len(calls.teammates) + 1, len(designs))
        worthwhile = int(len(designs) * self._seconds_each / LEAST_SHARE_S)
        count = most if self._forced else min(most, worthwhile)
        own, *shares = np.array_split(designs, count) if count > 1 else [designs]
        # Small integers travel inside the message, and large arrays through the object store.
        packed = (calls.pack(function, (self._theirs, each.astype(np.int16)))[0] for each in shares)
        pairs = zip(packed, calls.teammates, strict=False)
        sent = [(teammate, teammate.perform.remote(call)) for call, teammate in pairs]

        started = time.perf_counter()
        parts = [function(self._own, own)]
        self._seconds_each = (time.perf_counter() - started) / max(len(own), 1)
        for share, (teammate, answer) in zip(shares, sent, strict=True):
            part = _collect(teammate, answer)
            parts.append(function(self._own, share) if part is None else part)
        return parts


def _collect(teammate: Any, answer: Any) -> Any:
    """A teammate's part, or None if it has failed, and then it is not asked again."""
    import ray

    try:
        reply = ray.get(answer)
        if not reply.failure:
            return pickle.loads(reply.value)
    except ray.exceptions.RayError:
        pass
    calls.teammates[:] = [each for each in calls.teammates if each is not teammate]
    return None


def _assess(solvers: Solvers, designs: Ints) -> Floats:
    return solvers.solver.assess(designs.astype(np.int64, copy=False)).table


def _solve(solvers: Solvers, designs: Ints) -> tuple[Any, ...]:
    assessment, solution = solvers.solver.solve(designs.astype(np.int64, copy=False))
    return assessment.table, *solution

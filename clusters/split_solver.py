"""`--split designs`: solve each batch on a team of actors, with one solver's exact results."""

import pickle
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from clusters import calls
from clusters.solvers import Solvers
from hydraulics.arrays import Ints
from hydraulics.problem import Sizing
from hydraulics.solvers.interface import Assessment, Solution, Solver, States, stacked

# About a round trip to an actor. A smaller share is solved sooner than it is sent.
LEAST_SHARE_S = 0.003


class SplitSolver(Solver):
    """Solves a share of each batch in this actor, and sends the rest to the actor's teammates.

    Unless it is `forced`, it times itself, and sends only shares that outlast a round trip.
    """

    def __init__(self, solvers: Solvers, key: int, forced: bool) -> None:
        self.name, self.problem = solvers.solver.name, solvers.problem
        self._own, self._theirs, self._forced = solvers, calls.Shared(key), forced
        self._seconds_each = 0.0

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        return _joined(self._split("assess", designs, resilience))

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        assessments, solutions = zip(*self._split("solve", designs, resilience), strict=True)
        return _joined(assessments), stacked(solutions)

    def solve_sizing(self, sizing: Sizing) -> Solution:
        solution, solves = _counted(self._own, "solve_sizing", sizing)
        self.solves += solves
        return solution

    def states(self, design: Ints, cases: Ints) -> States:
        solver, before = self._own.solver, self._own.solver.solves
        found = solver.states(design, cases)
        self.solves += solver.solves - before
        return found

    def _split(self, method: str, designs: Ints, *flags: bool) -> list[Any]:
        most = min(len(calls.teammates) + 1, len(designs))
        worthwhile = int(len(designs) * self._seconds_each / LEAST_SHARE_S)
        count = most if self._forced else min(most, worthwhile)
        own, *shares = np.array_split(designs, count) if count > 1 else [designs]
        # Small integers travel inside the message, and large arrays through the object store.
        messages = ((self._theirs, method, each.astype(np.int16), *flags) for each in shares)
        pairs = zip(messages, calls.teammates, strict=False)
        sent = [(to, to.perform.remote(calls.pack(_counted, call)[0])) for call, to in pairs]

        started = time.perf_counter()
        parts = [_counted(self._own, method, own, *flags)]
        self._seconds_each = (time.perf_counter() - started) / max(len(own), 1)
        for share, (teammate, answer) in zip(shares, sent, strict=True):
            part = _collect(teammate, answer)
            parts.append(_counted(self._own, method, share, *flags) if part is None else part)
        self.solves += sum(solves for _, solves in parts)
        return [answer for answer, _ in parts]


def _collect(teammate: Any, answer: Any) -> Any:
    """A teammate's result, or None if it has failed. A failed teammate leaves the team."""
    import ray

    try:
        reply = ray.get(answer)
        if not reply.failure:
            return pickle.loads(reply.value)
    except ray.exceptions.RayError:
        pass
    calls.teammates[:] = [each for each in calls.teammates if each is not teammate]
    return None


def _counted(solvers: Solvers, method: str, batch: Ints | Sizing, *flags: bool) -> tuple[Any, int]:
    """What a method of the solver returns, and the number of solves that it took."""
    solver, before = solvers.solver, solvers.solver.solves
    batch = batch if isinstance(batch, Sizing) else batch.astype(np.int64, copy=False)
    return getattr(solver, method)(batch, *flags), solver.solves - before


def _joined(assessments: Sequence[Assessment]) -> Assessment:
    return Assessment(np.concatenate([each.table for each in assessments], axis=1))

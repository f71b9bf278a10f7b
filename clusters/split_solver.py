"""`--split designs`: solve each batch on a team of actors, with one solver's exact results."""

import contextlib
import pickle
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from algorithms.deferring import DeferringSolver
from clusters import calls
from clusters.messages import Reply
from clusters.solvers import Solvers
from hydraulics.arrays import Ints
from hydraulics.problem import Sizing
from hydraulics.solvers.interface import Assessment, Solution, States, stacked

# About a round trip to an actor. A smaller share is solved sooner than it is sent.
LEAST_SHARE_S = 0.003
# The weight of the last batch in an actor's pace.
_RECENCY = 0.25
# Ray passes an argument of over 100 KiB through its object store, which takes twice as long.
_INLINED_BYTES = 100_000


class SplitSolver(DeferringSolver):
    """Solves a share of each batch in this actor, and sends the rest to the actor's teammates.

    A faster actor gets a larger share, so that all end together. Unless it is `forced`, it sends
    only shares that outlast a round trip.
    """

    def __init__(self, solvers: Solvers, key: int, forced: bool) -> None:
        self.name, self.problem = solvers.solver.name, solvers.problem
        self._own, self._theirs, self._forced = solvers, calls.Shared(key), forced
        self._paces: dict[Any, float] = {}  # seconds a design, by teammate; None is this actor
        self._option_type = np.min_scalar_type(self.problem.option_counts.max(initial=0))
        self._deferred: Callable[[], None] | None = None
        self._deferred_s: deque[float] = deque(maxlen=5)  # what such work took lately

    def defer(self, work: Callable[[], None]) -> None:
        self._deferred = work

    def catch_up(self) -> None:
        if work := self._deferred:
            self._deferred, started = None, time.perf_counter()
            work()
            self._deferred_s.append(time.perf_counter() - started)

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
        own, *shares = self._shares(designs)
        sent = []
        for share, teammate in zip(shares, calls.teammates, strict=False):
            arguments = self._theirs, method, share.astype(self._option_type), *flags
            sent.append((teammate, _send(teammate, calls.pack(_counted, arguments)[0])))

        self.catch_up()
        started = time.perf_counter()
        parts = [_counted(self._own, method, own, *flags)]
        self._update_pace(None, time.perf_counter() - started, len(own))
        for share, (teammate, answer) in zip(shares, sent, strict=True):
            if reply := _collect(teammate, answer):
                self._update_pace(teammate, reply.seconds + LEAST_SHARE_S, len(share))
                parts.append(pickle.loads(reply.value))
            else:
                parts.append(_counted(self._own, method, share, *flags))
        self.solves += sum(solves for _, solves in parts)
        return [answer for answer, _ in parts]

    def _shares(self, designs: Ints) -> list[Ints]:
        """This actor's share of the designs, and then those of its first teammates."""
        pace, team = self._paces.get(None, 0.0), [None, *calls.teammates][: len(designs)]
        if not self._forced:
            team = team[: int(len(designs) * pace / LEAST_SHARE_S)]
        if len(team) < 2:
            return [designs]
        speeds = [1 / (self._paces.get(each, pace) or 1.0) for each in team]
        # The first batch has many new bests, and a later one mostly one.
        if self._deferred and len(self._deferred_s) > 1:
            busy = min(self._deferred_s)
            until_all_end = (len(designs) + busy * speeds[0]) / sum(speeds)
            speeds[0] *= max(1 - busy / until_all_end, 0.0)
        return np.split(designs, share_ends(len(designs), speeds, self._own.solver.lanes))

    def _update_pace(self, actor: Any, seconds: float, designs: int) -> None:
        pace = seconds / max(designs, 1)
        self._paces[actor] = _RECENCY * pace + (1 - _RECENCY) * self._paces.get(actor, pace)


def share_ends(designs: int, speeds: Sequence[float], lanes: int) -> Ints:
    """Where each share but the last ends. None is empty, and they grow with the speeds.

    A block of lanes takes as long half full, so shares are whole blocks where there are enough.
    """
    block = lanes if designs >= lanes * len(speeds) else 1
    blocks, earlier = -(-designs // block), np.arange(1, len(speeds))
    ends = np.floor(np.cumsum(speeds)[:-1] / sum(speeds) * blocks + 0.5).astype(np.int64)
    spare = np.maximum.accumulate(np.clip(ends - earlier, 0, blocks - len(speeds)))
    return (earlier + spare) * block


def _send(teammate: Any, call: bytes) -> Any:
    pieces = (call[at : at + _INLINED_BYTES] for at in range(0, len(call), _INLINED_BYTES))
    return teammate.perform_joined.remote(*pieces)


def _collect(teammate: Any, answer: Any) -> Reply | None:
    """A teammate's reply, or None if it has failed. A failed teammate leaves the team."""
    import ray

    with contextlib.suppress(ray.exceptions.RayError):
        if not (reply := ray.get(answer)).failure:
            return reply
    calls.teammates[:] = [each for each in calls.teammates if each is not teammate]
    return None


def _counted(solvers: Solvers, method: str, batch: Ints | Sizing, *flags: bool) -> tuple[Any, int]:
    """What a method of the solver returns, and the number of solves that it took."""
    solver, before = solvers.solver, solvers.solver.solves
    batch = batch if isinstance(batch, Sizing) else batch.astype(np.int64, copy=False)
    return getattr(solver, method)(batch, *flags), solver.solves - before


def _joined(assessments: Sequence[Assessment]) -> Assessment:
    return Assessment(np.concatenate([each.table for each in assessments], axis=1))

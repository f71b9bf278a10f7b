"""The planner of an enumeration: ranges of design indices, less those that are stored."""

import math
import random
import time
from collections import deque
from functools import cached_property

from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.forecast import Forecast
from clusters.calls import Shared
from clusters.errors import ClusterError
from clusters.pool import TaskPool, TaskResult, task_seconds
from sweep.enumeration.writing import RangeWriter
from sweep.store.parts import wait_after
from sweep.task_loop import Planner, Progress, Task

_PIECE_S = 0.25
_LEAST_PIECES, _MOST_PIECES = 16, 4096


class RangePlanner(Planner):
    """Hands out ranges, each with the best cutoff that is known at that moment.

    How much of a range will be pruned is not known beforehand. So a task stops after a second or
    so wherever it has got to, and the rest of its range goes back in the queue.
    """

    writer: RangeWriter

    def __init__(
        self, writer: RangeWriter, pool: TaskPool, enumerator: Enumerator, forecast: Forecast
    ) -> None:
        super().__init__(writer)
        self._pool, self._enumerator, self._completed = pool, enumerator, writer.completed
        self._first_cutoff, self._started = forecast.cutoff, time.monotonic()
        self._size = enumerator.space.size
        pieces = min(max(math.ceil(forecast.seconds / _PIECE_S), _LEAST_PIECES), _MOST_PIECES)
        length = -(-self._size // pieces)
        queue = [
            (start, min(start + length, stop))
            for first, stop in self._completed.gaps(self._size)
            for start in range(first, stop, length)
        ]
        # In a shuffled order the cutoff falls early, and the pace so far predicts the rest.
        random.Random(0).shuffle(queue)
        self._queue = deque(queue)

    @property
    def finished(self) -> bool:
        return self._completed.covered == self._size

    def actors_wanted(self) -> int:
        return min(len(self._queue) + self._pool.pending, _MOST_PIECES)

    def ask(self) -> Task | None:
        if not self._queue:
            return None
        start, stop = self._queue.popleft()
        cutoff = self._completed.findings.cutoff(self._enumerator.top).tightened(self._first_cutoff)
        # Tasks grow with the pauses between commits, so that a long job's rows stay few.
        seconds = wait_after(time.monotonic() - self._started) / 2
        seconds = max(seconds, task_seconds(self._pool.capacity))
        return Task(Enumerator.enumerate, (self._shared, start, stop, cutoff, seconds), tag=stop)

    def tell(self, results: list[TaskResult]) -> None:
        for done in results:
            if done.failure is None:
                self.writer.add(done.value, done.host)
                self._requeue(done.value.stop, done.tag)
        if failure := next((done.failure for done in results if done.failure), None):
            raise ClusterError(
                f"a range of designs failed: {failure.rstrip('.')}. "
                "What had finished is stored. Repeat the command to go on."
            )

    def progress(self) -> Progress:
        best, detail = self._completed.findings.best, "" if self._pool.size else "starting"
        cost = best[0].cost if best else None
        return Progress(self._completed.covered, self._size, "designs", cost, detail)

    def stop_message(self) -> str:
        return (
            f"Stopped, with {self._completed.covered:,} of {self._size:,} designs settled and "
            "stored. Repeat the command to go on."
        )

    @cached_property
    def _shared(self) -> Shared:
        """Stands for each actor's own copy of the enumerator."""
        ours = self._enumerator
        settings = ours.solver.name, ours.space, ours.top, ours.exhaustive
        return self._pool.share(Enumerator, ours.solver.problem, *settings)

    def _requeue(self, start: int, stop: int) -> None:
        """Queue the rest of a range, in halves if the actors would soon run out of ranges."""
        middle = (start + stop) // 2 if len(self._queue) < 4 * self._pool.capacity else start
        # To the front, or the easy pieces would end first and the time left be underrated.
        halves = (middle, stop), (start, middle)
        self._queue.extendleft(each for each in halves if each[0] < each[1])

"""Handing ranges to the actors, and storing each as it ends."""

import math
import random
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator

from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.findings import Cutoff, Range
from algorithms.enumeration.forecast import Forecast
from clusters.errors import ClusterError
from clusters.pool import Pool
from sweep.enumeration.ranges import CompletedRanges
from sweep.store.parts import PartWriter, wait_after

_PIECE_S = 0.25
_LEAST_PIECES, _MOST_PIECES = 16, 4096


class RangePlanner:
    """How much of a range will be skipped cannot be known beforehand. So a task ends after a
    second or so wherever it has got to, and the rest of its range goes back in the queue."""

    def __init__(
        self,
        enumerator: Enumerator,
        forecast: Forecast,
        completed: CompletedRanges,
        writer: PartWriter,
    ) -> None:
        self._enumerator, self._ledger, self._writer = enumerator, completed, writer
        self._first_cutoff, self._started = forecast.cutoff, time.monotonic()
        size = enumerator.space.size
        pieces = min(max(math.ceil(forecast.seconds / _PIECE_S), _LEAST_PIECES), _MOST_PIECES)
        length = -(-size // pieces)
        queue = [
            (start, min(start + length, stop))
            for first, stop in completed.gaps(size)
            for start in range(first, stop, length)
        ]
        # In a mixed order the cutoff falls early, and the pace so far foretells the rest.
        random.Random(0).shuffle(queue)
        self._queue = deque(queue)

    def here(self, tick: Callable[[], None]) -> None:
        """In this process, for work that would be done before Ray had started."""
        for stop, task in self._tasks(lambda: True):
            self._store(self._enumerator.enumerate(*task), stop, socket.gethostname(), 1)
            tick()

    def on(self, pool: Pool, tick: Callable[[], None]) -> None:
        mine = self._enumerator
        settings = mine.solver.name, mine.space, mine.top, mine.exhaustive
        pool.want(len(self._queue))
        enumerator = pool.share(Enumerator, mine.solver.problem, *settings)
        while self._queue or pool.pending:
            pool.want(min(len(self._queue) + pool.pending, _MOST_PIECES))
            for stop, task in self._tasks(lambda: pool.has_room):
                pool.submit(Enumerator.enumerate, enumerator, *task, tag=stop)
            failure = None
            for done in pool.wait():
                if done.failure is None:
                    self._store(done.value, done.tag, done.host, pool.capacity)
                failure = failure or done.failure
            if failure:
                raise ClusterError(
                    f"a range of designs failed: {failure.rstrip('.')}. "
                    "What had finished is stored. Repeat the command to go on."
                )
            tick()

    def _tasks(
        self, has_room: Callable[[], bool]
    ) -> Iterator[tuple[int, tuple[int, int, Cutoff, float]]]:
        """Each is made at the last moment, so that it carries what all actors have found."""
        while self._queue and has_room():
            start, stop = self._queue.popleft()
            found = self._ledger.findings.cutoff(self._enumerator.top)
            # Tasks grow with the pauses between commits, so that a long job's rows stay few.
            seconds = wait_after(time.monotonic() - self._started) / 2
            yield stop, (start, stop, found.tightened(self._first_cutoff), seconds)

    def _store(self, finished: Range, stop: int, host: str, actors: int) -> None:
        self._writer.add(self._ledger.row(finished, host))
        self._ledger.add(finished)
        rest = finished.stop
        middle = (rest + stop) // 2 if len(self._queue) < 4 * actors else rest
        # To the front, or the easy pieces would end first and the time left be underrated.
        halves = (middle, stop), (rest, middle)
        self._queue.extendleft(each for each in halves if each[0] < each[1])

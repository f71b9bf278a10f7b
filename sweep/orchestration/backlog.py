"""The runs that are left, batched into tasks by the measured run time of each configuration."""

import heapq
from collections import deque
from typing import NamedTuple

from algorithms.lockstep import even_share
from clusters.pool import TASK_COST_S, task_seconds
from sweep.plan import Configuration

_UNTIMED_RUN_S = 1.0
_LEAST_TASK_S = 0.05
_MOST_RUNS = 2000


class Run(NamedTuple):
    configuration: Configuration
    seed: int

    def __str__(self) -> str:
        return f"{self.configuration.label} on {self.configuration.problem.name}, seed {self.seed}"


class Backlog:
    """Runs come in the order of their seeds, so that configurations can be compared at any moment.

    They come one at a time, or for a configuration in `cohorts`, up to so many together.
    """

    def __init__(self, pending: dict[Configuration, list[int]]) -> None:
        self.cohorts: dict[Configuration, int] = {}
        self._waiting = {configuration: deque(seeds) for configuration, seeds in pending.items()}
        self._batches: dict[Run, int] = {}
        self._queue_up()
        self._suspects: deque[Run] = deque()
        self._left = {configuration: len(seeds) for configuration, seeds in pending.items()}
        self._seconds: dict[Configuration, float] = {}
        self._timed_seconds_left = 0.0
        # Runs that have not ended, whether they wait here or are with an actor.
        self.left = self._untimed_left = sum(self._left.values())

    def seconds_left(self, guess: float) -> float:
        """The time that one core would need, with `guess` for each run that has no estimate."""
        return self._timed_seconds_left + self._untimed_left * guess

    def take(self, actors: int, alone: bool = False) -> list[Run]:
        """The next task, which is empty if all runs have been handed out."""
        if self._suspects:
            return [self._suspects.popleft()]
        # Tasks shrink toward the end, so that the actors finish together, but not so far that the
        # driver falls behind.
        least = max(_LEAST_TASK_S, 2.5 * actors * TASK_COST_S)
        share = self.seconds_left(_UNTIMED_RUN_S) / (4 * actors)
        room = min(max(share, least), task_seconds(actors))
        runs: list[Run] = []
        while self._queue and not (runs and alone):
            _, place, configuration = self._queue[0]
            seeds = self._waiting[configuration]
            # A cohort is never so large that it leaves an actor idle.
            most = 1 if alone else min(self.cohorts.get(configuration, 1), -(-self.left // actors))
            size = even_share(len(seeds), most)
            room -= size * self._seconds.get(configuration, float("inf"))
            if runs and (room < 0 or len(runs) + size > _MOST_RUNS):
                break
            runs += [Run(configuration, seeds.popleft()) for _ in range(size)]
            if seeds:
                heapq.heapreplace(self._queue, (self._turn(configuration), place, configuration))
            else:
                heapq.heappop(self._queue)
        return runs

    def add(
        self, pending: dict[Configuration, list[int]], guesses: dict[Configuration, float]
    ) -> None:
        """Add runs that come after all the others. `guesses` are seconds, for untimed ones."""
        batch = len(self._batches) + 1
        for configuration, seeds in pending.items():
            self._waiting.setdefault(configuration, deque()).extend(seeds)
            self._batches |= {Run(configuration, seed): batch for seed in seeds}
            self._left.setdefault(configuration, 0)
            self._count(configuration, -1)
            self.left += len(seeds)
            self._left[configuration] += len(seeds)
            if configuration in guesses:
                self._seconds.setdefault(configuration, guesses[configuration])
            self._count(configuration, +1)
        self._queue_up()

    def put_back(self, runs: list[Run]) -> None:
        for configuration, seed in reversed(runs):
            self._waiting[configuration].appendleft(seed)
        if runs:
            self._queue_up()

    def retry_singly(self, runs: list[Run]) -> None:
        """Retry each run of a failed task alone, to find the one that caused the failure."""
        self._suspects.extend(runs)

    def settle(self, run: Run, seconds: float | None) -> None:
        """Count a run as ended, and update the estimate. `seconds` is None if the run failed."""
        configuration = run.configuration
        self._count(configuration, -1)
        self.left -= 1
        self._left[configuration] -= 1
        if seconds is not None:
            former = self._seconds.get(configuration, seconds)
            self._seconds[configuration] = 0.7 * former + 0.3 * seconds
        self._count(configuration, +1)

    def _count(self, configuration: Configuration, sign: int) -> None:
        runs = sign * self._left[configuration]
        if configuration in self._seconds:
            self._timed_seconds_left += runs * self._seconds[configuration]
        else:
            self._untimed_left += runs

    def _queue_up(self) -> None:
        """A heap of the configurations that have seeds waiting, by the next of those."""
        waiting = enumerate(self._waiting.items())
        self._queue = sorted((self._turn(each), at, each) for at, (each, seeds) in waiting if seeds)

    def _turn(self, configuration: Configuration) -> tuple[int, int]:
        seed = self._waiting[configuration][0]
        return self._batches.get(Run(configuration, seed), 0) if self._batches else 0, seed

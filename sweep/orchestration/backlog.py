"""The runs that are left, batched into tasks by the measured run time of each configuration."""

import heapq
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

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
    """Runs come seed by seed, so that the configurations can be compared at any moment."""

    def __init__(self, pending: dict[Configuration, list[int]]) -> None:
        self._fresh = _by_seed(pending)
        self._returned: deque[Run] = deque()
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
        least = max(_LEAST_TASK_S, actors * TASK_COST_S)
        share = self.seconds_left(_UNTIMED_RUN_S) / (4 * actors)
        room = min(max(share, least), task_seconds(actors))
        runs: list[Run] = []
        while run := self._returned.popleft() if self._returned else next(self._fresh, None):
            room -= self._seconds.get(run.configuration, float("inf"))
            if runs and (room < 0 or alone or len(runs) == _MOST_RUNS):
                self._returned.appendleft(run)
                break
            runs.append(run)
        return runs

    def put_back(self, runs: list[Run]) -> None:
        self._returned.extendleft(reversed(runs))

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


def _by_seed(pending: dict[Configuration, list[int]]) -> Iterator[Run]:
    def runs(configuration: Configuration) -> Iterator[Run]:
        return (Run(configuration, seed) for seed in pending[configuration])

    return heapq.merge(*map(runs, pending), key=lambda run: run.seed)

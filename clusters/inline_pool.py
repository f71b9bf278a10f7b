"""A pool with no actors, for work that would be done before Ray had started."""

import socket
import time
from collections.abc import Callable
from typing import Any

from clusters.pool import TaskResult


class InlinePool:
    """A `TaskPool` that runs each task in this process as it is submitted.

    A task's exception reaches the caller. There are no retries, time limits or teams.
    """

    size = capacity = 1

    def __init__(self) -> None:
        self._ended: list[TaskResult] = []

    @property
    def pending(self) -> int:
        return len(self._ended)

    @property
    def has_room(self) -> bool:
        return not self._ended

    def want(self, actors: int) -> None:
        pass

    def share(self, build: Callable[..., Any], *arguments: Any) -> Any:
        return build(*arguments)

    def submit(self, function: Callable[..., Any], *arguments: Any, tag: Any, **_: Any) -> None:
        started = time.perf_counter()
        value = function(*arguments)
        seconds = time.perf_counter() - started
        self._ended.append(TaskResult(tag, value, seconds, socket.gethostname()))

    def wait(self) -> list[TaskResult]:
        ended, self._ended = self._ended, []
        return ended

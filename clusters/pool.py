"""A pool of long-lived actors, on a private Ray or on a cluster. This module imports no Ray."""

import itertools
import pickle
import queue
import re
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

from clusters.calls import Shared, pack
from clusters.errors import ClusterError
from clusters.interruption import Interruption
from clusters.messages import Fatal, Note, Share, Start, Status, Task, TaskEnded, Want
from clusters.transports import ProcessTransport, ThreadTransport, Transport, caller_has_ray
from hydraulics.errors import InputError
from hydraulics.spelling import setting

TRIES = 3
# The driver's processor time for a task, nearly all of it in Ray (benchmarks.orchestrator).
TASK_COST_S = 0.002
_DRIVER_SHARE = 0.2
# Tasks that wait while no actor is ready. More would all be planned before any result is known.
_FIRST_TASKS = 128
_WAIT_S = 0.2
_MOST_TO_JOIN_S, _MOST_TO_START_S = 50, 180
_ADDRESS = re.compile(r"auto|(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})")


def task_seconds(actors: int) -> float:
    """How long a task should be, for tasks to take at most a fifth of the driver's time.

    It is no longer than that needs, since the work of a task is lost if its actor or job ends.
    """
    return max(1.0, actors * TASK_COST_S / _DRIVER_SHARE)


class TaskResult(NamedTuple):
    """A task that has ended, with its value or else the reason for its failure."""

    tag: Any
    value: Any
    seconds: float  # that the actor spent on it
    host: str
    failure: str | None = None
    details: str = ""  # the traceback, or what Ray says of an actor's death
    tries: int = 1
    timed_out: bool = False


class TaskPool(Protocol):
    """What the task loop and its planners need of a pool. `Pool` documents each member."""

    @property
    def pending(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def capacity(self) -> int: ...
    @property
    def has_room(self) -> bool: ...
    def want(self, actors: int) -> None: ...
    def share(self, build: Callable[..., Any], *arguments: Any) -> Shared: ...
    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> None: ...
    def wait(self) -> list[TaskResult]: ...


class Pool:
    """A context manager. Ray starts with the first `want` or `submit`, and ends with the block.

    A task may be run more than once, so it must have no effect but its value. From the first
    `wait` on, Ctrl-C and SIGTERM raise KeyboardInterrupt from `wait` and nowhere else, so that
    the caller can store what it has before it leaves the block.
    """

    def __init__(
        self,
        workers: int | None = None,
        address: str | None = None,
        note: Callable[[str], None] = warnings.warn,
    ) -> None:
        _check(workers, address)
        self._workers, self._address, self._note = workers, address, note
        self._numbers = itertools.count()
        self._tags: dict[int, Any] = {}
        self._ended: list[TaskResult] = []
        self._wanted = 0
        self._status: Status | None = None
        self._fatal: str | None = None
        self._interruption = Interruption()

    def __enter__(self) -> Self:
        borrows = self._address is None and caller_has_ray()
        self._transport: Transport = (
            ThreadTransport() if borrows else ProcessTransport(self._address is not None)
        )
        self._interruption.catch()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._interruption.held = True
        try:
            self._transport.close()
        finally:
            self._interruption.release()
        if self._interruption.asked and not failure:
            raise KeyboardInterrupt

    @property
    def pending(self) -> int:
        """Tasks that `wait` has not yet returned."""
        return len(self._tags) + len(self._ended)

    @property
    def size(self) -> int:
        """Actors that are ready."""
        return self._status.ready if self._status else 0

    @property
    def capacity(self) -> int:
        """Actors that there are cores for. Asking waits for Ray to be up."""
        self._start()
        patience = _MOST_TO_JOIN_S if self._address else _MOST_TO_START_S
        deadline = time.monotonic() + patience
        while self._status is None:
            self._check_health()
            self._receive(_WAIT_S)
            if time.monotonic() > deadline:
                place = f"the Ray cluster at {self._address}" if self._address else "Ray"
                raise ClusterError(f"{place} gave no answer within {patience} s.")
        return self._status.capacity

    @property
    def has_room(self) -> bool:
        """Whether to submit more: one task at work and one waiting keep an actor busy."""
        actors = min(self.capacity, self._wanted)
        return len(self._tags) < min(2 * actors, 2 * self.size + _FIRST_TASKS)

    def want(self, actors: int) -> None:
        """Say how many actors the remaining work could keep busy. An autoscaler hears of it."""
        actors = max(actors, 1)
        if not self._wanted:
            self._transport.send(Start(self._address, self._workers, actors))
        elif actors != self._wanted:
            self._transport.send(Want(actors))
        self._wanted = actors

    def share(self, build: Callable[..., Any], *arguments: Any) -> Shared:
        """Have each actor call `build(*arguments)` once, before its first task that needs it."""
        self._start()
        call, needs = pack(build, arguments)
        shared = Shared(next(self._numbers), needs)
        self._transport.send(Share(shared.key, call))
        return shared

    def submit(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        tag: Any = None,
        tries: int = TRIES,
        time_limit: float | None = None,
        team: int = 1,
    ) -> None:
        """Have an actor call `function(*arguments)`.

        A task whose actor or node dies is tried elsewhere, `tries` times in all. One that raises
        or passes `time_limit` seconds fails at once. With a `team`, up to that many actors are
        kept for the task, and the one that runs it finds the others in `clusters.calls.teammates`.
        """
        self._start()
        number = next(self._numbers)
        if not self._interruption.asked:
            self._transport.send(Task(number, *pack(function, arguments), tries, time_limit, team))
        self._tags[number] = tag

    def wait(self) -> list[TaskResult]:
        """The tasks that have ended. It returns within a moment, with none if need be."""
        self._interruption.held = True
        if self.capacity and not self._ended:
            # What has arrived is handed over before a stop. No task is sent after one, so it ends.
            self._receive(0 if self._interruption.asked else _WAIT_S)
            if not self._ended:
                self._check_health()
        ended, self._ended = self._ended, []
        return ended

    def _start(self) -> None:
        if not self._wanted:
            self.want(sys.maxsize)

    def _check_health(self) -> None:
        if self._interruption.asked:
            raise KeyboardInterrupt
        if self._fatal:
            raise ClusterError(self._fatal)

    def _receive(self, timeout: float) -> None:
        try:
            report = self._transport.reports.get(timeout=timeout)
            while True:
                match report:
                    case TaskEnded(number, reply, host, tries, timed_out):
                        value = None if reply.failure else pickle.loads(reply.value)
                        tag, failure = self._tags.pop(number), (reply.failure, reply.details)
                        self._ended.append(
                            TaskResult(tag, value, reply.seconds, host, *failure, tries, timed_out)
                        )
                    case Status():
                        self._status = report
                    case Note(text):
                        self._note(text)
                    case Fatal(text):
                        self._fatal = self._fatal or text
                report = self._transport.reports.get_nowait()
        except queue.Empty:
            pass


def _check(workers: int | None, address: str | None) -> None:
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"{setting('workers', workers)}: it should be a whole number, 1 or more.")
    if address is None:
        return
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1] or 1) < 65536:
        raise InputError(
            f"{setting('address', address)}: write it as HOST:PORT, as `ray start --head` prints "
            "it (not the ray:// or http:// one), or as 'auto' on a node of the cluster."
        )

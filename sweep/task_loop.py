"""The task loop: ask a planner for tasks, run them on a pool, and commit their results."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from clusters.pool import TRIES, TaskPool, TaskResult
from sweep.observer import Observer
from sweep.store.resume import FolderWriter

# A large pool is filled over several turns, so that later tasks are planned from the first results.
_MOST_GROWTH_A_TURN = 256


class Task(NamedTuple):
    """A call for an actor to make. The fields are the arguments of `Pool.submit`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    tag: Any = None  # comes back in the task's result
    tries: int = TRIES
    time_limit: float | None = None  # seconds
    team: int = 1  # actors


class Progress(NamedTuple):
    """How far the work has come, with that of earlier calls."""

    done: int
    total: int | None  # None if it is not known beforehand
    unit: str
    best_cost: float | None = None
    detail: str = ""


class Planner(ABC):
    """Decides which work to do next, and what the results mean.

    A planner starts from what its writer found in the folder, so a fresh start and a resumed one
    are the same code. It adds rows to the writer, but never commits, submits, waits or prints.
    """

    def __init__(self, writer: FolderWriter) -> None:
        self.writer = writer

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether to stop. The results of tasks that are still running are then not awaited."""

    def prepare(self) -> None:  # noqa: B027
        """Do any slow setting up. It is called once, and only if there is work to do."""

    @abstractmethod
    def actors_wanted(self) -> int:
        """How many actors the remaining work could keep busy."""

    @abstractmethod
    def ask(self) -> Task | None:
        """The next task, or None if there is none until more results have arrived.

        It is called only when the pool has room, so a task can use all that is known by then.
        """

    @abstractmethod
    def tell(self, results: list[TaskResult]) -> None:
        """Take in tasks that have ended or failed, in any order. Raise to end the work."""

    @abstractmethod
    def progress(self) -> Progress:
        """It is called at every turn of the loop, so it must be cheap."""

    @abstractmethod
    def stop_message(self) -> str:
        """After an interruption: what is stored, and how to resume."""


def run_tasks(planner: Planner, pool: TaskPool, observer: Observer) -> None:
    """Run the planner's tasks until it is finished. However that ends, its rows are committed.

    Raises:
        KeyboardInterrupt: Ctrl-C or SIGTERM arrived. Results that had come back are stored.
        OSError: The cluster was lost, or the folder cannot be written.
    """
    if planner.finished:
        return
    start = planner.progress()
    try:
        with observer.progress(start.total, start.unit, start.done) as show:
            try:
                planner.prepare()
                ended = 0
                while not planner.finished:
                    ended = _turn(planner, pool, ended + _MOST_GROWTH_A_TURN)
                    now = planner.progress()
                    show(now.done, now.best_cost, now.detail)
            finally:
                # The pool is still open here, and holds back a second Ctrl-C.
                planner.writer.commit()
    except KeyboardInterrupt:
        observer.note(planner.stop_message())
        raise


def _turn(planner: Planner, pool: TaskPool, most_tasks: int) -> int:
    """Fill the pool, wait a moment, and commit if it is time to. Returns how many tasks ended."""
    pool.want(planner.actors_wanted())
    for _ in range(most_tasks):
        if not (pool.has_room and (task := planner.ask())):
            break
        function, arguments, tag, tries, time_limit, team = task
        pool.submit(function, *arguments, tag=tag, tries=tries, time_limit=time_limit, team=team)
    if not pool.pending and not planner.finished:
        raise RuntimeError(f"{type(planner).__name__} waits for results, but no task is running.")
    if results := pool.wait():
        planner.tell(results)
    planner.writer.commit_if_due()
    return len(results)

"""How busy one driver keeps a large pool: a simulation.

    python -m benchmarks.large_pool [CORES [MINUTES [RUN_SECONDS]]]

The planner, the task loop, the pool's pickling and the store are the real ones, and are charged
the processor time that they take and the time of each fsync. Only Ray and the actors are
simulated: a run returns a real result of a GA on Hanoi, and each task costs what one was
measured to cost on Ray.
"""

import contextlib
import gc
import heapq
import os
import pickle
import queue
import random
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self
from unittest import mock

from benchmarks.sweeps import write_study
from clusters.messages import Order, Reply, Report, Start, Status, Task, TaskEnded
from clusters.pool import TASK_COST_S, Pool
from clusters.runs import Outcome
from sweep.observer import Observer
from sweep.orchestration.planner import StudyPlanner
from sweep.store.reading import Results
from sweep.store.writing import RunWriter
from sweep.studies.reader import load_study
from sweep.task_loop import run_tasks
from tests.support.folders import result_of

EVALUATIONS = 20_000
DISTINCT_RESULTS = 200


class Clock:
    """The driver's time: what it computes, what it is charged, and what it waits."""

    def __init__(self) -> None:
        self._offset, self.waited = -time.process_time(), 0.0

    def __call__(self) -> float:
        return time.process_time() + self._offset

    def charge(self, seconds: float) -> None:
        self._offset += seconds

    def wait(self, seconds: float) -> None:
        self.charge(seconds)
        self.waited += seconds

    @contextlib.contextmanager
    def stopped(self) -> Iterator[float]:
        """What is computed in the block takes no time."""
        started = time.process_time()
        yield started + self._offset
        self.charge(started - time.process_time())

    def fsync(self, descriptor: int, real: Any = os.fsync) -> None:
        with self.stopped():
            started = time.perf_counter()
            real(descriptor)
        self.charge(time.perf_counter() - started)


class SimulatedRay:
    """A transport, and its own queue of reports. All actors are ready from the start.

    Tasks leave one after another, as from the dispatcher. Their cost is also taken from
    the task loop's time, as if the driver's two processes had one core.
    """

    def __init__(self, cores: int, run_seconds: float, clock: Clock, results: list[Any]) -> None:
        self.reports, self.runs_of_next_task, self.busy_seconds = self, 0, 0.0
        self._clock, self._run_seconds, self._chance = clock, run_seconds, random.Random(0)
        self._idle = cores
        self._waiting: deque[tuple[Task, int]] = deque()
        self._running: list[tuple[float, int, Reply]] = []  # a heap
        self._arrived: deque[Report] = deque()
        self._dispatcher_free = 0.0
        outcomes = [pickle.dumps(Outcome(result, run_seconds)) for result in results]
        self._value = cache(
            lambda runs: pickle.dumps(
                [pickle.loads(self._chance.choice(outcomes)) for _ in range(runs)],
                pickle.HIGHEST_PROTOCOL,
            )
        )

    def send(self, order: Order) -> None:
        with self._clock.stopped() as now:
            self._advance(now)
            if isinstance(order, Start):
                self._arrived.append(Status(self._idle, self._idle))
            elif isinstance(order, Task):
                self._waiting.append((order, self.runs_of_next_task))
                self._assign(now)

    def get(self, timeout: float) -> Report:
        with self._clock.stopped() as now:
            self._advance(now)
        if not self._arrived:
            next_end = self._running[0][0] if self._running else now + timeout
            self._clock.wait(min(next_end - now + 1e-6, timeout))
        return self.get_nowait()

    def get_nowait(self) -> Report:
        with self._clock.stopped() as now:
            self._advance(now)
        if not self._arrived:
            raise queue.Empty
        return self._arrived.popleft()

    def close(self) -> None:
        pass

    def _advance(self, now: float) -> None:
        while self._running and self._running[0][0] <= now:
            ended, number, reply = heapq.heappop(self._running)
            self._arrived.append(TaskEnded(number, reply, "simulated", 1))
            self._idle += 1
            self._assign(ended)

    def _assign(self, now: float) -> None:
        while self._waiting and self._idle:
            task, runs = self._waiting.popleft()
            self._idle -= 1
            self._dispatcher_free = max(self._dispatcher_free, now) + TASK_COST_S
            self._clock.charge(TASK_COST_S)
            seconds = sum(self._run_seconds * self._chance.uniform(0.8, 1.2) for _ in range(runs))
            self.busy_seconds += seconds
            reply = Reply(self._value(runs), seconds)
            end = self._dispatcher_free + seconds
            heapq.heappush(self._running, (end, task.number, reply))


class SimulatedPool(Pool):
    def __init__(self, ray: SimulatedRay) -> None:
        super().__init__()
        self._transport = self._ray = ray

    def __enter__(self) -> Self:
        return self

    def submit(self, *arguments: Any, tag: Any, **options: Any) -> None:
        self._ray.runs_of_next_task = len(tag)
        super().submit(*arguments, tag=tag, **options)


class Simulation(NamedTuple):
    runs: int
    tasks: int
    seconds: float  # from the first task to the last commit
    busy_share: float  # of the actors' time
    driver_share: float  # of its one core


def simulate(folder: Path, cores: int, minutes: float, run_seconds: float) -> Simulation:
    runs = round(cores * minutes * 60 / run_seconds)
    study = load_study(write_study(folder, runs, EVALUATIONS))
    results = [result_of(study.configurations[0], seed) for seed in range(DISTINCT_RESULTS)]
    clock = Clock()
    ray = SimulatedRay(cores, run_seconds, clock, results)
    with (
        mock.patch("time.monotonic", clock),
        mock.patch("os.fsync", clock.fsync),
        SimulatedPool(ray) as pool,
        RunWriter(folder / "out", study) as writer,
    ):
        planner, started = StudyPlanner(writer, pool, "runs"), clock()
        run_tasks(planner, pool, Observer())
        seconds = clock() - started
    busy_share, driver_share = ray.busy_seconds / cores / seconds, 1 - clock.waited / seconds
    return Simulation(runs, planner.counts.tasks, seconds, busy_share, driver_share)


def main(cores: float = 5000, minutes: float = 10, run_seconds: float = 1.0) -> None:
    gc.set_threshold(100_000)  # as the command does
    with tempfile.TemporaryDirectory() as name:
        found = simulate(Path(name), int(cores), minutes, run_seconds)
        stored = Results(Path(name, "out")).progress().done
    print(f"| a simulated pool of {cores:,.0f} cores, runs of {run_seconds:g} s | |\n|---|---|")
    print(f"| runs, and rows stored | {found.runs:,}; {stored:,} |")
    print(f"| tasks | {found.tasks:,} |")
    print(f"| start to finish | {found.seconds:.0f} s |")
    print(f"| actors busy, start and end included | {found.busy_share:.1%} |")
    print(f"| the driver's core busy | {found.driver_share:.0%} |")
    sys.exit(stored != found.runs)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

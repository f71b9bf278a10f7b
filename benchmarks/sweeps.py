"""One study on a private Ray, in a process of its own, with a stopwatch on each stage."""

import contextlib
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from clusters.cpus import usable_cpus
from clusters.pool import Pool


class Timing(NamedTuple):
    """Seconds count from the moment that the pool was opened, before the heavy imports."""

    ray_up: float
    first_result: float
    last_result: float
    closed: float
    busy_share: float  # of the actors' time, from the first result to the last
    evaluations_a_second: float  # over the same time
    driver_cpu: float  # seconds over the same time, the pool's child process included
    driver_bytes: int  # the peak, likewise
    tasks: int


def write_study(folder: Path, seeds: int, evaluations: int, problem: str = "hanoi") -> Path:
    path = folder / f"{problem}-{seeds}.toml"
    path.write_text(
        f'problems = ["{problem}"]\nseeds = {seeds}\nevaluations = {evaluations}\n'
        '[[algorithms]]\nname = "simple-ga"\npopulation = 100\n'
    )
    return path


def time_study(study: Path, out: Path, workers: int) -> Timing:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_time_study, study, out, workers).result()


def drivers() -> list[psutil.Process]:
    """This process and its pool's child, which is Ray's driver."""
    found = [own := psutil.Process()]
    for child in own.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if child.cmdline()[1:] == ["-P", "-m", "clusters.driver"]:
                found.append(child)
    return found


def cpu_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def _time_study(study: Path, out: Path, workers: int) -> Timing:
    opened, peak = time.time(), 0
    marks: list[tuple[float, float, int, float]] = []
    with Pool(workers) as pool:
        from sweep.observer import Observer
        from sweep.orchestration.planner import StudyPlanner
        from sweep.store.writing import RunWriter
        from sweep.studies.reader import load_study
        from sweep.task_loop import run_tasks

        def watch(*_: object) -> None:
            nonlocal peak
            if (counts := planner.counts).finished:
                marks.append(
                    (time.time(), counts.busy_seconds, counts.evaluations, cpu_seconds(ours))
                )
                peak = max(peak, sum(process.memory_info().rss for process in ours))

        class Watcher(Observer):
            def progress(self, *_: object) -> contextlib.nullcontext:
                return contextlib.nullcontext(watch)

        with RunWriter(out, load_study(study)) as writer:
            planner, ours = StudyPlanner(writer, pool, None), drivers()
            pool.want(min(writer.study.planned, usable_cpus()))
            run_tasks(planner, pool, Watcher())
        # Ray is up once its node's process runs; the actors' processes start after that.
        raylet = next(each for each in ours[1].children() if each.name() == "raylet")
        ray_up = raylet.create_time() - ours[1].create_time()
    seconds, busy, evaluations, cpu = (b - a for a, b in zip(marks[0], marks[-1], strict=True))
    return Timing(
        ray_up,
        marks[0][0] - opened,
        marks[-1][0] - opened,
        time.time() - opened,
        busy / seconds / workers,
        evaluations / seconds,
        cpu,
        peak,
        planner.counts.tasks,
    )

"""Time and memory of `compare`, `report` and `sweep.load` on 100,000 runs, and on a tenth.

    python -m benchmarks.statistics [RUNS]

Each folder is filled with copies of real runs on Hanoi, so that its traces and kept designs have
their true size. One shape has the most configurations of which all pairs are tested; the other
has ten seeds for each of very many.
"""

import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.search import RunResult
from sweep.statistics.rank_tests import MOST_FOR_ALL_PAIRS
from sweep.store.writing import RunWriter
from tests.support.commands import EXECUTABLE
from tests.support.folders import result_of, study_of

EVALUATIONS = 50_000
REAL_RUNS = 40


def real_runs() -> list[RunResult]:
    study = study_of({"name": "de", "population": 50}, problems=["hanoi"], evaluations=EVALUATIONS)
    return [result_of(study.configurations[0], seed) for seed in range(REAL_RUNS)]


def fill(folder: Path, configurations: int, seeds: int, runs: list[RunResult]) -> None:
    block = {
        "name": "de",
        "population": list(range(10, 10 + configurations // 10)),
        "penalty": "total-deficit",
        "coefficient": [1e5 * step for step in range(1, 11)],
    }
    study = study_of(block, problems=["hanoi"], seeds=seeds, evaluations=EVALUATIONS)
    draws = np.random.default_rng(0).integers(len(runs), size=study.planned)
    with RunWriter(folder, study) as writer:
        plan = itertools.product(study.configurations, study.seeds)
        for (configuration, seed), draw in zip(plan, draws, strict=True):
            writer.add(configuration, seed, runs[draw], "benchmark")
            writer.commit_if_due()


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """A command's peak memory starts from its parent's, so the parent does no heavy work."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(command: str, folder: Path) -> tuple[float, float, float]:
    """Seconds, CPU seconds and peak bytes of the whole command."""
    started = time.perf_counter()
    # With this tolerance some runs succeed and some do not, so every interval is worked out.
    arguments = [EXECUTABLE, command, str(folder), "--tolerance", "3%"]
    if command == "sweep.load":
        arguments = [
            sys.executable,
            "-c",
            "import sys, sweep; sweep.load(sys.argv[1])",
            str(folder),
        ]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed"
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def main(size: int = 100_000) -> None:
    runs, many = apart(real_runs), MOST_FOR_ALL_PAIRS
    entries = np.mean([len(run.trace_costs) for run in runs])
    print(f"Hanoi, with {entries:.0f} improvements in the mean trace.\n")
    print("| command | configurations × seeds | time | CPU time | peak memory | against a tenth |")
    print("|---|---|--:|--:|--:|--:|")
    for shapes in (
        [(many, size // many // 10), (many, size // many)],
        [(size // 100, 10), (size // 10, 10)],
    ):
        tenth: dict[str, float] = {}
        for configurations, seeds in shapes:
            with tempfile.TemporaryDirectory() as folder:
                apart(fill, Path(folder), configurations, seeds, runs)
                for command in ("compare", "report", "sweep.load"):
                    seconds, cpu, peak = measure(command, Path(folder))
                    growth = f"{cpu / tenth[command]:.1f}×" if command in tenth else ""
                    tenth[command] = cpu
                    print(
                        f"| `{command}` | {configurations:,} × {seeds:,} | {seconds:.1f} s "
                        f"| {cpu:.1f} s | {peak / 1e6:,.0f} MB | {growth} |",
                        flush=True,
                    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

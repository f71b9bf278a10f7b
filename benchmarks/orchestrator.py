"""What the driver costs: a study of 100,000 short runs, a tenth of it, and empty tasks.

python -m benchmarks.orchestrator [RUNS]
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.sweeps import cpu_seconds, drivers, time_study, write_study
from clusters.pool import Pool
from tests.support.commands import EXECUTABLE
from tests.support.processes import Watched

EVALUATIONS = 500
EMPTY_TASKS = 2000


def cpu_for_a_task() -> float:
    with Pool(workers=2) as pool:
        for count in (20, EMPTY_TASKS):
            pool.want(2)
            ours, ended = drivers(), 0
            before = cpu_seconds(ours)
            while ended < count:
                while pool.has_room:
                    pool.submit(abs, 0)
                ended += len(pool.wait())
        return (cpu_seconds(ours) - before) / ended


def resume(study: Path, out: Path) -> tuple[float, bool]:
    """The seconds that the command takes on a finished study, and whether it starts Ray."""
    started = time.perf_counter()
    with Watched([EXECUTABLE, "run", study, "--out", out]) as run:
        outcome = run.outcome()
        assert outcome.status == 0, outcome.stderr
        return time.perf_counter() - started, bool(run.named("gcs_server"))


def main(runs: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        time_study(write_study(folder, 50, EVALUATIONS), folder / "compile", workers=2)
        small = time_study(write_study(folder, runs // 10, EVALUATIONS), folder / "small", 2)
        large = time_study(study := write_study(folder, runs, EVALUATIONS), folder / "large", 2)
        seconds, started_ray = resume(study, folder / "large")
    task = cpu_for_a_task()
    run = (large.driver_cpu - task * large.tasks) / runs

    print(f"| runs of {EVALUATIONS} evaluations, Hanoi, two workers | {runs // 10:,} | {runs:,} |")
    print("|---|---|---|")
    print(f"| start to finish | {small.closed:.1f} s | {large.closed:.1f} s |")
    print(f"| ten times the runs take | | {large.closed / small.closed:.1f}× |")
    print(f"| actors busy | {small.busy_share:.1%} | {large.busy_share:.1%} |")
    print(
        f"| driver's peak memory | {small.driver_bytes >> 20} MB | {large.driver_bytes >> 20} MB |"
    )
    print(f"| resuming it when finished, with the table | | {seconds:.1f} s |")
    print(f"| which starts Ray | | {'yes' if started_ray else 'no'} |")
    print(f"\nThe driver's CPU time: {task * 1e3:.2f} ms a task, {run * 1e3:.2f} ms a run.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

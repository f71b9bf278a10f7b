"""One run on ky4 over 24 hours, with `--split designs` on two workers, against one worker."""

import argparse
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import sweep
from benchmarks.timing import print_table
from clusters.pool import Pool
from sweep.observer import Observer
from sweep.orchestration.planner import Split, StudyPlanner
from sweep.store.writing import RunWriter
from sweep.studies.reader import load_study
from sweep.task_loop import run_tasks
from tests.support.days import day_problem


def one_run(pool: Pool, study: dict[str, Any], split: Split) -> Any:
    """The run's row. With the split "runs", one worker does it all."""
    with tempfile.TemporaryDirectory() as folder:
        with RunWriter(Path(folder, "out"), load_study(study)) as writer:
            run_tasks(StudyPlanner(writer, pool, split), pool, Observer())
        return sweep.load(Path(folder, "out")).iloc[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=10_000)
    parser.add_argument("--solver", choices=["auto", "epanet"], default="auto")
    parser.add_argument("--rounds", type=int, default=11)
    asked = parser.parse_args()
    study = {
        "problems": [day_problem("ky4")],
        "seeds": 1,
        "evaluations": asked.evaluations,
        "solver": asked.solver,
        "algorithms": [{"name": "de", "population": 200}],
    }
    with Pool(workers=2) as pool:
        pool.want(2)
        one_run(pool, {**study, "evaluations": 400}, "designs")  # both actors load their code
        splits: list[Split] = ["runs", "designs"]
        rounds = [[one_run(pool, study, split) for split in splits] for _ in range(asked.rounds)]
    same = ["solves", "design_options", "nearest_miss_options"]
    if len({str([row[name] for name in same]) for pair in rounds for row in pair}) > 1:
        raise SystemExit("the split changed the run's result")
    seconds = (median(row.seconds for row in rows) for rows in zip(*rounds, strict=True))
    ratios = sorted(one.seconds / two.seconds for one, two in rounds)
    shown = f"{median(ratios):.2f}×", f"{ratios[0]:.2f}× to {ratios[-1]:.2f}×"
    row = [rounds[0][0].solver, *(f"{each:.2f}" for each in seconds), *shown]
    print_table(["solver", "one worker, s", "two workers, s", "ratio", "range"], [row])


if __name__ == "__main__":
    main()

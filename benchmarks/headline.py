"""1,000 seeds of 50,000 evaluations on Hanoi, start to finish, beside what pymoo would take.

python -m benchmarks.headline [SEEDS]
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import Executor
from pathlib import Path
from statistics import median

from benchmarks.peers import Task, peer_process
from benchmarks.searches import EVALUATIONS, time_pymoo
from benchmarks.sweeps import time_study, write_study
from benchmarks.timing import print_table
from hydraulics.files.problems import load_problem
from tests.support.commands import EXECUTABLE

ROUNDS = 7


def command_seconds(study: Path, out: Path) -> float:
    started = time.perf_counter()
    command = [EXECUTABLE, "run", study, "--out", out, "--workers", "2"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def one_round(seeds: int, peer: Executor) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        whole = command_seconds(write_study(folder, seeds, EVALUATIONS), folder / "command")
        # The peer is granted a perfect share of two cores, and no time to start.
        each = peer.submit(time_pymoo, Task.of(load_problem("hanoi")), 0).result()
        theirs = each * seeds * EVALUATIONS / 2
        two, one = (
            time_study(write_study(folder, seeds * n // 4, EVALUATIONS), folder / str(n), workers=n)
            for n in (2, 1)
        )
    return {
        "`pipesweep run` on two workers, start to finish, s": whole,
        "pymoo on two cores, from its rate on one, minutes": theirs / 60,
        "against pymoo": theirs / whole,
        "until Ray's node starts, s": two.ray_up,
        "from then to the first result, s": two.first_result - two.ray_up,
        "from the last result to the end, s": two.closed - two.last_result,
        "two workers' rate against one's": two.evaluations_a_second / one.evaluations_a_second,
    }


def main(seeds: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as name:
        command_seconds(write_study(Path(name), 2, EVALUATIONS), Path(name) / "compile")
    with peer_process() as peer:
        rounds = [one_round(seeds, peer) for _ in range(ROUNDS)]
    rows = [
        [what, *(f"{pick(each[what] for each in rounds):.2f}" for pick in (median, min, max))]
        for what in rounds[0]
    ]
    title = f"{seeds:,} seeds of {EVALUATIONS:,} evaluations, Hanoi, `simple-ga`"
    print_table([title, "median", "least", "most"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

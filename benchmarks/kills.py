"""A study that is killed again and again at random moments ends as an unbroken one does.

    python -m benchmarks.kills [DRIVER_KILLS]

It takes some minutes, since Ray starts afresh after each kill.
"""

import random
import sys
import tempfile
import time
from pathlib import Path

import sweep
from benchmarks.sweeps import write_study
from tests.support.commands import EXECUTABLE
from tests.support.processes import Watched, is_running, wait_until
from tests.support.studies import rows

EVALUATIONS = 50_000
# So many that the study is never finished before a kill.
ENDLESS = 100_000


def parts(out: Path) -> int:
    return len(list(out.glob("runs/*.parquet")))


def pause(run: Watched, seconds: float) -> None:
    until = time.monotonic() + seconds
    run.wait_until(lambda: time.monotonic() > until)


def main(kills: int = 20) -> None:
    chance, lingered, others = random.Random(0), 0.0, {"ray::Worker": 0, "raylet": 0}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sweep.run(write_study(folder, 1, EVALUATIONS), folder / "compile", progress=False)
        out = folder / "broken"
        command = [EXECUTABLE, "run", write_study(folder, ENDLESS, EVALUATIONS), "--out", out]
        started = time.monotonic()
        with Watched(command) as run:
            run.wait_until(lambda: out.exists() and parts(out) > 3)
            third_commit = time.monotonic() - started
            run.named("raylet")[0].kill()
            others["raylet"] += 1
            assert run.outcome().status == 1

        for _ in range(kills):
            # From the first import until after the third commit.
            moment = chance.uniform(0, 1.2 * third_commit)
            with Watched(command) as run:
                pause(run, 0.8 * moment)
                if actors := list(filter(is_running, run.named("ray::Worker"))):
                    chance.choice(actors).kill()
                    others["ray::Worker"] += 1
                pause(run, 0.2 * moment)
                run.process.kill()
                killed = time.monotonic()
                wait_until(lambda: not run.leftovers(), seconds=60)
                lingered = max(lingered, time.monotonic() - killed)

        survived = rows(out)
        study = write_study(folder, max(row["seed"] for row in survived) + 100, EVALUATIONS)
        sweep.run(study, out, progress=False)
        sweep.run(study, folder / "unbroken", progress=False)
        broken, unbroken = rows(out), rows(folder / "unbroken")

    ids = {row["run_id"] for row in broken}
    print("| killed with SIGKILL | |\n|---|---|")
    print(f"| drivers, actors, nodes | {kills}, {others['ray::Worker']}, {others['raylet']} |")
    print(f"| rows stored between the kills | {len(survived):,} of {len(unbroken):,} |")
    print(f"| rows lost, rows doubled | {len(unbroken) - len(ids)}, {len(broken) - len(ids)} |")
    print(f"| equal to an unbroken study | {'yes' if broken == unbroken else 'NO'} |")
    print(f"| longest that a process or folder outlived its driver | {lingered:.2f} s |")
    sys.exit(broken != unbroken)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

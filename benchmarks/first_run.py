"""How much longer a command takes the first time, for compiling, than when its code is kept."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.timing import print_table
from tests.support.commands import EXECUTABLE

COMMANDS = {
    "run": ["run", str(Path(__file__).parents[1] / "examples" / "hanoi.toml")],
    "optimize": ["optimize", "hanoi"],
}


def first_and_second(executable: Path, command: list[str]) -> list[float]:
    """Seconds from start to finish, with an empty folder of compiled code and then again."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "compiled"))}
        for out in ("first", "second"):
            started, line = time.perf_counter(), [executable, *command, "--out", out]
            subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - started)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another version's pipesweep, timed in turns")
    parser.add_argument("--command", choices=COMMANDS, default="run")
    parser.add_argument("--rounds", type=int, default=3)
    asked = parser.parse_args()
    executables = [EXECUTABLE, *([asked.against.absolute()] if asked.against else [])]
    command = COMMANDS[asked.command]
    rounds = [[first_and_second(e, command) for e in executables] for _ in range(asked.rounds)]
    rows = []
    for executable, times in zip(executables, zip(*rounds, strict=True), strict=True):
        columns = *zip(*times, strict=True), [first - second for first, second in times]
        rows.append([str(executable), *(f"{median(column):.1f}" for column in columns)])
    print_table([f"`{asked.command}`", "first, s", "second, s", "waited for compiling, s"], rows)


if __name__ == "__main__":
    main()

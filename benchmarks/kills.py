"""Every command that stores work ends as an unbroken one does, after kills and a full disk.

    python -m benchmarks.kills [KILLS [COMMAND...]]

The kills are shared equally among the commands. Half come at a random moment, and half just as
the command writes a file. A command is repeated on its folder until it ends by itself, and then
starts a new one. The full disk is a small tmpfs, so that part needs Linux's `unshare`.
"""

import contextlib
import random
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.stored_work import Case, cases, doubled, stored_parts, unreadable
from tests.support.commands import EXECUTABLE
from tests.support.processes import Watched, is_running, wait_until

FULL_DISKS = 3
_MOST_KILLS_IN_A_FOLDER = 6
_PAGE = 4096
# Run a command on a disk of $1 bytes at $2, and then move its folder to $3, where there is room.
_ON_A_SMALL_DISK = """
size=$1 disk=$2 kept=$3; shift 3
mount -t tmpfs -o size=$size none "$disk" || exit 99
"$@" --out "$disk/out"; status=$?
[ ! -d "$disk/out" ] || cp -a "$disk/out" "$kept"; exit $status
"""


@dataclass
class Tally:
    kills: int = 0
    others: int = 0  # actors and nodes that were killed too
    full_disks: int = 0
    folders: int = 0
    lost: int = 0
    doubled: int = 0
    unreadable: int = 0
    unequal: int = 0
    lingered_s: float = 0.0

    @property
    def faults(self) -> int:
        return self.lost + self.doubled + self.unreadable + self.unequal


class Trial:
    """One command, with the time and the result of its unbroken run."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.case, self.folder, self.tally = case, folder, Tally()
        self._command, self._chance = [EXECUTABLE, *map(str, case.arguments)], random.Random(0)
        for name in ("compiled", "unbroken"):
            started = time.monotonic()
            self._finish(folder / name)
        self._seconds, self._expected = time.monotonic() - started, case.result(folder / "unbroken")

    def kill(self, times: int) -> None:
        while self.tally.kills < times:
            out, parts = self.folder / "broken", set()
            for _ in range(min(times - self.tally.kills, _MOST_KILLS_IN_A_FOLDER)):
                was_killed = self._run_and_kill(out)
                parts = self._inspect(out, parts)
                if not was_killed:
                    break
            self._resume(out, parts)

    def fill_the_disk(self, times: int) -> None:
        files = [each for each in (self.folder / "unbroken").rglob("*") if each.is_file()]
        pages = sum(-(-each.stat().st_size // _PAGE) for each in files)
        (disk := self.folder / "disk").mkdir()
        for step in range(times):
            out, size = self.folder / "broken", _PAGE * max(pages * (step + 1) // times - 1, 1)
            script = ["sh", "-c", _ON_A_SMALL_DISK, "sh", str(size), disk, out, *self._command]
            done = subprocess.run(["unshare", "-rm", *script], capture_output=True, text=True)
            if done.returncode:
                said = done.stderr.strip().splitlines()[-1]
                assert done.returncode == 1 and "the disk is full" in said, done.stderr
                self.tally.full_disks += 1
            self._resume(out, self._inspect(out, set()))

    def _run_and_kill(self, out: Path) -> bool:
        """Returns whether the kill came before the command had ended."""
        chance, at_a_write = self._chance, self.tally.kills % 2
        moment = time.monotonic() + chance.uniform(0, self._seconds) * (0.5 if at_a_write else 1)
        with Watched([*self._command, "--out", out]) as run:
            while run.process.poll() is None and time.monotonic() < moment:
                run.look()
                time.sleep(0.02)
            if at_a_write:
                _await_writes(run, out, chance.randint(1, 6))
            elif others := list(filter(is_running, run.named("ray::") + run.named("raylet"))):
                with contextlib.suppress(psutil.Error):
                    chance.choice(others).kill()
                    self.tally.others += 1
                time.sleep(chance.uniform(0, 1))
                run.look()
            if run.process.poll() is not None:
                return False
            run.process.kill()
            killed = time.monotonic()
            wait_until(lambda: not run.leftovers(), seconds=60)
        self.tally.kills += 1
        self.tally.lingered_s = max(self.tally.lingered_s, time.monotonic() - killed)
        return True

    def _inspect(self, out: Path, earlier: set[tuple[str, int]]) -> set[tuple[str, int]]:
        parts = stored_parts(out)
        self.tally.lost += len(earlier - parts)
        self.tally.doubled += doubled(out)
        self.tally.unreadable += unreadable(out, self.folder / "unbroken")
        return parts

    def _resume(self, out: Path, parts: set[tuple[str, int]]) -> None:
        self._finish(out)
        self._inspect(out, parts)
        self.tally.folders += 1
        self.tally.unequal += self.case.result(out) != self._expected
        shutil.rmtree(out)

    def _finish(self, out: Path) -> None:
        done = subprocess.run([*self._command, "--out", out], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


def _await_writes(run: Watched, out: Path, changes: int) -> None:
    """Wait until the names of the folder's files have changed so many times."""

    def names() -> set[Path]:
        return {*out.glob("*"), *out.glob("*/*")}

    before, looked = names(), time.monotonic()
    while changes and run.process.poll() is None:
        time.sleep(0.001)
        if (now := names()) != before:
            before, changes = now, changes - 1
        elif time.monotonic() > looked + 0.5:
            looked = run.look() or time.monotonic()


def main(kills: str = "200", *chosen: str) -> None:
    can_mount = shutil.which("unshare") and not subprocess.call(["unshare", "-rm", "true"])
    print(
        "| command | kills | actors or nodes killed too | full disks | folders finished "
        "| parts lost | rows doubled | files cut short | unlike the unbroken |\n|---|" + "--:|" * 8
    )
    tallies = []
    with tempfile.TemporaryDirectory() as name:
        listed = {k: v for k, v in cases(Path(name)).items() if k in chosen or not chosen}
        for index, (command, make) in enumerate(listed.items()):
            (folder := Path(name, command)).mkdir()
            trial = Trial(make(), folder)
            trial.kill(len(range(index, int(kills), len(listed))))
            trial.fill_the_disk(FULL_DISKS if can_mount else 0)
            tallies.append(trial.tally)
            counts = list(vars(trial.tally).values())[:-1]
            print(f"| `{command}` | {' | '.join(map(str, counts))} |", flush=True)
    lingered = max(each.lingered_s for each in tallies)
    print(f"\nNo process or private folder outlived its driver by more than {lingered:.1f} s.")
    sys.exit(any(each.faults for each in tallies))


if __name__ == "__main__":
    main(*sys.argv[1:])

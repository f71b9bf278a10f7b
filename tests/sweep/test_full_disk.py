"""A disk that fills at any write stops a command with a message, and repeating it loses nothing."""

import errno
import itertools
import os

import pytest

from benchmarks.stored_work import doubled, exact_files, unreadable
from tests.support.commands import pipesweep
from tests.support.folders import fill, study_of

SHORT = ["two-loop", "--evaluations=500"]
COMMANDS = {
    "evaluate": ["two-loop"],
    "optimize": [*SHORT, "--algorithm=random"],
    "front": [*SHORT, "--algorithm=nsga2"],
    "enumerate": ["gessler", "--top=1"],
    "prove": ["two-loop"],
    "merge": ["2", "3"],
}


def on_a_disk_for(files, *arguments):
    """The outcome when the disk is full after so many files, and how many were tried."""
    counter, sync = itertools.count(), os.fsync

    def filling(descriptor):
        if not os.path.isdir(descriptor) and next(counter) >= files:  # noqa: PTH112
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        return pipesweep(*arguments), next(counter)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_says_that_the_disk_is_full_and_then_resumes(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for seeds in (2, 3) if name == "merge" else ():
        fill(str(seeds), study_of(seeds=seeds))
    command, unbroken = [name, *COMMANDS[name], "--out"], tmp_path / "unbroken"
    outcome, files = on_a_disk_for(1000, *command, unbroken)
    assert outcome.status == 0, outcome.stderr
    files = min(files, 9)  # a slow machine commits more often
    for room in (1, files // 2, files - 2):
        outcome, _ = on_a_disk_for(room, *command, out := tmp_path / f"room-{room}")
        assert (outcome.status, "the disk is full" in outcome.stderr) == (1, True), outcome.stderr
        assert not unreadable(out, unbroken)
        assert pipesweep(*command, out).status == 0
        assert exact_files(out) == exact_files(unbroken)
        assert not doubled(out)

"""One writer to a folder, with drivers that are killed, suspended, or on other nodes."""

import contextlib
import errno
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from hydraulics.errors import InputError
from sweep.store import lease
from sweep.store.folder import lock_for_writing

# It runs on the node that it is told. A line makes it write.
DRIVER = """
import pathlib, socket, sys
folder = pathlib.Path(sys.argv[1])
if sys.argv[2]:
    socket.gethostname = lambda: sys.argv[2]
from sweep.store import folder as store, lease
lease._RENEW_EVERY_S = 0.02
with store.lock_for_writing(folder, "study"):
    print(flush=True)
    if sys.stdin.readline():
        store.write_file(folder / "runs" / "late", b"rows")
"""


@contextlib.contextmanager
def driver(folder, node=""):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with psutil.Popen([sys.executable, "-c", DRIVER, folder, node], text=True, **pipes) as process:
        assert process.stdout.readline(), process.stderr.read()
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.Error):
                process.kill()


def take(folder):
    with lock_for_writing(folder, "study") as warnings:
        return warnings


def leases(folder):
    return list(folder.glob(".pipesweep-lease-*"))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lease, "_EXPIRY_S", 0.3)
    monkeypatch.setattr(lease, "_RENEW_EVERY_S", 0.02)


def test_a_driver_on_another_node_is_respected_until_it_is_killed(tmp_path, monkeypatch):
    with driver(tmp_path, "node7") as other:
        with pytest.raises(InputError, match="writing to this folder, on node7"):
            take(tmp_path)
        assert len(leases(tmp_path)) == 1
        other.kill()
    monkeypatch.setattr(lease, "_EXPIRY_S", 0.3)
    (warning,) = take(tmp_path)
    assert "on node7 gave no sign of life" in warning
    assert not leases(tmp_path)


def test_a_driver_whose_node_has_a_slow_clock_is_respected(tmp_path, monkeypatch):
    # As on Lustre, where a file's time is by the clock of the node that wrote it.
    monkeypatch.setattr(lease, "_LONG_EXPIRED_S", -300.0)
    with driver(tmp_path, "node7"), pytest.raises(InputError, match="on node7"):
        take(tmp_path)


def test_a_lease_that_expired_long_ago_is_not_waited_for(tmp_path, impatient):
    with driver(tmp_path, "node7") as other:
        other.kill()
    os.utime(*leases(tmp_path), (0, 0))
    assert take(tmp_path) == []


def test_a_driver_that_wakes_after_a_takeover_writes_nothing(tmp_path, impatient):
    with driver(tmp_path, "node7") as other:
        other.suspend()
        take(tmp_path)
        other.resume()
        assert "another pipesweep took it over" in other.communicate("write\n")[1]
    assert not list(tmp_path.glob("runs/*"))


def test_a_suspended_driver_on_this_machine_keeps_its_folder_but_no_copy(tmp_path, impatient):
    with driver(folder := tmp_path / "out") as other:
        other.suspend()
        with pytest.raises(InputError, match="another pipesweep is writing"):
            take(folder)
        assert take(shutil.copytree(folder, tmp_path / "copy")) == []
        other.resume()
        other.communicate("write\n")
    assert (folder / "runs" / "late").exists()


def test_of_drivers_that_start_together_exactly_one_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "_RENEW_EVERY_S", 0.02)
    start, end = threading.Barrier(4), threading.Barrier(4)

    def writes(folder):
        start.wait()
        with contextlib.suppress(InputError), lock_for_writing(folder, "study"):
            end.wait(60)
            return True
        end.wait(60)
        return False

    with ThreadPoolExecutor(4) as threads:
        for attempt in range(10):
            assert sum(threads.map(writes, [tmp_path / str(attempt)] * 4)) == 1


def test_the_first_releases_lock_file_refuses_nobody(tmp_path):
    (tmp_path / ".pipesweep.lock").write_text("4242\nnode7\n")
    assert take(tmp_path) == []


def test_the_first_release_and_this_one_refuse_each_other(tmp_path):
    fcntl = pytest.importorskip("fcntl")

    def lock_as_released():
        file = (tmp_path / ".pipesweep.lock").open("a")
        with contextlib.ExitStack() as stack:
            fcntl.flock(stack.enter_context(file), fcntl.LOCK_EX | fcntl.LOCK_NB)
            return stack.pop_all()

    with lock_for_writing(tmp_path, "study"), pytest.raises(BlockingIOError):
        lock_as_released()
    with lock_as_released(), pytest.raises(InputError, match="another pipesweep is writing"):
        take(tmp_path)
    assert take(tmp_path) == []


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, 524])
def test_a_file_system_without_locks_is_written_and_left_with_no_marker(
    tmp_path, monkeypatch, code
):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    assert take(tmp_path) == []
    assert [path.name for path in tmp_path.iterdir()] == ["pipesweep.json"]

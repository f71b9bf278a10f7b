"""A real `pipesweep` command, and all that it starts."""

import contextlib
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.commands import Outcome


def wait_until(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _as_in_the_foreground():
    """A shell starts its background jobs with Ctrl-C ignored, and so perhaps these tests."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Watched:
    """A context manager. While one waits on it, it notes the command's processes and folders."""

    def __init__(self, command, **options):
        self._streams = [tempfile.TemporaryFile("w+") for _ in range(2)]  # noqa: SIM115
        self.process = psutil.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=self._streams[0],
            stderr=self._streams[1],
            start_new_session=True,
            preexec_fn=_as_in_the_foreground if os.name == "posix" else None,
            **options,
        )
        self.started, self.folders = {}, set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()
        for stream in self._streams:
            stream.close()

    def wait_until(self, condition):
        def met():
            self.look()
            assert self.process.poll() is None or condition(), self.outcome()
            return condition()

        return wait_until(met)

    def pause(self, seconds):
        until = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > until)

    def outcome(self):
        wait_until(lambda: self.look() or self.process.poll() is not None)
        for stream in self._streams:
            stream.seek(0)
        return Outcome(self.process.returncode, *(stream.read() for stream in self._streams))

    def look(self):
        with contextlib.suppress(psutil.Error):
            for child in self.process.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    self.started[child] = child.name()
                    if child.cmdline()[1:] == ["-P", "-m", "clusters.driver"]:
                        self.folders.add(Path(child.cwd()))

    def named(self, name):
        self.look()
        return [each for each, called in self.started.items() if called.startswith(name)]

    def leftovers(self):
        return [*filter(is_running, self.started), *filter(Path.exists, self.folders)]

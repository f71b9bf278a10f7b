"""Transports to a pool's dispatcher: in a child process, or in a thread of this one.

The child process is Ray's driver. So Ray's settings, signal handlers and habit of ending a driver
that loses its cluster never touch the caller, and Ray starts while the caller is still busy. Only
a Ray that the caller has started is used from a thread instead.
"""

import contextlib
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Protocol

from clusters.environment import import_path, joining_environment, local_environment, private_folder
from clusters.messages import Fatal, Order, Report, Start, UserFolders
from clusters.process_reaper import reaped


class Transport(Protocol):
    reports: queue.SimpleQueue[Report]

    def send(self, order: Order) -> None: ...

    def close(self) -> None: ...


def caller_has_ray() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


class ProcessTransport:
    def __init__(self, joins: bool) -> None:
        self.reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._folder = private_folder()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        environment = joining_environment() if joins else local_environment(self._folder)
        self._token = environment.get("RAY_AUTH_TOKEN")
        # It works in the private folder: Ray puts the working directory on its workers' path,
        # where a user's own sweep.py or algorithms.py must not be.
        self._process = subprocess.Popen(
            reaped(self._folder, sys.executable, "-P", "-m", "clusters.driver"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**environment, "PYTHONPATH": import_path()},
            # Out of the terminal's reach, so that Ctrl-C lets us store before Ray ends.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def send(self, order: Order) -> None:
        assert self._process.stdin
        if isinstance(order, Start) and order.address is None:
            order = order._replace(private=UserFolders(str(Path.cwd()), os.path.expanduser("~")))  # noqa: PTH111
        # If the child has died, the reader says why.
        with contextlib.suppress(OSError):
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()

    def close(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        if os.name == "posix":
            self._process.terminate()
        self._process.wait()
        self._reader.join(5)
        self._log.close()
        shutil.rmtree(self._folder, ignore_errors=True)  # in case the reaper had not started

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self.reports.put(pickle.load(stream))
        self.reports.put(Fatal(f"Ray's driver ended unexpectedly.{self._log_tail()}"))

    def _log_tail(self) -> str:
        if self._log.closed:
            return ""
        self._log.seek(0)
        text = self._log.read().decode(errors="replace").strip()
        lines = (text.replace(self._token, "***") if self._token else text).splitlines()
        return "".join(f"\n  {line[:300]}" for line in lines[-3:])


class ThreadTransport:
    def __init__(self) -> None:
        self.reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def send(self, order: Order) -> None:
        self._orders.put(order)

    def close(self) -> None:
        self._orders.put(None)
        self._thread.join(10)

    def _serve(self) -> None:
        from clusters.driver.dispatcher import dispatch

        if isinstance(start := self._orders.get(), Start):
            dispatch(start, self._orders, self.reports.put)

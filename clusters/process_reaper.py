"""Run a command. However it ends, kill every process that it started and remove its folder.

    python -I -S process_reaper.py FOLDER COMMAND...

Nothing in a private Ray is worth saving, so this takes a moment where Ray's own shutdown takes
seconds. SIGTERM ends the command. Only the standard library may be used here.
"""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36
_PATIENCE_S = 3.0


def reaped(folder: Path, *command: str) -> list[str]:
    """The command line that runs `command` under this program."""
    return [sys.executable, "-I", "-S", __file__, str(folder), *command]


def run_and_reap(folder: Path, command: list[str]) -> None:
    if sys.platform == "linux":
        # Orphans become our children, so we know when the last has gone.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    asked: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: asked.append(number))
    process = subprocess.Popen(command, cwd=folder, start_new_session=True)
    signal.signal(signal.SIGTERM, lambda *_: process.kill())
    if asked:
        process.kill()
    process.wait()

    deadline = time.monotonic() + _PATIENCE_S
    # On Windows, Ray's job object ends its processes with the driver.
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
            while time.monotonic() < deadline:
                if os.waitpid(-1, os.WNOHANG) == (0, 0):
                    time.sleep(0.002)
    shutil.rmtree(folder, ignore_errors=True)
    while folder.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    run_and_reap(Path(sys.argv[1]), sys.argv[2:])

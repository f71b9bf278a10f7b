"""Turn Ctrl-C, SIGTERM and SIGHUP into a KeyboardInterrupt that can wait until work is stored."""

import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Windows' Ctrl-Break
# A terminal may send its signal just before it closes.
_CLOSING_S = 0.2


class Interruption:
    """Between `catch` and `release`, a signal raises KeyboardInterrupt unless it is `held`.

    The hang-up of a terminal that was closed or lost is ignored, so that the work goes on.
    """

    def __init__(self) -> None:
        self._former: dict[int, Any] = {}
        self.held = self.asked = self._had_terminal = False

    def catch(self, names: Sequence[str] = _NAMES) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        self._had_terminal = _has_terminal()
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            # Under nohup a hang-up stays ignored.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._former[number] = signal.signal(number, self._ask)

    def release(self) -> None:
        while self._former:
            signal.signal(*self._former.popitem())

    def _ask(self, number: int, _: Any) -> None:
        if self._had_terminal and signal.Signals(number).name == "SIGHUP":
            time.sleep(_CLOSING_S)
            if not _has_terminal():
                return
        self.asked = True
        if not self.held:
            raise KeyboardInterrupt


def _has_terminal() -> bool:
    if sys.platform == "win32":
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return True

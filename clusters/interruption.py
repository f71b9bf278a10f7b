"""Turn Ctrl-C, SIGTERM and SIGHUP into a KeyboardInterrupt that can wait until work is stored."""

import signal
import threading
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


class Interruption:
    """Between `catch` and `release`, a signal raises KeyboardInterrupt unless it is `held`."""

    def __init__(self) -> None:
        self._former: dict[int, Any] = {}
        self.held = self.asked = False

    def catch(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            # Under nohup a hang-up stays ignored.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._former[number] = signal.signal(number, self._ask)

    def release(self) -> None:
        while self._former:
            signal.signal(*self._former.popitem())

    def _ask(self, *_: Any) -> None:
        self.asked = True
        if not self.held:
            raise KeyboardInterrupt

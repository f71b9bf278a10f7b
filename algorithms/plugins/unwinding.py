"""Force an exception out of code that catches everything, such as a loop with a bare `except`."""

import ctypes
import sys
from types import FrameType
from typing import Any


class Unwinder:
    """Raises `error` between the lines of this thread's frames, up to the frame `outer`.

    Each try lets one more line pass than the last, so some try falls outside every `try` block.
    When a frame gives way, the error is raised again in the handler of its caller.
    """

    def __init__(self, error: type[BaseException], outer: FrameType | None) -> None:
        self._error, self._outer = error, outer
        self._former = sys.gettrace(), sys.getprofile()
        self._handled = sys.exception()
        self._frames: list[FrameType] = []
        self._tries = 0
        self._lines_left = -1

    def try_again(self, frame: FrameType | None) -> None:
        """Begin a try at `frame` and its callers, unless one is under way."""
        if self._lines_left < 0:
            self._tries += 1
            self._trace(frame, self._tries - 1)

    def close(self) -> None:
        if self._tries:
            self._frames = []
            sys.setprofile(self._former[1])
            sys.settrace(self._former[0])
        # An error forced into the last line of a handler skips its clean-up. Python would go on
        # "handling" that handler's exception, and show it as the context of every later one.
        ctypes.pythonapi.PyErr_SetHandledException(ctypes.py_object(self._handled))

    def _trace(self, frame: FrameType | None, lines: int) -> None:
        self._frames, self._lines_left = [], lines
        while frame and frame is not self._outer:
            frame.f_trace = self._on_line
            self._frames.append(frame)
            frame = frame.f_back
        sys.settrace(lambda *_: None)
        sys.setprofile(self._on_return)

    def _on_line(self, frame: FrameType, event: str, _: Any) -> Any:
        if event == "line":
            self._lines_left -= 1
            if self._lines_left < 0:
                raise self._error  # Python then turns tracing off, but not profiling
        return self._on_line

    def _on_return(self, frame: FrameType, event: str, _: Any) -> None:
        if event == "return" and self._lines_left < 0 and frame in self._frames:
            self._trace(frame.f_back, 0)


def raise_in_thread(thread: int, error: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))

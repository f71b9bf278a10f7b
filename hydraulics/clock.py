"""The clock that times a search. It stands still while code is compiled, loaded or imported.

A process does that work once, so it would count against whichever run happened to come first.
"""

import contextlib
import threading
import time
from collections.abc import Iterator
from functools import cache

_lock = threading.RLock()
_pauses = 0  # that are open, in any thread
_stopped_at = _skipped = 0.0


def now() -> float:
    """Seconds since an arbitrary moment, without the pauses."""
    return (_stopped_at if _pauses else time.perf_counter()) - _skipped


def pause() -> None:
    global _pauses, _stopped_at
    with _lock:
        if not _pauses:
            _stopped_at = time.perf_counter()
        _pauses += 1


def resume() -> None:
    global _pauses, _skipped
    with _lock:
        if _pauses == 1:
            _skipped += time.perf_counter() - _stopped_at
        _pauses -= 1


@contextlib.contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()


@cache
def pause_for_numba() -> None:
    """From now on, pause for all that Numba compiles or loads, a user's own functions included."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            pause()

        def on_end(self, _: object) -> None:
            resume()

    event.register("numba:compiler_lock", Listener())

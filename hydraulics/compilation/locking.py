"""Let one process at a time compile a kernel, so that the others can load its result."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from hydraulics import clock
from hydraulics.compilation.folders import cache_folder

_LONGEST_WAIT_S = 120


def compile_in_turn(dispatcher: Any, lock_name: Callable[[Any], str | None]) -> None:
    """Make `dispatcher` compile or load each signature under the lock that `lock_name` gives."""
    compile_or_load, entry_points = dispatcher.compile, {}

    def compile_once(signature: Any) -> Any:
        if signature not in entry_points:
            with clock.paused(), _lock(lock_name(signature)), _no_garbage_collection():
                entry_points[signature] = compile_or_load(signature)
        return entry_points[signature]

    dispatcher.compile = compile_once


def _lock(name: str | None) -> ExitStack:
    held = ExitStack()
    if name and (folder := cache_folder()):
        from filelock import FileLock

        # Where there are no locks, or the wait is too long, the work is done twice. A marker file
        # in place of a lock would outlast a killed process, and hold up every other node.
        with suppress(OSError, NotImplementedError):
            path = folder / f"{name}.lock"
            held.enter_context(FileLock(path, _LONGEST_WAIT_S, fallback_to_soft=False))
    return held


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for cycles would take a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()

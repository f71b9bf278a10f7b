"""Keep kernels in Numba's own cache, for a release of Numba other than the tested one.

Numba's cache watches only the file that defines a kernel. So that it cannot serve stale code after
a change to another file, it is given a new folder whenever any of our source files changes.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from hydraulics.compilation.folders import announce, cache_folder
from hydraulics.compilation.locking import compile_in_turn

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("hydraulics", "algorithms")


def kernel(function: Function, allocates: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy")(function)
    if _is_ours(function) and (folder := _folder()):
        former, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # Numba found no place for it
                dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = former
        # One lock for all signatures: Numba's index of them is not safe for two writers.
        name = f"{function.__module__}.{function.__name__.strip('<>')}"
        compile_in_turn(dispatcher, lambda _: name)
    return cast(Function, dispatcher)


def routine(function: Function, inlined: bool) -> Function:
    return cast(Function, _routine_decorator()(function, inlined))


@cache
def _routine_decorator() -> Callable[..., Any]:
    """Ours while this Numba allows it, and else Numba's own, which compiles more slowly."""
    with suppress(ImportError, AttributeError):
        from hydraulics.compilation import inlining

        if inlining.internals_are_unchanged():
            return inlining.routine
    return lambda each, inlined: register_jitable(error_model="numpy", forceinline=inlined)(each)


def _is_ours(function: Callable[..., Any]) -> bool:
    return function.__module__.partition(".")[0] in _PACKAGES


@cache
def _folder() -> Path | None:
    settings = numba.__version__, np.__version__, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(repr(settings).encode())
    for package in _PACKAGES:
        for path in sorted((_ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return (folder := cache_folder()) and folder / f"numba-{digest.hexdigest()[:16]}"


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if _is_ours(started.data["dispatcher"].py_func):
            announce()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())

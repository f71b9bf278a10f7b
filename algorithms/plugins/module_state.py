"""Detect state that a run has left in a plug-in's modules, classes or functions."""

import contextlib
import hashlib
import os
import pickle
from collections.abc import Callable, Iterable
from functools import cached_property
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from numba.core.dispatcher import Dispatcher


def state_digest(roots: Iterable[Any], is_own: Callable[[str], bool]) -> bytes:
    """A hash of the data that `roots` reach through the modules for whose names `is_own` holds.

    State that cannot be read, such as a generator's, gives a new hash each time.
    """
    found = hashlib.sha256()
    pickler = _StatePickler(SimpleNamespace(write=found.update), pickle.HIGHEST_PROTOCOL)
    pickler.is_own, pickler.waiting, pickler.met = is_own, [list(roots)], set()
    try:
        while pickler.waiting:
            pickler.dump(pickler.waiting.pop())
    except Exception:
        return os.urandom(32)
    return found.digest()


class _StatePickler(pickle.Pickler):
    """Writes code as its address, and then what the plug-in's own code holds."""

    is_own: Callable[[str], bool]
    waiting: list[Any]
    met: set[int]

    def reducer_override(self, value: Any) -> Any:
        if value is tuple:
            return NotImplemented
        if isinstance(value, classmethod | staticmethod):
            return tuple, ([value.__func__],)
        if isinstance(value, property | cached_property):
            return tuple, ([value.fget if isinstance(value, property) else value.func],)
        is_cached = hasattr(type(value), "cache_info")
        if not (is_cached or isinstance(value, ModuleType | type | FunctionType | Dispatcher)):
            return NotImplemented
        module = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if id(value) not in self.met and self.is_own(str(module)):
            self.met.add(id(value))
            self.waiting.append(
                (value.cache_info().currsize, value.__wrapped__) if is_cached else self._held(value)
            )
        return tuple, ([id(value)],)

    def _held(self, code: Any) -> Any:
        if isinstance(code, Dispatcher):
            return None
        held = [_public(vars(code))]
        if isinstance(code, type):
            held += code.__bases__
        elif isinstance(code, FunctionType):
            held += [code.__defaults__, code.__kwdefaults__]
            for cell in code.__closure__ or ():
                with contextlib.suppress(ValueError):  # a cell that is not filled yet
                    held.append(cell.cell_contents)
            if id(code.__globals__) not in self.met:
                self.met.add(id(code.__globals__))
                held.append(_public(code.__globals__))
        return held


def _public(namespace: Any) -> Any:
    """Without what Python and Pydantic keep there."""
    return {
        name: value
        for name, value in namespace.items()
        if isinstance(value, FunctionType) or not (name.endswith("__") or name == "_abc_impl")
        if not name.startswith("__annotate")  # a function of Python 3.14, which holds all the rest
    }

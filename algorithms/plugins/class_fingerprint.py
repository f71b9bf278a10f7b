"""Describe a class as text. Its hash is the version of a plug-in that has no source file."""

import contextlib
import dis
import hashlib
import inspect
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from algorithms.plugins.imports import own_root
from hydraulics.compilation.names import names_in


class _Scope:
    """The modules whose contents are described: the class's, and the user's others that it uses."""

    def __init__(self, module: str) -> None:
        self._module = module
        self.used: set[str] = set()

    def includes(self, module: str | None) -> bool:
        if module == self._module or not module:
            return module == self._module
        self.used.add(module)
        return own_root(module.partition(".")[0]) is not None


def describe(cls: type) -> tuple[str, set[str]]:
    """The text, and the names of the other modules that the class uses."""
    scope = _Scope(cls.__module__)
    return _describe(cls, scope, {}), scope.used


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _describe(value: Any, scope: _Scope, seen: dict[int, Any]) -> str:
    """Text that changes when `value` does, or anything in `scope` that it uses.

    A class in a notebook has no source to ask for, but its functions and fields tell as much.
    `seen` holds the objects that were met, so that a cycle ends and no id is used twice.
    """
    if isinstance(value, str | bytes | int | float | None):
        return repr(value)
    if isinstance(value, ModuleType):
        if (
            not scope.includes(value.__name__)
            or value.__name__ not in scope.used
            or id(value) in seen
        ):
            return value.__name__
        seen[id(value)] = value
        public = {name: each for name, each in vars(value).items() if not name.startswith("__")}
        return _describe(public, scope, seen)
    if isinstance(value, CodeType):
        steps = dis.get_instructions(value)
        scope.used |= {
            step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval
        }
        return _describe((value.co_code.hex(), value.co_names, value.co_consts), scope, seen)
    if isinstance(value, tuple):
        return f"({', '.join(_describe(each, scope, seen) for each in value)})"
    if isinstance(value, set | frozenset):
        return ", ".join(sorted(_describe(each, scope, dict(seen)) for each in value))
    if isinstance(value, type | FunctionType) and (
        not scope.includes(value.__module__) or id(value) in seen
    ):
        return value.__qualname__
    if id(value) in seen:
        return type(value).__name__
    seen[id(value)] = value
    if isinstance(value, type):
        return _describe_class(value, scope, seen)
    if isinstance(value, FunctionType):
        return _describe_function(value, scope, seen)
    if isinstance(value, list):
        return _describe(tuple(value), scope, seen)
    if isinstance(value, dict):
        entries = {_describe(key, scope, seen): each for key, each in value.items()}
        return "\n".join(
            f"{key} = {_describe(entries[key], scope, seen)}" for key in sorted(entries)
        )
    return digest(_describe((type(value), _state(value)), scope, seen))


def _describe_class(cls: type, scope: _Scope, seen: dict[int, Any]) -> str:
    own = {
        name: member
        for name, member in vars(cls).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_", "model_config"))
    }
    # From Python 3.14 a function makes the annotations. It holds the class's caches, which change.
    own = {name: member for name, member in own.items() if not name.startswith("__annotate")}
    own |= {name: field.default for name, field in getattr(cls, "model_fields", {}).items()}
    bases = _describe(cls.__bases__, scope, seen)
    return f"class {cls.__name__}{bases}:\n{_describe(own, scope, seen)}"


def _describe_function(function: FunctionType, scope: _Scope, seen: dict[int, Any]) -> str:
    code, names = function.__code__, function.__globals__
    used = {name: names[name] for name in set(names_in(code)) & set(names)}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # a cell that is not filled yet
            used[name] = cell.cell_contents
    used["defaults"] = (function.__defaults__, function.__kwdefaults__)
    # The file may have been edited since its import, so only the bytecode tells what runs.
    used["code"] = digest(_describe(code, scope, seen))
    text = ""
    with contextlib.suppress(OSError, SyntaxError):
        text = inspect.getsource(function)
    return f"{text}\n{_describe(used, scope, seen)}"


def _state(value: Any) -> Any:
    """What an object is made of. Its repr may hold an address, so that every run would look new."""
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return value.fget
    if isinstance(value, cached_property):
        return value.func
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype == object else digest(repr(value.tolist()))
    if value is np.random.random.__self__:  # type: ignore[attr-defined]
        return None  # NumPy's global generator, which SciPy's distributions hold
    for name in ("py_func", "pyfunc", "__wrapped__"):
        if callable(inner := getattr(value, name, None)):
            return inner  # compiled, vectorised or cached
    try:
        parts = value.__reduce_ex__(4)
    except Exception:
        return None
    if isinstance(parts, str):
        return parts
    return [list(each) if isinstance(each, Iterator) else each for each in parts]

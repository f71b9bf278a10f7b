"""Compile and cache kernels through the internals of the tested release of Numba.

Numba's own cache watches only the file that defines a kernel, so it serves stale code after a
change to a function or constant that the kernel takes from another file. Here a compiled file is
named by a digest of everything that went into it.
"""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from hydraulics.compilation import inlining
from hydraulics.compilation.folders import announce, cache_folder, candidate_folders
from hydraulics.compilation.locking import compile_in_turn
from hydraulics.compilation.names import names_in

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, allocates: bool) -> Function:
    """Compile on first use, once for all the processes that share a cache folder."""
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)(function)
    store = dispatcher._cache = _Store(function)
    compile_in_turn(dispatcher, lambda signature: store.lock_name(signature, dispatcher.targetctx))
    return cast(Function, dispatcher)


def routine(function: Function, inlined: bool) -> Function:
    _file_digest(function.__code__.co_filename)
    return inlining.routine(function, inlined)


class _Store(NullCache):
    """One file for each signature and processor. A file is complete or absent, never changed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Now, while the file still holds what was imported.
        _file_digest(function.__code__.co_filename)

    def lock_name(self, signature: Any, context: Any) -> str | None:
        """None if the code is on disk, since reading it needs no lock."""
        name = self._name(signature, context.codegen())
        stored = any(os.access(folder / name, os.R_OK) for folder in candidate_folders())
        return None if stored else Path(name).stem

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._name(signature, context.codegen())
        for folder in candidate_folders():
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                if stored[:32] == hashlib.sha256(stored[32:]).digest():
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        folder = cache_folder()
        if folder is None or result.library.has_dynamic_globals:
            return
        *parts, environments = result._reduce()
        # Those of Numba's NumPy functions are empty, and loading them would import SciPy's BLAS.
        needed = [e for e in environments if e.consts or "numba.np" not in e.globals["__name__"]]
        path, code = folder / self._name(signature, result.codegen), dumps((*parts, needed))
        with suppress(OSError):
            for outdated in folder.glob(f"{path.stem}.*"):
                if outdated.suffix != ".lock":
                    outdated.unlink(missing_ok=True)
            partial = path.with_suffix(f".{os.getpid()}")
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(path)

    def _name(self, signature: Any, codegen: Any) -> str:
        """`function-target.sources`, so that a new version can find the one that it replaces."""
        function, arguments = self._function, normalize_signature(signature)[0]
        versions = (sys.version_info[:2], numba.__version__, np.__version__)
        target: Any = (function.__module__, tuple(arguments), codegen.magic_tuple(), versions)
        target += ("bounds checks",) * bool(numba.config.BOUNDSCHECK)
        # Unlike the types that come with Numba, ours are compiled by code that can change.
        files = [__file__, inlining.__file__]
        files += [file for argument in arguments for file in _type_files(argument)]
        sources = [*map(_file_digest, files), *_ingredients(function, set())]
        return f"{function.__name__.strip('<>')}-{_digest(target)}.{_digest(sources)}"


def _type_files(kind: Any) -> list[str]:
    """The files that define a Numba type and the types of its fields."""
    fields = kind.fields.values() if isinstance(getattr(kind, "fields", None), dict) else ()
    parts = [file for part in fields for file in _type_files(part)]
    return sorted({inspect.getfile(type(kind)), *parts})


def _ingredients(value: Any, seen: set[int]) -> Iterator[Any]:
    """The source files and the constants that compiling `value` reads."""
    value = getattr(value, "py_func", None) or getattr(value, "__wrapped__", value)
    if isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield value
    elif inspect.isfunction(value) and id(value) not in seen:
        seen.add(id(value))
        yield _file_digest(value.__code__.co_filename), value.__code__.co_code
        names = names_in(value.__code__)
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        for module in [each for each in used if isinstance(each, ModuleType)]:
            if module.__name__.partition(".")[0] not in ("numpy", "numba", "llvmlite"):
                used += [vars(module)[name] for name in names if name in vars(module)]
        yield from _ingredients((*used, value.__defaults__), seen)


@cache
def _file_digest(file: str) -> str:
    try:
        return _digest(Path(file).read_bytes())
    except OSError:
        # Code typed at a prompt has no file to vouch for it, so no other process may reuse it.
        return os.urandom(8).hex()


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]

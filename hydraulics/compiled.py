"""How every Numba kernel of the project is compiled, and kept on disk.

There is no fast-math: it lets LLVM reorder and fuse differently on each processor, and a result
must have the same bits on every node of a cluster.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from hydraulics.tested_versions import has_tested_version

Function = TypeVar("Function", bound=Callable[..., Any])

_WAY = "own_cache" if has_tested_version("numba") else "public_cache"
_compiler = import_module(f"hydraulics.compilation.{_WAY}")


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the code on disk for other processes."""
    return _compiler.kernel(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. With no references to count, a call costs half as much."""
    return _compiler.kernel(function, allocates=False)


def routine(function: Function) -> Function:
    """A part of a kernel that Python never calls and that allocates nothing."""
    return _compiler.routine(function, inlined=True)


def stage(function: Function) -> Function:
    """A long routine, which is not inlined: LLVM's time grows faster than a function's length."""
    return _compiler.routine(function, inlined=False)

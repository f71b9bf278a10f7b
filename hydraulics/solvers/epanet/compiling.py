"""Compile the loops over designs on demand, so that a single solve never imports Numba."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from hydraulics import periods
from hydraulics.solvers.epanet import batch, steps

_entry_points: dict[Callable[..., None], Callable[..., None]] = {}


def run_compiled(loop: Callable[..., None], *arguments: Any) -> None:
    """Call a loop in machine code. Its arguments must have the same types at every call.

    Numba's dispatcher is passed by: to find the types of the functions at each call would take
    longer than to solve a small network.
    """
    if loop not in _entry_points:
        from numba import typeof

        _entry_points[loop] = _kernel(loop).compile(tuple(map(typeof, arguments)))
    _entry_points[loop](*arguments)


@cache
def _kernel(loop: Callable[..., None]) -> Any:
    from hydraulics.compiled import kernel

    _register_steps()
    return kernel(loop)


@cache
def _register_steps() -> None:
    from hydraulics.compiled import routine

    for module in (steps, batch):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                routine(function)
    routine(periods.judged_level)

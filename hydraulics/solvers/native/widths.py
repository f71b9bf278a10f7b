"""Choose the width of a call's blocks, and compile the kernel for it when it is first needed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.solvers.native.frames import Frame
from hydraulics.solvers.native.kernel import Job, Tables, solve_designs
from hydraulics.solvers.native.lanes import HAS_AVX512
from hydraulics.solvers.native.loop_system import LoopSystem
from hydraulics.solvers.native.resilience import Terms

# The lanes of a block. The narrow one is a register of doubles, and costs what a single lane
# would. The wide one keeps several registers at work, so that no step waits for the one before.
NARROW, WIDE = (8, 32) if HAS_AVX512 else (4, 16)
# A call that fills two narrow blocks is a fifth faster in one of twice the width. That is worth
# compiling only for a search that makes this many such calls.
_CALLS_BEFORE_DOUBLING = 2000

_DESIGNS = numba.types.Array(numba.int64, 2, "A", readonly=True)

Kernel = Callable[[Ints, Floats], int]


class Kernels(dict[int, Kernel]):
    """For each number of designs, `solve_designs` with its job bound. A call has one width."""

    def __init__(
        self, system: LoopSystem, tables: Tables, tolerance: float, resilience: Terms | None = None
    ) -> None:
        terms = resilience or Terms()
        self.tables, self._tolerance = tables, tolerance
        self._new_block = partial(system.block, resilience=terms)
        # Packed part by part, so that a job with other tables has only those to pack anew.
        self._parts: Any = {
            "tables": Frame(tables),
            "walk": Frame(system.walk),
            "rough": Frame(system.equations(np.float32)),
            "exact": Frame(system.equations(np.float64)),
            "resilience": Frame(terms),
        }
        self._widths: dict[int, tuple[Any, Job, Frame]] = {}
        self._double_calls = 0

    def __missing__(self, designs: int) -> Kernel:
        run, _, frame = self._of_width(width := self._width_for(designs))
        if width < designs <= 2 * NARROW:
            self._double_calls += 1
            return partial(run, frame)
        return self.setdefault(designs, partial(run, frame))

    def with_tables(self, designs: int, tables: Tables) -> Kernel:
        run, job, _ = self._of_width(self._width_for(designs))
        return partial(run, Frame(job._replace(tables=tables)))

    def compile_all(self) -> None:
        for width in (NARROW, 2 * NARROW, WIDE):
            self._of_width(width)

    def _width_for(self, designs: int) -> int:
        if designs > 2 * NARROW:
            return WIDE
        doubled = designs > NARROW and self._double_calls >= _CALLS_BEFORE_DOUBLING
        return 2 * NARROW if doubled else NARROW

    def _of_width(self, width: int) -> tuple[Any, Job, Frame]:
        if width not in self._widths:
            block: Any = Frame(self._new_block(width))
            frame = Frame(job := Job(tolerance=self._tolerance, block=block, **self._parts))
            signature = frame.kind, _DESIGNS, numba.float64[:, ::1]
            # The compiled function itself: Numba's dispatcher would add much to a small call.
            run = solve_designs.compile(signature)  # type: ignore[attr-defined]
            self._widths[width] = run, job, frame
        return self._widths[width]

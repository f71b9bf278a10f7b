"""Arrays as bare pointers in a kernel, and the bounds checks that NUMBA_BOUNDSCHECK=1 turns on.

A pointer does not carry its length, so a checked array has its size in bytes just before its data.
"""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

_CACHE_LINE = 64
_INT64 = ir.IntType(64)


def rows(count: int, width: int, dtype: Any) -> Any:
    """Zeros [count, width] that start on a cache line, so that no vector straddles two."""
    size = count * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * _CACHE_LINE, dtype=np.uint8)
    first = _CACHE_LINE + -memory.ctypes.data % _CACHE_LINE
    memory[first - 8 : first].view(np.int64)[0] = size
    return memory[first : first + size].view(dtype).reshape(count, width)


def checkable(constants: Any) -> Any:
    """A flat array that a kernel only reads. Under bounds checks, a copy with its size."""
    if not numba.config.BOUNDSCHECK:
        return constants
    copy = rows(len(constants), 1, constants.dtype).ravel()
    copy[:] = constants
    return copy


def check_bounds(context: Any, builder: Any, array: Any, pointer: Any) -> Any:
    """Under bounds checks, raise IndexError unless all that `pointer` points at is in `array`."""
    if numba.config.BOUNDSCHECK:
        size = builder.load(builder.gep(builder.bitcast(array, _INT64.as_pointer()), [_INT64(-1)]))
        offset = builder.sub(builder.ptrtoint(pointer, _INT64), builder.ptrtoint(array, _INT64))
        last = builder.sub(size, _INT64(context.get_abi_sizeof(pointer.type.pointee)))
        before = builder.icmp_signed("<", offset, _INT64(0))
        with builder.if_then(builder.or_(before, builder.icmp_signed(">", offset, last)), False):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return pointer


class FlatType(types.CPointer):
    """A pointer to a flat array from `checkable` or `rows`."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"flat_{dtype}"


register_model(FlatType)(models.PointerModel)


def element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `values[0][values[1]]`."""
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return check_bounds(context, builder, values[0], builder.gep(values[0], [index], inbounds=True))


@lower_builtin(operator.getitem, FlatType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(element(context, builder, signature, values))


@lower_builtin(operator.setitem, FlatType, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], element(context, builder, signature, values))
    return context.get_dummy_value()

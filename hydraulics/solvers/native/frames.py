"""Pack any number of arrays into one argument of a kernel.

Numba unpacks each array argument on every call, which would cost more than solving a design.
"""

import hashlib
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from hydraulics.solvers.native.lanes import RowsType
from hydraulics.solvers.native.memory import FlatType, checkable

_SLOT = ir.IntType(64)


class Frame(int):
    """The address of a named tuple packed into 8-byte slots. A kernel reads its fields by name.

    A field is a number, a named tuple or its frame, a list of like ones, a flat array of constants
    (a bare pointer in the kernel), or an array [rows, width] from `memory.rows` (`Rows` there).
    """

    _alive: Any
    kind: "FrameType"

    def __new__(cls, record: Any) -> "Frame":
        values = [_packed(value) for value in record]
        kinds, contents = zip(*map(_describe, values), strict=True)
        slots = np.array(contents, dtype=np.int64)
        frame = super().__new__(cls, slots.ctypes.data)
        frame._alive = values, slots
        frame.kind = FrameType(record._fields, kinds)
        return frame


class _Frames:
    """Frames of one kind, as a flat array of their addresses."""

    def __init__(self, records: list[Any]) -> None:
        self.frames = [_packed(record) for record in records]
        self.addresses = checkable(np.array(self.frames, dtype=np.int64))


def _packed(value: Any) -> Any:
    if isinstance(value, list):
        return _Frames(value)
    if isinstance(value, tuple):
        return Frame(value)
    return checkable(value) if isinstance(value, np.ndarray) and value.ndim == 1 else value


def _describe(value: Any) -> tuple[Any, int]:
    if isinstance(value, Frame):
        return value.kind, value
    if isinstance(value, _Frames):
        return FlatType(value.frames[0].kind), value.addresses.ctypes.data
    if isinstance(value, float):
        return types.float64, int(np.float64(value).view(np.int64))
    if not isinstance(value, np.ndarray):
        return types.int64, int(value)
    if not value.flags.c_contiguous:
        raise ValueError("a frame's arrays must be contiguous")
    dtype = numba.from_dtype(value.dtype)
    kind = FlatType(dtype) if value.ndim == 1 else RowsType(dtype, value.shape[1])
    return kind, value.ctypes.data


class FrameType(types.Type):
    def __init__(self, names: tuple[str, ...], kinds: tuple[Any, ...]) -> None:
        self.fields = dict(zip(names, kinds, strict=True))
        layout = " ".join(f"{name}:{kind.name}" for name, kind in self.fields.items())
        super().__init__(f"frame_{hashlib.sha256(layout.encode()).hexdigest()[:12]}")


@register_model(FrameType)
class _FrameModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: FrameType) -> None:
        super().__init__(manager, kind, _SLOT.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = FrameType

    def generic_resolve(self, frame: FrameType, name: str) -> Any:
        return frame.fields.get(name)


@lower_getattr_generic(FrameType)
def _read_field(context: Any, builder: Any, frame: FrameType, slots: Any, name: str) -> Any:
    slot = builder.gep(slots, [_SLOT(list(frame.fields).index(name))])
    kind = context.get_value_type(frame.fields[name])
    field = builder.load(builder.bitcast(slot, kind.as_pointer()))
    # No store can change a slot, so LLVM may keep the field in a register.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field


@unbox(FrameType)
def _unbox(_: FrameType, frame: Any, call: Any) -> Any:
    return NativeValue(call.builder.bitcast(call.pyapi.long_as_voidptr(frame), _SLOT.as_pointer()))

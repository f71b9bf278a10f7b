"""Vector arithmetic for Numba: one value for each design of a block, held in registers.

Each operation is one IEEE operation on every lane, so a lane's bits depend neither on its
neighbours nor on how wide the processor's registers are. LLVM splits a vector to fit them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from hydraulics.solvers.native.memory import FlatType, check_bounds, element

# For annotations: what these are at run time, only Numba sees.
Lanes = Any  # numbers, or truth values
Rows = Any  # rows[i] is Lanes, and rows[i, lane] a number

# The instruction sets that kernels are compiled for, such as "+avx2".
FEATURES = frozenset(cpu_target.target_context.codegen().magic_tuple()[2].split(","))
HAS_AVX512 = "+avx512f" in FEATURES

_INT32 = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"{dtype}x{width}")


class RowsType(types.Type):
    """A pointer to an array [rows, width]."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.lanes = LanesType(dtype, width)
        super().__init__(f"rows_{self.lanes}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        scalar = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(scalar, kind.width))


@register_model(RowsType)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RowsType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.lanes).get_value_type().as_pointer())


def _widen(context: Any, builder: Any, value: Any, kind: Any, wanted: LanesType) -> Any:
    """A number in every lane, or lanes in another precision."""
    vector = context.get_value_type(wanted)
    if isinstance(kind, LanesType):
        if kind == wanted:
            return value
        narrower = wanted.dtype.bitwidth < kind.dtype.bitwidth
        return builder.fptrunc(value, vector) if narrower else builder.fpext(value, vector)
    number = context.cast(builder, value, kind, wanted.dtype)
    first = builder.insert_element(vector(ir.Undefined), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, wanted.width)(None))


def _lanewise(function: Any, emit: Callable[..., Any], gives: Any = None) -> None:
    """Teach Numba a function of lanes, any of whose arguments may be a plain number."""

    def shared(kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, LanesType)), None)

    def result(*kinds: Any) -> LanesType | None:
        lanes = shared(kinds)
        return lanes and LanesType(gives or lanes.dtype, lanes.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = shared(signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair, lanes) for pair in pairs))

    count = emit.__code__.co_argcount - 1
    typers = (lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c))
    type_callable(function)(lambda _: typers[count - 1])
    for first in range(count):
        rest = [types.Any] * (count - first - 1)
        lower_builtin(function, *[types.Number] * first, LanesType, *rest)(lower)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    vector = vectors[0].type
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(vector, [vector] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), vectors)


def _less(builder: Any, a: Any, b: Any) -> Any:
    integers = isinstance(a.type.element, ir.IntType)
    return builder.icmp_unsigned("<", a, b) if integers else builder.fcmp_ordered("<", a, b)


def fma(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a × b + c, rounded once."""


def sqrt(a: Lanes) -> Lanes:
    """The square root, correctly rounded."""


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller, or `b` if either is NaN."""


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger, or `b` if either is NaN."""


_OPERATIONS: dict[tuple[Any, ...], Callable[..., Any]] = {
    (operator.add, operator.iadd): lambda build, a, b: build.fadd(a, b),
    (operator.sub, operator.isub): lambda build, a, b: build.fsub(a, b),
    (operator.mul, operator.imul): lambda build, a, b: build.fmul(a, b),
    (operator.truediv,): lambda build, a, b: build.fdiv(a, b),
    (operator.and_, operator.iand): lambda build, a, b: build.and_(a, b),
    (operator.or_, operator.ior): lambda build, a, b: build.or_(a, b),
    (operator.invert,): lambda build, a: build.not_(a),
    (operator.neg,): lambda build, a: build.fneg(a),
    (abs,): lambda build, a: _call(build, "fabs", a),
    (sqrt,): lambda build, a: _call(build, "sqrt", a),
    (fma,): lambda build, a, b, c: _call(build, "fma", a, b, c),
    (minimum,): lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b),
    (maximum,): lambda build, a, b: build.select(build.fcmp_ordered(">", a, b), a, b),
}
for _operators, _emit in _OPERATIONS.items():
    for _operator in _operators:
        _lanewise(_operator, _emit)
_lanewise(operator.lt, _less, types.boolean)
_lanewise(operator.gt, lambda build, a, b: _less(build, b, a), types.boolean)
_lanewise(operator.eq, lambda build, a, b: build.fcmp_ordered("==", a, b), types.boolean)


@type_callable(operator.getitem)
def _type_getitem(_: Any) -> Any:
    def result(rows: Any, index: Any) -> Any:
        if not isinstance(rows, RowsType):
            return None
        return rows.lanes.dtype if isinstance(index, types.BaseTuple) else rows.lanes

    return result


@type_callable(operator.setitem)
def _type_setitem(_: Any) -> Any:
    return lambda rows, index, value: types.none if isinstance(rows, RowsType) else None


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(element(context, builder, signature, values), align=4)


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = _widen(context, builder, values[2], signature.args[2], signature.args[0].lanes)
    builder.store(lanes, element(context, builder, signature, values), align=4)
    return context.get_dummy_value()


def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `rows[row, lane]`."""
    rows, kinds = signature.args[:2]
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), kinds, strict=True)
    row, lane = (context.cast(builder, *pair, types.intp) for pair in pairs)
    flat = builder.bitcast(values[0], values[0].type.pointee.element.as_pointer())
    index = builder.add(builder.mul(row, row.type(rows.lanes.width)), lane)
    return check_bounds(context, builder, flat, builder.gep(flat, [index], inbounds=True))


@lower_builtin(operator.getitem, RowsType, types.BaseTuple)
def _load_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_lane(context, builder, signature, values))


@lower_builtin(operator.setitem, RowsType, types.BaseTuple, types.Any)
def _store_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[2], signature.args[2], signature.args[0].lanes.dtype)
    builder.store(number, _lane(context, builder, signature, values))
    return context.get_dummy_value()


@intrinsic
def width(_: Any, rows: Any) -> Any:
    """The number of lanes, as a constant."""
    return types.intp(rows), lambda context, *_: context.get_constant(types.intp, rows.lanes.width)


@intrinsic
def numbers(_: Any, rows: Any) -> Any:
    """The rows as one flat array, lane after lane."""
    flat = FlatType(rows.lanes.dtype)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(flat))

    return flat(rows), emit


@intrinsic
def filled(_: Any, rows: Any, number: Any) -> Any:
    """Lanes like those of `rows`, with `number` in each."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _widen(context, builder, values[1], number, rows.lanes)

    return rows.lanes(rows, number), emit


@intrinsic
def is_single(_: Any, lanes: Any) -> Any:
    """Whether the precision is single, as a constant."""
    return types.boolean(lanes), lambda *_: ir.IntType(1)(lanes.dtype == types.float32)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As NumPy's. Of two plain numbers it makes doubles."""
    kinds = (chosen, otherwise, LanesType(types.float64, mask.width))
    lanes = next(kind for kind in kinds if isinstance(kind, LanesType))

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(values[1:], (chosen, otherwise), strict=True)
        return builder.select(values[0], *(_widen(context, builder, *p, lanes) for p in pairs))

    return lanes(mask, chosen, otherwise), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def emit(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Most loops here turn a few times. Unrolling them slows both the compiler and the code."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), emit

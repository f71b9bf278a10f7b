"""Logarithm and power on lanes. The C library's do not vectorise, and differ between systems.

The polynomials are minimax fits. In double precision the errors are below 1e-10. In single
precision, which only finds a starting point, they are below 1e-3.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hydraulics.compiled import routine
from hydraulics.solvers.native.lanes import Lanes, LanesType, fma, is_single

_ROOT_2 = 2.0**0.5


@routine
def log2(x: Lanes) -> Lanes:
    """For a positive x that is not subnormal."""
    m, exponent = _split(x)
    if is_single(x):
        # Read as an integer, x's bits are (e + m + 126) × 2²³. The polynomial mends the rest.
        mend = fma(fma(fma(m, 0.15824856, -1.0518744), m, 2.0478832), m, -128.1536203)
        return fma(_to_bits(x), 2.0**-23, mend)
    # The logarithm is an odd function of s, which halves the terms.
    s = (m - _ROOT_2) / (m + _ROOT_2)
    z = s * s
    series = fma(fma(z, 0.342820219489815, 0.411534229789082), z, 0.577086643839486)
    series = fma(fma(series, z, 0.961796648316585), z, 2.88539008184537)
    return fma(series, s, exponent + 0.5)


@routine
def power(x: Lanes, exponent: float) -> Lanes:
    """For a positive x, if neither it nor the result is subnormal or infinite."""
    logarithm = log2(x)
    # Adding this rounds a number to an integer, and leaves that integer in the lowest bits.
    rounder = 1.5 * 2.0**23 if is_single(x) else 1.5 * 2.0**52
    whole = fma(logarithm, exponent, rounder)
    f = fma(logarithm, exponent, rounder - whole)
    if is_single(x):
        series = fma(fma(fma(f, 0.055171665, 0.24261112), f, 0.69326099), f, 0.99992807)
    else:
        series = fma(fma(f, 1.52019209715785e-05, 0.000154692911322098), f, 0.00133339225661166)
        series = fma(fma(series, f, 0.00961802725370856), f, 0.0555041035344523)
        series = fma(fma(series, f, 0.240226511981573), f, 0.693147180728448)
        series = fma(series, f, 0.999999999961683)
    return _scaled(series, whole)


@routine
def rough_power(x: Lanes, exponent: float) -> Lanes:
    """Within 10%, in single precision: a number's bits, read as an integer, are nearly its log."""
    one = 127 * 2.0**23
    return _from_bits(fma(_to_bits(x) - one, exponent, one))


def _bit_layout(lanes: LanesType) -> tuple[Callable[[int], Any], int, int]:
    """A maker of integer lanes of the same size, the bits of the fraction, the exponent's bias."""
    vector = ir.VectorType(ir.IntType(lanes.dtype.bitwidth), lanes.width)
    fraction, bias = (23, 127) if lanes.dtype == types.float32 else (52, 1023)
    return lambda value: vector([value] * lanes.width), fraction, bias


@intrinsic
def _split(_: Any, lanes: Any) -> Any:
    """A positive x as (m, e), where x = m × 2^e and 1 ≤ m < 2."""
    integers, fraction, bias = _bit_layout(lanes)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, bits = values[0].type, builder.bitcast(values[0], integers(0).type)
        kept = builder.and_(bits, integers((1 << fraction) - 1))
        mantissa = builder.bitcast(builder.or_(kept, integers(bias << fraction)), real)
        # AVX2 cannot convert 64-bit integers, so the exponent is set into the low bits of 2^52.
        large = integers((bias + fraction) << fraction)
        raised = builder.bitcast(builder.or_(builder.lshr(bits, integers(fraction)), large), real)
        exponent = builder.fsub(raised, real([float(2**fraction + bias)] * lanes.width))
        return context.make_tuple(builder, signature.return_type, (mantissa, exponent))

    return types.UniTuple(lanes, 2)(lanes), emit


@intrinsic
def _scaled(_: Any, lanes: Any, power: Any) -> Any:
    """`lanes` × 2^n, where n is the integer in the lowest bits of `power`."""
    integers, fraction, _bias = _bit_layout(lanes)

    def emit(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits, low = (builder.bitcast(value, integers(0).type) for value in values)
        raised = builder.add(bits, builder.shl(low, integers(fraction)))
        return builder.bitcast(raised, values[0].type)

    return lanes(lanes, power), emit


@intrinsic
def _to_bits(_: Any, lanes: Any) -> Any:
    integers = _bit_layout(lanes)[0](0).type

    def emit(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.sitofp(builder.bitcast(values[0], integers), values[0].type)

    return lanes(lanes), emit


@intrinsic
def _from_bits(_: Any, lanes: Any) -> Any:
    integers = _bit_layout(lanes)[0](0).type

    def emit(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(builder.fptosi(values[0], integers), values[0].type)

    return lanes(lanes), emit

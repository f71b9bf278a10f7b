"""Loops over vectors, and counts of bits. NumPy's forms allocate, or take long to compile."""

from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import routine


@routine
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@routine
def equal(one: Ints, other: Ints) -> bool:
    difference = 0
    for index in range(len(one)):
        difference |= one[index] ^ other[index]
    return difference == 0


@routine
def first_extreme(values: Floats, sign: float) -> int:
    """Where the first of the greatest values is, or with a `sign` of -1, of the least."""
    found, extreme = 0, sign * values[0]
    for index in range(len(values)):
        if sign * values[index] > extreme:
            found, extreme = index, sign * values[index]
    return found


@intrinsic
def ones(_: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return word(word), lambda _context, builder, _signature, values: builder.ctpop(values[0])


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """The place of the lowest bit that is set, in a word that is not zero."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return word(word), emit

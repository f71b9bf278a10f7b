"""Transpose designs into lanes of option numbers, and look those up in tables."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import routine
from hydraulics.solvers.native.lanes import (
    FEATURES,
    HAS_AVX512,
    Lanes,
    LanesType,
    Rows,
    any_lane,
    numbers,
    width,
)
from hydraulics.solvers.native.memory import check_bounds, rows

# A table row of this many options fits two registers, and is looked up by shuffling them.
FEW_OPTIONS = 8
_MOST_SHUFFLED = 16 if HAS_AVX512 else FEW_OPTIONS

_INT32 = ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), 8)


def packed(table: Floats) -> Floats:
    """A table [..., options] as `look_up` reads it. Each row is at least FEW_OPTIONS long."""
    if table.shape[-1] > _MOST_SHUFFLED:
        return table.ravel()
    padded = np.zeros((*table.shape[:-1], max(table.shape[-1], FEW_OPTIONS)))
    padded[..., : table.shape[-1]] = table
    if HAS_AVX512:
        # Two whole registers are read, even of the last row.
        flat = rows(padded.size + FEW_OPTIONS, 1, np.float64).ravel()
        flat[: padded.size] = padded.ravel()
        return flat
    # All the low words of a row, then all the high words.
    halves = padded.view(np.uint32).reshape(-1, FEW_OPTIONS, 2).transpose(0, 2, 1)
    return halves.ravel().view(np.float64)


@routine
def look_up(table: Floats, length: int, row: int, option: Rows, decision: int) -> Lanes:
    """`table[row, option[decision]]`, where a row has `length` entries."""
    if length <= _MOST_SHUFFLED:
        return _permute(table, row * length, option[decision])
    return _gather(table, row * length, option, decision)


@routine
def read_options(designs: Ints, first: int, last: int, counts: Ints, option: Rows) -> bool:
    """Turn designs on their side into `option[1:]`, and tell whether all their options exist.

    Spare lanes repeat the last design, so that they add no iteration.
    """
    memory, lanes, decisions = _words(designs), width(option), designs.shape[1]
    down, across = designs.strides[0] >> 2, designs.strides[1] >> 2
    for lane in range(0, lanes, 4):
        # Where four designs start, in 32-bit words.
        design, end = first + lane, (last - 1) * down
        a = design * down if design < last else end
        b = a + down if design + 1 < last else end
        c = b + down if design + 2 < last else end
        d = c + down if design + 3 < last else end
        if across == 2 and decisions >= 4:
            for tile in range(0, decisions, 4):
                decision = tile if tile + 4 < decisions else decisions - 4
                to = (decision + 1) * lanes + lane
                _transpose(memory, (a, b, c, d), 2 * decision, option, to)
                # The designs that these lanes get next, two cache lines at a time.
                _prefetch(memory, a + lanes * down + 8 * tile)
                _prefetch(memory, a + lanes * down + 8 * tile + 16)
        else:
            flat = numbers(option)
            for decision in range(decisions):
                at, to = decision * across, (decision + 1) * lanes + lane
                flat[to], flat[to + 1] = memory[a + at], memory[b + at]
                flat[to + 2], flat[to + 3] = memory[c + at], memory[d + at]
    wrong = option[0] < 0
    for decision in range(decisions):
        wrong |= counts[decision] - 1 < option[decision + 1]
    return not any_lane(wrong)


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT32, len(picks))(picks))


def _vector_at(builder: Any, pointer: Any, index: Any, words: int) -> Any:
    kind = ir.VectorType(_INT32, words).as_pointer()
    return builder.bitcast(builder.gep(pointer, [index]), kind)


@intrinsic
def _transpose(_: Any, memory: Any, starts: Any, offset: Any, option: Any, to: Any) -> Any:
    """Four decisions of four designs, from 64-bit rows to 32-bit columns."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        source, firsts = (
            builder.gep(values[0], [values[2]]),
            cgutils.unpack_tuple(builder, values[1]),
        )
        a, b, c, d = (builder.load(_vector_at(builder, source, at, 8), align=4) for at in firsts)
        even, odd = [0, 2, 8, 10, 4, 6, 12, 14], [1, 3, 9, 11, 5, 7, 13, 15]
        ab, cd = _shuffle(builder, a, b, even), _shuffle(builder, c, d, even)
        pairs = _shuffle(builder, ab, cd, even), _shuffle(builder, ab, cd, odd)
        flat = builder.gep(builder.bitcast(values[3], _INT32.as_pointer()), [values[4]])
        for decision in range(4):
            pair, half = pairs[decision % 2], decision // 2 * 4
            column = _shuffle(builder, pair, pair, list(range(half, half + 4)))
            place = _vector_at(builder, flat, _INT32(decision * option.lanes.width), 4)
            builder.store(column, check_bounds(context, builder, values[3], place), align=4)
        return context.get_dummy_value()

    return types.none(memory, starts, types.intp, option, types.intp), emit


@intrinsic
def _permute(_: Any, table: Any, offset: Any, indices: Any) -> Any:
    """`table[offset + indices]`, eight lanes at a time, from two registers that hold the row."""
    lanes = LanesType(table.dtype, indices.width)
    words, pick = (16, _pick_doubles) if HAS_AVX512 else (8, _pick_by_words)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        row = _vector_at(builder, values[0], values[1], words)
        second = check_bounds(context, builder, values[0], builder.gep(row, [_INT32(1)]))
        halves, parts = [builder.load(half, align=4) for half in (row, second)], []
        for first in range(0, lanes.width, 8):
            eight = [(first + lane) % lanes.width for lane in range(8)]
            parts.append(pick(builder, halves, _shuffle(builder, values[2], values[2], eight)))
        while len(parts) > 1:
            both = list(range(2 * parts[0].type.count))
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(builder, one, other, both) for one, other in pairs]
        return _shuffle(builder, parts[0], parts[0], list(range(lanes.width)))

    return lanes(table, types.intp, indices), emit


def _pick_doubles(builder: Any, halves: list[Any], picks: Any) -> Any:
    """Eight of the sixteen doubles in `halves`, by one instruction of AVX-512."""
    low, high = (builder.bitcast(half, _DOUBLES) for half in halves)
    picks = builder.zext(picks, ir.VectorType(ir.IntType(64), 8))
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES, picks.type, _DOUBLES])
    name = "llvm.x86.avx512.vpermi2var.pd.512"
    permute = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(permute, [low, picks, high])


def _pick_by_words(builder: Any, halves: list[Any], picks: Any) -> Any:
    """Eight doubles, whose low words and high words are picked apart and then paired up."""
    low, high = (_pick_words(builder, half, picks) for half in halves)
    paired = [lane + half for lane in range(8) for half in (0, 8)]
    return builder.bitcast(_shuffle(builder, low, high, paired), _DOUBLES)


def _pick_words(builder: Any, words: Any, picks: Any) -> Any:
    """`words[picks]`. AVX2 has an instruction for it, which LLVM does not find by itself."""
    if "+avx2" in FEATURES:
        kind = ir.FunctionType(words.type, [words.type] * 2)
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd")
        return builder.call(permute, [words, picks])
    found = words
    for lane in map(_INT32, range(8)):
        word = builder.extract_element(words, builder.extract_element(picks, lane))
        found = builder.insert_element(found, word, lane)
    return found


@intrinsic
def _gather(_: Any, table: Any, offset: Any, indices: Any, row: Any) -> Any:
    """`table[offset + indices[row]]`. Plain loads beat the gather instruction on most chips."""
    lanes = LanesType(table.dtype, indices.lanes.width)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.gep(values[0], [values[1]])
        picks = check_bounds(context, builder, values[2], builder.gep(values[2], [values[3]]))
        picks = builder.bitcast(picks, picks.type.pointee.element.as_pointer())
        result = context.get_value_type(lanes)(ir.Undefined)
        for lane in map(_INT32, range(lanes.width)):
            pick = builder.zext(builder.load(builder.gep(picks, [lane])), ir.IntType(64))
            entry = check_bounds(context, builder, values[0], builder.gep(first, [pick]))
            result = builder.insert_element(result, builder.load(entry), lane)
        return result

    return lanes(table, types.intp, indices, types.intp), emit


@intrinsic
def _words(_: Any, array: Any) -> Any:
    """An array's memory as 32-bit words. The first of an int64's two holds an option."""
    pointer = types.CPointer(types.uint32)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(pointer))

    return pointer(array), emit


@intrinsic
def _prefetch(_: Any, pointer: Any, index: Any) -> Any:
    """Start loading `pointer[index]` into the cache. It need not exist."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.bitcast(builder.gep(values[0], [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(2), _INT32(1)])
        return context.get_dummy_value()

    return types.none(pointer, types.intp), emit

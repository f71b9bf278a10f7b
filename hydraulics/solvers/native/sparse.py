"""Sparse linear algebra on lanes. A pattern is analysed once, and every design shares it."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydraulics.compiled import routine
from hydraulics.solvers.native.lanes import Lanes, Rows, filled, fma

Indices = NDArray[np.uint32]


def indices(values: Iterable[int]) -> Indices:
    return np.fromiter(values, dtype=np.uint32)


class Sparse(NamedTuple):
    """A matrix of constants, in compressed rows.

    The rows are kept shortest first, so that the processor can predict where each ends.
    """

    rows: int
    order: Indices
    starts: Indices
    columns: Indices
    weights: NDArray[Any]

    @classmethod
    def of(cls, rows: list[Mapping[int, float]], dtype: Any, in_order: bool = False) -> "Sparse":
        """`in_order` keeps the rows as they come."""
        order = sorted(range(len(rows)), key=lambda index: 0 if in_order else len(rows[index]))
        rows = [rows[index] for index in order]
        starts = indices(accumulate(map(len, rows), initial=0))
        weights = np.array([weight for row in rows for weight in row.values()], dtype=dtype)
        columns = indices(column for row in rows for column in row)
        return cls(len(rows), indices(order), starts, columns, weights)


@routine
def multiply(matrix: Sparse, vector: Rows, product: Rows) -> None:
    for row in range(matrix.rows):
        product[matrix.order[row]] = row_product(matrix, row, vector)


@routine
def row_product(matrix: Sparse, row: int, vector: Rows) -> Lanes:
    """One entry of the product, by its row's place in `order`."""
    total = filled(vector, 0.0)
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        total = fma(vector[matrix.columns[entry]], matrix.weights[entry], total)
    return total


def minimum_degree(
    neighbours: dict[int, set[int]], after: Mapping[int, Iterable[int]] | None = None
) -> Iterator[tuple[int, set[int]]]:
    """Eliminate the keys, fewest neighbours first. Yields each with the neighbours that it has
    at its turn, which then become neighbours of each other.

    `after` gives, for some keys, neighbours that must go first.
    """
    queue = sorted((len(others), node) for node, others in neighbours.items())
    while queue:
        degree, node = heapq.heappop(queue)
        waits = after and any(other in neighbours for other in after.get(node, ()))
        if node in neighbours and degree == len(neighbours[node]) and not waits:
            others = neighbours.pop(node)
            for other in others & neighbours.keys():
                neighbours[other] |= others
                neighbours[other] -= {node, other}
                heapq.heappush(queue, (len(neighbours[other]), other))
            yield node, others


class Pattern(NamedTuple):
    """Where the entries of a symmetric matrix and of its factor are kept.

    The diagonal comes first, and then what lies below it, column by column.
    """

    size: int
    starts: Indices  # [size + 1] each column's first entry below the diagonal
    rows: Indices  # [entries]
    targets: Indices  # the entry off the diagonal that each step of the elimination changes
    backward: Indices  # [size] the columns in the order of back substitution


def analyse(columns: list[list[int]]) -> tuple[Pattern, dict[tuple[int, int], int]]:
    """From the rising rows of each column of the factor. Also gives {(row, column): entry}."""
    size = len(columns)
    places = [(index, index) for index in range(size)]
    places += [(row, column) for column, rows in enumerate(columns) for row in rows]
    entry = {place: index for index, place in enumerate(places)}
    targets = (entry[row, c] for rows in columns for i, row in enumerate(rows) for c in rows[:i])
    starts = indices(accumulate(map(len, columns), initial=size))
    rows = indices(row for row, _ in places)
    return Pattern(size, starts, rows, indices(targets), _by_depth(columns)), entry


def _by_depth(columns: list[list[int]]) -> Indices:
    """The columns, from the roots of the elimination tree down. Those of one depth do not wait
    for each other, so the processor works on several at once."""
    depth = [0] * len(columns)
    for column, rows in reversed(list(enumerate(columns))):
        depth[column] = depth[rows[0]] + 1 if rows else 0
    return indices(sorted(range(len(columns)), key=lambda c: (depth[c], len(columns[c]))))


@routine
def solve(pattern: Pattern, matrix: Rows, vector: Rows) -> None:
    """Turn `matrix` into its LDLᵀ factors, and `vector` into the solution."""
    target = 0
    for column in range(pattern.size):
        first, last = pattern.starts[column], pattern.starts[column + 1]
        inverse = 1.0 / matrix[column]
        known = vector[column] * inverse
        vector[column] = known
        for entry in range(first, last):
            row, negated = pattern.rows[entry], -matrix[entry]
            for earlier in range(first, entry):
                changed = pattern.targets[target]
                matrix[changed] = fma(negated, matrix[earlier], matrix[changed])
                target += 1
            factor = matrix[entry] * inverse
            matrix[entry] = factor
            matrix[row] = fma(negated, factor, matrix[row])
            vector[row] = fma(negated, known, vector[row])
    for turn in range(pattern.size):
        column = pattern.backward[turn]
        unknown = vector[column]
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            unknown = fma(-matrix[entry], vector[pattern.rows[entry]], unknown)
        vector[column] = unknown

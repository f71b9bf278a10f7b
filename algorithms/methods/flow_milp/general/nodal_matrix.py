"""The linearised network's nodal matrix: its sparse L D U factors, and what they give.

A link's flow changes by `a × the change of head at its start - b × that at its end`. For a pipe or
a pump a = b. A valve that holds one head has one of them zero, so the matrix is not symmetric. Its
columns are diagonally dominant, so it needs no pivoting.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import lean_kernel, routine
from hydraulics.network import Network
from hydraulics.solvers.native.sparse import Indices, analyse, minimum_degree

# m³/s for a metre, from each junction to a fixed head: a part that is cut off stays solvable.
_LEAK = 1e-10
# The columns of a matrix [entries, 2]. The first entries are the diagonal, held in the first.
_BELOW, _ABOVE = range(2)


class NodalPattern(NamedTuple):
    """Nodes are numbered by `place`: junctions in their order of elimination, then the sources."""

    junctions: int
    place: Ints  # [nodes]
    start: Ints  # [links] place
    end: Ints
    entry: Ints  # [links] between its two ends; -1 if one is a source
    starts: Indices  # these three are those of `sparse.Pattern`
    rows: Indices
    targets: Indices


def nodal_pattern(network: Network) -> NodalPattern:
    junctions = network.junction_count
    neighbours: dict[int, set[int]] = {node: set() for node in range(junctions)}
    for one, other in zip(network.start.tolist(), network.end.tolist(), strict=True):
        if max(one, other) < junctions and one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    eliminated = list(minimum_degree(neighbours))
    place = np.arange(len(network.node_ids))
    place[[node for node, _ in eliminated]] = np.arange(junctions)
    pattern, entry = analyse([sorted(place[list(others)].tolist()) for _, others in eliminated])
    start, end = place[network.start].tolist(), place[network.end].tolist()
    entries = [entry.get((max(ends), min(ends)), -1) for ends in zip(start, end, strict=True)]
    parts = pattern.starts, pattern.rows, pattern.targets
    return NodalPattern(junctions, place, np.array(start), np.array(end), np.array(entries), *parts)


@routine
def factorise(pattern: NodalPattern, a: Floats, b: Floats, matrix: Floats) -> None:
    """Fill `matrix` [entries, 2] with the reciprocal of D, and with L and U."""
    for entry in range(len(matrix)):
        matrix[entry, _BELOW], matrix[entry, _ABOVE] = _LEAK * (entry < pattern.junctions), 0.0
    for link in range(len(a)):
        start, end, joining = pattern.start[link], pattern.end[link], pattern.entry[link]
        if start < pattern.junctions:
            matrix[start, _BELOW] += a[link]
        if end < pattern.junctions:
            matrix[end, _BELOW] += b[link]
        if joining >= pattern.junctions:
            matrix[joining, _BELOW] -= a[link] if end > start else b[link]
            matrix[joining, _ABOVE] -= b[link] if end > start else a[link]
    target = 0
    for column in range(pattern.junctions):
        inverse = matrix[column, _BELOW] = 1 / max(matrix[column, _BELOW], _LEAK)
        first = pattern.starts[column]
        for index in range(first, pattern.starts[column + 1]):
            below, above = matrix[index, _BELOW], matrix[index, _ABOVE]
            for earlier in range(first, index):
                changed = pattern.targets[target]
                matrix[changed, _BELOW] -= below * matrix[earlier, _ABOVE]
                matrix[changed, _ABOVE] -= above * matrix[earlier, _BELOW]
                target += 1
            matrix[pattern.rows[index], _BELOW] -= below * above * inverse
            matrix[index, _BELOW], matrix[index, _ABOVE] = below * inverse, above * inverse


@lean_kernel
def mark_ancestors(pattern: NodalPattern, needed: Bools) -> None:
    """Extend `needed` [nodes] to all that those places' values depend on."""
    for column in range(pattern.junctions):
        if needed[column] and pattern.starts[column] < pattern.starts[column + 1]:
            needed[pattern.rows[pattern.starts[column]]] = True


@routine
def select_inverse(pattern: NodalPattern, factors: Floats, needed: Bools, inverse: Floats) -> None:
    """Fill `inverse` [entries, 2] in the needed columns, by Takahashi's recurrence."""
    last = len(pattern.targets)
    for column in range(pattern.junctions - 1, -1, -1):
        first, beyond = pattern.starts[column], pattern.starts[column + 1]
        count = int(beyond - first)
        target = last = last - count * (count - 1) // 2
        if not needed[column]:
            continue
        for entry in range(first, beyond):
            own = inverse[pattern.rows[entry], _BELOW]
            below, above = -own * factors[entry, _BELOW], -own * factors[entry, _ABOVE]
            for earlier in range(first, entry):
                between = pattern.targets[target]
                lower, upper = inverse[between, _BELOW], inverse[between, _ABOVE]
                below -= lower * factors[earlier, _BELOW]
                above -= upper * factors[earlier, _ABOVE]
                inverse[earlier, _BELOW] -= upper * factors[entry, _BELOW]
                inverse[earlier, _ABOVE] -= lower * factors[entry, _ABOVE]
                target += 1
            inverse[entry, _BELOW], inverse[entry, _ABOVE] = below, above
        diagonal = factors[column, _BELOW]
        for entry in range(first, beyond):
            diagonal -= factors[entry, _ABOVE] * inverse[entry, _BELOW]
        inverse[column, _BELOW] = diagonal


@routine
def resistance_across(pattern: NodalPattern, inverse: Floats, link: int) -> float:
    """The m of head across a link for each m³/s that is forced from one end to the other."""
    start, end, entry, found = pattern.start[link], pattern.end[link], pattern.entry[link], 0.0
    if start < pattern.junctions:
        found += inverse[start, _BELOW]
    if end < pattern.junctions:
        found += inverse[end, _BELOW]
    if entry >= pattern.junctions:
        found -= inverse[entry, _BELOW] + inverse[entry, _ABOVE]
    return max(found, 0.0)


@routine
def solve_transposed(pattern: NodalPattern, factors: Floats, needed: Bools, x: Floats) -> None:
    """Solve in place for `x` [nodes, any]. Only the needed junctions' rows end up right."""
    width = x.shape[1]
    for column in range(pattern.junctions):
        used = False
        for each in range(width):
            used |= x[column, each] != 0
        if not used:
            continue
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            row, factor = pattern.rows[entry], factors[entry, _ABOVE]
            for each in range(width):
                x[row, each] -= factor * x[column, each]
        for each in range(width):
            x[column, each] *= factors[column, _BELOW]
    for column in range(pattern.junctions - 1, -1, -1):
        if needed[column]:
            for entry in range(pattern.starts[column], pattern.starts[column + 1]):
                row, factor = pattern.rows[entry], factors[entry, _BELOW]
                for each in range(width):
                    x[column, each] -= factor * x[row, each]

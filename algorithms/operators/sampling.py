"""First populations: uniformly random designs, and the user's own start."""

import numpy as np

from algorithms.operators.random_numbers import Stream, random_uint32s
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel


@kernel
def sample(option_counts: Ints, count: int, stream: Stream) -> Ints:
    """[count, decisions]"""
    width = len(option_counts)
    designs, draws = np.empty((count, width), dtype=np.int64), random_uint32s(stream, count * width)
    for row in range(count):
        own = draws[row * width :]
        for gene in range(width):
            designs[row, gene] = own[gene] * np.uint32(option_counts[gene]) >> np.uint64(32)
    return designs


def seed_populations(members: Ints | Floats, start: Ints | None, size: int) -> None:
    """Make `start`, if there is one, the first member of each run's population of this size."""
    if start is not None:
        members[::size] = start

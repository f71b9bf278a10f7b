"""Roulette and tournament selection. Fitness is the reciprocal of the penalised value."""

import numpy as np

from algorithms.operators.random_numbers import Stream, randrange, uniform
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, lean_kernel


@kernel
def roulette(penalised: Floats, count: int, stream: Stream) -> Ints:
    """[count] members, each drawn with a chance in proportion to its fitness."""
    size, best = len(penalised), np.inf
    for member in range(size):
        best = min(best, penalised[member])
    # Relative to the best, so that a cost of zero and a huge penalty both stay finite.
    best, wheel, turn = max(best, 1e-300), np.empty(size), 0.0
    for member in range(size):
        turn += best / max(penalised[member], best)
        wheel[member] = turn
    spins, chosen = np.empty(count), np.zeros(count, dtype=np.uint64)
    for draw in range(count):
        spins[draw] = uniform(stream) * turn
    # All the bisections step together and without branches, so that none waits for another.
    while size > 1:
        half = np.uint64(size >> 1)
        for draw in range(count):
            chosen[draw] += half * (wheel[chosen[draw] + half - np.uint64(1)] <= spins[draw])
        size -= size >> 1
    return chosen.view(np.int64)


@lean_kernel
def tournament(penalised: Floats, stream: Stream) -> int:
    """The better of two different members."""
    size = len(penalised)
    one = randrange(stream, size)
    other = (one + 1 + randrange(stream, size - 1)) % size
    return one if penalised[one] <= penalised[other] else other

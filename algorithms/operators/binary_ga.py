"""Designs as binary strings, and the operators of the binary genetic algorithms.

A string is held as one integer code for each gene. Its bits run from the first gene's most
significant to the last gene's least.
"""

from collections.abc import Sequence

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.operators.random_numbers import (
    Stream,
    geometric,
    geometric_table,
    new_streams,
    randrange,
    uniform,
)
from algorithms.operators.selection import roulette
from algorithms.operators.vectors import copy, first_extreme
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine

# The rows of `Coding.genes`, and of `Coding.positions`.
OPTIONS, BITS = range(2)
GENE, MASK = range(2)


class Coding:
    """Code c of a gene with b bits and n options is option floor(c n / 2^b).

    So the options keep their order, and no option has more than one code more than another.
    """

    def __init__(self, option_counts: Ints, least_codes: int = 1) -> None:
        bits = [(max(int(n), least_codes) - 1).bit_length() if n > 1 else 0 for n in option_counts]
        # A string of no bits could not be cut or mutated.
        bits[0] = bits[0] if any(bits) else 1
        self.genes = np.array([option_counts, bits], dtype=np.int64)
        places = [(g, 1 << bit) for g, width in enumerate(bits) for bit in reversed(range(width))]
        self.positions = np.array(places, dtype=np.int64).T.copy()

    def random(self, count: int, rng: np.random.Generator) -> Ints:
        return rng.integers(0, 1 << self.genes[BITS], size=(count, self.genes.shape[1]))

    def populations(
        self, size: int, rngs: Sequence[np.random.Generator], start: Ints | None
    ) -> Ints:
        """Each run's first strings: that of the design `start` if given, then random ones."""
        codes = np.vstack([self.random(size, rng) for rng in rngs])
        if start is not None:
            codes[::size] = -((-start << self.genes[BITS]) // self.genes[OPTIONS])
        return codes


@kernel
def decode(codes: Ints, genes: Ints) -> Ints:
    designs = np.empty_like(codes)
    for row in range(len(codes)):
        for gene in range(codes.shape[1]):
            designs[row, gene] = codes[row, gene] * genes[OPTIONS, gene] >> genes[BITS, gene]
    return designs


@kernel
def flip_bits(codes: Ints, positions: Ints, chance: float, stream: Stream) -> None:
    """Flip each bit of each string with the given chance."""
    length, odds = positions.shape[1], geometric_table(chance)
    bits = length * len(codes)
    place = geometric(stream, odds, bits)
    for row in range(len(codes)):
        while place < length:
            codes[row, positions[GENE, place]] ^= positions[MASK, place]
            place += 1 + geometric(stream, odds, bits)
        place -= length


@routine
def _splice(codes: Ints, head: int, tail: int, gene: int, low: int, out: Ints, row: int) -> None:
    """Row `row` of `out`: string `head` up to the `low` bits of `gene`, then string `tail`."""
    for each in range(codes.shape[1]):
        front, back = codes[head, each], codes[tail, each]
        out[row, each] = front if each < gene else back
    out[row, gene] = (codes[head, gene] & ~low) | (codes[tail, gene] & low)


@kernel
def breed(
    codes: Ints,
    penalised: Floats,
    positions: Ints,
    crossover: float,
    mutation: float,
    elite: int,
    streams: Stream,
) -> Ints:
    """Each run's next generation: roulette, one-point crossover, bit mutation, then the elite."""
    size, children = len(codes) // len(streams), np.empty_like(codes)
    for run in range(len(streams)):
        own, stream = slice(run * size, (run + 1) * size), streams[run : run + 1]
        parents = roulette(penalised[own], size + 1, stream)
        _cross(codes[own], parents, positions, crossover, children[own], stream)
        flip_bits(children[own], positions, mutation, stream)
        if elite:
            _keep_best(codes[own], penalised[own], np.empty(size), children[own][:elite])
    return children


@routine
def _cross(
    codes: Ints, parents: Ints, positions: Ints, chance: float, children: Ints, stream: Stream
) -> None:
    size, length = len(codes), positions.shape[1]
    for row in range(0, size, 2):
        one, other = parents[row], parents[row + 1]
        # A cut before the first bit exchanges whole strings, which leaves the pair as it was.
        cut = 1 + randrange(stream, length - 1) if length > 1 and uniform(stream) < chance else 0
        gene, low = positions[GENE, cut], 2 * positions[MASK, cut] - 1
        _splice(codes, one, other, gene, low, children, row)
        if row + 1 < size:
            _splice(codes, other, one, gene, low, children, row + 1)


@routine
def _keep_best(codes: Ints, penalised: Floats, room: Floats, elite: Ints) -> None:
    copy(penalised, room)
    for row in range(len(elite)):
        best = first_extreme(room, -1.0)
        room[best] = np.inf
        copy(codes[best], elite[row])


def evolve(
    evaluate: Evaluator,
    rngs: Sequence[np.random.Generator],
    population: int,
    crossover: float,
    mutation: float,
    elite: int,
) -> None:
    """Goldberg's three-operator genetic algorithm, until the budget is spent."""
    coding, streams = Coding(evaluate.option_counts), new_streams(rngs)
    codes = coding.populations(population, rngs, evaluate.start)
    while True:
        penalised = evaluate(decode(codes, coding.genes)).penalised
        codes = breed(codes, penalised, coding.positions, crossover, mutation, elite, streams)

"""Krishnakumar's micro-GA, as Djebedjian, Yaseen and Rayan use it."""

from typing import Literal, get_args

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import Mutation, Penalty, Population, PopulationMethod
from algorithms.operators.binary_ga import BITS, GENE, MASK, Coding, decode, flip_bits
from algorithms.operators.random_numbers import Stream, new_stream, randrange, uniform
from algorithms.operators.selection import tournament
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine

MutationUnit = Literal["bit", "gene", "string"]
_BIT, _GENE, _STRING = range(3)


class MicroGA(PopulationMethod):
    """Djebedjian's micro-GA: a few strings, elitism, tournaments, uniform crossover, restarts."""

    population: Population = 12
    crossover: float = Field(0.5, ge=0, le=1, description="chance that a bit is the mate's")
    mutation: Mutation = 0.2
    mutation_unit: MutationUnit = Field("string", description="what the mutation chance is for")
    codes: int = Field(32, ge=1, le=65536, description="least number of binary codes a gene")
    restart_below: float = Field(
        0.05, ge=0, le=1, description="restart when a smaller share of bits differs from the best"
    )
    penalty: Penalty = "adaptive"

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        coding, stream = Coding(evaluate.option_counts, self.codes), new_stream(rng)
        genes, positions = coding.genes, coding.positions
        rates = np.array([self.crossover, self.mutation, self.restart_below])
        unit = get_args(MutationUnit).index(self.mutation_unit)
        codes = coding.random(self.population, rng)
        while True:
            penalised = evaluate(decode(codes, genes)).penalised
            codes = next_generation(codes, penalised, genes, positions, rates, unit, stream)


@kernel
def next_generation(
    codes: Ints,
    penalised: Floats,
    genes: Ints,
    positions: Ints,
    rates: Floats,
    unit: int,
    stream: Stream,
) -> Ints:
    """The best string, then children; or random strings, if the population has converged."""
    crossover, mutation, restart_below = rates[0], rates[1], rates[2]
    size, width = codes.shape
    best, length = int(penalised.argmin()), positions.shape[1]
    children = np.empty_like(codes)
    if _differing_bits(codes, best) < restart_below * (size - 1) * length:
        for row in range(1, size):
            for gene in range(width):
                children[row, gene] = randrange(stream, 1 << genes[BITS, gene])
    else:
        for row in range(1, size):
            one, mate = tournament(penalised, stream), tournament(penalised, stream)
            for gene in range(width):
                taken = _random_mask(genes[BITS, gene], crossover, stream)
                children[row, gene] = (codes[one, gene] & ~taken) | (codes[mate, gene] & taken)
        _mutate(children[1:], genes, positions, mutation, unit, stream)
    for gene in range(width):
        children[0, gene] = codes[best, gene]
    return children


@routine
def _differing_bits(codes: Ints, best: int) -> int:
    count = 0
    for row in range(len(codes)):
        for gene in range(codes.shape[1]):
            difference = codes[row, gene] ^ codes[best, gene]
            while difference:
                difference &= difference - 1
                count += 1
    return count


@routine
def _random_mask(bits: int, chance: float, stream: Stream) -> int:
    if chance == 0.5:
        return randrange(stream, 1 << bits)
    mask = 0
    for bit in range(bits):
        mask |= (uniform(stream) < chance) << bit
    return mask


@kernel
def _mutate(
    codes: Ints, genes: Ints, positions: Ints, chance: float, unit: int, stream: Stream
) -> None:
    """Each unit, with the given chance, has one of its bits flipped."""
    if unit == _BIT:
        flip_bits(codes, positions, chance, stream)
        return
    for row in range(len(codes)):
        if unit == _GENE:
            for gene in range(codes.shape[1]):
                if genes[BITS, gene] and uniform(stream) < chance:
                    codes[row, gene] ^= 1 << randrange(stream, genes[BITS, gene])
        elif uniform(stream) < chance:
            place = randrange(stream, positions.shape[1])
            codes[row, positions[GENE, place]] ^= positions[MASK, place]

"""Krishnakumar's micro-GA, as Djebedjian, Yaseen and Rayan use it."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import LockstepMethod, Mutation, Penalty, Population
from algorithms.operators.binary_ga import BITS, GENE, MASK, Coding, decode, flip_bits
from algorithms.operators.random_numbers import (
    Stream,
    new_streams,
    randrange,
    skip,
    uniform,
    uniform_ahead,
)
from algorithms.operators.selection import tournament
from algorithms.operators.vectors import copy, first_extreme, ones
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine

MutationUnit = Literal["bit", "gene", "string"]
_BIT, _GENE, _STRING = range(3)


class MicroGA(LockstepMethod):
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

    @property
    def batch(self) -> int:
        return self.population

    def search_in_lockstep(self, evaluate: Evaluator, rngs: Sequence[np.random.Generator]) -> None:
        coding, streams = Coding(evaluate.option_counts, self.codes), new_streams(rngs)
        genes, positions = coding.genes, coding.positions
        rates = np.array([self.crossover, self.mutation, self.restart_below])
        unit = get_args(MutationUnit).index(self.mutation_unit)
        codes = coding.populations(self.population, rngs, evaluate.start)
        while True:
            penalised = evaluate(decode(codes, genes)).penalised
            codes = next_generation(codes, penalised, genes, positions, rates, unit, streams)


@kernel
def next_generation(
    codes: Ints,
    penalised: Floats,
    genes: Ints,
    positions: Ints,
    rates: Floats,
    unit: int,
    streams: Stream,
) -> Ints:
    """For each run, its best string and then children; or random strings, if it has converged."""
    crossover, mutation, restart_below = rates[0], rates[1], rates[2]
    size, children = len(codes) // len(streams), np.empty_like(codes)
    for run in range(len(streams)):
        own, stream = slice(run * size, (run + 1) * size), streams[run : run + 1]
        parents, values, offspring = codes[own], penalised[own], children[own][1:]
        best = parents[first_extreme(values, -1.0)]
        copy(best, children[run * size])
        if _differing_bits(parents, best) < restart_below * (size - 1) * positions.shape[1]:
            for row in range(size - 1):
                _random_masks(genes[BITS], 0.5, offspring[row], stream)
        else:
            for row in range(size - 1):
                _cross(parents, values, genes[BITS], crossover, offspring[row], stream)
            _mutate(offspring, genes, positions, mutation, unit, stream)
    return children


@routine
def _differing_bits(codes: Ints, best: Ints) -> int:
    count = 0
    for row in range(len(codes)):
        for gene in range(len(best)):
            count += ones(codes[row, gene] ^ best[gene])
    return count


@routine
def _cross(
    parents: Ints, values: Floats, bits: Ints, chance: float, child: Ints, stream: Stream
) -> None:
    one, mate = tournament(values, stream), tournament(values, stream)
    _random_masks(bits, chance, child, stream)
    for gene in range(len(child)):
        child[gene] = (parents[one, gene] & ~child[gene]) | (parents[mate, gene] & child[gene])


@routine
def _random_masks(bits: Ints, chance: float, masks: Ints, stream: Stream) -> None:
    """Set each bit of each gene with the given chance."""
    if chance == 0.5:
        state = skip(stream, len(bits))
        for gene in range(len(bits)):
            masks[gene] = int(uniform_ahead(state, gene) * (1 << bits[gene]))
        return
    for gene in range(len(bits)):
        masks[gene] = 0
        for bit in range(bits[gene]):
            masks[gene] |= (uniform(stream) < chance) << bit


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

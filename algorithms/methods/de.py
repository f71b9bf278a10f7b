"""Self-adaptive differential evolution: rand/1/bin, each member with its own two rates."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import MOST_MEMBERS, PopulationMethod
from algorithms.operators.random_numbers import (
    Stream,
    new_stream,
    random_uint32s,
    randrange,
    uniform,
)
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, lean_kernel

# A member's scale factor and crossover rate are each drawn from this range.
_LEAST_RATE, _MOST_RATE = 0.1, 0.9


class DifferentialEvolution(PopulationMethod):
    """Self-adaptive differential evolution: a member keeps its rates while they succeed."""

    population: int = Field(200, ge=4, le=MOST_MEMBERS, description="designs in the population")

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        for _ in generations(evaluate, self.population, new_stream(rng), rng):
            pass


def generations(
    evaluate: Evaluator, size: int, stream: Stream, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Evolve a random population without end. Yields its members and their penalised values."""
    # A gene is a real number from 0 up to the number of options, and rounds down to an option.
    tops = np.nextafter(evaluate.option_counts, 0.0)
    members, values = np.zeros((size, len(tops))), np.full(size, np.inf)
    trials = rng.random(members.shape) * tops
    rates = rng.uniform(_LEAST_RATE, _MOST_RATE, (size, 2))
    designs = trials.astype(np.int64)
    while True:
        select(members, values, trials, evaluate(designs).penalised, rates, stream)
        vary(members, rates, tops, trials, designs, stream)
        yield members, values


@lean_kernel
def select(
    members: Floats,
    values: Floats,
    trials: Floats,
    trial_values: Floats,
    rates: Floats,
    stream: Stream,
) -> None:
    """A trial that is no worse replaces its parent. Otherwise the parent draws new rates."""
    for row in range(len(members)):
        if trial_values[row] <= values[row]:
            values[row] = trial_values[row]
            for gene in range(members.shape[1]):
                members[row, gene] = trials[row, gene]
        else:
            for rate in range(2):
                rates[row, rate] = _LEAST_RATE + (_MOST_RATE - _LEAST_RATE) * uniform(stream)


@kernel
def vary(
    members: Floats, rates: Floats, tops: Floats, trials: Floats, designs: Ints, stream: Stream
) -> None:
    """Fill `trials`, and `designs` with their roundings."""
    size, width = members.shape
    draws = random_uint32s(stream, size * width)
    for row in range(size):
        base = plus = minus = row
        while base == row:
            base = randrange(stream, size)
        while plus in (row, base):
            plus = randrange(stream, size)
        while minus in (row, base, plus):
            minus = randrange(stream, size)
        scale, crossover = rates[row, 0], np.uint32(rates[row, 1] * 2.0**32)
        forced, spins = randrange(stream, width), draws[row * width :]
        for gene in range(width):
            mutant = members[base, gene] + scale * (members[plus, gene] - members[minus, gene])
            mutant, own = min(max(mutant, 0.0), tops[gene]), members[row, gene]
            crossed = (spins[gene] < crossover) | (gene == forced)
            trials[row, gene] = mutant if crossed else own
        for gene in range(width):
            designs[row, gene] = np.int32(trials[row, gene])  # 32 bits, for which AVX2 has a vector

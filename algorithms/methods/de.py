"""Self-adaptive differential evolution: rand/1/bin, each member with its own two rates."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import MOST_MEMBERS, LockstepMethod
from algorithms.operators.random_numbers import (
    Stream,
    new_streams,
    random_uint32s,
    randrange,
    uniform,
)
from algorithms.operators.sampling import seed_populations
from algorithms.operators.vectors import copy
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, lean_kernel, routine

# A member's scale factor and crossover rate are each drawn from this range.
_LEAST_RATE, _MOST_RATE = 0.1, 0.9


class DifferentialEvolution(LockstepMethod):
    """Self-adaptive differential evolution: a member keeps its rates while they succeed."""

    population: int = Field(200, ge=4, le=MOST_MEMBERS, description="designs in the population")

    @property
    def batch(self) -> int:
        return self.population

    def search_in_lockstep(self, evaluate: Evaluator, rngs: Sequence[np.random.Generator]) -> None:
        for _ in generations(evaluate, self.population, new_streams(rngs), rngs):
            pass


def generations(
    evaluate: Evaluator, size: int, streams: Stream, rngs: Sequence[np.random.Generator]
) -> Iterator[tuple[Floats, Floats]]:
    """Evolve each run's population without end. Yields the members and their penalised values."""
    # A gene is a real number from 0 up to the number of options, and rounds down to an option.
    tops = np.nextafter(evaluate.option_counts, 0.0)
    trials = np.vstack([rng.random((size, len(tops))) * tops for rng in rngs])
    rates = np.vstack([rng.uniform(_LEAST_RATE, _MOST_RATE, (size, 2)) for rng in rngs])
    seed_populations(trials, evaluate.start, size)
    members, values = np.zeros(trials.shape), np.full(len(trials), np.inf)
    designs = trials.astype(np.int64)
    while True:
        select(members, values, trials, evaluate(designs).penalised, rates, streams)
        vary(members, rates, tops, trials, designs, streams)
        yield members, values


@lean_kernel
def select(
    members: Floats,
    values: Floats,
    trials: Floats,
    trial_values: Floats,
    rates: Floats,
    streams: Stream,
) -> None:
    """A trial that is no worse replaces its parent. Otherwise the parent draws new rates."""
    size = len(members) // len(streams)
    for run in range(len(streams)):
        stream = streams[run : run + 1]
        for row in range(run * size, (run + 1) * size):
            if trial_values[row] <= values[row]:
                values[row] = trial_values[row]
                copy(trials[row], members[row])
            else:
                for rate in range(2):
                    rates[row, rate] = _LEAST_RATE + (_MOST_RATE - _LEAST_RATE) * uniform(stream)


@kernel
def vary(
    members: Floats, rates: Floats, tops: Floats, trials: Floats, designs: Ints, streams: Stream
) -> None:
    """Fill `trials`, and `designs` with their roundings."""
    size = len(members) // len(streams)
    for run in range(len(streams)):
        own, stream = slice(run * size, (run + 1) * size), streams[run : run + 1]
        draws = random_uint32s(stream, size * len(tops))
        _vary(members[own], rates[own], tops, trials[own], designs[own], draws, stream)


@routine
def _vary(
    members: Floats,
    rates: Floats,
    tops: Floats,
    trials: Floats,
    designs: Ints,
    draws: NDArray[np.uint32],
    stream: Stream,
) -> None:
    size, width = members.shape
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

"""Simulated annealing with moves to a neighbouring size."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import LockstepMethod, objective_of
from algorithms.operators.random_numbers import Stream, new_streams, randrange, uniform
from algorithms.operators.sampling import seed_populations
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine

# The entries of a walk's state.
_VALUE, _TEMPERATURE, _COOLING, _GENE, _OLD_OPTION = range(5)

# Beyond this the exponential is exactly zero, which the C library is slow to find.
_UNDERFLOW = 746.0


class Annealing(LockstepMethod):
    """Simulated annealing from the largest pipes, cooled geometrically over the budget."""

    start_temperature: float = Field(2.0, gt=0, description="in mean cost steps between options")
    end_temperature: float = Field(0.05, gt=0, description="in mean cost steps between options")

    @property
    def batch(self) -> int:
        return 1

    def search_in_lockstep(self, evaluate: Evaluator, rngs: Sequence[np.random.Generator]) -> None:
        counts, streams = evaluate.option_counts, new_streams(rngs)
        designs, movable = np.tile(counts - 1, (len(rngs), 1)), np.flatnonzero(counts > 1)
        seed_populations(designs, evaluate.start, 1)
        values = evaluate(designs).penalised
        if not len(movable):
            return
        cooling = (self.end_temperature / self.start_temperature) ** (1 / evaluate.budget)
        temperature = self.start_temperature * self._step(evaluate)
        walks = np.tile([np.inf, temperature, cooling, 0.0, 0.0], (len(rngs), 1))
        while True:
            move(designs, values, walks, movable, counts, streams)
            values = evaluate(designs).penalised

    def _step(self, evaluate: Evaluator) -> float:
        """What a typical move changes the value by."""
        decisions = len(evaluate.option_counts)
        if not objective_of(self).in_currency:
            return 1 / decisions
        costs = zip(evaluate.problem.option_costs, evaluate.option_counts, strict=True)
        return float(np.abs(np.concatenate([np.diff(row[:count]) for row, count in costs])).mean())


@lean_kernel
def move(
    designs: Ints,
    values: Floats,
    walks: Floats,
    movable: Ints,
    option_counts: Ints,
    streams: Stream,
) -> None:
    """For each run, keep or undo the last move by Metropolis's rule, then make the next."""
    for run in range(len(streams)):
        _move(designs[run], values[run], walks[run], movable, option_counts, streams[run : run + 1])


@routine
def _move(
    design: Ints, value: float, walk: Floats, movable: Ints, option_counts: Ints, stream: Stream
) -> None:
    rise = value - walk[_VALUE]
    if rise <= 0 or uniform(stream) < _chance(rise / walk[_TEMPERATURE]):
        walk[_VALUE] = value
    else:
        design[int(walk[_GENE])] = int(walk[_OLD_OPTION])
    walk[_TEMPERATURE] *= walk[_COOLING]

    gene = movable[randrange(stream, len(movable))]
    option = design[gene]
    upward = option == 0 or (option < option_counts[gene] - 1 and uniform(stream) < 0.5)
    design[gene] = option + 1 if upward else option - 1
    walk[_GENE], walk[_OLD_OPTION] = gene, option


@routine
def _chance(rise_over_temperature: float) -> float:
    return 0.0 if rise_over_temperature > _UNDERFLOW else math.exp(-rise_over_temperature)

"""Simulated annealing with moves to a neighbouring size."""

import math

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import PopulationMethod, objective_of
from algorithms.operators.random_numbers import Stream, new_stream, randrange, uniform
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel

# The entries of a walk's state.
_VALUE, _TEMPERATURE, _COOLING, _GENE, _OLD_OPTION = range(5)


class Annealing(PopulationMethod):
    """Simulated annealing from the largest pipes, cooled geometrically over the budget."""

    start_temperature: float = Field(2.0, gt=0, description="in mean cost steps between options")
    end_temperature: float = Field(0.05, gt=0, description="in mean cost steps between options")

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        counts, stream = evaluate.option_counts, new_stream(rng)
        design, movable = (counts - 1)[None], np.flatnonzero(counts > 1)
        value = evaluate(design).penalised
        if not len(movable):
            return
        cooling = (self.end_temperature / self.start_temperature) ** (1 / evaluate.budget)
        temperature = self.start_temperature * self._step(evaluate)
        walk = np.array([np.inf, temperature, cooling, 0.0, 0.0])
        while True:
            move(design, value, walk, movable, counts, stream)
            value = evaluate(design).penalised

    def _step(self, evaluate: Evaluator) -> float:
        """What a typical move changes the value by."""
        decisions = len(evaluate.option_counts)
        if not objective_of(self).in_currency:
            return 1 / decisions
        costs = zip(evaluate.problem.option_costs, evaluate.option_counts, strict=True)
        return float(np.abs(np.concatenate([np.diff(row[:count]) for row, count in costs])).mean())


@lean_kernel
def move(
    design: Ints, value: Floats, walk: Floats, movable: Ints, option_counts: Ints, stream: Stream
) -> None:
    """Keep or undo the last move by Metropolis's rule, then make the next in `design`."""
    rise = value[0] - walk[_VALUE]
    if rise <= 0 or uniform(stream) < math.exp(-rise / walk[_TEMPERATURE]):
        walk[_VALUE] = value[0]
    else:
        design[0, int(walk[_GENE])] = int(walk[_OLD_OPTION])
    walk[_TEMPERATURE] *= walk[_COOLING]

    gene = movable[randrange(stream, len(movable))]
    option = design[0, gene]
    upward = option == 0 or (option < option_counts[gene] - 1 and uniform(stream) < 0.5)
    design[0, gene] = option + 1 if upward else option - 1
    walk[_GENE], walk[_OLD_OPTION] = gene, option

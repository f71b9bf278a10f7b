"""A short differential evolution for small problems, independent of any linearisation.

The split-pipe LP misses fixed charges, such as the cost of laying any duplicate at all, and the
jumps in a pipe's capacity under a velocity limit. With few decisions, differential evolution soon
finds the optima that these create.
"""

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.de import generations
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Ints

_FEWEST_MEMBERS, _MEMBERS_A_DECISION = 128, 2


def evolve(evaluate: Evaluator, evaluations: float, rng: np.random.Generator) -> list[Ints]:
    """The best design of each population. A new one starts when the last has converged."""
    stream, found = new_stream(rng), []
    size = max(_FEWEST_MEMBERS, _MEMBERS_A_DECISION * len(evaluate.option_counts))
    left = int(evaluations / size)
    while left > 0:
        for members, values in generations(evaluate, size, stream, [rng]):
            left -= 1
            if not left or (values == values.min()).sum() > size // 4:
                found.append(members[values.argmin()].astype(np.int64))
                break
    return found

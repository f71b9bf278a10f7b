"""A second opinion for small problems, which owes nothing to a linearisation.

A mix of sizes hides fixed charges, such as that of laying any duplicate at all, and the steps in
what a pipe may carry under a velocity limit. With few decisions, differential evolution soon finds
the optima that these make.
"""

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.de import select, vary
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Ints

_FEWEST_MEMBERS, _MEMBERS_A_DECISION = 128, 2


def evolve(evaluate: Evaluator, evaluations: float, rng: np.random.Generator) -> list[Ints]:
    """The best design of each population. A new one starts when the last has converged."""
    tops, stream, found = np.nextafter(evaluate.option_counts, 0.0), new_stream(rng), []
    size = max(_FEWEST_MEMBERS, _MEMBERS_A_DECISION * len(tops))
    generations = int(evaluations / size)
    while generations > 0:
        members, values = np.zeros((size, len(tops))), np.full(size, np.inf)
        trials, rates = rng.random(members.shape) * tops, rng.uniform(0.1, 0.9, (size, 2))
        designs = trials.astype(np.int64)
        while generations > 0:
            select(members, values, trials, evaluate(designs).penalised, rates, stream)
            vary(members, rates, tops, trials, designs, stream)
            generations -= 1
            if (values == values.min()).sum() > size // 4:
                break
        found.append(members[values.argmin()].astype(np.int64))
    return found

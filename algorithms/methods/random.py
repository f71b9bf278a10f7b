"""Uniform sampling: the baseline that any search should beat."""

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.method import Method
from algorithms.operators.random_numbers import new_stream
from algorithms.operators.sampling import sample

_BATCH = 256


class RandomSearch(Method):
    """Uniform sampling."""

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        stream = new_stream(rng)
        while True:
            evaluate(sample(evaluate.option_counts, _BATCH, stream))

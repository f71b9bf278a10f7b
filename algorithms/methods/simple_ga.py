"""The genetic algorithm of Simpson, Dandy and Murphy (1994)."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from algorithms.evaluator import Evaluator
from algorithms.method import Crossover, LockstepMethod, Mutation, Penalty, Population
from algorithms.operators.binary_ga import Coding, breed, decode, evolve
from algorithms.operators.random_numbers import new_stream
from algorithms.operators.selection import roulette


class SimpleGA(LockstepMethod):
    """Simpson's GA: binary strings, roulette, one-point crossover, bit mutation, no elitism."""

    population: Population = 100
    crossover: Crossover = 0.7
    mutation: Mutation = 0.01
    counting: Literal["all", "crossed"] = Field(
        "all", description="the strings of a generation that are mutated and evaluated"
    )
    penalty: Penalty = "worst-deficit"

    @model_validator(mode="after")
    def _spends_its_budget(self) -> Self:
        if self.counting == "crossed" and self.crossover < 0.01:
            raise ValueError("counting = 'crossed' needs a crossover of 0.01 or more.")
        return self

    @property
    def batch(self) -> int | None:
        return self.population if self.counting == "all" else None

    def search_in_lockstep(self, evaluate: Evaluator, rngs: Sequence[np.random.Generator]) -> None:
        if self.counting == "all":
            evolve(evaluate, rngs, self.population, self.crossover, self.mutation, elite=0)
        else:
            self._evolve_crossed(evaluate, *rngs)

    def _evolve_crossed(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        """A pair that is not crossed passes on unchanged, with its values, at no evaluation."""
        coding, stream, size = Coding(evaluate.option_counts), new_stream(rng), self.population
        codes = coding.populations(size, [rng], evaluate.start)
        values = evaluate(decode(codes, coding.genes)).penalised
        while True:
            crossed = min(2 * rng.binomial((size + 1) // 2, self.crossover), size)
            children = breed(codes, values, coding.positions, 1.0, self.mutation, 0, stream)
            copied = roulette(values, size, stream)
            codes, values = codes[copied], values[copied]
            if crossed:
                codes[:crossed] = children[:crossed]
                values[:crossed] = evaluate(decode(children[:crossed], coding.genes)).penalised

"""The hybrid genetic algorithm of Arai, Koizumi, Inakazu and Koo."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from algorithms.evaluator import Evaluator
from algorithms.method import Crossover, LockstepMethod, Mutation, Penalty, Population
from algorithms.operators.binary_ga import evolve


class HybridGA(LockstepMethod):
    """Arai's GA: binary strings, roulette, one-point crossover, bit mutation, elitism."""

    population: Population = 500
    crossover: Crossover = 0.8
    mutation: Mutation = 0.07
    elite: int = Field(1, ge=0, description="best strings carried over unchanged")
    penalty: Penalty = "multiplicative"

    @model_validator(mode="after")
    def _leaves_room_for_children(self) -> Self:
        if self.elite >= self.population:
            raise ValueError(f"elite = {self.elite} must be below population = {self.population}.")
        return self

    @property
    def batch(self) -> int:
        return self.population

    def search_in_lockstep(self, evaluate: Evaluator, rngs: Sequence[np.random.Generator]) -> None:
        evolve(evaluate, rngs, self.population, self.crossover, self.mutation, self.elite)

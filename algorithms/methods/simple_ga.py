"""The genetic algorithm of Simpson, Dandy and Murphy (1994)."""

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.method import Crossover, Mutation, Penalty, Population, PopulationMethod
from algorithms.operators.binary_ga import evolve


class SimpleGA(PopulationMethod):
    """Simpson's GA: binary strings, roulette, one-point crossover, bit mutation, no elitism."""

    population: Population = 100
    crossover: Crossover = 0.7
    mutation: Mutation = 0.01
    penalty: Penalty = "worst-deficit"

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        evolve(evaluate, rng, self.population, self.crossover, self.mutation, elite=0)

"""The GA-ILP of Haghighi, Samani and Samani (2011). The GA is Haupt and Haupt's binary one."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import MOST_MEMBERS, Population, PopulationMethod
from algorithms.methods.ilp import InitialSize, IntegerProgramming, ProgramSolver
from algorithms.operators.binary_ga import Coding, decode, flip_bits
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Ints


class GeneticIntegerProgramming(IntegerProgramming, PopulationMethod):
    """Haghighi's GA-ILP: a GA sizes one pipe of each loop, and the ILP sizes the rest."""

    version: ClassVar[str] = "2"

    initial_size: InitialSize = "random"
    program_solver: ProgramSolver = "dynamic"
    population: Population = 12
    initial_population: int = Field(
        20, ge=2, le=MOST_MEMBERS, description="random strings at the start; at least `population`"
    )
    generations: int = Field(20, ge=0, le=1_000_000, description="after the random start")
    mutation: float = Field(0.01, ge=0, le=1, description="a bit's chance, in the first generation")
    final_mutation: float = Field(0.05, ge=0, le=1, description="the same, in the last")

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        program = self._program(evaluate, hold=True)
        if not len(program.evolved):
            program.iterate(self._initial(evaluate, 1, rng)[0], self.iterations)
            return
        coding, stream = Coding(evaluate.option_counts[program.evolved]), new_stream(rng)

        def ranked(codes: Ints) -> Ints:
            starts = self._initial(evaluate, len(codes), rng)
            starts[:, program.evolved] = decode(codes, coding.genes)
            values = [program.iterate(start, self.iterations) for start in starts]
            return codes[np.argsort(values, kind="stable")]

        start = None if evaluate.start is None else evaluate.start[program.evolved]
        codes = ranked(
            coding.populations(max(self.initial_population, self.population), [rng], start)
        )
        for chance in np.linspace(self.mutation, self.final_mutation, self.generations):
            codes = self._mated(codes[: (self.population + 1) // 2], coding, rng)
            flip_bits(codes[1:], coding.positions, chance, stream)
            codes = ranked(codes)

    def _mated(self, kept: Ints, coding: Coding, rng: np.random.Generator) -> Ints:
        """The kept strings, then their children: pairing weighted by rank, uniform crossover."""
        pairs = (self.population - len(kept) + 1) // 2
        weights = np.arange(len(kept), 0, -1)
        one, other = kept[rng.choice(len(kept), (2, pairs), p=weights / weights.sum())]
        exchanged = (one ^ other) & coding.random(pairs, rng)
        return np.vstack([kept, one ^ exchanged, other ^ exchanged])[: self.population]

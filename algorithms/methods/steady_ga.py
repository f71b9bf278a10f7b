"""The steady-state genetic algorithm of Reca, Martínez and López (2017)."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import Crossover, Mutation, Penalty, Population, PopulationMethod
from algorithms.operators.random_numbers import Stream, new_stream, randrange, uniform
from algorithms.operators.sampling import sample
from algorithms.operators.selection import tournament
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine


class SteadyGA(PopulationMethod):
    """Reca's GA: integer genes, uniform crossover; a child replaces the worst if it is better."""

    version: ClassVar[str] = "2"

    population: Population = 100
    crossover: Crossover = 0.9
    gene_exchange: float = Field(0.5, ge=0, le=1, description="chance that a gene is exchanged")
    mutation: Mutation = 0.05
    duplicates: Literal["refuse", "admit"] = Field(
        "refuse", description="whether a child that equals a member may enter"
    )
    penalty: Penalty = "total-deficit"

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        counts, stream = evaluate.option_counts, new_stream(rng)
        rates = np.array([self.crossover, self.gene_exchange, self.mutation])
        distinct = self.duplicates == "refuse"
        members = sample(counts, self.population, stream)
        values = evaluate(members).penalised.copy()
        pair, pair_values = members[:2].copy(), np.full(2, np.inf)
        while True:
            step(members, values, pair, pair_values, counts, rates, distinct, stream)
            pair_values = evaluate(pair).penalised


@lean_kernel
def step(
    members: Ints,
    values: Floats,
    pair: Ints,
    pair_values: Floats,
    option_counts: Ints,
    rates: Floats,
    distinct: bool,
    stream: Stream,
) -> None:
    """Let each child in `pair` replace the worst member if it is better, then breed a new pair.

    With `distinct`, a child that equals a member stays out.
    """
    crossover, gene_exchange, mutation = rates[0], rates[1], rates[2]
    width = members.shape[1]
    for child in range(2):
        worst = int(values.argmax())
        if pair_values[child] < values[worst] and not (
            distinct and _is_member(members, values, pair, pair_values, child)
        ):
            values[worst] = pair_values[child]
            for gene in range(width):
                members[worst, gene] = pair[child, gene]

    one, other = tournament(values, stream), tournament(values, stream)
    chance = gene_exchange if uniform(stream) < crossover else 0.0
    for gene in range(width):
        first, second = members[one, gene], members[other, gene]
        exchanged = uniform(stream) < chance
        pair[0, gene] = second if exchanged else first
        pair[1, gene] = first if exchanged else second

    for child in range(2):
        for gene in range(width):
            if uniform(stream) < mutation:
                pair[child, gene] = randrange(stream, option_counts[gene])


@routine
def _is_member(members: Ints, values: Floats, pair: Ints, pair_values: Floats, child: int) -> bool:
    for member in range(len(members)):
        # Equal designs have equal values, so few members' genes need comparing.
        if values[member] == pair_values[child]:
            differing = 0
            for gene in range(members.shape[1]):
                differing |= members[member, gene] ^ pair[child, gene]
            if differing == 0:
                return True
    return False

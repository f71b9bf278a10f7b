"""The steady-state genetic algorithm of Reca, Martínez and López (2017)."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import Crossover, LockstepMethod, Mutation, Penalty, Population
from algorithms.operators.random_numbers import (
    WINDOW,
    Stream,
    draws_below,
    new_streams,
    skip,
    uniform,
    uniform_ahead,
)
from algorithms.operators.sampling import sample, seed_populations
from algorithms.operators.selection import tournament
from algorithms.operators.vectors import copy, equal, first_extreme, trailing_zeros
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine

_CROSSOVER, _GENE_EXCHANGE, _MUTATION = range(3)  # the entries of `rates`


class SteadyGA(LockstepMethod):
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

    @property
    def batch(self) -> int:
        return 2

    def search_in_lockstep(self, evaluate: Evaluator, rngs: Sequence[np.random.Generator]) -> None:
        counts, streams, runs = evaluate.option_counts, new_streams(rngs), len(rngs)
        rates = np.array([self.crossover, self.gene_exchange, self.mutation])
        distinct = self.duplicates == "refuse"
        first = np.vstack([sample(counts, self.population, own) for own in streams[:, None]])
        seed_populations(first, evaluate.start, self.population)
        values = evaluate(first).penalised.copy()
        # Small genes let the members of all the runs stay in the processor's cache.
        members: Any = first.astype(np.int16 if counts.max() <= 2**15 else np.int64)
        pairs, pair_values = first[: 2 * runs].copy(), np.full(2 * runs, np.inf)
        while True:
            step(members, values, pairs, pair_values, counts, rates, distinct, streams)
            pair_values = evaluate(pairs).penalised


@lean_kernel
def step(
    members: Ints,
    values: Floats,
    pairs: Ints,
    pair_values: Floats,
    option_counts: Ints,
    rates: Floats,
    distinct: bool,
    streams: Stream,
) -> None:
    """For each run, offer both children of its pair to its members, then breed a new pair."""
    size = len(members) // len(streams)
    for run in range(len(streams)):
        own, stream = slice(run * size, (run + 1) * size), streams[run : run + 1]
        for child in range(2 * run, 2 * run + 2):
            _replace_worst(members[own], values[own], pairs[child], pair_values[child], distinct)
        one = members[run * size + tournament(values[own], stream)]
        other = members[run * size + tournament(values[own], stream)]
        chance = rates[_GENE_EXCHANGE] if uniform(stream) < rates[_CROSSOVER] else 0.0
        _cross(one, other, pairs[2 * run], pairs[2 * run + 1], chance, stream)
        for child in range(2 * run, 2 * run + 2):
            _mutate(pairs[child], option_counts, rates[_MUTATION], stream)


@routine
def _replace_worst(
    members: Ints, values: Floats, child: Ints, value: float, distinct: bool
) -> None:
    """Only if the child is better. With `distinct`, a child that equals a member stays out."""
    worse = ties = 0
    for member in range(len(values)):
        worse += values[member] > value
        ties += values[member] == value
    if not worse:
        return
    # Equal designs have equal values, so few members' genes need comparing.
    for member in range(len(values) if distinct and ties else 0):
        if values[member] == value and equal(members[member], child):
            return
    worst = first_extreme(values, 1.0)
    values[worst] = value
    copy(child, members[worst])


@routine
def _cross(
    one: Ints, other: Ints, first: Ints, second: Ints, chance: float, stream: Stream
) -> None:
    for start in range(0, len(one), WINDOW):
        genes = min(WINDOW, len(one) - start)
        below = draws_below(skip(stream, genes), chance)
        for place in range(genes):
            gene = np.uint64(start + place)
            exchanged = (one[gene] ^ other[gene]) & -(below >> place & 1)
            first[gene], second[gene] = one[gene] ^ exchanged, other[gene] ^ exchanged


@routine
def _mutate(child: Ints, option_counts: Ints, chance: float, stream: Stream) -> None:
    """Each gene takes a draw, and if that falls below `chance`, one more for its new option.

    A window of draws is tried at once, and only the few that fall below are then visited.
    """
    gene = 0
    while gene < len(child):
        state, used = stream[0], 0
        below = draws_below(state, chance) | 1 << WINDOW
        while used < WINDOW and gene < len(child):
            spared = min(trailing_zeros(below >> used), len(child) - gene)
            gene, used = gene + spared, used + spared
            if used < WINDOW and gene < len(child):
                child[gene] = int(uniform_ahead(state, used + 1) * option_counts[gene])
                gene, used = gene + 1, used + 2
        skip(stream, used)

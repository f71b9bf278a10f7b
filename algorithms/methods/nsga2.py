"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), for cost against resilience.

Selection is the paper's: constrained domination, then crowding distance. Options are whole
numbers, so crossover is uniform, and mutation most often steps to a neighbouring option. A quarter
of the first population has one size throughout, from the largest to the smallest.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import MOST_MEMBERS, Crossover, Method, Population
from algorithms.operators.random_numbers import (
    Stream,
    geometric,
    geometric_table,
    new_stream,
    random_uint64,
    randrange,
    uniform,
)
from algorithms.operators.sampling import sample, seed_populations
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, lean_kernel, routine

# With one mutation among hundreds of decisions, the front spreads too slowly.
_MUTATED_TOGETHER = 100
_RESET = 0.4  # the share of mutations that draw any option
_MEMBER = (1 << (2 * MOST_MEMBERS).bit_length()) - 1  # the bits of a key that number a member
_SPAN = 4.0  # of the resiliences that are told apart, round 0


class NSGA2(Method):
    """The non-dominated sorting GA, the usual baseline for a front of cost against resilience."""

    population: Population = 100
    crossover: Crossover = 0.9
    mutations: float = Field(1.0, ge=0, description="mean of a child, for up to 100 decisions")
    objective: Literal["cost-resilience"] = Field("cost-resilience", description="it has no other")

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        size, counts, stream = self.population, evaluate.option_counts, new_stream(rng)
        odds = geometric_table(min(self.mutations / min(len(counts), _MUTATED_TOGETHER), 1.0))
        # Members stay in their rows, and children take the rows of those that were dropped.
        pool, values = np.empty((2 * size, len(counts)), np.int64), np.full((3, 2 * size), np.inf)
        children, ranked = sample(counts, size, stream), np.arange(2 * size)
        # Random designs all cost about the same, and crowding spreads them only slowly.
        levels = np.linspace(1, 0, size // 4)
        children[: len(levels)] = np.outer(levels, counts - 1).round()
        seed_populations(children, evaluate.start, size)
        while True:
            scores = evaluate(children)
            _admit(pool, values, ranked, children, scores.cost, scores.resilience, scores.total)
            ranked = crowded_order(values)
            breed(pool, ranked, counts, self.crossover, odds, children, stream)


def crowded_order(values: Floats) -> Ints:
    """The members, best first, from `values` [3, members]: two objectives, then the violation."""
    keys = _first_keys(values)
    keys.sort()
    keys = _crowded_keys(values, keys)
    keys.sort()
    return keys & _MEMBER


@routine
def _key(value: float, member: int) -> int:
    """A value of 0 or more, with a member's number in the place of its last bits.

    No two such keys tie, so NumPy's vectorised sort orders them alike on every processor.
    """
    return int(np.float64(value).view(np.int64)) & ~_MEMBER | member


@kernel
def _first_keys(values: Floats) -> Ints:
    """The feasible members by their second objective, and then the others by their violation."""
    keys = np.empty(values.shape[1], np.int64)
    for member in range(len(keys)):
        feasible = min(max(values[1, member] + _SPAN / 2, 0.0), _SPAN)
        keys[member] = _key(
            feasible if values[2, member] == 0 else 2 * _SPAN + values[2, member], member
        )
    return keys


@lean_kernel
def _admit(
    pool: Ints,
    values: Floats,
    ranked: Ints,
    children: Ints,
    cost: Floats,
    resilience: Floats,
    violation: Floats,
) -> None:
    for child in range(len(children)):
        row = ranked[len(children) + child]
        values[0, row], values[1, row] = cost[child], -resilience[child]
        values[2, row] = violation[child]
        for gene in range(pool.shape[1]):
            pool[row, gene] = children[child, gene]


@kernel
def _crowded_keys(values: Floats, first_keys: Ints) -> Ints:
    """From the sorted first keys, keys of each member's front, plus a fraction for crowding.

    The feasible members come first, by their second objective, so each joins the first front whose
    latest member is worse in the first objective. A copy of a member thus falls to a later front.
    """
    size, fronts = len(first_keys), 0
    order = np.empty(size, np.int64)
    for place in range(size):
        order[place] = first_keys[place] & _MEMBER
    rank, before = np.empty(size), np.empty(size, np.int64)
    earliest, latest = np.empty(size, np.int64), np.empty(size, np.int64)
    for place in range(size):
        if values[2, order[place]] > 0:
            rank[place] = place + 1.0
            continue
        low, high = 0, fronts
        while low < high:
            middle = (low + high) >> 1
            beaten = values[0, order[latest[middle]]] <= values[0, order[place]]
            low, high = (middle + 1, high) if beaten else (low, middle)
        if low == fronts:
            earliest[low], fronts = place, fronts + 1
        rank[place], before[place], latest[low] = low, latest[low], place
    for front in range(fronts):
        first, last = order[earliest[front]], order[latest[front]]
        width, height = values[0, first] - values[0, last], values[1, last] - values[1, first]
        after = latest[front]
        while after != earliest[front] and before[after] != earliest[front]:
            place = before[after]
            one, other = order[before[place]], order[after]
            distance = (values[0, one] - values[0, other]) / width
            distance += (values[1, other] - values[1, one]) / height if height else 0.0
            rank[place], after = front + 0.9 - 0.4 * min(distance, 2.0), place
    for place in range(size):
        order[place] = _key(rank[place], order[place])
    return order


@lean_kernel
def breed(
    pool: Ints,
    ranked: Ints,
    counts: Ints,
    crossover: float,
    odds: NDArray[np.int32],
    children: Ints,
    stream: Stream,
) -> None:
    """Fill `children` from the better half of `ranked`, each parent the winner of two."""
    size, width = children.shape
    for child in range(size):
        mother = pool[ranked[min(randrange(stream, size), randrange(stream, size))]]
        father = pool[ranked[min(randrange(stream, size), randrange(stream, size))]]
        genes, crossed = children[child], uniform(stream) < crossover
        unlike_mother = unlike_father = 0
        for first in range(0, width, 64):
            mask = random_uint64(stream) if crossed else np.uint64(0)
            for bit in range(min(64, width - first)):
                gene, chosen = np.uint64(first + bit), mask >> np.uint64(bit) & np.uint64(1)
                one, other = mother[gene], father[gene]
                genes[gene] = option = other if chosen else one
                unlike_mother |= option ^ one
                unlike_father |= option ^ other
        at = geometric(stream, odds, width)
        if at >= width and not (unlike_mother and unlike_father):
            at = randrange(stream, width)  # a copy of a parent would be a wasted evaluation
        while at < width:
            genes[at] = _mutated(genes[at], counts[at], stream)
            at += 1 + geometric(stream, odds, width)


@lean_kernel
def _mutated(option: int, count: int, stream: Stream) -> int:
    spin = uniform(stream)
    if spin < _RESET or count == 1:
        return randrange(stream, count)
    step = 1 if spin < (1 + _RESET) / 2 else -1
    return option + step if 0 <= option + step < count else option - step

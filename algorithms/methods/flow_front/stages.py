"""Run flow-front's stages in order, and divide the effort among them."""

import math

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_front.states import states_of_cases
from algorithms.methods.flow_front.variation import adjacency_of, vary
from algorithms.methods.flow_front.walkers import Walkers
from algorithms.methods.flow_milp import FlowMilp
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Floats, Ints

# Work at an effort of 1. It grows with the problem until the run would be too long: for the pipes
# that the walkers size, or for the links that are solved, counted in every case and step.
_ROUNDS_A_DECISION, _MOST_ROUNDS, _MOST_ROUND_PIPES, _MOST_LINK_SOLVES = 30, 2500, 1.2e6, 2e9
_WALKERS, _PROPOSALS = 16, 16  # in a round, and for each walker
_VARIED_LINKS, _FEWEST_VARIED, _MOST_VARIED = 1e5, 256, 2048  # children of the front in a round
_FEWEST_ROUNDS = 100  # too few evaluations for these make the rounds smaller
_WITHIN_A_BUDGET = 0.5  # the share of the rounds that one point of the front needs
# flow-milp's share of its usual effort, where there are so many decisions that it takes long.
_SEEDING, _MOST_FOR_FULL_SEEDING = 0.3, 100
_SEEDING_A_DECISION = 1000  # evaluations that must be left for each unit of its effort


def search(evaluate: Evaluator, rng: np.random.Generator, effort: float, max_cost: float) -> None:
    problem, counts = evaluate.problem, evaluate.option_counts
    if not _seed(evaluate, rng, effort, max_cost) or counts.max() == 1:
        return
    effort *= _WITHIN_A_BUDGET if max_cost < math.inf else 1
    links = int(states_of_cases(problem).sum()) * len(problem.network.link_ids)
    most = min(_MOST_ROUNDS, _MOST_ROUND_PIPES / problem.network.pipe_count)
    varied = min(max(_VARIED_LINKS / links, _FEWEST_VARIED), _MOST_VARIED)
    # In rounds of the full size.
    affordable = min(evaluate.remaining, effort * _MOST_LINK_SOLVES / links)
    affordable /= _WALKERS * _PROPOSALS + varied
    rounds = min(
        effort * min(_ROUNDS_A_DECISION * len(counts), most), max(affordable, _FEWEST_ROUNDS)
    )
    share = min(affordable / rounds, 1.0)
    walking, proposals = (math.ceil(each * math.sqrt(share)) for each in (_WALKERS, _PROPOSALS))

    adjacency, stream = adjacency_of(problem), new_stream(rng)
    walkers = Walkers(evaluate, adjacency, rng)
    for _ in range(math.ceil(rounds)):
        front = evaluate.front
        assert front is not None
        walkers.step(front, _drawn(front.costs, max_cost, walking, rng), proposals)
        parents = _drawn(front.costs, max_cost, math.ceil(share * varied), rng)
        evaluate(vary(front.designs, parents, counts, *adjacency, stream))


def _seed(evaluate: Evaluator, rng: np.random.Generator, effort: float, max_cost: float) -> bool:
    """Find the cheap end with flow-milp. Returns whether it is feasible and within the budget."""
    decisions = len(evaluate.option_counts)
    share = 1.0 if decisions <= _MOST_FOR_FULL_SEEDING else _SEEDING
    first = min(share * effort, max(evaluate.remaining, 1) / _SEEDING_A_DECISION / decisions)
    for each in dict.fromkeys((first, effort)):
        FlowMilp(effort=each).search(evaluate, rng)
        if evaluate.front is not None and (evaluate.front.costs <= max_cost).any():
            return True
    return False


def _drawn(costs: Floats, max_cost: float, count: int, rng: np.random.Generator) -> Ints:
    """Points of the front: any, with the ends favoured, or else mostly those near a budget."""
    spin = rng.random(count)
    if max_cost == math.inf:
        place = (1.06 * spin - 0.03) * len(costs)
    else:
        spin = 2 * spin - 1
        place = np.searchsorted(costs, max_cost, "right") + spin * spin * spin * len(costs) / 3
    return place.clip(0, len(costs) - 1).astype(np.int64)

"""Local searches that each maximise resilience less a price on cost, side by side.

A walker starts near a point of the front, and its price is the front's slope there. All that it
evaluates is offered to the front. When it stops improving, it starts again elsewhere.
"""

from dataclasses import dataclass

import numpy as np

from algorithms.evaluator import Evaluator, Scores
from algorithms.front_archive import Points
from algorithms.methods.flow_front import tree_dp
from algorithms.methods.flow_front.gradient import Adjoint
from algorithms.methods.flow_front.programs import programs_for
from algorithms.methods.flow_front.states import Read, StateReader
from algorithms.methods.flow_front.variation import Adjacency
from algorithms.methods.flow_milp.model import build_model
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Floats, Ints
from hydraulics.topology import Graph

_PATIENCE = 3  # fruitless steps
_SLOPE_SPAN = 0.05  # the most of the front, to each side, over which a slope is taken
# The chances that a start has a short run of pipes forced to one size, or a pipe at a source.
_FORCED_RUN, _FORCED_OUTLET = 0.6, 0.1
_FROM_LARGEST = 0.03  # the chance that it starts from the largest options instead
# The resilience that missing a limit by the whole range of head costs: at first, and at most.
_LEAST_PENALTY, _MOST_PENALTY = 0.125, 64.0


@dataclass
class _Walker:
    design: Ints
    price: float  # the resilience that a unit of cost must buy
    penalty: float
    stalled: int = 0
    is_limited: bool = False  # most of its last proposals missed a limit


class Walkers:
    def __init__(self, evaluate: Evaluator, adjacency: Adjacency, rng: np.random.Generator) -> None:
        problem = evaluate.problem
        self._evaluate, self._adjacency = evaluate, adjacency
        self._rng, self._stream = rng, new_stream(rng)
        network = problem.network
        self._model = model = build_model(problem, Graph.of(network), every_pipe=True)
        self._adjoint, self._states = Adjoint(problem, model), StateReader(evaluate, rng)
        self._room = tree_dp.build_room(self._adjoint.tables, len(network.node_ids))
        self._programs = programs_for(evaluate, model, rng)
        self._largest = model.option[np.arange(len(model.ranks)), model.ranks - 1][:-1]
        outlets = model.decision[np.maximum(model.start, model.end) >= network.junction_count]
        self._outlets = outlets[model.ranks[outlets] > 1]
        self._least_price = 0.01 / (problem.dearest_cost + 1)
        self._walkers: list[_Walker] = []

    def step(self, front: Points, starts: Ints, proposals: int) -> None:
        """Move as many walkers as there are `starts`: points of the front, for any that stalled."""
        going = [each for each in self._walkers if each.stalled < _PATIENCE]
        self._walkers = going + [self._started(front, point) for point in starts[len(going) :]]
        scores, states = self._states.read(np.array([each.design for each in self._walkers]))
        children = [
            self._propose(walker, own, missed > 0, proposals)
            for walker, own, missed in zip(self._walkers, states, scores.total, strict=True)
        ]
        found, first = self._evaluate(np.concatenate(children)), 0
        for row, (walker, own) in enumerate(zip(self._walkers, children, strict=True)):
            rows, first = slice(first, first + len(own)), first + len(own)
            merits = self._merits(walker, found, rows)
            walker.is_limited = 2 * int(np.count_nonzero(found.total[rows])) > len(own)
            if len(own) and merits.max() > self._merits(walker, scores, row) + 1e-9:
                walker.design, walker.stalled = own[merits.argmax()], 0
            elif scores.total[row] > 0 and walker.penalty < _MOST_PENALTY:
                walker.penalty *= 4
            else:
                walker.stalled += 1

    def _merits(self, walker: _Walker, scores: Scores, rows: slice | int) -> Floats:
        missed = scores.total[rows] / self._model.head_range
        return scores.resilience[rows] - walker.price * scores.cost[rows] - walker.penalty * missed

    def _propose(self, walker: _Walker, states: Read, missed: bool, most: int) -> Ints:
        """Designs by dynamic programming, and one by an integer program where limits bind."""
        children, adjoint = np.empty((most, len(walker.design)), np.int64), self._adjoint
        if not len(states.load):
            return children[:0]
        at, worst = adjoint.at(walker.design, states.load, states.head, states.flow)
        self._states.remember(states.case[worst])
        if count := int(missed or walker.is_limited):
            children[0] = self._programs.propose(walker.design, adjoint, at, walker.price)
        system, rest = (self._model, adjoint.tables, at, self._room), children[count:]
        return children[: count + tree_dp.propose(*system, walker.price, rest, self._stream)]

    def _started(self, front: Points, point: int) -> _Walker:
        rng, last = self._rng, len(front.costs) - 1
        span = 1 + int(_SLOPE_SPAN * last * rng.random())
        ends = [max(point - span, 0), min(point + span, last)]
        price = np.ptp(front.resiliences[ends]) / np.ptp(front.costs[ends]) if last else 0.0
        if point == last:
            price *= rng.random() ** 2
        design = front.designs[point].astype(np.int64)
        if not self._walkers or rng.random() < _FROM_LARGEST:
            design = self._largest.copy()
        spin = rng.random()
        if spin < _FORCED_OUTLET and len(self._outlets):
            self._force(design, rng.choice(self._outlets), 1)
        elif spin < _FORCED_OUTLET + _FORCED_RUN:
            self._force(design, int(rng.integers(len(design))), int(rng.integers(1, 4)))
        penalty = _LEAST_PENALTY * 2 ** int(rng.integers(5))
        return _Walker(design, max(float(price), self._least_price * rng.random()), penalty)

    def _force(self, design: Ints, decision: int, length: int) -> None:
        """Give a run of adjoining pipes one rank, half the time the least, to divert the water."""
        model, rng, (first, adjacent) = self._model, self._rng, self._adjacency
        rank = rng.integers(model.ranks[decision]) * rng.integers(2)
        for _ in range(length):
            design[decision] = model.option[decision, min(rank, model.ranks[decision] - 1)]
            if first[decision + 1] > first[decision]:
                decision = adjacent[rng.integers(first[decision], first[decision + 1])]

"""A step that keeps the limits: flow-milp's integer program, with resilience in its objective."""

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_front.gradient import Adjoint, Gradient, GradientTables, hydraulic_gain
from algorithms.methods.flow_milp import beyond_linear_programs
from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.model import Model, build_model
from algorithms.methods.flow_milp.neighbourhood_search import (
    NeighbourhoodSearch,
    PipeSearch,
    SolvedDesign,
)
from algorithms.methods.flow_milp.neighbourhoods import Moves
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine
from hydraulics.topology import Graph

_REGION = 80  # decisions, at most
_SCALE = 1e6  # of the objective, since the tabu search takes 1e-6 for nothing


class Programs(NeighbourhoodSearch):
    """Either of flow-milp's searches, with a move's cost replaced by the merit that it forgoes."""

    _weight: Floats

    def propose(self, design: Ints, adjoint: Adjoint, at: Gradient, price: float) -> Ints:
        """A design that differs from this one in a random region, round a missed limit if any."""
        point, alone = self._solved_in_full(design, at), self._rng.random()
        self._pricing = adjoint, at, price, alone
        self._weight[:] = 0.0  # those of another price are no guide
        region = self._region(point, self._seed(point), 2 + int(_REGION * self._rng.random()))
        ranks = self._propose(point, region, alone)[0]
        return self._model.option[self._decisions, ranks[:-1]]

    def _solved_in_full(self, design: Ints, at: Gradient) -> SolvedDesign:
        return self.of_design(design)

    def _moves(self, ranks: Ints, region: Ints) -> Moves:
        moves, (adjoint, at, price, alone) = super()._moves(ranks, region), self._pricing
        # The two models may rank the options of a closed pipe differently.
        decisions = np.repeat(region, np.diff(moves.first))
        own = moves._replace(
            rank=adjoint.ranks(decisions, self._model.option[decisions, moves.rank])
        )
        gains = resilience_gains(adjoint.model, adjoint.tables, at, own, alone)
        return moves._replace(cost=_SCALE * (price * moves.cost - gains.clip(-1.0, 1.0)))


class _PipePrograms(Programs, PipeSearch):
    pass


class _StatePrograms(Programs, StateSearch):
    def _solved_in_full(self, design: Ints, at: Gradient) -> SolvedDesign:
        return self.surveyed(at.ranks)


def programs_for(evaluate: Evaluator, model: Model, rng: np.random.Generator) -> Programs:
    """`model` has every pipe."""
    problem = evaluate.problem
    if beyond_linear_programs(problem):
        return _StatePrograms(evaluate, model, rng)
    graph = Graph.of(problem.network)
    return _PipePrograms(evaluate, build_model(problem, graph), graph, 1.0, rng)


@kernel
def resilience_gains(
    model: Model, tables: GradientTables, at: Gradient, moves: Moves, alone: float
) -> Floats:
    """[moves] the resilience that each would bring if no pipe next to it changed."""
    gains = np.zeros(len(moves.rank))
    for index, decision in enumerate(moves.region):
        for move in range(moves.first[index], moves.first[index + 1]):
            rank = moves.rank[move]
            for member in range(model.first_member[decision], model.first_member[decision + 1]):
                pipe = model.members[member]
                gains[move] += hydraulic_gain(model, at, pipe, rank, alone)[0]
                for node in (model.start[pipe], model.end[pipe]):
                    gains[move] += _uniformity_gain(model, tables, at, node, decision, rank)
    return gains


@routine
def _uniformity_gain(
    model: Model, tables: GradientTables, at: Gradient, node: int, decision: int, rank: int
) -> float:
    """The share of one of a decision's pipes in what its new rank does to a node."""
    total, count, before, level, changed = 0.0, 0.0, 0.0, 0, 0
    for end in range(model.first_touching[node], model.first_touching[node + 1]):
        pipe = model.touching[end]
        old, changes = at.ranks[model.decision[pipe]], model.decision[pipe] == decision
        new = rank if changes else old
        total, count = total + tables.diameters[pipe, new], count + tables.laid[pipe, new]
        before, level = before + tables.laid[pipe, old], max(level, tables.level[pipe, new])
        changed += changes
    uniformity = total * tables.reciprocal[level] / count if count else 1.0
    return at.weight[node] * before * (uniformity - at.uniformity[node]) / changed

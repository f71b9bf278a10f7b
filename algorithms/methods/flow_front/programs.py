"""A step that keeps the limits: flow-milp's integer program, with resilience in its objective."""

import numpy as np

from algorithms.methods.flow_front.gradient import Gradient, Layout, added_loss
from algorithms.methods.flow_milp import sensitivities
from algorithms.methods.flow_milp.model import Model
from algorithms.methods.flow_milp.neighbourhoods import Moves, grow_region, list_moves
from algorithms.methods.flow_milp.tabu_search import tabu_search
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine
from hydraulics.topology import Graph

_REGION = 80  # decisions, at most
_MOST_EFFECTS = 5_000_000  # moves × limits in one program, which bounds the memory
_SCALE = 1e6  # of the objective, since the tabu search takes 1e-6 for nothing


class Programs:
    def __init__(
        self, model: Model, layout: Layout, graph: Graph, rng: np.random.Generator
    ) -> None:
        self._model, self._layout, self._rng, self._stream = model, layout, rng, new_stream(rng)
        self._limits = sensitivities.list_limits(model, graph)
        self._most = min(max(_MOST_EFFECTS // (4 * len(self._limits.bound) + 1), 10), _REGION)

    def propose(self, at: Gradient, head: Floats, flow: Floats, price: float) -> Ints:
        """A design that differs from this one in a random region, round a missed limit if any."""
        model, limits, rng = self._model, self._limits, self._rng
        slack = sensitivities.slacks(model, limits, at.ranks, head, flow)
        linearised = sensitivities.linearise(model, limits, at.ranks, flow)
        missed, size = limits.pipe[slack < 0], 2 + int(self._most * rng.random())
        seed = rng.choice(missed) if len(missed) else rng.integers(len(model.pipes))
        along, upstream = flow[rng.integers(len(flow))], size // 2 * int(rng.integers(2))
        region = grow_region(model, along, int(seed), size, upstream, self._stream)
        moves, alone = list_moves(model, at.ranks, region, rng), rng.random()
        effect = sensitivities.effects(model, limits, linearised, moves, alone)
        forgone = price * moves.cost - resilience_gains(model, self._layout, at, moves, alone)
        priced, ranks = moves._replace(cost=_SCALE * forgone), at.ranks.copy()
        answer = tabu_search(priced, effect, slack, np.zeros(len(slack)), self._stream)
        ranks[region] = moves.rank[answer.chosen]
        return model.option[np.arange(len(ranks)), ranks][:-1]


@kernel
def resilience_gains(
    model: Model, layout: Layout, at: Gradient, moves: Moves, alone: float
) -> Floats:
    """[moves] the resilience that each would bring if no pipe next to it changed."""
    gains = np.zeros(len(moves.rank))
    for index, decision in enumerate(moves.region):
        own = at.ranks[decision]
        for move in range(moves.first[index], moves.first[index + 1]):
            rank = moves.rank[move]
            for member in range(model.first_member[decision], model.first_member[decision + 1]):
                pipe = model.members[member]
                gains[move] += at.gain[pipe] * added_loss(at, pipe, own, rank, alone)[0]
                for node in (model.start[pipe], model.end[pipe]):
                    gains[move] += _uniformity_gain(model, layout, at, node, decision, rank)
    return gains


@routine
def _uniformity_gain(
    model: Model, layout: Layout, at: Gradient, node: int, decision: int, rank: int
) -> float:
    """The share of one of a decision's pipes in what its new rank does to a node."""
    total, count, before, level, changed = 0.0, 0.0, 0.0, 0, 0
    for end in range(model.first_touching[node], model.first_touching[node + 1]):
        pipe = model.touching[end]
        old, changes = at.ranks[model.decision[pipe]], model.decision[pipe] == decision
        new = rank if changes else old
        total, count = total + layout.diameters[pipe, new], count + layout.laid[pipe, new]
        before, level = before + layout.laid[pipe, old], max(level, layout.level[pipe, new])
        changed += changes
    uniformity = total * layout.reciprocal[level] / count if count else 1.0
    return at.weight[node] * before * (uniformity - at.uniformity[node]) / changed

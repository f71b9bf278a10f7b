"""Multi-start search over flow patterns: each start descends to a split-pipe optimum."""

import math

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.model import Model
from algorithms.methods.flow_milp.split_pipe_lp import Relaxed, relax
from algorithms.methods.flow_milp.tree_annealing import anneal_tree
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Floats
from hydraulics.problem import Problem
from hydraulics.topology import Forest, Graph

_FRESH = 0.25  # the share of starts that are independent of earlier ones
_PARENTS, _KEPT = 4, 64
# Trials for each loop, at most, and the first temperature: for a new tree, and for a change to one.
_NEW_MOVES, _NEW_TEMPERATURE = 100, 0.5
_NEAR_MOVES, _NEAR_TEMPERATURE = 3, 0.1
_MOST_MOVES = 30_000
# Starts at an effort of 1, and the most rows (pipes × load cases) that they may have in all.
_STARTS_A_LOOP, _MOST_START_ROWS = 4, 4e4


class MultiStart:
    def __init__(
        self,
        evaluate: Evaluator,
        model: Model,
        graph: Graph,
        rng: np.random.Generator,
        stand_in: Problem | None = None,
    ) -> None:
        """`stand_in` is the model's problem, if that is not the evaluator's. It is never solved."""
        self._evaluate, self._model, self._graph = evaluate, model, graph
        self._rng, self._stream = rng, new_stream(rng)
        self._length, self._solves = (stand_in or evaluate.problem).network.length, not stand_in
        self._tried: set[bytes] = set()
        self.found: list[Relaxed] = []  # the cheapest first

        nearest = graph.shortest_path_forest(self._length)
        self.loops = len(nearest.chords)
        # About what a good design costs above the cheapest options. Every price is scaled by it.
        span = math.fsum(model.cost.max(axis=1, where=np.isfinite(model.cost), initial=0.0)) or 1.0
        guess = anneal_tree(model, 0, nearest, span / 10, 0, 1.0, self._stream)[1]
        self.scale = min(max(guess, span / 1000), span)

    def explore(self, tries: int) -> None:
        """First from fresh starts, and then mostly from changes to the best so far."""
        for attempt in range(tries):
            if self.found and not self.loops:
                return
            if self.found and attempt >= _FRESH * tries:
                parent = self.found[self._rng.integers(_PARENTS, size=2).min() % len(self.found)]
                self._descend(self._near(parent), parent.mix)
            elif attempt % 4 == 3 and self._solves:
                self._descend(self._of_random_design())
            else:
                self._descend(self._of_annealed_tree())

    def affordable(self, effort: float) -> int:
        """How many starts this effort buys."""
        rows = len(self._model.pipes) * len(self._model.demand)
        return int(effort * min(_STARTS_A_LOOP * (self.loops + 1), _MOST_START_ROWS / rows))

    def best(self, count: int) -> list[Floats]:
        """The mixes of the cheapest relaxations, repeated if there are too few."""
        # Should every program have failed, the search goes on from the largest options.
        largest = np.eye(self._model.cost.shape[1])[self._model.ranks - 1]
        mixes = [each.mix for each in self.found] or [largest]
        return [mixes[place % len(mixes)] for place in range(count)]

    def _descend(self, flow: Floats, mix: Floats | None = None) -> None:
        if flow.tobytes() in self._tried:
            return
        self._tried.add(flow.tobytes())
        found = relax(self._model, self._graph, flow.copy(), mix, self.scale, self._evaluate)
        if found is None:
            return
        # Of two that round to nearly the same design, the cheaper is enough.
        rounded, rivals = found.mix.argmax(axis=1), [found]
        others: list[Relaxed] = []
        for each in self.found:
            differences = (each.mix.argmax(axis=1) != rounded).sum()
            (others if differences > len(rounded) // 25 else rivals).append(each)
        if found is min(rivals, key=lambda each: each.cost):
            self.found = sorted([*others, found], key=lambda each: each.cost)[:_KEPT]

    def _of_annealed_tree(self) -> Floats:
        """[loads, pipes] the flows in a tree annealed from a random shortest-path tree."""
        lengths = self._length * self._rng.uniform(0.5, 1.5, len(self._length))
        start = self._graph.shortest_path_forest(lengths)
        # Short runs give variety, which counts because a tree's price is only an estimate.
        moves = int(_NEW_MOVES * self.loops * self._rng.random()) if self.found else 20 * self.loops
        tree = self._annealed(start, min(moves, _MOST_MOVES), _NEW_TEMPERATURE)
        return np.array([tree.flows(demand) for demand in self._model.demand])[:, self._model.pipes]

    def _of_random_design(self) -> Floats:
        """Real flows, for problems in which existing pipes or load cases favour loops."""
        model = self._model
        level = self._rng.uniform(0.0, 0.6) + self._rng.uniform(0.0, 0.4, len(model.ranks) - 1)
        ranks = (level * model.ranks[:-1]).astype(np.int64)
        solution = self._evaluate.solve(model.option[np.arange(len(ranks)), ranks][None])[1]
        if not solution.converged.all():
            return self._of_annealed_tree()
        return (solution.flow + solution.duplicate_flow)[0][:, model.pipes]

    def _near(self, parent: Relaxed) -> Floats:
        """The parent's flows, after a few swaps in the tree that carries most of them."""
        model, graph = self._model, self._graph
        flow = np.zeros((len(parent.flow), len(graph.start)))
        flow[:, model.pipes] = parent.flow
        before = graph.lightest_forest(-np.abs(flow).sum(axis=0))
        moves = 1 + int(self._rng.random() * _NEAR_MOVES * self.loops)
        tree = self._annealed(before, moves, _NEAR_TEMPERATURE)
        # Chords of both trees keep their flows, and the new tree carries the rest.
        flow *= np.isin(np.arange(flow.shape[1]), np.intersect1d(before.chords, tree.chords))
        for chords, demand in zip(flow, model.demand, strict=True):
            drawn = np.bincount(graph.start, chords, graph.node_count)
            drawn -= np.bincount(graph.end, chords, graph.node_count)
            chords += tree.flows(demand + drawn[: len(demand)])
        return flow[:, model.pipes]

    def _annealed(self, start: Forest, moves: int, temperature: float) -> Forest:
        load = int(self._rng.integers(len(self._model.demand)))
        return anneal_tree(self._model, load, start, self.scale, moves, temperature, self._stream)[
            0
        ]

"""Large neighbourhood search: linearise at a design, re-size a region, and evaluate the result."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.model import Model
from algorithms.methods.flow_milp.neighbourhoods import Moves, grow_region, list_moves
from algorithms.methods.flow_milp.sensitivities import (
    Linearised,
    effects,
    linearise,
    list_limits,
    slacks,
)
from algorithms.methods.flow_milp.tabu_search import TabuResult, tabu_search
from algorithms.operators.random_numbers import new_stream
from hydraulics.arrays import Floats, Ints
from hydraulics.topology import Graph

_REGION = 120  # decisions, at most
_MOST_EFFECTS = 5_000_000  # moves × limits in one program, which bounds the memory
_REPAIRS = 4  # programs that may follow one another to make a design feasible
_TEMPERATURE = 0.05  # how much dearer a design the walk takes at first, in mean costs of a decision
_RECOMBINATION = 0.15  # the chance that an episode starts with part of another design
_PATIENCE = 20  # fruitless visits to each decision, after which most episodes start perturbed


@dataclass(eq=False)
class SolvedDesign:
    """A design and its hydraulics."""

    ranks: Ints  # [decisions + 1]
    cost: float
    violation: float
    flow: Floats  # [loads, pipes]
    slack: Floats  # [limits]

    @property
    def sort_key(self) -> tuple[float, float]:
        return self.violation, self.cost


class NeighbourhoodSearch(ABC):
    """The walk from region to region. A subclass solves the designs, and builds the programs."""

    def __init__(
        self, evaluate: Evaluator, model: Model, scale: float, rng: np.random.Generator
    ) -> None:
        """`scale` is about what a good design costs above the cheapest options."""
        self._evaluate, self._model, self.scale = evaluate, model, scale
        self._rng, self._stream = rng, new_stream(rng)
        self._decisions = np.arange(len(model.ranks) - 1)
        self._most_decisions = _REGION

    @abstractmethod
    def solved(self, ranks: Ints) -> SolvedDesign: ...

    @abstractmethod
    def _propose(self, point: SolvedDesign, region: Ints, alone: float) -> tuple[Ints, TabuResult]:
        """Other ranks for the region, and what its program expects of them."""

    @abstractmethod
    def _missed_at(self, point: SolvedDesign) -> Ints:
        """A pipe at each limit that is missed."""

    def of_design(self, design: Ints) -> SolvedDesign:
        rank = np.argsort(self._model.option, axis=1, kind="stable")
        return self.solved(rank[np.arange(len(rank)), np.append(design, 0)])

    def successive_halving(self, designs: list[SolvedDesign], programs: float) -> None:
        """Improve in rounds of equal work, halving the field each time. All remain donors."""
        rounds = len(designs).bit_length()
        for halvings in range(rounds):
            survivors = len(designs) >> halvings
            share = math.ceil(programs / rounds / survivors)
            for place in range(survivors):
                designs[place] = self.improve(designs[place], share, designs)
            designs.sort(key=lambda design: design.sort_key)

    def rounded(self, mix: Floats) -> SolvedDesign:
        """A design near a mix of sizes, repaired until it is feasible if that is soon done."""
        below = np.cumsum(mix, axis=1) < self._rng.uniform(0.3, 0.9, (len(mix), 1))
        best = point = self.solved(np.minimum(below.sum(axis=1), self._model.ranks - 1))
        for _ in range(3 * _REPAIRS):
            if not point.violation:
                break
            region = self._region(point, self._seed(point), len(self._decisions))
            point = self.solved(self._propose(point, region, 0.5)[0])
            best = min(best, point, key=lambda each: each.sort_key)
        return best

    def improve(
        self, point: SolvedDesign, programs: int, donors: list[SolvedDesign]
    ) -> SolvedDesign:
        """Anneal from `point` for this many programs, and return the best design met."""
        best, rng, stalled = point, self._rng, 0.0
        last = self.spent() + programs
        temperature = _TEMPERATURE * self.scale / len(self._decisions)
        while (left := last - self.spent()) > 0:
            leeway = -temperature * left / programs * math.log(1 - rng.random())
            bar = math.inf if point.violation else point.cost + leeway
            size, donor = int(_REGION * rng.uniform(0.3, 1.0)), donors[rng.integers(len(donors))]
            differing = np.flatnonzero((donor.ranks != point.ranks)[self._model.decision])
            if len(differing) and rng.random() < _RECOMBINATION:
                region = self._region(point, int(differing[rng.integers(len(differing))]), size)
                trial = self._recombined(point, donor, region)
            else:
                trial, region = point, self._region(point, self._seed(point), size)
                if len(region) > 1 and rng.random() < min(stalled / _PATIENCE, 0.7):
                    trial, region = self._perturbed(point, region[0]), region[1:]
            trial = self._repaired(trial, region, bar)

            stalled += len(region) / len(self._decisions)
            if trial.sort_key != point.sort_key and trial.sort_key <= (point.violation, bar):
                point, stalled = trial, 0.0
                best = min(best, point, key=lambda each: each.sort_key)
        return best

    def _moves(self, ranks: Ints, region: Ints) -> Moves:
        return list_moves(self._model, ranks, region, self._rng)

    def spent(self) -> float:
        """The work done so far, in programs."""
        return self._evaluate.programs[1]

    def _recombined(self, point: SolvedDesign, donor: SolvedDesign, region: Ints) -> SolvedDesign:
        ranks, part = point.ranks.copy(), region[: self._rng.integers(len(region)) + 1]
        ranks[part] = donor.ranks[part]
        return self.solved(ranks)

    def _perturbed(self, point: SolvedDesign, decision: int) -> SolvedDesign:
        """One decision forced to another option, most often a near one."""
        rank, ranks = point.ranks[decision], point.ranks.copy()
        others = np.delete(np.arange(self._model.ranks[decision]), rank)
        ranks[decision] = others[np.argmin(abs(others - rank) * self._rng.random(len(others)))]
        return self.solved(ranks)

    def _repaired(self, point: SolvedDesign, region: Ints, bar: float) -> SolvedDesign:
        """Re-size the region repeatedly, until the design is feasible or would cost over `bar`."""
        alone = self._rng.random()
        for _ in range(_REPAIRS):
            ranks, answer = self._propose(point, region, alone)
            hopeless = answer.violation > 0 and bar < math.inf
            if hopeless or point.cost + answer.cost > bar:
                break
            point, alone = self.solved(ranks), self._rng.random() / 2
            if not point.violation:
                break
        return point

    def _seed(self, point: SolvedDesign) -> int:
        """A random pipe to grow a region from, most often one at a violated limit."""
        missed = self._missed_at(point)
        if len(missed) and self._rng.random() < 0.75:
            return int(missed[self._rng.integers(len(missed))])
        return int(self._rng.integers(len(self._model.pipes)))

    def _region(self, point: SolvedDesign, seed: int, size: int) -> Ints:
        flow = point.flow[self._rng.integers(len(point.flow))]
        size = min(size, self._most_decisions)
        upstream = size // 2 if self._rng.random() < 0.5 else 0
        return grow_region(self._model, flow, seed, size, upstream, self._stream)


class PipeSearch(NeighbourhoodSearch):
    """For pipes and fixed heads alone. A program has a row for every limit of every load case."""

    def __init__(
        self,
        evaluate: Evaluator,
        model: Model,
        graph: Graph,
        scale: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(evaluate, model, scale, rng)
        self._limits = list_limits(model, graph)
        self._weight = np.zeros(len(self._limits.bound))
        self._most_decisions = max(_MOST_EFFECTS // (4 * len(self._weight) + 1), 10)
        self._linearised: dict[SolvedDesign, Linearised] = {}

    def solved(self, ranks: Ints) -> SolvedDesign:
        model = self._model
        scores, solution = self._evaluate.solve(model.option[self._decisions, ranks[:-1]][None])
        flow = (solution.flow[0] + solution.duplicate_flow[0]).take(model.pipes, axis=1)
        slack = slacks(model, self._limits, ranks, solution.head[0], flow)
        return SolvedDesign(ranks, float(scores.cost[0]), float(scores.total[0]), flow, slack)

    def _propose(self, point: SolvedDesign, region: Ints, alone: float) -> tuple[Ints, TabuResult]:
        model, limits, recent = self._model, self._limits, self._linearised
        # The walk returns to its design after each failed episode, so the latest few are kept.
        at = recent.pop(point, None) or linearise(model, limits, point.ranks, point.flow)
        self._linearised = dict([*recent.items(), (point, at)][-1 - _REPAIRS :])
        moves = self._moves(point.ranks, region)
        effect = effects(model, limits, at, moves, alone)
        answer = tabu_search(moves, effect, point.slack, self._weight, self._stream)
        self._evaluate.count_programs(milp=1)
        ranks = point.ranks.copy()
        ranks[region] = moves.rank[answer.chosen]
        return ranks, answer

    def _missed_at(self, point: SolvedDesign) -> Ints:
        return self._limits.pipe[point.slack < 0]

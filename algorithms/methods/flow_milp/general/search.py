"""The neighbourhood search, with programs that are built from a design's states."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.general.cases import Cases, Solved
from algorithms.methods.flow_milp.general.effects import System
from algorithms.methods.flow_milp.general.limits import list_limits
from algorithms.methods.flow_milp.general.links import links_of
from algorithms.methods.flow_milp.general.nodal_matrix import nodal_pattern
from algorithms.methods.flow_milp.general.regions import region_of_limits
from algorithms.methods.flow_milp.general.storage import Storage
from algorithms.methods.flow_milp.model import Model, members_of
from algorithms.methods.flow_milp.neighbourhood_search import NeighbourhoodSearch, SolvedDesign
from algorithms.methods.flow_milp.neighbourhoods import Moves, list_moves_with_none
from algorithms.methods.flow_milp.tabu_search import TabuResult, tabu_search
from hydraulics.arrays import Floats, Ints

# Every design that passes its working set is surveyed, if that costs no more than so many sets.
_CHEAP_SURVEY = 12
_NEARER = 0.99  # what a violation must fall to, to be worth keeping
_BY_LIMITS = 0.5  # the share of regions that are centred on a limit
# Work is counted in links solved. A program costs one working set's, and this much besides.
WORK_OF_A_PROGRAM = 4000
_MOST_SETTLING = 8  # surveys that may be spent on making one design feasible in every case


@dataclass(eq=False)
class SolvedStates(SolvedDesign):
    """Its violation is that of all cases, as far as they are known."""

    working: Solved
    missed: Floats  # [cases] outside the working set, as in the design that it was made from
    surveyed: bool  # whether `missed` is its own in every case


class StateSearch(NeighbourhoodSearch):
    def __init__(self, evaluate: Evaluator, model: Model, rng: np.random.Generator) -> None:
        super().__init__(evaluate, model, 1.0, rng)
        problem = evaluate.problem
        links = links_of(problem.network, model)
        limits = list_limits(problem, model, links)
        self._system = System(model, links, limits, nodal_pattern(problem.network))
        self._storage, self._weight = Storage(problem), np.zeros(len(limits.kind))
        self.cases = cases = Cases(evaluate, self._system, self._storage)
        self._surveys_all = cases.survey_work <= _CHEAP_SURVEY * cases.work
        self._missed, self._credit = np.zeros(len(cases.all)), 0
        self._working = cases.working_set(np.arange(0), self._missed)
        self._archived, self._linearised = math.inf, 0
        self.work_of_a_program = cases.work + WORK_OF_A_PROGRAM
        self._may_omit = problem.option_costs[self._decisions, model.option[:-1, 0]] == 0
        self._held, self._least_violation = -1, math.inf
        self._best_surveyed: SolvedDesign | None = None

    def solved(self, ranks: Ints) -> SolvedStates:
        point = self._on_working_set(ranks, self._missed)
        if self.cases.is_partial and self._surveys_all and not point.violation:
            self._survey(point)
        return self._noted(point)

    def surveyed(self, ranks: Ints) -> SolvedStates:
        """The design with its violation in every case, and `cases.peak_flow` as it has them."""
        if not self.cases.is_partial:
            point = self.solved(ranks)
            self.cases.peak_flow = np.abs(point.flow).max(axis=0)
            return point
        missed = self.cases.survey(ranks)
        self._working = self.cases.with_worst(self.cases.working_set(np.arange(0), missed), missed)
        point = self._on_working_set(ranks, missed)
        point.surveyed = True
        return self._noted(point)

    def improve(
        self, point: SolvedDesign, programs: int, donors: list[SolvedDesign]
    ) -> SolvedDesign:
        if not self.cases.is_partial:
            return super().improve(point, programs, donors)
        self._best_surveyed = None
        point = super().improve(self.surveyed(point.ranks), programs, donors)
        # What has passed its working sets only may yet fail elsewhere.
        for _ in range(_MOST_SETTLING):
            if not self._checked(point).violation:
                break
            point = self._mended(point, programs // _MOST_SETTLING + 1)
        found = [self._checked(point), self._best_surveyed or point]
        return min(found, key=lambda each: each.sort_key)

    def improve_holding(self, point: SolvedDesign, decision: int, programs: int) -> SolvedDesign:
        """As `improve`, with one decision kept as it is; -1 for none."""
        self._held = decision
        point = self.improve(point, programs, [point])
        self._held = -1
        return point

    def _moves(self, ranks: Ints, region: Ints) -> Moves:
        return list_moves_with_none(self._model, ranks, region, self._may_omit, self._rng)

    def _spent(self) -> float:
        """Surveys count too, and so do the extra steps of a period whose links switch often."""
        solving = self.cases.done + self._linearised
        return (solving / 2 + WORK_OF_A_PROGRAM * super()._spent()) / self.work_of_a_program

    def _mended(self, point: SolvedDesign, episodes: int) -> SolvedDesign:
        for _ in range(episodes):
            region = self._region(point, self._seed(point), 30)
            trial = self._repaired(point, region, math.inf)
            point = min(point, trial, key=lambda each: each.sort_key)
            if not point.violation:
                break
        return point

    def _checked(self, point: SolvedDesign) -> SolvedDesign:
        assert isinstance(point, SolvedStates)
        if not point.surveyed:
            self._survey(point)
            self._noted(point)
        return point

    def _on_working_set(self, ranks: Ints, missed: Floats) -> SolvedStates:
        model, found, missed = self._model, self.cases.solve(ranks, self._working), missed.copy()
        missed[found.cases], self._credit = found.missed, self._credit + self.cases.work
        cost = math.fsum(model.cost[np.arange(len(ranks)), ranks].tolist())
        cost += self._storage.pumping_cost(found.states, found.load)
        flow = found.states.flow[:, : len(model.pipes)]
        flow = flow if len(flow) else np.zeros((1, len(model.pipes)))
        violation, is_all = math.fsum(missed[missed > 0]), not self.cases.is_partial
        return SolvedStates(ranks, cost, violation, flow, found.slacks.slack, found, missed, is_all)

    def _survey(self, point: SolvedStates) -> None:
        point.missed, point.surveyed, self._credit = self.cases.survey(point.ranks), True, 0
        point.violation = math.fsum(point.missed[point.missed > 0])
        self._working = self.cases.with_worst(self._working, point.missed)

    def _noted(self, point: SolvedStates) -> SolvedStates:
        """Have the evaluator judge a design that seems the best so far, or the nearest miss."""
        if point.surveyed and 0 < point.violation < _NEARER * self._least_violation:
            self._least_violation = point.violation
            self._evaluate(self._model.option[self._decisions, point.ranks[:-1]][None])
        if point.violation or not point.surveyed:
            return point
        if point.cost < self._archived:
            scores = self._evaluate(self._model.option[self._decisions, point.ranks[:-1]][None])
            if not scores.feasible[0]:
                point.violation = float(scores.total[0])
                return point
            self._archived, self._least_violation = point.cost, 0.0
        self._best_surveyed = min(self._best_surveyed or point, point, key=lambda each: each.cost)
        return point

    def _missed_at(self, point: SolvedDesign) -> Ints:
        assert isinstance(point, SolvedStates)
        if not self.cases.is_partial:
            return self._system.limits.pipe[(point.slack < 0).any(axis=0)]
        if not self._surveys_all and self._credit > self.cases.survey_work:
            self._checked(point)
        return self.cases.place[point.missed > 0]

    def _region(self, point: SolvedDesign, seed: int, size: int) -> Ints:
        """A region, which also sets the cases that designs are solved in from now on."""
        assert isinstance(point, SolvedStates)
        # Small regions can afford moves across the whole catalogue.
        size, region = max(int(size * self._rng.uniform(0.1, 1.0)), 4), np.arange(0)
        if len(point.working.load) and self._rng.random() < _BY_LIMITS:
            ranks, at = point.ranks, point.working
            region = region_of_limits(self._model, at, ranks, self._may_omit, size, self._rng)
            self._linearised += at.states.flow.size
        if len(region) < 2:
            region = super()._region(point, seed, size)
        region = region[region != self._held] if len(region) > 1 else region
        pipes = np.append(seed, members_of(self._model, region)[1])
        self._missed, self._working = point.missed, self.cases.working_set(pipes, point.missed)
        return region

    def _propose(self, point: SolvedDesign, region: Ints, alone: float) -> tuple[Ints, TabuResult]:
        assert isinstance(point, SolvedStates)
        model, at = self._model, point.working
        if at.cases is not self._working:
            at = self.cases.solve(point.ranks, self._working)
        moves, ranks = self._moves(point.ranks, region), point.ranks.copy()
        self._evaluate.count_programs(milp=1)
        if not len(at.load):
            ranks[region] = np.minimum(ranks[region] + 1, model.ranks[region] - 1)
            return ranks, TabuResult(moves.own, math.inf, 0.0)
        rows, effect, pumping = at.program(moves, alone)
        self._linearised += at.states.flow.size
        moves, weight = moves._replace(cost=moves.cost + pumping), self._weight[rows.limit]
        answer = tabu_search(moves, effect, at.slacks.slack[rows], weight, self._stream)
        self._weight[rows.limit] = weight
        ranks[region] = moves.rank[answer.chosen]
        return ranks, answer

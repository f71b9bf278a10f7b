"""The neighbourhood search, with programs that are built from a design's states."""

import math
import sys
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
from algorithms.methods.flow_milp.general.whole_network import resized_everywhere
from algorithms.methods.flow_milp.model import Model, members_of
from algorithms.methods.flow_milp.neighbourhood_search import NeighbourhoodSearch, SolvedDesign
from algorithms.methods.flow_milp.neighbourhoods import Moves, list_moves_with_none
from algorithms.methods.flow_milp.tabu_search import TabuResult, tabu_search
from hydraulics.arrays import Floats, Ints

# Every design that passes its working set is surveyed, if that costs no more than so many sets.
_CHEAP_SURVEY = 12
_BETWEEN_SURVEYS = 8  # otherwise, the work of so many surveys is done between two
_NEARER = 0.99  # what a violation must fall to, to be worth keeping
_BY_LIMITS = 0.5  # the share of regions that are centred on a limit
_AROUND = 0.7  # and of the others, those near where an excursion began
# Work is counted in links solved. A program costs one working set's, and this much besides.
WORK_OF_A_PROGRAM = 4000
# A descent moves freely until a step changes its cost by under this share, and then has inertia.
_STEADY, _INERTIAS, _ONLY_MENDING = 0.005, (0.05, 0.1, 0.2, 0.4), 1.5
_MOST_MENDING, _MENDING_PROGRAMS = 6, 60  # programs: of the whole network, and then of regions
# A step that multiplies the violation by this has gone astray, and half its moves are taken back.
_ASTRAY, _HALVINGS = 300.0, 3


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
        self._missed = np.zeros(len(cases.all))
        self._working = cases.working_set(np.arange(0), self._missed)
        self._archived, self._linearised = math.inf, 0
        self.work_of_a_program = cases.work + WORK_OF_A_PROGRAM
        self._may_omit = problem.option_costs[self._decisions, model.option[:-1, 0]] == 0
        self._around, self._is_held = np.arange(0), np.zeros(len(model.ranks), np.bool_)
        self._least_violation = math.inf
        between = _BETWEEN_SURVEYS * cases.survey_work // cases.work
        self._programs_a_survey = sys.maxsize if self._surveys_all else between

    def scale_by(self, good: SolvedDesign) -> None:
        pipes = math.fsum(self._model.cost[np.arange(len(good.ranks)), good.ranks])
        self.scale = pipes or good.cost or self.scale

    def solved(self, ranks: Ints) -> SolvedStates:
        point = self._on_working_set(ranks, self._missed)
        if self.cases.is_partial and self._surveys_all and not point.violation:
            self._survey(point)
        return self._noted(point)

    def surveyed(self, ranks: Ints) -> SolvedStates:
        """The design with its violation in every case, and `cases.peak_flow` as it has them.

        It cannot become the result until it is `judged`.
        """
        if not self.cases.is_partial:
            point = self._on_working_set(ranks, self._missed)
            self.cases.peak_flow = np.abs(point.flow).max(axis=0)
            return point
        missed = self.cases.survey(ranks)
        self._working = self.cases.with_worst(self.cases.working_set(np.arange(0), missed), missed)
        point = self._on_working_set(ranks, missed)
        point.surveyed = True
        return point

    def improve(
        self, point: SolvedDesign, programs: int, donors: list[SolvedDesign]
    ) -> SolvedDesign:
        if not self.cases.is_partial:
            return super().improve(point, programs, donors)
        best, last = self.judged(point), self.spent() + programs
        while (left := math.ceil(last - self.spent())) > 0:
            point = super().improve(best, min(left, self._programs_a_survey), donors)
            # What has passed its working sets only may yet fail elsewhere.
            point = self._mended(self.judged(point))
            best = min(best, point, key=lambda each: each.sort_key)
        return best

    def descended(self, point: SolvedDesign, steps: int) -> SolvedDesign:
        """Re-size the whole network up to so many times, less freely at the end, and mend it."""
        best = point = self.judged(point)
        for _ in range(steps - len(_INERTIAS)):
            before, point = point, self._resized(point, 0.0)
            best = min(best, point, key=lambda each: each.sort_key)
            is_steady = abs(point.cost - before.cost) <= _STEADY * before.cost
            if is_steady and 2 * point.violation >= before.violation:
                break
        for inertia in _INERTIAS:
            point = self._resized(point, inertia)
            best = min(best, point, key=lambda each: each.sort_key)
        point = self._mended(point)
        if point.violation:
            point = self.improve(point, _MENDING_PROGRAMS, [point])
        return min(best, point, key=lambda each: each.sort_key)

    def improve_around(
        self, point: SolvedDesign, decisions: Ints, holding: bool, programs: int
    ) -> SolvedDesign:
        """As `improve`, mostly near these decisions. If `holding`, they are kept as they are."""
        self._around = members_of(self._model, decisions)[1]
        self._is_held[decisions] = holding
        point = self.improve(point, programs, [point])
        self._around, self._is_held[:] = self._around[:0], False
        return point

    def _seed(self, point: SolvedDesign) -> int:
        if len(self._around) and not point.violation and self._rng.random() < _AROUND:
            return int(self._rng.choice(self._around))
        return super()._seed(point)

    def _moves(self, ranks: Ints, region: Ints) -> Moves:
        return list_moves_with_none(self._model, ranks, region, self._may_omit, self._rng)

    def spent(self) -> float:
        """Surveys count too, and so do the extra steps of a period whose links switch often."""
        solving = self.cases.done + self._linearised
        return (solving / 2 + WORK_OF_A_PROGRAM * super().spent()) / self.work_of_a_program

    def _resized(self, point: SolvedDesign, inertia: float) -> SolvedDesign:
        ranks = resized_everywhere(
            self.cases, self._model, point.ranks, self._may_omit, inertia, self._rng
        )
        self._evaluate.count_programs(milp=1)
        for _ in range(_HALVINGS):
            if np.array_equal(ranks, point.ranks):
                break
            trial = self.surveyed(ranks)
            if trial.violation <= _ASTRAY * max(point.violation, len(self._decisions) / 100):
                return self.judged(trial)
            ranks = np.where(self._rng.random(len(ranks)) < 0.5, ranks, point.ranks)
        return point

    def _mended(self, point: SolvedDesign) -> SolvedDesign:
        best = point
        for _ in range(_MOST_MENDING):
            if not point.violation or point is (point := self._resized(point, _ONLY_MENDING)):
                break
            best = min(best, point, key=lambda each: each.sort_key)
        return best

    def judged(self, point: SolvedDesign) -> SolvedDesign:
        """The design after a survey, and after the evaluator's verdict if it may be the best."""
        assert isinstance(point, SolvedStates)
        if not point.surveyed:
            self._survey(point)
        return self._noted(point)

    def _on_working_set(self, ranks: Ints, missed: Floats) -> SolvedStates:
        model, found, missed = self._model, self.cases.solve(ranks, self._working), missed.copy()
        missed[found.cases] = found.missed
        cost = math.fsum(model.cost[np.arange(len(ranks)), ranks].tolist())
        cost += self._storage.pumping_cost(found.states, found.load)
        flow = found.states.flow[:, : len(model.pipes)]
        flow = flow if len(flow) else np.zeros((1, len(model.pipes)))
        violation, is_all = math.fsum(missed[missed > 0]), not self.cases.is_partial
        return SolvedStates(ranks, cost, violation, flow, found.slacks.slack, found, missed, is_all)

    def _survey(self, point: SolvedStates) -> None:
        point.missed, point.surveyed = self.cases.survey(point.ranks), True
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
        return point

    def _missed_at(self, point: SolvedDesign) -> Ints:
        assert isinstance(point, SolvedStates)
        if not self.cases.is_partial:
            return self._system.limits.pipe[(point.slack < 0).any(axis=0)]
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
        region = region if self._is_held[region].all() else region[~self._is_held[region]]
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

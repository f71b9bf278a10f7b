"""Do a run of a method, alone or in lockstep with others, and have EPANET verify the result."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from algorithms.archive import Archive, ContinuousOptimum, Improvement
from algorithms.deferring import DeferringSolver
from algorithms.evaluator import Bounds, BudgetSpent, Evaluator
from algorithms.front_archive import FrontArchive, RunFront
from algorithms.method import (
    LockstepMethod,
    Method,
    PopulationMethod,
    is_built_in,
    lockstep_batch,
    objective_of,
)
from algorithms.objectives import COST_ALONE, CostAndEnergy, Objective, velocity_index
from algorithms.plugins.guarded_evaluator import GuardedEvaluator
from algorithms.plugins.isolation import isolated
from hydraulics import clock
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.solvers.epanet import versions
from hydraulics.solvers.interface import Solver
from hydraulics.solvers.verifier import Verifier

DEFAULT_KEEP = 20


@dataclass(frozen=True, eq=False)
class RunResult:
    """What a run found. All but the times depends on problem, method, budget and seed alone."""

    # The best distinct feasible designs, best first. Empty if none was feasible.
    designs: Ints  # [kept, decisions]
    costs: Floats  # [kept]
    objectives: Floats  # [kept] what the run minimised; by default the cost
    epanet_margins: Floats  # [kept] least slack to any limit as EPANET finds it, in m or m/s
    velocity_index: float | None  # Arai's, of the best design, in (m/s)²

    # The design with the least total violation, if none was feasible.
    nearest_miss: Ints | None  # [decisions]
    nearest_miss_margin: float | None  # EPANET's

    evaluations: int
    solves: int  # one for each design and load case that the search had solved
    lp_solves: int
    milp_solves: int
    seconds: float

    # One entry for each improvement of the best feasible design; the last is the result.
    trace_evaluations: Ints
    trace_objectives: Floats
    trace_costs: Floats
    trace_seconds: Floats

    continuous_optimum: ContinuousOptimum | None = None  # of `nlp`
    front: RunFront | None = None  # of a run for cost and resilience
    engine: str = field(default_factory=versions.engine)  # the EPANET that judged the designs

    @property
    def feasible(self) -> bool:
        return len(self.designs) > 0


class _Share(NamedTuple):
    """One run's part of the work that runs did in lockstep."""

    solves: int
    of_time: float  # its solves over those of all
    ended: float  # by the clock


class _Confirmed(NamedTuple):
    designs: Ints
    objectives: Floats
    costs: Floats
    epanet_margins: Floats
    velocity_index: float | None
    trace: list[Improvement]
    nearest_miss: Ints | None


class Search:
    """A run, which another thread may watch and which gives a result after an interruption too."""

    def __init__(
        self,
        solver: Solver,
        referee: Solver,
        method: Method,
        evaluations: int,
        seed: int,
        keep: int = DEFAULT_KEEP,
    ) -> None:
        self._solver, self._referee, self._method = solver, referee, method
        self._budget, self._seed, self._keep = evaluations, seed, keep
        self._verifier = Verifier(solver.problem, referee)
        self._objective = objective_of(method).on(solver.problem)
        self._archive = self._new_archive()
        self._stages: list[Evaluator] = []
        self._started = self._stage_started = clock.now()
        self._solves_before = solver.solves
        self._share: _Share | None = None

    @property
    def evaluations(self) -> int:
        return sum(stage.evaluations for stage in self._stages)

    @property
    def best_cost(self) -> float | None:
        """Of the best design so far, with the cost of its pumping where the run counts that."""
        if not (trace := self._archive.trace):
            return None
        counts_energy = isinstance(self._objective, CostAndEnergy)
        return float(trace[-1].objective if counts_energy else trace[-1].cost)

    def run(self) -> RunResult:
        clock.pause_for_numba()
        with contextlib.nullcontext() if is_built_in(self._method) else isolated(self._seed):
            return self._run()

    def run_with(self, others: Sequence["Search"]) -> list[RunResult]:
        """Do this run in lockstep with others that differ from it in their seeds alone.

        Each result is what `run` gives, but for the times: the runs share those by their solves.
        """
        if not others:
            return [self.run()]
        method, solver, runs = self._method, self._solver, [self, *others]
        assert isinstance(method, LockstepMethod) and lockstep_batch(method)
        clock.pause_for_numba()
        started, before = clock.now(), solver.solves
        for run in runs:
            run._started = run._stage_started = started
            run._archive = run._new_archive()
        evaluate = self._evaluator(self._budget, self._objective, [run._archive for run in runs])
        with contextlib.suppress(BudgetSpent):
            if evaluate.start is not None:
                evaluate(np.tile(evaluate.start, (len(runs), 1)))
            method.search_in_lockstep(evaluate, [np.random.default_rng(run._seed) for run in runs])
        ended, solves, total = clock.now(), evaluate.solves_by_run, solver.solves - before
        if not solves.any():
            solves += evaluate.evaluations * len(solver.problem.loads)
        if solves.sum() != total:
            raise RuntimeError(f"the {solver.name} solver does not count its solves by design.")
        for run, own in zip(runs, solves.tolist(), strict=True):
            run._stages, run._share = [evaluate], _Share(own, own / total, ended)
        return [run.result() for run in runs]

    def _run(self) -> RunResult:
        objective, rng = self._objective, np.random.default_rng(self._seed)
        self._started, self._solves_before = clock.now(), self._solver.solves
        if objective.needs_pilot:
            self._stage(rng, (self._budget + 1) // 2, COST_ALONE)
            cheapest = self._stages[0].best
            if self.evaluations < self._budget:
                self._stage(rng, self._budget - self.evaluations, self._scaled(objective), cheapest)
        else:
            self._stage(rng, self._budget, objective)
        return self.result()

    def result(self) -> RunResult:
        """What has been found so far, with every design solved again by EPANET."""
        share = self._share or _Share(self._solver.solves - self._solves_before, 1.0, clock.now())
        designs, objectives, costs, margins, index, trace, miss = self._confirmed(share.ended)
        miss_margin = None if miss is None else float(self._referee.assess(miss[None]).margin[0])
        before = sum(stage.evaluations for stage in self._stages[:-1])
        times = self._stage_started - self._started + np.array([each.seconds for each in trace])
        return RunResult(
            designs=designs.copy(),
            costs=costs.copy(),
            objectives=objectives.copy(),
            epanet_margins=margins,
            velocity_index=index,
            nearest_miss=miss,
            nearest_miss_margin=miss_margin,
            evaluations=self.evaluations,
            solves=share.solves,
            lp_solves=sum(stage.programs[0] for stage in self._stages),
            milp_solves=sum(stage.programs[1] for stage in self._stages),
            seconds=share.of_time * (share.ended - self._started),
            trace_evaluations=np.array([before + each.evaluation for each in trace], np.int64),
            trace_objectives=np.array([each.objective for each in trace]),
            trace_costs=np.array([each.cost for each in trace]),
            trace_seconds=share.of_time * times,
            continuous_optimum=self._stages[0].continuous_optimum if self._stages else None,
            front=self._archive.front.result(self._verified) if self._archive.front else None,
        )

    def _confirmed(self, ended: float) -> _Confirmed:
        """The archive, less the designs that cost over `max_cost` or that EPANET rejects."""
        designs, objectives, costs = self._archive.candidates()
        trace, miss = self._archive.trace, self._archive.nearest_miss
        within = costs <= self._objective.max_cost
        if len(designs) and not within[0]:
            miss = designs[0].copy()  # it is feasible, and the cheapest that is
        designs, objectives, costs = designs[within], objectives[within], costs[within]
        trace = [each for each in trace if each.cost <= self._objective.max_cost]
        margins, index = np.empty(0), None
        if len(designs):
            verdict, solution = self._referee.solve(designs)
            stands = self._verifier.upholds(verdict.margin)
            if stands.any():
                index = float(velocity_index(self._solver.problem, designs, solution)[stands][0])
            elif miss is None:
                miss = designs[0].copy()
            designs, objectives, costs = designs[stands], objectives[stands], costs[stands]
            margins = verdict.margin[stands]
            if not stands[0]:
                trace = self._retraced(designs, objectives, costs, ended)
        miss = None if len(designs) else miss
        return _Confirmed(designs, objectives, costs, margins, index, trace, miss)

    def _new_archive(self) -> Archive:
        decisions = len(self._solver.problem.decisions)
        confirms = partial(self._verifier.confirms, self._solver)
        archive = Archive(self._keep, decisions, confirms)
        if self._objective.has_front:
            archive.front = FrontArchive(decisions, confirms, self._objective.max_cost)
        return archive

    def _verified(self, designs: Ints) -> tuple[Floats, Bools]:
        margins = self._referee.assess(designs).margin
        return margins, self._verifier.upholds(margins)

    def _stage(
        self, rng: np.random.Generator, budget: int, objective: Objective, first: Ints | None = None
    ) -> None:
        """Run the method once with a new archive, after evaluating the design `first`."""
        method, self._stage_started, archive = self._method, clock.now(), self._new_archive()
        evaluate = self._evaluator(budget, objective, [archive])
        self._archive = archive
        self._stages.append(evaluate)
        with contextlib.suppress(BudgetSpent):
            first = evaluate.start if first is None else first
            if first is not None:
                evaluate(first[None])
            if isinstance(evaluate, GuardedEvaluator):
                evaluate.run(partial(method.search, evaluate, rng))
            else:
                method.search(evaluate, rng)
        if isinstance(self._solver, DeferringSolver):
            self._solver.catch_up()

    def _evaluator(self, budget: int, objective: Objective, archives: list[Archive]) -> Evaluator:
        method, (archive, *other_archives) = self._method, archives
        kind = Evaluator if is_built_in(method) else GuardedEvaluator
        if not isinstance(method, PopulationMethod):
            return kind(self._solver, archive, budget, objective=objective)
        penalty = method.penalty, method.parameters().get("coefficient", 0.0)
        bounds, skip_checks = self._bounds(method), lockstep_batch(method) is not None
        return kind(
            self._solver, archive, budget, *penalty, objective, bounds, other_archives, skip_checks
        )

    def _bounds(self, method: PopulationMethod) -> Bounds | None:
        if method.bounds == "none":
            return None
        # A process works them out once, for all its runs.
        with clock.paused():
            from algorithms.flow_bounds import flow_bounds

            velocities = method.bounds_min_velocity, method.bounds_max_velocity
            return flow_bounds(self._solver.problem, *velocities, method.bounds_rounding)

    def _scaled(self, objective: Objective) -> Objective:
        """The objective, scaled by the pilot search's best design or else by its nearest miss."""
        problem, archive = self._solver.problem, self._archive
        design = archive.trace[-1].design if archive.trace else archive.nearest_miss
        assert design is not None, "the first stage evaluated nothing"
        assessment, solution = self._referee.solve(design[None])
        return objective.scaled(problem, design, float(assessment.cost[0]), solution)

    def _retraced(
        self, designs: Ints, objectives: Floats, costs: Floats, ended: float
    ) -> list[Improvement]:
        """The trace when EPANET has rejected a best design that had seemed well within limits."""
        if not len(designs):
            return []
        trace = [each for each in self._archive.trace if each.objective >= objectives[0]]
        verdict = self._referee.assess(np.array([designs[0], *(each.design for each in trace)]))
        trace = [each for each, stands in zip(trace, verdict.feasible[1:], strict=True) if stands]
        if not trace or trace[-1].objective > objectives[0]:
            # When this runner-up was found is not known, so claim no earlier than the end.
            seconds = ended - self._stage_started
            last = self._stages[-1].evaluations
            trace.append(Improvement(last, objectives[0], costs[0], seconds, designs[0]))
        return trace

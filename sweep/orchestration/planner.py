"""The loop that keeps the actors fed and stores what they find."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from clusters.calls import Shared
from clusters.environment import usable_cpus
from clusters.pool import TRIES, Pool, TaskResult
from clusters.runs import (
    LAST_START_S,
    BatchSplit,
    Outcome,
    perform_runs,
    prepare,
    seconds_a_design,
    warm_up,
)
from clusters.solvers import Solvers
from clusters.split_solver import LEAST_SHARE_S
from sweep.orchestration.backlog import Backlog, Run
from sweep.plan import Configuration
from sweep.store.writing import RunWriter

Split = Literal["runs", "designs"]

# A node takes a while to boot, so an autoscaler is asked only for cores with this much to do.
_WORTH_A_CORE_S = 30.0
_START_UP_S = 10.0
_USUAL_BATCH = 100
# For a task's way to its actor and back.
_GRACE_S = 1.0


@dataclass
class Tally:
    """What this call has done so far."""

    finished: int = 0
    failed: int = 0
    evaluations: int = 0
    tasks: int = 0
    busy_seconds: float = 0.0  # that actors spent on tasks
    actors: int = 0
    first_failure: str = ""
    # By problem, earlier calls' runs included. The one that was last improved comes last.
    best_costs: dict[str, float] = field(default_factory=dict)


class StudyPlanner:
    def __init__(self, writer: RunWriter, pool: Pool, split: Split | None) -> None:
        self._writer, self._pool, self._split = writer, pool, split
        self._time_limit = writer.study.time_limit
        self._backlog = Backlog(writer.pending)
        self._solvers: dict[tuple[str, str], Shared] = {}
        self._setups: dict[Configuration, Shared] = {}
        self._useful_team: dict[Configuration, int] = {}
        self._largest_team = 1
        self._working_since: float | None = None
        self.tally = Tally(best_costs=dict(writer.best_costs))

    def begin(self) -> None:
        """Set Ray starting, if there is work for it."""
        if self._backlog.left:
            self._pool.want(min(self._backlog.left, usable_cpus()))

    def run(self, watch: Callable[[Tally], None] = lambda _: None) -> None:
        """Work until each pending run is stored or has failed."""
        backlog, pool = self._backlog, self._pool
        self._warm_up()
        while backlog.left:
            pool.want(self._wanted())
            while pool.has_room and (runs := backlog.take(pool.capacity, self._runs_go_alone)):
                self._submit(runs)
            for done in pool.wait():
                self._settle(done)
            self._writer.commit_if_due()
            self.tally.actors = pool.size
            watch(self.tally)

    @property
    def _runs_go_alone(self) -> bool:
        spare_cores = 2 * self._backlog.left <= self._pool.capacity
        return self._split == "designs" or (self._largest_team > 1 and spare_cores)

    def _warm_up(self) -> None:
        """While Ray starts: compile once for all the actors here, and time each solver."""
        opened: dict[tuple[str, str], tuple[Solvers, float]] = {}
        for each in self._writer.pending:
            if (key := (each.problem.name, each.solver)) not in opened:
                solvers = Solvers(each.problem, each.solver)
                opened[key] = solvers, seconds_a_design(solvers)
            solvers, seconds = opened[key]
            warm_up(solvers, each.method)
            population = each.method.params.get("population")
            batch = population if isinstance(population, int) else _USUAL_BATCH
            if self._split == "designs":
                self._useful_team[each] = max(batch, 2)
            elif self._split is None and not each.solves_programs:
                self._useful_team[each] = min(batch, int(batch * seconds / LEAST_SHARE_S))
        self._largest_team = max([1, *self._useful_team.values()])

    def _wanted(self) -> int:
        if self._split == "designs":
            return min(self._largest_team, self._pool.capacity)
        now = time.monotonic()
        if self._working_since is None and self._pool.size:
            self._working_since = now
        # A run whose like has not ended yet may take as long as we have waited, less start-up.
        waited = now - (self._working_since or now)
        seconds = self._backlog.seconds_left(guess=max(waited - _START_UP_S, 0.0))
        worthwhile = max(self._pool.capacity, int(seconds / _WORTH_A_CORE_S))
        return min(self._backlog.left * self._largest_team, worthwhile)

    def _submit(self, runs: list[Run]) -> None:
        team, spread, first = 1, None, runs[0].configuration
        if len(runs) == 1:
            forced, cores = self._split == "designs", self._pool.capacity
            cores_each = cores if forced else cores // self._backlog.left
            team = max(min(self._useful_team.get(first, 1), cores_each), 1)
            spread = BatchSplit(self._solvers_of(first).key, forced) if team > 1 else None
        limit = self._time_limit
        self._pool.submit(
            perform_runs,
            [(self._setup_of(configuration), seed) for configuration, seed in runs],
            spread,
            tag=runs,
            tries=TRIES if len(runs) == 1 else 1,
            time_limit=limit and limit + _GRACE_S + (LAST_START_S if len(runs) > 1 else 0),
            team=team,
        )

    def _solvers_of(self, each: Configuration) -> Shared:
        if (key := (each.problem.name, each.solver)) not in self._solvers:
            self._solvers[key] = self._pool.share(Solvers, each.problem, each.solver)
        return self._solvers[key]

    def _setup_of(self, each: Configuration) -> Shared:
        if each not in self._setups:
            self._setups[each] = self._pool.share(
                prepare, self._solvers_of(each), each.method, each.evaluations, each.keep
            )
        return self._setups[each]

    def _settle(self, done: TaskResult) -> None:
        runs: list[Run] = done.tag
        self.tally.tasks += 1
        self.tally.busy_seconds += done.seconds
        if done.failure is None:
            self._backlog.put_back(runs[len(done.value) :])
            for run, outcome in zip(runs, done.value, strict=False):
                self._record(run, outcome, done)
        elif len(runs) > 1:
            self._backlog.suspect(runs)
        else:
            seconds = math.inf if done.timed_out else 0.0
            self._record(runs[0], Outcome(None, seconds, done.failure, done.details), done)

    def _record(self, run: Run, outcome: Outcome, done: TaskResult) -> None:
        result, seconds, failure, details = outcome
        if self._time_limit and seconds > self._time_limit:
            result, failure = None, f"it passed the time limit of {self._time_limit:g} s"
        tally = self.tally
        self._backlog.settle(run, seconds if result else None)
        if result is None:
            self._writer.fail(*run, failure, done.tries, done.host, details)
            tally.failed += 1
            tally.first_failure = tally.first_failure or f"{run}: {failure.rstrip('.')}"
            return
        self._writer.add(*run, result, done.host)
        tally.finished += 1
        tally.evaluations += result.evaluations
        name = run.configuration.problem.name
        if result.feasible and result.costs[0] < tally.best_costs.get(name, math.inf):
            tally.best_costs.pop(name, None)
            tally.best_costs[name] = float(result.costs[0])

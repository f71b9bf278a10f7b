"""The planner of a study: every configuration with every seed, less the runs that are stored."""

import math
import time
from dataclasses import dataclass, field
from typing import Literal

from clusters.calls import Shared
from clusters.pool import TRIES, TaskPool, TaskResult, task_seconds
from clusters.runs import BatchSplit, Outcome, perform_runs, set_up_runs
from clusters.solvers import Solvers
from clusters.split_solver import LEAST_SHARE_S
from hydraulics.wording import count
from sweep.orchestration.backlog import Backlog, Run
from sweep.orchestration.preparation import prepare
from sweep.plan import Configuration
from sweep.store.writing import RunWriter
from sweep.task_loop import Planner, Progress, Task

Split = Literal["runs", "designs"]

# A node takes a while to boot, so an autoscaler is asked only for cores with this much work each.
_WORTH_A_CORE_S = 30.0
_START_UP_S = 10.0
# Added to a time limit, for the task's round trip to its actor.
_GRACE_S = 1.0


@dataclass
class WorkCounts:
    """What this call has done so far."""

    finished: int = 0
    failed: int = 0
    evaluations: int = 0
    tasks: int = 0
    busy_seconds: float = 0.0  # that actors spent on tasks
    first_failure: str = ""
    # By problem, earlier calls' runs included. The one that was last improved comes last.
    best_costs: dict[str, float] = field(default_factory=dict)


class StudyPlanner(Planner):
    """Hands out the pending runs in batches, or with `split`, one run to a team of actors."""

    writer: RunWriter

    def __init__(self, writer: RunWriter, pool: TaskPool, split: Split | None) -> None:
        super().__init__(writer)
        self._pool, self._split = pool, split
        self._time_limit = writer.study.time_limit
        self._backlog = Backlog(writer.pending)
        self._solvers: dict[tuple[str, str], Shared] = {}
        self._setups: dict[Configuration, Shared] = {}
        self._useful_team: dict[Configuration, int] = {}
        self._largest_team = 1
        self._working_since: float | None = None
        self.counts = WorkCounts(best_costs=dict(writer.best_costs))

    @property
    def finished(self) -> bool:
        return not self._backlog.left

    def prepare(self) -> None:
        """While Ray starts: compile once for all the actors here, and time each solver."""
        paces = prepare(self.writer.pending, self._time_limit)
        for each, (batch, seconds, cohort) in paces.items():
            self._backlog.cohorts[each] = cohort
            if self._split == "designs":
                self._useful_team[each] = max(batch, 2)
            elif self._split is None and not each.solves_programs:
                self._useful_team[each] = min(batch, int(batch * seconds / LEAST_SHARE_S))
        self._largest_team = max([1, *self._useful_team.values()])

    def actors_wanted(self) -> int:
        if self._split == "designs":
            return min(self._largest_team, self._pool.capacity)
        now = time.monotonic()
        if self._working_since is None and self._pool.size:
            self._working_since = now
        # Guess that a run of an untimed configuration takes as long as we have waited so far.
        waited = now - (self._working_since or now)
        seconds = self._backlog.seconds_left(guess=max(waited - _START_UP_S, 0.0))
        worthwhile = max(self._pool.capacity, int(seconds / _WORTH_A_CORE_S))
        return min(self._backlog.left * self._largest_team, worthwhile)

    def ask(self) -> Task | None:
        cores, backlog = self._pool.capacity, self._backlog
        forced = self._split == "designs"
        has_spare_cores = self._largest_team > 1 and 2 * backlog.left <= cores
        if not (runs := backlog.take(cores, alone=forced or has_spare_cores)):
            return None
        team, split, first = 1, None, runs[0].configuration
        if len(runs) == 1:
            cores_each = cores if forced else cores // backlog.left
            team = max(min(self._useful_team.get(first, 1), cores_each), 1)
            split = BatchSplit(self._solvers_of(first).key, forced) if team > 1 else None
        # So that a wrong estimate of its runs cannot make a task drag on.
        limit, last_start_s = self._time_limit, 2 * task_seconds(cores)
        setups = [(self._setup_of(configuration), seed) for configuration, seed in runs]
        return Task(
            perform_runs,
            (setups, split, last_start_s),
            tag=runs,
            tries=TRIES if len(runs) == 1 else 1,
            time_limit=limit and limit + _GRACE_S + (last_start_s if len(runs) > 1 else 0),
            team=team,
        )

    def tell(self, results: list[TaskResult]) -> None:
        for done in results:
            runs: list[Run] = done.tag
            self.counts.tasks += 1
            self.counts.busy_seconds += done.seconds
            if done.failure is None:
                self._backlog.put_back(runs[len(done.value) :])
                for run, outcome in zip(runs, done.value, strict=False):
                    self._record(run, outcome, done)
            elif len(runs) > 1:
                self._backlog.retry_singly(runs)
            else:
                seconds = math.inf if done.timed_out else 0.0
                self._record(runs[0], Outcome(None, seconds, done.failure, done.details), done)

    def progress(self) -> Progress:
        counts, study, actors = self.counts, self.writer.study, self._pool.size
        # With several problems, the best so far is of the one that was last improved.
        name, best = next(reversed(counts.best_costs.items()), ("", None))
        details = []
        if name and len(study.problems) > 1:
            details, best = [f"best {best:,.0f} on {name}"], None
        details += [f"{counts.failed:,} failed"] if counts.failed else []
        details += [count(actors, "worker") if actors else "starting"]
        done = self.writer.done + counts.finished + counts.failed
        return Progress(done, study.planned, "runs", best, ", ".join(details))

    def stop_message(self) -> str:
        writer = self.writer
        return (
            f"Stopped, with {writer.done + self.counts.finished:,} of {writer.study.planned:,} "
            f"runs stored in {writer.folder}. Run it again to go on."
        )

    def failure_message(self) -> str:
        counts, folder = self.counts, self.writer.folder
        return (
            f"{count(counts.failed, 'run')} failed. The first was {counts.first_failure}. "
            f"'pipesweep status {folder}' lists the reasons, and running again retries them."
        )

    def _solvers_of(self, each: Configuration) -> Shared:
        if (key := (each.problem.name, each.solver)) not in self._solvers:
            self._solvers[key] = self._pool.share(Solvers, each.problem, each.solver)
        return self._solvers[key]

    def _setup_of(self, each: Configuration) -> Shared:
        if each not in self._setups:
            setup = each.method, each.evaluations, each.keep, bool(self._time_limit)
            self._setups[each] = self._pool.share(set_up_runs, self._solvers_of(each), *setup)
        return self._setups[each]

    def _record(self, run: Run, outcome: Outcome, done: TaskResult) -> None:
        result, seconds, failure, details = outcome
        if self._time_limit and seconds > self._time_limit:
            result, failure = None, f"it passed the time limit of {self._time_limit:g} s"
        counts = self.counts
        self._backlog.settle(run, seconds if result else None)
        if result is None:
            self.writer.fail(*run, failure, done.tries, done.host, details)
            counts.failed += 1
            counts.first_failure = counts.first_failure or f"{run}: {failure.rstrip('.')}"
            return
        self.writer.add(*run, result, done.host)
        counts.finished += 1
        counts.evaluations += result.evaluations
        name = run.configuration.problem.name
        if result.feasible and result.costs[0] < counts.best_costs.get(name, math.inf):
            counts.best_costs.pop(name, None)
            counts.best_costs[name] = float(result.costs[0])

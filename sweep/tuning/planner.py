"""The planner of a tuning: a study's planner whose backlog is fed by the schedule."""

from collections import defaultdict

from clusters.pool import TaskPool, TaskResult
from clusters.runs import Outcome
from hydraulics.wording import count
from sweep.orchestration.backlog import Run
from sweep.orchestration.planner import StudyPlanner
from sweep.orchestration.preparation import prepare
from sweep.plan import Configuration
from sweep.task_loop import Progress, Task
from sweep.tuning.schedule import Schedule
from sweep.tuning.standings import FAILED_OUTCOME
from sweep.tuning.writer import TuningWriter

_Kind = tuple[str, str, int]


class TuningPlanner(StudyPlanner):
    writer: TuningWriter

    def __init__(self, writer: TuningWriter, pool: TaskPool, schedule: Schedule) -> None:
        super().__init__(writer, pool, "runs")
        self._schedule = schedule
        self._asked: set[str] = set()
        # A new candidate is expected to run like the earlier ones of its method and problem.
        self._seconds: dict[_Kind, float] = {}
        self._cohorts: dict[_Kind, int] = {}
        self.done_before = self._most_wanted = 0
        schedule.outcomes |= writer.stored
        self._feed()

    @property
    def finished(self) -> bool:
        return self._schedule.is_confirming and not self._backlog.left

    def prepare(self) -> None:
        import optuna  # noqa: F401 (while Ray starts, so that no round waits for it)

        samples = [each for method in self._schedule.methods for each in method.sample]
        paces = prepare(dict.fromkeys(samples, self.writer.study.seeds), self._time_limit)
        self._cohorts = {_kind(each): pace.cohort for each, pace in paces.items()}
        for each in self._backlog.cohorts:
            self._backlog.cohorts[each] = self._cohorts.get(_kind(each), 1)

    def actors_wanted(self) -> int:
        # The backlog runs low between rounds, which is no reason to give up an actor.
        self._most_wanted = max(self._most_wanted, super().actors_wanted())
        return self._most_wanted

    def ask(self) -> Task | None:
        self._feed()
        return super().ask()

    def tell(self, results: list[TaskResult]) -> None:
        super().tell(results)
        self._feed()

    def progress(self) -> Progress:
        schedule, usual = self._schedule, super().progress()
        stage = "confirming" if schedule.is_confirming else "racing"
        total = sum(each.share for each in schedule.record.methods) + schedule.study.planned
        done = self.done_before + self.counts.finished + self.counts.failed
        return Progress(done, total, "runs", usual.best_cost, f"{stage}, {usual.detail}")

    def stop_message(self) -> str:
        stored = count(self.done_before + self.counts.finished, "run")
        return f"Stopped, with {stored} stored in {self.writer.folder}. Tune again to go on."

    def _feed(self) -> None:
        """Put what is due in the backlog. With nothing to run, wait for the next proposals."""
        schedule = self._schedule
        while True:
            self._add(schedule.advance(block=not self._backlog.left))
            if self._backlog.left or schedule.is_confirming:
                break
        self.writer.study, self.writer.record = schedule.study, schedule.record

    def _add(self, runs: list[Run]) -> None:
        pending: dict[Configuration, list[int]] = defaultdict(list)
        for configuration, seed in runs:
            # Two blocks may propose the same configuration.
            if (run_id := configuration.run_id(seed)) in self._asked:
                continue
            self._asked.add(run_id)
            if run_id in self._schedule.outcomes:
                self.done_before += 1
            else:
                pending[configuration].append(seed)
        for each in pending:
            self._backlog.cohorts[each] = self._cohorts.get(_kind(each), 1)
        timed = (each for each in pending if _kind(each) in self._seconds)
        if pending:
            self._backlog.add(pending, {each: self._seconds[_kind(each)] for each in timed})

    def _record(self, run: Run, outcome: Outcome, done: TaskResult) -> None:
        super()._record(run, outcome, done)
        run_id, kind = run.configuration.run_id(run.seed), _kind(run.configuration)
        self._schedule.settle({run_id: self.writer.stored.get(run_id, FAILED_OUTCOME)})
        if outcome.result:
            former = self._seconds.get(kind, outcome.seconds)
            self._seconds[kind] = 0.95 * former + 0.05 * outcome.seconds


def _kind(each: Configuration) -> _Kind:
    return each.method.name, each.problem_version, each.evaluations

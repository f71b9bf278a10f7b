"""The writer of a tuning's folder, whose runs are not known beforehand."""

import os

from algorithms.search import RunResult
from sweep.plan import Configuration, Study
from sweep.store.metadata import store_study
from sweep.store.parts import Parts
from sweep.store.rows import FAILURES
from sweep.store.tuning_record import TuningRecord, store_record
from sweep.store.writing import RunWriter
from sweep.tuning.standings import outcome

_RANKED_BY = ["objective", "evaluations_to_best", "nearest_miss_margin"]


class TuningWriter(RunWriter):
    """The folder's study is the confirmation, so that `compare` sees the fresh seeds alone.

    The races' runs are stored beside those, and tuning.json says which they are.
    """

    def __init__(self, folder: str | os.PathLike[str], study: Study, record: TuningRecord) -> None:
        super().__init__(folder, study, "tuning")
        self.imported.add("optuna")
        self.record = record
        self.stored: dict[str, tuple[float, float]] = {}  # the outcome of each run, by its ID
        self._written: tuple[Study | None, TuningRecord | None] = None, None

    def _resume(self, parts: Parts) -> tuple[bool, bool]:
        for group in parts.groups(["run_id", *_RANKED_BY]):
            for run_id, *figures in zip(*group.to_pydict().values(), strict=True):
                self.stored[run_id] = outcome(*figures)
        # Each failed run that is still wanted is tried again.
        self._failures_changed = (self.folder / FAILURES.path).exists()
        if not self.stored:
            self._describe()
        return bool(self.stored), False

    def add(self, configuration: Configuration, seed: int, result: RunResult, host: str) -> None:
        super().add(configuration, seed, result, host)
        cost = result.objectives[0] if result.feasible else None
        moment = result.trace_evaluations[-1] if result.feasible else None
        self.stored[configuration.run_id(seed)] = outcome(cost, moment, result.nearest_miss_margin)

    def commit(self) -> None:
        self._describe()
        super().commit()

    def _describe(self) -> None:
        if self.study is not self._written[0]:
            store_study(self.folder, self.study)
        if self.record is not self._written[1]:
            store_record(self.folder, self.record)
        self._written = self.study, self.record

    def _is_stored(self, configuration: Configuration, seed: int) -> bool:
        return configuration.run_id(seed) in self.stored

    def _mark_stored(self, configuration: Configuration, seed: int) -> None:
        """`add` does so, with the outcome."""

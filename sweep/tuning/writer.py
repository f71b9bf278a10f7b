"""The writer of a tuning's folder, whose runs are not known beforehand."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.plan import Configuration, Study
from sweep.statistics.hypervolume import value_of
from sweep.store.metadata import store_study
from sweep.store.parts import Parts
from sweep.store.rows import FAILURES
from sweep.store.tuning_record import TuningRecord, store_record
from sweep.store.writing import RunWriter
from sweep.tuning.standings import outcome

_RANKED_BY = ["objective", "evaluations_to_best", "nearest_miss_margin"]
_FRONT = ["front_costs", "front_resiliences"]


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
        self._scales = {
            each.problem_version: np.array([[0.0, 0.0], [each.problem.dearest_cost or 1.0, 1.0]])
            for each in study.configurations
        }

    def _resume(self, parts: Parts) -> tuple[bool, bool]:
        for group in parts.groups(["run_id", "problem_version", *_RANKED_BY, *_FRONT]):
            self.stored |= {row["run_id"]: self._outcome(row) for row in group.to_pylist()}
        # Each failed run that is still wanted is tried again.
        self._failures_changed = (self.folder / FAILURES.path).exists()
        if not self.stored:
            self._describe()
        # Only the planner can tell whether work is left. If so, `tune_on` records the environment.
        return bool(self.stored), True

    def _outcome(self, row: Mapping[str, Any]) -> tuple[float, float]:
        """A front's hypervolume has fixed scales here, so that it depends on its run alone."""
        value, *others = map(row.get, _RANKED_BY)
        scales = self._scales.get(row["problem_version"])
        if row.get("front_costs") is not None and scales is not None:
            points = np.column_stack([row[name] for name in _FRONT])
            value = value_of(points, scales) if len(points) else None
        return outcome(value, *others)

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

    def _mark_stored(self, configuration: Configuration, seed: int, row: dict[str, Any]) -> None:
        self.stored[row["run_id"]] = self._outcome(row)

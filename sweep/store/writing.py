"""The writer of a study's result folder."""

import os
from typing import Any

import numpy as np
import pyarrow as pa

from algorithms.search import RunResult
from hydraulics.files.atomic import remove_file
from sweep.plan import Configuration, Study
from sweep.store import coverage
from sweep.store.coverage import KEYS, UNPLANNED, VERSIONS, first_in_plan_order, plan_positions
from sweep.store.failures import read_failures
from sweep.store.folder import set_aside, write_file
from sweep.store.metadata import store_study
from sweep.store.parts import Parts, parquet_bytes
from sweep.store.resume import FolderWriter
from sweep.store.rows import FAILURES, RUNS, identity, run_row

_LONGEST_DETAILS = 10_000


class RunWriter(FolderWriter):
    """Stores finished and failed runs.

    `pending`, `done` and `best_costs` tell how the folder stood when it was opened.
    """

    def __init__(self, folder: str | os.PathLike[str], study: Study, kind: str = "study") -> None:
        super().__init__(folder, kind, RUNS)
        self.study = study
        self.warnings += study.warnings
        for each in study.configurations:
            self.imported |= each.method.plugin.imports.others if each.method.plugin else set()
        self.pending: dict[Configuration, list[int]] = {}
        self.done = 0
        self.best_costs: dict[str, float] = {}
        self._configuration_index = {each.id: at for at, each in enumerate(study.configurations)}
        self._seed_index = {seed: at for at, seed in enumerate(study.seeds)}
        self._stored = np.zeros((len(study.configurations), len(study.seeds)), dtype=bool)
        self._failures: dict[str, dict[str, Any]] = {}
        self._failures_changed = False

    def _resume(self, parts: Parts) -> tuple[bool, bool]:
        store_study(self.folder, self.study)
        self._subtract(parts.read([*KEYS, *VERSIONS, "best_cost"]))
        self._read_failures()
        return self.done > 0, not self.pending

    def add(self, configuration: Configuration, seed: int, result: RunResult, host: str) -> None:
        """Add a finished run, unless it is stored already: a task that is retried may end twice."""
        if self._is_stored(configuration, seed):
            return
        row = run_row(configuration, seed, result, host)
        self._mark_stored(configuration, seed, row)
        self._parts.add(row)
        if self._failures.pop(row["run_id"], None):
            self._failures_changed = True

    def fail(
        self,
        configuration: Configuration,
        seed: int,
        reason: str,
        tries: int,
        host: str = "",
        details: str = "",
    ) -> None:
        if self._is_stored(configuration, seed):
            return
        row = identity(configuration, seed, host) | {
            "reason": _storable(reason[:_LONGEST_DETAILS]),
            "details": _storable(details[-_LONGEST_DETAILS:]),
            "tries": tries,
        }
        self._failures[configuration.run_id(seed)] = row
        self._failures_changed = True

    def commit(self) -> None:
        super().commit()
        if self._failures_changed:
            if self._failures:
                table = pa.Table.from_pylist(list(self._failures.values()), FAILURES.schema)
                write_file(self.folder / FAILURES.path, parquet_bytes(table))
            else:
                remove_file(self.folder / FAILURES.path)
            self._failures_changed = False

    def _is_stored(self, configuration: Configuration, seed: int) -> bool:
        return self._stored[self._place(configuration, seed)]

    def _mark_stored(self, configuration: Configuration, seed: int, row: dict[str, Any]) -> None:
        self._stored[self._place(configuration, seed)] = True

    def _place(self, configuration: Configuration, seed: int) -> tuple[int, int]:
        return self._configuration_index[configuration.id], self._seed_index[seed]

    def _subtract(self, rows: pa.Table) -> None:
        study, found = self.study, plan_positions(self.study, rows)
        place, row = first_in_plan_order(found)
        self._stored.flat[place], self.done = True, len(place)
        cheapest = np.full(len(study.configurations), np.inf)
        np.fmin.at(cheapest, place // len(study.seeds), rows["best_cost"].to_numpy()[row])
        # As objects, so that all the lists share the study's integers.
        seeds = np.array(study.seeds, dtype=object)
        for each, stored, cost in zip(study.configurations, self._stored, cheapest, strict=True):
            if not stored.all():
                self.pending[each] = seeds[~stored].tolist()
            if cost < self.best_costs.get(each.problem.name, np.inf):
                self.best_costs[each.problem.name] = float(cost)
        # Each call of `optimize` is a study of its own, so earlier ones are nothing to warn of.
        if self._kind == "study":
            self.warnings += coverage.unplanned_notes(study, rows.filter(found == UNPLANNED))

    def _read_failures(self) -> None:
        failures = read_failures(self.folder)
        if failures is None:
            path = self.folder / FAILURES.path
            self.warnings.append(
                f"{path} is damaged. It was moved to {set_aside(path, self.folder)}."
            )
            return
        place, row = first_in_plan_order(plan_positions(self.study, failures))
        standing = failures.take(row[~self._stored.flat[place]])
        self._failures = {each["run_id"]: each for each in standing.to_pylist()}
        self._failures_changed = len(standing) < len(failures)


def _storable(text: str) -> str:
    """An exception's message may hold lone surrogates, which UTF-8 cannot."""
    return text.encode(errors="backslashreplace").decode()

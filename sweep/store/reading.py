"""Reading a study's result folder, at any moment and without changing it."""

import json
import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydraulics.arrays import Ints
from hydraulics.errors import InputError, unknown_name
from hydraulics.files.paths import user_path
from sweep.store import coverage
from sweep.store.coverage import (
    KEYS,
    RACED,
    UNPLANNED,
    VERSIONS,
    first_in_plan_order,
    plan_positions,
)
from sweep.store.failures import read_failures
from sweep.store.filters import Filters, alternatives, matching_rows
from sweep.store.folder import folder_kind
from sweep.store.kinds import KINDS
from sweep.store.metadata import stored_environments, stored_study
from sweep.store.parts import Parts
from sweep.store.rows import FAILURES, RUNS, SCHEMA
from sweep.store.tuning_record import stored_record

if TYPE_CHECKING:
    import pandas as pd


_NEEDED = ("params", "problem", "seed")  # for the columns of parameters, axes and stages


class RunCounts(NamedTuple):
    planned: int
    done: int
    failed: int
    other: int  # stored runs that are no part of the study as it stands
    per_configuration: dict[str, tuple[int, int]]  # done and failed, by the configuration's id


class Results:
    """A snapshot of a folder's runs, matched to the study that was last run there.

    `notes` tells the user which stored rows are left out, and why.
    """

    def __init__(self, folder: str | os.PathLike[str], races: bool = False) -> None:
        """With `races`, the runs of a tuning's races follow those of its confirmation."""
        self.folder = user_path(folder)
        self.kind = folder_kind(folder)
        if self.kind == "enumeration":
            raise InputError(
                f"{folder} holds an enumeration, which has no runs. Its ranking is "
                "designs.parquet, and 'pipesweep report' shows it."
            )
        if KINDS[self.kind].parts != RUNS.path:
            raise InputError(
                f"{folder} holds the result of 'pipesweep {KINDS[self.kind].command}', which has "
                "no runs. 'pipesweep report' shows it."
            )
        self.study = stored_study(self.folder)
        self._parts = Parts(self.folder, RUNS)
        self.notes = self._parts.damage_notes()

        keys = self._parts.read([*KEYS, *VERSIONS])
        found = plan_positions(self.study, keys)
        self._places, self._rows = first_in_plan_order(found)
        self._unplanned = np.flatnonzero(found == UNPLANNED)
        self._raced = self._unplanned[:0]
        if self.kind == "tuning":
            raced = coverage.raced_rows(stored_record(self.folder), keys)
            self._unplanned = np.setdiff1d(self._unplanned, raced)
            self._raced = raced if races else self._raced
        self.left_out = coverage.unplanned_notes(self.study, keys.take(self._unplanned))
        if self.kind == "study":
            self.notes += self.left_out

        failures = read_failures(self.folder)
        if failures is None:
            failures = FAILURES.schema.empty_table()
            path = self.folder / FAILURES.path
            self.notes.append(f"{path} is damaged, so failures are not shown.")
        place, row = first_in_plan_order(plan_positions(self.study, failures))
        standing = ~np.isin(place, self._places)
        self._failed_places = place[standing]
        self._failures = self._renamed(failures.take(row[standing]), self._failed_places)

    @cached_property
    def environments(self) -> list[dict[str, str]]:
        """Each set of package versions that runs were made with, the latest last."""
        return stored_environments(self.folder)

    def table(
        self,
        columns: Sequence[str] | None = None,
        everything: bool = False,
        run_ids: Collection[str] | None = None,
    ) -> pa.Table:
        """The study's finished runs, or those of `run_ids`, by configuration and then by seed.

        With `everything`, the folder's other runs follow, and a column `current` tells which.
        """
        place, rows = self._listed(everything)
        if run_ids is not None:
            stored = self._parts.read(["run_id"], rows)["run_id"]
            chosen = pc.is_in(stored, pa.array(list(run_ids), pa.string())).to_numpy()
            place, rows = place[chosen], rows[chosen]
        table = self._renamed(self._parts.read(_checked(columns), rows), place)
        return table.append_column("current", pa.array(place != UNPLANNED)) if everything else table

    def runs(
        self,
        columns: Sequence[str] | None = None,
        everything: bool = False,
        chosen: Ints | None = None,
    ) -> "pd.DataFrame":
        """What `table` gives, or its rows at the positions `chosen`, as a DataFrame."""
        from sweep.store.frames import to_frame

        place, rows = self._listed(everything)
        if chosen is not None:
            place, rows = place[chosen], rows[chosen]
        as_stored = np.argsort(rows)

        def groups(names: list[str]) -> Iterator[pa.Table]:
            yield self._parts.empty(names)
            left = place[as_stored]
            for group in self._parts.groups(names, rows[as_stored]):
                yield self._renamed(group, left[: len(group)])
                left = left[len(group) :]

        runs = to_frame(self._parts.empty(_checked(columns)).schema, groups, np.argsort(as_stored))
        if everything:
            runs["current"] = place != UNPLANNED
        return runs

    def failure_table(self) -> pa.Table:
        """The planned runs whose last try failed."""
        return self._failures

    def failures(self) -> "pd.DataFrame":
        return self._failures.to_pandas()

    def progress(self) -> RunCounts:
        study = self.study
        done, failed = (
            np.bincount(each // len(study.seeds), minlength=len(study.configurations)).tolist()
            for each in (self._places, self._failed_places)
        )
        counts = {each.id: (done[at], failed[at]) for at, each in enumerate(study.configurations)}
        return RunCounts(study.planned, sum(done), sum(failed), len(self._unplanned), counts)

    def _listed(self, everything: bool) -> tuple[Ints, Ints]:
        """Each run's position in the plan, or UNPLANNED, and the number of its stored row."""
        others = self._unplanned if everything else self._unplanned[:0]
        places = self._places, np.full_like(self._raced, RACED), np.full_like(others, UNPLANNED)
        return np.concatenate(places), np.concatenate([self._rows, self._raced, others])

    @cached_property
    def _names(self) -> dict[str, pa.Array]:
        configurations = self.study.configurations
        return {
            "problem": pa.array([each.problem.name for each in configurations]),
            "config": pa.array([each.label for each in configurations]),
        }

    def _renamed(self, table: pa.Table, place: Ints) -> pa.Table:
        """Names are no part of a run's identity, so they may have changed since it was stored."""
        for column, names in self._names.items():
            if column in table.column_names:
                planned = pa.array(place // len(self.study.seeds), mask=place < 0)
                current = pc.coalesce(names.take(planned), table[column])
                table = table.set_column(table.column_names.index(column), column, current)
        return table


def load(
    folder: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    everything: bool = False,
    filters: Filters | None = None,
) -> "pd.DataFrame":
    """Read a study's finished runs. The folder is not changed, and the study may be running.

    Args:
        folder: A result folder of `run`, `tune`, `merge` or `optimize`, or what they returned.
        columns: The stored columns to read, which saves time and memory on a large study. By
            default all; docs/results.md lists them with their units.
        everything: Whether to add the runs that are outside the study as it now stands, such as
            those of an earlier version of a problem. A column `current` is false for them. By
            default they are left out, with a warning.
        filters: Conditions that a run must meet to be read, as for `pandas.read_parquet`:
            `[("problem", "==", "hanoi"), ("population", ">=", 100)]`. They may name any column or
            parameter, whether or not it is in `columns`. A list of such lists takes the runs that
            meet any of them.

    Returns:
        A row for each run, by configuration and then by seed, with a further column for each
        parameter and problem axis. A parameter that is named like a stored column gets the prefix
        `param_`.

    Raises:
        InputError: `folder` holds no runs, is in a newer format or has lost its description of
            the study, or a column or a filter is not understood.
    """
    results = Results(folder, races=True)
    for note in dict.fromkeys([*results.notes, *results.left_out]):
        if not (everything and note in results.left_out):
            warnings.warn(note, stacklevel=2)
    chosen = None if filters is None else _chosen(results, everything, filters)
    wanted = SCHEMA.names if columns is None else list(columns)
    if not set(wanted) <= set(SCHEMA.names):
        always = _with_parameters(results, results.runs(_NEEDED, chosen=np.empty(0, np.int64)))
        wanted = [name for name in wanted if name in SCHEMA.names or name not in always]
    runs = _with_parameters(results, results.runs([*wanted, *_NEEDED], everything, chosen))
    for name in _NEEDED:
        if name not in wanted:
            del runs[name]
    return runs


def _checked(columns: Sequence[str] | None) -> list[str] | None:
    for name in columns or ():
        if name not in SCHEMA.names:
            raise InputError(unknown_name("column", name, SCHEMA.names))
    return None if columns is None else list(dict.fromkeys(columns))


def _chosen(results: Results, everything: bool, filters: Filters) -> Ints:
    conditions = alternatives(filters)
    names = [name for each in conditions for name, _, _ in each]
    stored = [name for name in names if name in SCHEMA.names]
    runs = _with_parameters(results, results.runs([*stored, *_NEEDED], everything))
    for name in names:
        if name not in runs.columns:
            known = dict.fromkeys([*SCHEMA.names, *runs.columns])
            raise InputError(f"filters: {unknown_name('column', name, known)}")
    return matching_rows(runs, conditions)


def _with_parameters(results: Results, runs: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    codes, texts = pd.factorize(runs["params"])
    planned = [each.method.params for each in results.study.configurations]
    stored = [json.loads(text) for text in texts]
    # Built from the plan too, so that the columns do not depend on how far the sweep has come.
    parameters = pd.DataFrame([*planned, *stored]).iloc[codes + len(planned)]
    for name in parameters.columns:
        column = name
        while column in (*SCHEMA.names, "current") or column in runs.columns:
            column = f"param_{column}"
        runs[column] = parameters[name].array
    if results.kind == "tuning":
        is_fresh = runs["seed"].isin(results.study.seeds)
        runs["tuning_stage"] = np.where(is_fresh, "confirmation", "race")
    for name in results.study.axes:
        column = f"problem_{name}" if name in runs.columns else name
        runs[column] = runs["problem"].map(results.study.axis_values(name)).astype(float)
    return runs

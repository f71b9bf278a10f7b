"""The writer of an enumeration's folder."""

import contextlib
from pathlib import Path

import numpy as np

from algorithms.enumeration.findings import Range
from hydraulics.errors import InputError
from hydraulics.files.atomic import remove_file
from hydraulics.files.designs import write_design_and_network
from hydraulics.problem import Problem
from sweep.enumeration.job import Job
from sweep.enumeration.ranges import RANGES, CompletedRanges
from sweep.enumeration.results import Enumeration
from sweep.store.folder import write_file
from sweep.store.metadata import store_problem
from sweep.store.parts import Parts, parquet_bytes
from sweep.store.resume import FolderWriter

OUTPUTS = ("best.inp", "best.csv", "designs.parquet", "distribution.parquet")


class RangeWriter(FolderWriter):
    """Stores finished ranges. `completed` sums them, with those of earlier calls."""

    def __init__(self, folder: Path, problem: Problem, job: Job) -> None:
        super().__init__(folder, "enumeration", RANGES)
        self._problem, self._job = problem, job

    def add(self, finished: Range, host: str) -> None:
        self._parts.add(self.completed.row(finished, host))
        self.completed.add(finished)

    def write_outputs(self) -> Enumeration:
        """Write the ranking and the best design, and return what they were made from."""
        folder, problem, best = self.folder, self._problem, self.completed.findings.best
        enumeration = Enumeration(folder, problem, self.completed, [])
        write_file(folder / "designs.parquet", parquet_bytes(enumeration.ranking_table()))
        if (distribution := enumeration.distribution_table()) is not None:
            write_file(folder / "distribution.parquet", parquet_bytes(distribution))
        if best:
            design = np.array(best[0].options)
            write_design_and_network(folder / "best", problem, design)
        return enumeration

    def _resume(self, parts: Parts) -> tuple[bool, bool]:
        folder, job = self.folder, self._job
        self.completed = completed = CompletedRanges(job, parts)
        if self._holds_another_job():
            for name in (*OUTPUTS, "report.html"):
                remove_file(folder / name)
        store_problem(folder, self._problem, job.problem_version)
        job.store(folder)
        if completed.other_jobs and not completed.covered:
            self.warnings.append(
                f"{folder} holds work for other settings, or for another version of the problem. "
                "It is kept, but this enumeration starts afresh."
            )
        return completed.covered > 0, completed.covered == job.size

    def _holds_another_job(self) -> bool:
        with contextlib.suppress(InputError):
            return Job.stored(self.folder) != self._job
        return True

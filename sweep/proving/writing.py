"""The writer of a proof's folder."""

import contextlib
from pathlib import Path

import numpy as np

from algorithms.proof.frontier import Frontier
from algorithms.proof.leaves import Design
from hydraulics import clock
from hydraulics.errors import InputError
from hydraulics.files.atomic import remove_file
from hydraulics.files.designs import write_design_and_network
from hydraulics.problem import Problem
from sweep.proving.checkpoint import restore_checkpoint, store_checkpoint
from sweep.proving.records import PROGRESS, Advance, Job, row, stored_advances
from sweep.store.metadata import store_problem
from sweep.store.parts import Parts
from sweep.store.resume import FolderWriter

OUTPUTS = ("best.inp", "best.csv")
_BETWEEN_ROWS = 0.01  # of the time so far, unless the best design has changed


class ProofWriter(FolderWriter):
    """Stores the state of `frontier`, which starts from that of earlier calls."""

    def __init__(self, folder: Path, problem: Problem, job: Job) -> None:
        super().__init__(folder, "proof", PROGRESS)
        self.problem, self.job, self.frontier = problem, job, Frontier(problem, job.gap)
        self.searched = False  # whether the search for a first design has run to its end
        self._last, self._began = Advance(), clock.now()
        self._identity: str | None = None
        self._written: Design | None = None

    @property
    def seconds(self) -> float:
        """That the proof has taken, in all calls."""
        return clock.now() - self._began

    @property
    def seconds_left(self) -> float:
        return (self.job.time_limit or np.inf) - self.seconds

    @property
    def finished(self) -> bool:
        return self.frontier.finished or self.seconds_left <= 0

    def take_up_nodes(self, layout: str) -> str | None:
        """Restore the open nodes of a model with this layout. Returns a warning, if any."""
        identity = f"{self.job.problem_version} {layout}"
        warning = restore_checkpoint(self.folder, self.frontier, identity)
        self._identity = identity
        return warning

    def record(self, always: bool = False) -> None:
        """Add a row if the proof has advanced. Unless `always`, small advances are passed over."""
        frontier, last = self.frontier, self._last
        designs = [
            part
            for design in (frontier.best, frontier.unsolved)
            for part in ((design.cost, list(design.options)) if design else (None, None))
        ]
        state = frontier.nodes, frontier.open_count, frontier.bound, *designs, self.searched
        now = Advance(self.seconds, *state)  # type: ignore[arg-type]
        due = now.lower_bound > last.lower_bound and now.seconds > last.seconds * (
            1 + _BETWEEN_ROWS
        )
        if due or now.cost != last.cost or (always and (self._at_work or now[3:] != last[3:])):
            self._parts.add(row(now, self.job.problem_version))
            self._last = now

    def commit(self) -> None:
        self.record(always=True)
        super().commit()
        if self._identity:
            store_checkpoint(self.folder, self.frontier, self._identity)
        if (best := self.frontier.best) and best != self._written:
            design = np.array(best.options)
            write_design_and_network(self.folder / "best", self.problem, design)
            self._written = best

    def _resume(self, parts: Parts) -> tuple[bool, bool]:
        folder, version, frontier = self.folder, self.job.problem_version, self.frontier
        advances, others = stored_advances(parts, version)
        if self._holds_another_problem():
            for name in (*OUTPUTS, "report.html"):
                remove_file(folder / name)
        store_problem(folder, self.problem, version)
        self.job.store(folder)
        if others and not advances:
            self.warnings.append(
                f"{folder} holds a proof for another version of the problem. It is kept, but this "
                "proof starts afresh."
            )
        self._last = last = advances[-1] if advances else Advance()
        frontier.offer(
            _design(last.cost, last.design_options),
            _design(last.unsolved_cost, last.unsolved_options),
        )
        frontier.bound, frontier.nodes = max(frontier.bound, last.lower_bound), last.nodes
        self.searched, self._began = last.searched, clock.now() - last.seconds
        self._at_work = not self.finished
        return bool(advances), self.finished

    def _holds_another_problem(self) -> bool:
        with contextlib.suppress(InputError):
            return Job.stored(self.folder).problem_version != self.job.problem_version
        return True


def _design(cost: float | None, options: list[int] | None) -> Design | None:
    return None if cost is None or options is None else Design(cost, tuple(options))

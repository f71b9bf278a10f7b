"""The public `Proof`, and reading one from its folder at any moment."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from algorithms.proof.bounds import cheapest_cost, reported_bound
from hydraulics.errors import InputError
from hydraulics.files.paths import user_path
from hydraulics.problem import Problem
from sweep.proving import wording
from sweep.proving.records import PROGRESS, Advance, Job, stored_advances
from sweep.store.folder import folder_kind
from sweep.store.kinds import KINDS
from sweep.store.metadata import stored_problem
from sweep.store.parts import Parts

if TYPE_CHECKING:
    import pandas as pd


class Proof:
    """The best design that is known, and a cost below which no design is feasible.

    Printing it gives the verdict. It can be passed wherever a result folder is expected.

    Attributes:
        cost: Of the best feasible design, in the catalogue's currency. None if none is known.
        design: Its option for each decided pipe, by pipe ID, or None.
        lower_bound: No feasible design costs less. None if it is proven that none is feasible.
        gap: 1 - `lower_bound` / `cost`, or None if there is no design.
        proven: Whether no feasible design is cheaper. With no `cost`, whether none is feasible.
        nodes: The number of nodes of the branch and bound that were relaxed, in all calls.
        seconds: The time of all calls, without reading and compiling.
        history: A DataFrame of the proof's course: `seconds`, `nodes`, `cost` and `lower_bound`.
        folder: The result folder, with best.inp and best.csv.
    """

    def __init__(
        self, folder: Path, problem: Problem, job: Job, advances: list[Advance], notes: list[str]
    ) -> None:
        self.folder, self.problem, self.job, self.notes = folder, problem, job, notes
        self._advances = advances
        last = advances[-1] if advances else Advance(lower_bound=cheapest_cost(problem))
        self.cost, self.nodes, self.seconds = last.cost, last.nodes, last.seconds
        self.open_nodes, self.unsolved_cost = last.open_nodes, last.unsolved_cost
        self.options = None if last.design_options is None else np.array(last.design_options)
        self.design = None if self.options is None else problem.labels(self.options)
        self.lower_bound = bound = reported_bound(problem, last.lower_bound, last.cost)
        self.proven = bound == last.cost
        self.gap: float | None = None
        if bound is not None and last.cost is not None:
            self.gap = 0.0 if self.proven else 1 - bound / last.cost

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return "\n".join(self.summary())

    @property
    def flags(self) -> list[str]:
        """The flags of `pipesweep prove` that repeat this proof."""
        given = {"--gap": self.job.gap, "--time-limit": self.job.time_limit}
        return [word for flag, value in given.items() if value for word in (flag, f"{value:g}")]

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each advance. `cost` is NaN until a design is known."""
        import pandas as pd

        rows = [
            (a.seconds, a.nodes, a.cost, reported_bound(self.problem, a.lower_bound, a.cost))
            for a in self._advances
        ]
        table = pd.DataFrame(rows, columns=["seconds", "nodes", "cost", "lower_bound"])
        return table.astype({"cost": float, "lower_bound": float})

    def as_dict(self) -> dict[str, Any]:
        """What `pipesweep prove --json` prints."""
        names = ("cost", "design", "lower_bound", "gap", "proven", "nodes", "open_nodes", "seconds")
        return {
            "problem": self.problem.name,
            **{name: getattr(self, name) for name in names},
            "feasible": self.cost is not None,
            "unsolved_cost": self.unsolved_cost,
            "folder": str(self.folder),
        }

    def summary(self) -> list[str]:
        """Plain sentences on what is proven."""
        return wording.summary(self)


def read_proof(folder: str | os.PathLike[str]) -> Proof:
    """The proof as far as it has come. The folder is not changed."""
    folder = user_path(folder)
    if (kind := folder_kind(folder)) != "proof":
        raise InputError(
            f"{folder} holds the results of 'pipesweep {KINDS[kind].command}', not a proof."
        )
    job, parts = Job.stored(folder), Parts(folder, PROGRESS)
    advances = stored_advances(parts, job.problem_version)[0]
    problem = stored_problem(folder, job.problem_version)
    return Proof(folder, problem, job, advances, parts.damage_notes())

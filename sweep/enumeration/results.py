"""The public `Enumeration`, and reading one from its folder at any moment."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from algorithms.enumeration.findings import Candidate
from hydraulics.errors import InputError
from hydraulics.files.paths import user_path
from hydraulics.problem import Problem
from sweep.enumeration import wording
from sweep.enumeration.conclusion import Conclusion
from sweep.enumeration.job import Job
from sweep.enumeration.ranges import RANGES, CompletedRanges
from sweep.store.folder import folder_kind
from sweep.store.metadata import stored_problem
from sweep.store.parts import Parts
from sweep.store.rows import OPTIONS, design_text

if TYPE_CHECKING:
    import pandas as pd

_REAL = pa.float64()
_RANKING = pa.schema(
    {
        "rank": pa.int64(),
        "cost": _REAL,
        "margin": _REAL,
        "epanet_margin": _REAL,
        "design": pa.string(),
        "design_options": OPTIONS,
    }
)


class Enumeration(Conclusion):
    """The ranking of a problem's cheapest feasible designs, and the counts that it rests on.

    Printing it gives the verdict. It can be passed wherever a result folder is expected.

    Attributes:
        cost: The cost of the cheapest feasible design, in the catalogue's currency, or None.
        proven: Whether no feasible design is cheaper. With no `cost`, whether none is feasible.
        restrictions: A sentence for each thing that narrows the proof: flow bounds, pipe groups.
        designs: The ranking as a DataFrame, cheapest first: `rank`, `cost`, `margin` and
            `epanet_margin` (the least slack to a limit, in m or m/s), `design` (JSON) and
            `design_options`.
        distribution: A DataFrame of cost bins: `cost_from`, `cost_to`, `designs` and `feasible`.
            None unless the enumeration was exhaustive.
        space: The number of designs that the problem has.
        solved: The number of designs that were solved. The rest were ruled out unsolved.
        feasible_count: The number of feasible designs. None unless the enumeration was exhaustive.
        unconverged: The number of designs that no solver could solve. They count as infeasible.
        folder: The result folder.
    """

    def __init__(
        self, folder: Path, problem: Problem, completed: CompletedRanges, notes: list[str]
    ) -> None:
        super().__init__(problem, completed)
        self.folder, self.notes, self.problem_version = folder, notes, self.job.problem_version

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return "\n".join(self.summary())

    @property
    def flags(self) -> list[str]:
        """The flags of `pipesweep enumerate` that repeat this enumeration."""
        job = self.job
        flags = ["--top", str(job.top), *["--exhaustive"] * job.exhaustive, "--solver", job.solver]
        if job.bounds == "flow":
            flags += ["--bounds", "flow", "--bounds-min-velocity", str(job.bounds_min_velocity)]
            flags += ["--bounds-max-velocity", str(job.bounds_max_velocity)]
        return flags

    @property
    def restrictions(self) -> tuple[str, ...]:
        """A sentence for each thing that narrows the proof."""
        return tuple(wording.restrictions(self))

    @cached_property
    def designs(self) -> "pd.DataFrame":
        """Cheapest first. Designs of one cost are in the order of their options."""
        return self.ranking_table().to_pandas()

    @cached_property
    def distribution(self) -> "pd.DataFrame | None":
        """All designs and the feasible ones, by cost. None unless every design was solved."""
        table = self.distribution_table()
        return None if table is None else table.to_pandas()

    def ranking_table(self) -> pa.Table:
        rows = [
            self._described(each)
            | {
                "rank": rank,
                "design": design_text(self.problem, np.array(each.options)),
                "design_options": each.options,
            }
            for rank, each in enumerate(self.findings.best, 1)
        ]
        return pa.Table.from_pylist(rows, _RANKING)

    def distribution_table(self) -> pa.Table | None:
        edges, counts = self.job.cost_edges, self.findings.distribution
        if counts is None:
            return None
        costs = {"cost_from": edges[:-1], "cost_to": edges[1:]}
        return pa.table(costs | {"designs": counts[0], "feasible": counts[1]})

    def as_dict(self) -> dict[str, Any]:
        """What `pipesweep enumerate --json` prints."""
        findings = self.findings
        names = ["space", "searched", "solved", "feasible_count", "finished", "proven"]
        names += ["close_calls", "unconverged", "rejected", "seconds"]
        miss, unconverged = findings.nearest_miss, findings.cheapest_unconverged
        distribution = self.distribution_table()
        designs = [self._described(each) for each in findings.best]
        return {
            "problem": self.problem.name,
            "cost": self.cost,
            "design": designs[0]["design"] if designs else None,
            **{name: getattr(self, name) for name in names},
            "designs": designs,
            "nearest_miss": miss and self._described(miss),
            "cheapest_unconverged": unconverged and self._described(unconverged),
            "distribution": None if distribution is None else distribution.to_pylist(),
            "restrictions": list(self.restrictions),
            "folder": str(self.folder),
        }

    def summary(self) -> list[str]:
        """Plain sentences on what was found and what is proven."""
        return wording.summary(self)

    def _described(self, candidate: Candidate) -> dict[str, Any]:
        return {
            "cost": candidate.cost,
            "design": self.problem.labels(np.array(candidate.options)),
            "margin": candidate.margin,
            "epanet_margin": candidate.epanet_margin,
        }


def read_enumeration(folder: str | os.PathLike[str]) -> Enumeration:
    """The enumeration as far as it has come. The folder is not changed."""
    folder = user_path(folder)
    if folder_kind(folder) != "enumeration":
        raise InputError(f"{folder} holds runs of a search, not an enumeration.")
    job, parts = Job.stored(folder), Parts(folder, RANGES)
    problem = stored_problem(folder, job.problem_version)
    return Enumeration(folder, problem, CompletedRanges(job, parts), parts.damage_notes())

"""What an enumeration's folder shows, at any moment, and how much of it is proven."""

import math
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from algorithms.enumeration.findings import CLOSE_CALL, Candidate
from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import big_number, count, money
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


class Enumeration:
    """The ranking of a problem's cheapest feasible designs, and the counts that it rests on."""

    def __init__(
        self, folder: Path, problem: Problem, completed: CompletedRanges, notes: list[str]
    ) -> None:
        job, findings = completed.job, completed.findings
        self._job, self._findings = job, findings
        self.folder, self.problem, self.problem_version = folder, problem, job.problem_version
        self.notes = notes
        self.top, self.exhaustive = job.top, job.exhaustive

        self.space = problem.space
        self.searched = math.prod(b - a + 1 for a, b in zip(job.lower, job.upper, strict=True))
        self.covered = completed.covered
        self.finished = self.covered == self.searched
        self.seconds = completed.seconds  # summed over the cores

        self.solved, self.close_calls = findings.solved, findings.close_calls
        self.unconverged, self.rejected = findings.unconverged, findings.rejected
        counts = findings.distribution
        self.feasible_count = None if counts is None else int(counts[1].sum())
        self.cost = findings.best[0].cost if findings.best else None

        miss = findings.nearest_miss
        self.nearest_miss = None if miss is None else np.array(miss.options)
        self.nearest_miss_margin = None if miss is None else miss.margin

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return "\n".join(self.summary())

    @property
    def proven(self) -> bool:
        """Whether no feasible design of the problem can be cheaper than `cost`."""
        return self.finished and self.searched == self.space and not self._in_doubt

    @property
    def flags(self) -> list[str]:
        """What the command must be given, beside the problem, to ask the same again."""
        job = self._job
        flags = ["--top", str(job.top), *["--exhaustive"] * job.exhaustive, "--solver", job.solver]
        if job.bounds == "flow":
            flags += ["--bounds", "flow", "--bounds-min-velocity", str(job.bounds_min_velocity)]
            flags += ["--bounds-max-velocity", str(job.bounds_max_velocity)]
        return flags

    @property
    def restrictions(self) -> tuple[str, ...]:
        job, found = self._job, []
        better = "feasible" if self.cost is None else "cheaper"
        if self.searched < self.space:
            found.append(
                f"This is proven only within the flow bounds ({job.bounds_min_velocity:g} to "
                f"{job.bounds_max_velocity:g} m/s), which keep {big_number(self.searched)} of "
                f"{big_number(self.space)} designs and may leave out a {better} one."
            )
        groups = sum(len(decision.pipes) > 1 for decision in self.problem.decisions)
        if groups:
            found.append(
                f"This is proven only within the problem's {count(groups, 'pipe group')}: "
                f"a design that sizes their pipes one by one may be {better}."
            )
        return tuple(found)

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
            for rank, each in enumerate(self._findings.best, 1)
        ]
        return pa.Table.from_pylist(rows, _RANKING)

    def distribution_table(self) -> pa.Table | None:
        edges, counts = self._job.cost_edges, self._findings.distribution
        if counts is None:
            return None
        costs = {"cost_from": edges[:-1], "cost_to": edges[1:]}
        return pa.table(costs | {"designs": counts[0], "feasible": counts[1]})

    def as_dict(self) -> dict[str, Any]:
        findings = self._findings
        names = ["space", "searched", "solved", "feasible_count", "finished", "proven"]
        names += ["close_calls", "unconverged", "rejected", "seconds"]
        miss, unconverged = findings.nearest_miss, findings.cheapest_unconverged
        distribution = self.distribution_table()
        return {name: getattr(self, name) for name in names} | {
            "designs": [self._described(each) for each in findings.best],
            "nearest_miss": miss and self._described(miss),
            "cheapest_unconverged": unconverged and self._described(unconverged),
            "distribution": None if distribution is None else distribution.to_pylist(),
            "restrictions": list(self.restrictions),
            "folder": str(self.folder),
        }

    def summary(self) -> list[str]:
        """Plain sentences on what was found and what is proven."""
        name, searched = self.problem.name, count(self.searched, "design")
        if not self.finished:
            best = "none feasible" if self.cost is None else f"the best at {money(self.cost)}"
            return [
                f"{name}: not finished, so nothing is proven. {self.covered:,} of {searched} are "
                f"settled, with {best} so far. Repeat the enumerate command to go on."
            ]
        skipped = self.searched - self.solved
        work = f"Every one of the {searched}" if self.searched > 1 else "The only design"
        work += " was solved"
        if skipped:
            work = f"Of {searched}, {self.solved:,} had to be solved, and the rest were ruled out"
        if self.feasible_count:
            work += f", and {self.feasible_count:,} met the limits"
        return [f"{name}: {self._verdict()}", *self.restrictions, f"{work}.", *self._cautions()]

    @property
    def _in_doubt(self) -> bool:
        """Whether a design that could not be solved would, if it is feasible, be the cheapest."""
        unconverged = self._findings.cheapest_unconverged
        return unconverged is not None and (self.cost is None or unconverged.cost < self.cost)

    def _verdict(self) -> str:
        best, miss = self._findings.best, self._findings.nearest_miss
        if not best:
            if miss is None:
                return "no feasible design was found, since none could be solved."
            none = "no design is feasible" if self.proven else "no feasible design was found"
            return (
                f"{none}. The nearest miss costs {money(miss.cost)}, and misses a "
                f"limit by {-miss.margin:.4g} (m, or m/s for a velocity)."
            )
        ties = sum(each.cost == best[0].cost for each in best)
        more = " or more" if ties == self.top else ""
        what = "the proven optimum" if self.proven else "the cheapest feasible design found"
        shared = f", shared by {ties}{more} designs" if ties > 1 else ""
        return f"{what} costs {money(best[0].cost)}{shared}."

    def _cautions(self) -> list[str]:
        found, unconverged = [], self._findings.cheapest_unconverged
        if self.close_calls:
            found.append(
                f"Close calls, within {CLOSE_CALL * 1000:g} mm (or mm/s) of a limit and solved "
                f"again more tightly: {self.close_calls:,}."
            )
        if self.rejected:
            found.append(f"EPANET rejected {count(self.rejected, 'design')} that seemed feasible.")
        if unconverged is None:
            found.append("Every solution converged.")
        else:
            bearing = "so the proof has a gap" if self._in_doubt else "no less than the best"
            found.append(
                f"{count(self.unconverged, 'design')} could not be solved, and counted as "
                f"infeasible. The cheapest of them costs {money(unconverged.cost)}, {bearing}."
            )
        if not Verifier(self.problem).epanet_decides:
            found.append(
                "The problem's own Hazen-Williams constants decide what is feasible. "
                "EPANET's margin, under its constants, is for comparison."
            )
        return found

    def _described(self, candidate: Candidate) -> dict[str, Any]:
        return {
            "cost": candidate.cost,
            "design": self.problem.labels(np.array(candidate.options)),
            "margin": candidate.margin,
            "epanet_margin": candidate.epanet_margin,
        }


def read_enumeration(folder: str | os.PathLike[str]) -> Enumeration:
    """Never changes the folder."""
    folder = Path(folder)
    if folder_kind(folder) != "enumeration":
        raise InputError(f"{folder} holds runs of a search, not an enumeration.")
    job, parts = Job.stored(folder), Parts(folder, RANGES)
    problem = stored_problem(folder, job.problem_version)
    return Enumeration(folder, problem, CompletedRanges(job, parts), parts.damage_notes())

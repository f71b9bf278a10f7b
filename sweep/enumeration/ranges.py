"""The stored rows of finished ranges, their sum, and the gaps that are left to enumerate."""

import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from algorithms.enumeration.findings import Candidate, Findings, Range
from sweep.enumeration.job import Job
from sweep.store.kinds import KINDS
from sweep.store.parts import Parts
from sweep.store.rows import OPTIONS
from sweep.store.upgrades import TableFormat

_WHOLE, _REAL = pa.int64(), pa.float64()
_CANDIDATE = pa.struct(
    {"violation": _REAL, "cost": _REAL, "options": OPTIONS, "margin": _REAL, "epanet_margin": _REAL}
)
_COUNTS = ("solved", "close_calls", "unconverged", "rejected")
_SINGLES = ("nearest_miss", "cheapest_unconverged")

_SCHEMA = pa.schema(
    {
        "job_id": pa.string(),
        "start": _WHOLE,
        "stop": _WHOLE,
        "seconds": _REAL,
        "host": pa.string(),
        **dict.fromkeys(_COUNTS, _WHOLE),
        "best": pa.list_(_CANDIDATE),
        **dict.fromkeys(_SINGLES, _CANDIDATE),
        "distribution": pa.list_(pa.list_(_WHOLE)),
    }
)
RANGES = TableFormat(KINDS["enumeration"].parts, _SCHEMA)


class CompletedRanges:
    """The sum of a job's finished ranges."""

    def __init__(self, job: Job, parts: Parts) -> None:
        self.job, self._id = job, job.id
        self.findings = Findings()
        self.covered, self.seconds = 0, 0.0
        self.other_jobs = False
        # The starts and stops of what is covered, in turn, with neighbours joined.
        self._edges: list[int] = []
        for group in parts.groups():
            for row in group.to_pylist():
                if row["job_id"] == self._id:
                    self.add(_range(row))
                else:
                    self.other_jobs = True

    def add(self, finished: Range) -> None:
        """Add a range, unless it overlaps an earlier one, as it may in a part that was restored."""
        start, stop, edges = finished.start, finished.stop, self._edges
        place = bisect.bisect_right(edges, start)
        if place % 2 or (place < len(edges) and edges[place] < stop):
            return
        joins_before = place > 0 and edges[place - 1] == start
        joins_after = place < len(edges) and edges[place] == stop
        new = [start, stop][joins_before : 2 - joins_after]
        edges[place - joins_before : place + joins_after] = new
        self.findings = self.findings.merged(finished.findings, self.job.top)
        self.covered += stop - start
        self.seconds += finished.seconds

    def gaps(self, size: int) -> Iterator[tuple[int, int]]:
        edges = [0, *self._edges, size]
        return (gap for gap in zip(edges[::2], edges[1::2], strict=True) if gap[0] < gap[1])

    def row(self, finished: Range, host: str) -> dict[str, Any]:
        findings = finished.findings
        counts = findings.distribution
        return {
            "job_id": self._id,
            "start": finished.start,
            "stop": finished.stop,
            "seconds": finished.seconds,
            "host": host,
            **{name: getattr(findings, name) for name in _COUNTS},
            "best": [each._asdict() for each in findings.best],
            **{name: (each := getattr(findings, name)) and each._asdict() for name in _SINGLES},
            "distribution": None if counts is None else list(counts),
        }


def _range(row: dict[str, Any]) -> Range:
    singles: dict[str, Any] = {name: row[name] and _candidate(row[name]) for name in _SINGLES}
    findings = Findings(
        best=tuple(map(_candidate, row["best"])),
        distribution=None if row["distribution"] is None else np.array(row["distribution"]),
        **singles,
        **{name: row[name] for name in _COUNTS},
    )
    return Range(row["start"], row["stop"], findings, row["seconds"])


def _candidate(stored: dict[str, Any]) -> Candidate:
    return Candidate(**stored)._replace(options=tuple(stored["options"]))

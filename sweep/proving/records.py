"""What a proof's folder records: its settings, and a row for each advance of its cost or bound."""

from typing import Annotated, NamedTuple

import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Field

from algorithms.proof import VERSION
from sweep.store.kinds import KINDS
from sweep.store.parts import Parts
from sweep.store.rows import OPTIONS
from sweep.store.settings import StoredSettings
from sweep.store.upgrades import TableFormat


class Request(BaseModel):
    """The user's settings. They say when to stop, so other settings go on with the same proof."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    gap: Annotated[float, Field(ge=0, lt=1)]
    time_limit: Annotated[float, Field(gt=0)] | None


class Job(Request, StoredSettings):
    """The problem and the settings of the latest call."""

    file_name = "proof.json"

    problem_version: str


class Advance(NamedTuple):
    """A proof at one moment. Each row is true by itself, so a lost one loses only work."""

    seconds: float = 0.0  # with those of earlier calls
    nodes: int = 0
    open_nodes: int = 0
    lower_bound: float = 0.0  # above the dearest design's cost if none is feasible
    cost: float | None = None
    design_options: list[int] | None = None
    unsolved_cost: float | None = None  # of the cheapest design that is neither solved nor excluded
    unsolved_options: list[int] | None = None
    searched: bool = False  # whether the search for a first design has run to its end


_WHOLE, _REAL = pa.int64(), pa.float64()
_TYPES = (_REAL, _WHOLE, _WHOLE, _REAL, _REAL, OPTIONS, _REAL, OPTIONS, pa.bool_())
_KEYS = {"problem_version": pa.string(), "proof_version": _WHOLE}
PROGRESS = TableFormat(
    KINDS["proof"].parts, pa.schema(_KEYS | dict(zip(Advance._fields, _TYPES, strict=True)))
)


def row(advance: Advance, problem_version: str) -> dict[str, object]:
    return {"problem_version": problem_version, "proof_version": VERSION, **advance._asdict()}


def stored_advances(parts: Parts, problem_version: str) -> tuple[list[Advance], bool]:
    """This problem's rows in order of time, and whether there are others."""
    advances, others = [], False
    for group in parts.groups():
        for stored in group.to_pylist():
            if (stored.pop("problem_version"), stored.pop("proof_version")) == (
                problem_version,
                VERSION,
            ):
                advances.append(Advance(**stored))
            else:
                others = True
    return sorted(advances, key=lambda advance: advance.seconds), others

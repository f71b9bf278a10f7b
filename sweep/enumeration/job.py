"""An enumeration's settings, as the user gives them and as its folder stores them."""

import hashlib
import json
import math
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from algorithms.method import require_velocities_in_order
from hydraulics.solvers.interface import SolverName
from sweep.store.settings import StoredSettings

MOST_TOP = 10_000


class Request(BaseModel):
    """The user's settings."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    top: Annotated[int, Field(ge=1, le=MOST_TOP)]
    exhaustive: bool
    solver: SolverName
    bounds: Literal["none", "flow"]
    bounds_min_velocity: Annotated[float, Field(gt=0)]
    bounds_max_velocity: Annotated[float, Field(gt=0)]

    @model_validator(mode="after")
    def _velocities_are_in_order(self) -> Self:
        require_velocities_in_order(self.bounds_min_velocity, self.bounds_max_velocity)
        return self


class Job(Request, StoredSettings):
    """The resolved settings and the numbering of designs. A stored range belongs to one job."""

    file_name = "enumeration.json"

    problem_version: str
    lower: list[int]  # each decision's first and last option
    upper: list[int]
    order: list[int]  # the decisions, from an index's most significant digit to its least
    cost_edges: list[float]  # of the distribution's bins

    @property
    def id(self) -> str:
        text = json.dumps(self.model_dump(), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def size(self) -> int:
        """The number of designs within the bounds."""
        return math.prod(b - a + 1 for a, b in zip(self.lower, self.upper, strict=True))

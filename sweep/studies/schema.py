"""The keys of a study file, and the values that each may take."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from algorithms.objectives import ObjectiveName
from algorithms.search import DEFAULT_KEEP
from hydraulics.files.quantities import unquoted_number
from hydraulics.solvers.interface import SolverName

MOST_RUNS = 5_000_000
MOST_CONFIGURATIONS = 20_000
MOST_VARIANTS = 1_000
DEFAULT_SAMPLES = 32
MOST_KEPT = 1_000
MOST_EVALUATIONS = 10**15
MOST_SEED = 2**62


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return unquoted_number(value)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _problem_tables(value: Any) -> Any:
    return [each if isinstance(each, Mapping) else {"source": each} for each in _listed(value)]


Number = BeforeValidator(_number)
Seed = Annotated[int, Field(ge=0, le=MOST_SEED), Number]
Budget = Annotated[int, Field(ge=1, le=MOST_EVALUATIONS), Number]
Budgets = Annotated[list[Budget], Field(min_length=1), BeforeValidator(_listed)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Samples = Annotated[int, Field(ge=1, le=MOST_CONFIGURATIONS), Number]
Factor = Annotated[float, Field(gt=0, le=1e6), Number]
Factors = Annotated[list[Factor], Field(min_length=1), BeforeValidator(_listed)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class ProblemEntry(_Table):
    """A problem, with what the command line's flags of the same names would add to it.

    The keys in `plan.AXES` may be lists, and the entry then stands for every combination.
    """

    source: Any
    name: Name | None = None
    catalogue: str | None = None
    limits: str | None = None
    min_pressure: Any = None
    max_velocity: Any = None
    demand_multiplier: Factors | None = None
    roughness_multiplier: Factors | None = None
    duration: Any = None
    exempt_without_demand: bool = False


Problems = Annotated[list[ProblemEntry], Field(min_length=1), BeforeValidator(_problem_tables)]


class Block(_Table):
    """One [[algorithms]] table. Its other keys are parameters, which the method checks."""

    model_config = ConfigDict(extra="allow")

    name: Any
    problems: Problems | None = None
    evaluations: Budgets | None = None


class BlockOptions(_Table):
    """Further keys of an [[algorithms]] table, unless its method has a field of the same name."""

    label: Annotated[str, Field(min_length=1, max_length=200, pattern=r"\S")] | None = None
    samples: Samples | None = None


def _blocks(value: Any) -> Any:
    return [each if isinstance(each, Mapping) else {"name": each} for each in _listed(value)]


class Settings(_Table):
    name: Name | None = None
    problems: Problems | None = None
    algorithms: Annotated[list[Block], Field(min_length=1), BeforeValidator(_blocks)]
    seeds: Annotated[list[Seed], Field(min_length=1)] | Seed
    first_seed: Seed = 0
    samples: Samples = DEFAULT_SAMPLES
    evaluations: Budgets | None = None
    objective: ObjectiveName | None = None  # for each block that names none
    solver: SolverName = "auto"
    keep: Annotated[int, Field(ge=1, le=MOST_KEPT), Number] = DEFAULT_KEEP
    time_limit: Annotated[float, Field(gt=0), Number] | None = None
    targets: dict[str, Any] = {}

    @property
    def all_seeds(self) -> Sequence[int]:
        if isinstance(self.seeds, int):
            return range(self.first_seed, self.first_seed + self.seeds)
        return self.seeds

    @model_validator(mode="before")
    @classmethod
    def _seeds_are_a_count_or_a_list(cls, settings: Any) -> Any:
        # Pydantic would explain a union's failure by its first member alone.
        seeds = unquoted_number(settings.get("seeds", []))
        counts = type(seeds) in (int, float) and seeds >= 1 and seeds % 1 == 0
        if not (isinstance(seeds, list) or (counts and seeds <= MOST_RUNS)):
            raise ValueError(
                f"seeds = {seeds!r:.80}: it should be a list of seeds, or how many there are, "
                f"from 1 to {MOST_RUNS:,}."
            )
        return settings

    @model_validator(mode="after")
    def _seeds_are_distinct(self) -> Self:
        if isinstance(self.seeds, list):
            if "first_seed" in self.model_fields_set:
                raise ValueError("first_seed goes with a number of seeds, not a list. Remove it.")
            seed, times = Counter(self.seeds).most_common(1)[0]
            if times > 1:
                raise ValueError(f"seeds: {seed} is listed {times} times. List each seed once.")
        return self


def to_toml_types(value: Any) -> Any:
    """Convert tuples, ranges, NumPy values and paths to the types that a TOML file gives."""
    if isinstance(value, Mapping):
        return {key: to_toml_types(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [to_toml_types(each) for each in value[: MOST_RUNS + 1]]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value

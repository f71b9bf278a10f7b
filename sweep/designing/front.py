"""The result of `front`: the points as an object, and as files."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hydraulics.arrays import Floats, Ints
from hydraulics.errors import InputError
from hydraulics.files.designs import write_design, write_design_and_network
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.files.paths import user_path
from hydraulics.problem import Problem
from sweep.designing.best_design import NEAREST_MISS, evaluate_found
from sweep.designing.evaluation import Evaluation
from sweep.plan import Configuration
from sweep.store.folder import write_file
from sweep.store.parts import parquet_bytes
from sweep.store.rows import OPTIONS, design_text

if TYPE_CHECKING:
    import pandas as pd

POINTS, KNEE_INP, KNEE_CSV = "front.parquet", "knee.inp", "knee.csv"
FRONT_FILES = (POINTS, KNEE_INP, KNEE_CSV, NEAREST_MISS)
SCHEMA = pa.schema(
    {
        "point": pa.int64(),
        "cost": pa.float64(),
        "resilience": pa.float64(),
        "epanet_margin": pa.float64(),
        "knee": pa.bool_(),
        "design": pa.string(),
        "design_options": OPTIONS,
    }
)


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """The trade-off between cost and resilience, as `front` returns it.

    Points are numbered from 1, the cheapest. Where a point is asked for, "knee" will do too.

    Attributes:
        points: A DataFrame of the feasible designs that no other beats in both, cheapest first:
            `point`, `cost`, `resilience`, `epanet_margin`, `knee`, `design` (JSON) and
            `design_options`. It is empty if no design was feasible.
        knee: The number of the point that lies furthest above the line between the two ends, or
            None with no points. Beyond it, resilience costs more than it does on average.
        nearest_miss: If no design was feasible, the `Evaluation` of the one that came nearest.
        algorithm: The name of the search method.
        seed: The seed that repeats the search.
        evaluations: The number of designs that the search proposed.
        seconds: The time that the search took, without reading, compiling or writing.
        folder: The result folder, with front.parquet, knee.inp and knee.csv.
    """

    folder: Path
    interrupted: bool
    _configuration: Configuration
    _run: Mapping[str, Any]  # its row in the store

    @property
    def problem(self) -> Problem:
        return self._configuration.problem

    @property
    def algorithm(self) -> str:
        return self._configuration.method.name

    @property
    def seed(self) -> int:
        return self._run["seed"]

    @property
    def evaluations(self) -> int:
        return self._run["evaluations"]

    @property
    def seconds(self) -> float:
        return self._run["seconds"]

    @cached_property
    def table(self) -> pa.Table:
        """What front.parquet holds."""
        run = self._run
        costs, resiliences = np.array(run["front_costs"]), np.array(run["front_resiliences"])
        designs, place = [np.array(each) for each in run["front_options"]], np.arange(len(costs))
        is_knee = place == (knee_of(costs, resiliences) if len(costs) else -1)
        texts = [design_text(self.problem, each) for each in designs]
        columns = [place + 1, costs, resiliences, run["front_margins"], is_knee, texts, designs]
        return pa.table(columns, schema=SCHEMA)

    @cached_property
    def points(self) -> "pd.DataFrame":
        return self.table.to_pandas()

    @property
    def knee(self) -> int | None:
        return point_number(self.table, "knee") if len(self.table) else None

    @cached_property
    def nearest_miss(self) -> Evaluation | None:
        design = self._run.get("nearest_miss_options")
        return None if design is None else self._evaluated(np.array(design, np.int64))

    def evaluate(self, point: int | str) -> Evaluation:
        """Return the `Evaluation` of a point, with its design, pressures and velocities.

        Args:
            point: Its number, or "knee".

        Raises:
            InputError: There is no such point.
        """
        return self._evaluated(design_at(self.table, point))

    def write_inp(self, point: int | str, path: str | os.PathLike[str]) -> None:
        """Write the network with a point's design built in, as an EPANET file.

        Args:
            point: Its number, or "knee".
            path: The file to write.

        Raises:
            InputError: There is no such point, or `path` is one of the problem's files.
            OSError: The file cannot be written.
        """
        refuse_overwrite([user_path(path)], self.problem.inputs)
        write_file(user_path(path), design_inp(self.problem, design_at(self.table, point)))

    def as_dict(self) -> dict[str, Any]:
        """What `pipesweep front --json` prints."""
        miss, points = self.nearest_miss, self.table.drop_columns("design_options").to_pylist()
        counts = ("seed", "evaluations", "solves", "lp_solves", "milp_solves", "seconds")
        return {
            "problem": self.problem.name,
            "algorithm": self.algorithm,
            "params": self._configuration.method.params,
            "solver": self._configuration.solver,
            **{key: self._run[key] for key in counts},
            "knee": self.knee,
            "nearest_miss": miss
            and {"cost": miss.cost, "epanet_margin": miss.epanet_margin, "design": miss.design},
            "interrupted": self.interrupted,
            "folder": str(self.folder),
            "points": [each | {"design": json.loads(each["design"])} for each in points],
        }

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return (
            f"Front({self.problem.name!r}, points={len(self.table)}, knee={self.knee}, "
            f"folder={str(self.folder)!r})"
        )

    def _evaluated(self, design: Ints) -> Evaluation:
        return evaluate_found(self._configuration, design)


def knee_of(costs: Floats, resiliences: Floats) -> int:
    """The index of the point furthest above the line between the ends. No scale changes which."""
    rise, extra = resiliences - resiliences[0], costs - costs[0]
    return int((rise * extra[-1] - extra * rise[-1]).argmax())


def landmarks(points: pa.Table, count: int) -> list[int]:
    """The numbers of about `count` points: the ends, the knee, and even steps along the curve."""
    values = np.array([points["cost"], points["resilience"]])
    steps = np.diff(values) / np.maximum(np.ptp(values, axis=1, keepdims=True), 1e-300)
    along = np.cumsum([0.0, *np.hypot(*steps)])
    knee, wanted = point_number(points, "knee") - 1, np.linspace(0, along[-1], count)
    inner = wanted[1:-1]
    inner[np.abs(inner - along[knee]).argmin()] = along[knee]
    return sorted({int(np.abs(along - each).argmin()) + 1 for each in wanted})


def point_number(points: pa.Table, point: int | str) -> int:
    """The number of the point that a user has named."""
    if not len(points):
        raise InputError("the front has no points, since no design was feasible.")
    text = str(point).strip().casefold()
    if text == "knee":
        return int(points["knee"].to_numpy().argmax()) + 1
    if isinstance(point, Integral | str) and text.isdecimal() and 1 <= int(text) <= len(points):
        return int(text)
    raise InputError(
        f"the front has no point {point!r}. Give a number from 1, the cheapest, to {len(points)}, "
        "or 'knee'."
    )


def design_at(points: pa.Table, point: int | str) -> Ints:
    return np.array(points["design_options"][point_number(points, point) - 1].as_py(), np.int64)


def stored_points(folder: Path) -> pa.Table:
    try:
        return pq.read_table(folder / POINTS, page_checksum_verification=True).cast(SCHEMA)
    except (OSError, ValueError, pa.ArrowException):
        raise InputError(
            f"{folder / POINTS} is missing or damaged. If no search is under way, repeat the "
            "'pipesweep front' that made the folder, which writes it again."
        ) from None


def write_front_files(found: Front) -> None:
    folder, problem = found.folder, found.problem
    if len(found.table):
        knee = design_at(found.table, "knee")
        write_design_and_network(folder / "knee", problem, knee)
    elif (miss := found._run.get("nearest_miss_options")) is not None:
        write_design(folder / NEAREST_MISS, problem, np.array(miss))
    write_file(folder / POINTS, parquet_bytes(found.table))

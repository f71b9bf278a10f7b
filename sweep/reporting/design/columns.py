"""Columns of values in the user's units, which the page, the workbook and the GeoJSON all show."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydraulics.units import Measure
from sweep.reporting.tables import Table


class Column(NamedTuple):
    name: str
    values: Sequence[Any]  # text, or numbers in `unit`; "" and NaN are empty
    unit: str = ""
    decimals: int | None = None  # to show; None for text
    summed: bool = False  # whether a row of totals has its sum

    @classmethod
    def measured(
        cls, name: str, values: ArrayLike, measure: Measure, decimals: int = 2, summed: bool = False
    ) -> "Column":
        """From values in SI. The round-off of the conversion is removed."""
        converted = (np.asarray(values, dtype=np.float64) * measure.from_si(1.0)).tolist()
        unit = f"per {measure.bare}" if measure.per_length else measure.bare
        return cls(name, [float(f"{each:.13g}") for each in converted], unit, decimals, summed)

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def key(self) -> str:
        """As a GIS or a program wants it: least_pressure_psi."""
        return "_".join(re.findall(r"[a-z\d]+", self.header.casefold()))

    @property
    def cells(self) -> list[Any]:
        """The values, with None for an empty one."""
        if self.decimals is None:
            return [value or None for value in self.values]
        return [value if math.isfinite(value) else None for value in self.values]

    @property
    def total(self) -> float:
        return math.fsum(self.values) if self.summed else math.nan

    def texts(self) -> list[str]:
        return list(self.values) if self.decimals is None else list(map(self.text, self.values))

    def text(self, value: float) -> str:
        return f"{value:z,.{self.decimals}f}".replace("-", "−") if math.isfinite(value) else ""

    def to_digits(self, digits: int) -> "Column":
        """Showing so many digits of the greatest value, which may be 0.02 m³/s or 20,000 gpm."""
        greatest = np.abs(np.nan_to_num(self.values, posinf=0)).max(initial=1e-3)
        return self._replace(decimals=max(digits - 1 - math.floor(math.log10(greatest)), 0))

    def take(self, rows: Iterable[int]) -> "Column":
        return self._replace(values=[self.values[row] for row in rows])


def filled(columns: Iterable[Column]) -> list[Column]:
    """Without the columns that are empty throughout."""
    return [column for column in columns if any(cell is not None for cell in column.cells)]


def decimals_for(values: ArrayLike, most: int = 2) -> int:
    """The fewest decimals, up to `most`, that show all the values exactly."""
    numbers = np.nan_to_num(np.asarray(values, dtype=np.float64))
    exact = (n for n in range(most) if np.allclose(numbers, numbers.round(n), rtol=0, atol=1e-6))
    return next(exact, most)


def table_of(name: str, caption: str, columns: list[Column], total: bool = False) -> Table:
    """With `total`, a summed column is rounded so that it adds up to its total as it is shown."""
    shown = {
        column.header: (_adding_up(column) if total and column.summed else column).texts()
        for column in columns
    }
    data = pd.DataFrame({column.key: column.values for column in columns})
    words = tuple(at for at, column in enumerate(columns) if column.decimals is None)
    totals = ["Total", *(column.text(column.total) for column in columns[1:])] if total else []
    return Table(name, caption, shown, data, words, totals=totals)


def _adding_up(column: Column) -> Column:
    """Round by the largest remainder method."""
    if not math.isfinite(column.total):
        return column
    scale = 10.0 ** (column.decimals or 0)
    exact = np.array(column.values) * scale
    rounded = np.floor(exact + 1e-9)
    wanted = round(round(column.total, column.decimals) * scale - rounded.sum())
    rounded[np.argsort(rounded - exact, kind="stable")[:wanted]] += 1
    return column._replace(values=(rounded / scale).tolist())

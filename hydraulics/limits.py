"""The one description of a problem's limits: quantity, elements, bounds and load case.

The assessment, both solvers' kernels, the methods' programs, the diagnostics and the wording all
read it. A new kind of limit starts with an entry in `QUANTITIES`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints


class Quantity(NamedTuple):
    """Something that a solve gives for each element of one kind, and that limits can bound."""

    name: str  # also the measure in `Units` that it is shown in
    element: str  # "junction" or "pipe"
    # The arrays of a `LoadCase` that bound it, in SI. These names are the kinds of limit.
    lower: str
    upper: str


HEAD = Quantity("head", "junction", "min_head", "max_head")
# The bounds of a pipe hold for its duplicate too.
VELOCITY = Quantity("velocity", "pipe", "min_velocity", "max_velocity")
# Violations are summed in this order.
QUANTITIES = (HEAD, VELOCITY)


class Limits(NamedTuple):
    """The bounds on one quantity in every load case. An absent bound is infinite.

    Load cases with equal bounds share a row, so a family of cases costs no more than one.
    """

    quantity: Quantity
    row: Ints  # [loads] into the next two
    lower_rows: Floats  # [rows, elements]
    upper_rows: Floats

    @classmethod
    def of(cls, quantity: Quantity, loads: Sequence[Any]) -> "Limits":
        distinct: dict[bytes, int] = {}
        pairs = (
            np.array([getattr(load, quantity.lower), getattr(load, quantity.upper)], np.float64)
            for load in loads
        )
        row = np.array([distinct.setdefault(pair.tobytes(), len(distinct)) for pair in pairs])
        rows = np.frombuffer(b"".join(distinct)).reshape(len(distinct), 2, -1)
        return cls(quantity, row, rows[:, 0], rows[:, 1])

    @property
    def lower(self) -> Floats:
        """[loads, elements]"""
        return self.lower_rows[self.row]

    @property
    def upper(self) -> Floats:
        """[loads, elements]"""
        return self.upper_rows[self.row]

    @property
    def bounded(self) -> Bools:
        """[elements] whether it has a bound in any load case."""
        return np.isfinite([self.lower_rows, self.upper_rows]).sum(axis=(0, 1)) > 0

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of limit that some element has, such as "min_head"."""
        sides = (self.quantity.lower, self.lower_rows), (self.quantity.upper, self.upper_rows)
        return tuple(kind for kind, rows in sides if np.isfinite(rows).any())

    def in_load(self, load: int) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each element, in one load case."""
        return self.lower_rows[self.row[load]], self.upper_rows[self.row[load]]

    def slack(self, values: Floats) -> Floats:
        """The distance from `values` [..., loads, elements] to the nearer bound.

        It is negative outside the bounds, and infinite where a value is NaN: an absent duplicate.
        """
        slack = np.minimum(values - self.lower, self.upper - values)
        return np.where(np.isnan(values), np.inf, slack)

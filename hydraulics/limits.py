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

    name: str
    element: str  # "junction", "pipe" or "tank"
    measure: str  # the field of `Units` that it is shown in
    # The arrays of a `LoadCase` that bound it, in SI. These names are the kinds of limit,
    lower: str
    upper: str = ""
    kind: str = ""  # unless a problem file has this name for the lower one.


# Over a period, a junction's least head meets its lower bound, and its greatest the upper.
HEAD = Quantity("head", "junction", "head", "min_head", "max_head")
# Over a period, the greatest velocity meets both. A pipe's bounds hold for its duplicate too.
VELOCITY = Quantity("velocity", "pipe", "velocity", "min_velocity", "max_velocity")
LEAST_LEVEL = Quantity("lowest level", "tank", "head", "min_level", kind="tank_reserve")
FINAL_LEVEL = Quantity("final level", "tank", "head", "min_final_level", kind="tank_drawdown")
# Friction loss in m a km, the one quantity that is not in SI: a violation then weighs like others.
GRADIENT = Quantity("gradient", "pipe", "gradient", "", "max_gradient")
# Violations are summed in this order.
QUANTITIES = (HEAD, VELOCITY, LEAST_LEVEL, FINAL_LEVEL, GRADIENT)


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
        """A load case with an empty array has no such limit: a single moment has none on tanks."""
        elements = max(len(getattr(load, quantity.lower or quantity.upper)) for load in loads)
        distinct: dict[bytes, int] = {}
        row = np.empty(len(loads), dtype=np.int64)
        for index, load in enumerate(loads):
            pair = np.repeat([[-np.inf], [np.inf]], elements, axis=1)
            for side, name in zip(pair, (quantity.lower, quantity.upper), strict=True):
                if len(bounds := getattr(load, name, ())):
                    side[:] = bounds
            row[index] = distinct.setdefault(pair.tobytes(), len(distinct))
        rows = np.frombuffer(b"".join(distinct)).reshape(len(distinct), 2, elements)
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
        of = self.quantity
        sides = (of.kind or of.lower, self.lower_rows), (of.upper, self.upper_rows)
        return tuple(kind for kind, rows in sides if np.isfinite(rows).any())

    def in_load(self, load: int) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each element, in one load case."""
        return self.lower_rows[self.row[load]], self.upper_rows[self.row[load]]

    def slack(self, values: Floats, greatest: Floats | None = None) -> Floats:
        """The distance from `values` [..., loads, elements] to the nearer bound.

        It is negative outside the bounds, and infinite where a value is NaN: an absent duplicate.
        If `greatest` is given, it is held against the upper bound in place of `values`.
        """
        slack = np.minimum(
            values - self.lower, self.upper - (values if greatest is None else greatest)
        )
        return np.where(np.isnan(values), np.inf, slack)

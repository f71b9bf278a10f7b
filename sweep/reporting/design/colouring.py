"""The map's colours: each sorts pipes or junctions into the few classes of a legend."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.units import Measure
from sweep.reporting.design import solved as changes
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.pictures.canvas import evenly

# From light to dark, so that the order survives grey print and colour blindness.
_RAMP = ("#e8b931", "#8cc152", "#27ad8f", "#2b98d0", "#2f62c2", "#5b35a3", "#1d1b47")
MISSED, NEUTRAL, OMITTED = "#d62f2f", "#b9c1cc", "#8d96a3"
_CHANGES = {
    changes.KEPT: NEUTRAL,
    changes.SAME: "#7d8899",
    changes.OMITTED: OMITTED,
    changes.NEW: "#2f62c2",
    changes.RENEWED: "#5b35a3",
    changes.SMALLER: "#27ad8f",
    changes.LARGER: "#e07b1a",
    changes.CLEANED: "#56b4e9",
    changes.DUPLICATED: "#c2479b",
}


class Colouring(NamedTuple):
    classes: list[tuple[str, str]]  # each one's label and colour; later ones are drawn on top
    of: Ints  # [elements] into `classes`

    @property
    def legend(self) -> list[tuple[str, str]]:
        return [self.classes[at] for at in np.unique(self.of)]

    def colour(self, element: int) -> str:
        return self.classes[self.of[element]][1]


def by_diameter(solved: SolvedDesign, diameters: ArrayLike) -> Colouring:
    """A class for each size of the design, or for each few where there are many."""
    every = np.concatenate([solved.diameter, solved.duplicate_diameter])
    sizes = np.unique(every[every > 0])
    groups = np.array_split(sizes, min(len(sizes), len(_RAMP)))
    measure = solved.network.units.diameter
    ends = [
        dict.fromkeys(f"{measure.from_si(group[at]):.5g}" for at in (0, -1)) for group in groups
    ]
    classes = list(zip(map(" to ".join, ends), _colours(len(groups)), strict=True))
    of = np.searchsorted([group[0] for group in groups[1:]], diameters, side="right")
    return Colouring(classes, of)


def by_change(names: Sequence[str]) -> Colouring:
    order = {name: at for at, name in enumerate(_CHANGES)}
    return Colouring(list(_CHANGES.items()), np.array([order[name] for name in names]))


def class_breaks(values: Floats, measure: Measure) -> list[float]:
    """Round numbers in the user's unit that part the values. Outliers go to the end classes."""
    known = values[np.isfinite(values)] * measure.from_si(1.0)
    low, high = np.percentile(known, [2, 98]) if len(known) else (0, 0)
    ticks = MaxNLocator(len(_RAMP) + 1, steps=[1, 2, 2.5, 5, 10]).tick_values(
        low, max(high, low + 0.1)
    )
    return np.round(ticks[1:-1], 9).tolist()[: len(_RAMP) - 1]


def by_value(values: Floats, missed: Bools, breaks: list[float], measure: Measure) -> Colouring:
    """`values` are in SI, and `breaks` in the user's unit."""
    bounds = [f"{each:z,.6g}".replace("-", "−") for each in breaks]
    labels = [f"below {bounds[0]}", *map(" to ".join, pairwise(bounds)), f"{bounds[-1]} or more"]
    ramp = zip(labels, _colours(len(labels)), strict=True)
    classes = [("no solution", NEUTRAL), *ramp, ("limit missed", MISSED)]
    of = 1 + np.searchsorted(breaks, values * measure.from_si(1.0), side="right")
    return Colouring(classes, np.select([missed, np.isnan(values)], [len(classes) - 1, 0], of))


def _colours(number: int) -> list[str]:
    """A few classes leave out the palest colour and the darkest."""
    ramp = _RAMP if number > 5 else _RAMP[1:-1] if number > 2 else _RAMP[2:5]
    return [ramp[at] for at in evenly(len(ramp), number)]

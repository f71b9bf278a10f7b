"""The layers of a design's map, as SVG paths: one for each colour and width."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.limits import HEAD
from sweep.designing.design_summary import Checked
from sweep.reporting.design import elements
from sweep.reporting.design import solved as changes
from sweep.reporting.design.colouring import (
    MISSED,
    NEUTRAL,
    OMITTED,
    Colouring,
    by_change,
    by_diameter,
    by_value,
    class_breaks,
)
from sweep.reporting.design.geometry import bowed, path
from sweep.reporting.design.solved import SolvedDesign

_WIDTHS = 6


class Stroke(NamedTuple):
    """All the lines or dots of one colour and width, as one SVG path."""

    colour: str
    width: float  # px
    path: str
    dotted: bool = False


class Layer(NamedTuple):
    theme: str
    case: int | None  # among the map's `cases`; None if it is the same in all
    title: str
    legend: list[tuple[str, str]]
    strokes: list[Stroke]


@dataclass(frozen=True, eq=False)
class Painter:
    solved: SolvedDesign
    cases: Sequence[Sequence[int]]  # for each that can be chosen, the load cases that it stands for

    def layers(self, theme: str) -> list[Layer]:
        cases = range(len(self.cases))
        if theme == "pressure":
            plain = Colouring([("", NEUTRAL)], np.zeros(len(self._diameters), dtype=np.int64))
            beneath = Layer(theme, None, "", [], self._pipes(plain, junctions=False))
            return [beneath, *map(self._pressure, cases)]
        if theme == "change":
            return [] if self.solved.design is None else [self._change()]
        if theme == "diameter":
            return [self._diameter()]
        measured = [each for each in self.solved.checked if each.quantity.name == theme]
        return [self._along_pipes(each, case) for each in measured for case in cases]

    def _diameter(self) -> Layer:
        colouring = by_diameter(self.solved, self._diameters)
        title = f"Diameter ({self.solved.network.units.diameter.bare})"
        return self._layer("diameter", None, title, colouring)

    def _change(self) -> Layer:
        names = self.solved.changes
        colouring = by_change([*names, *(names[pipe] for pipe in self._duplicated)])
        title = "Against the network's file"
        return self._layer("change", None, title, colouring)

    def _along_pipes(self, checked: Checked, case: int) -> Layer:
        """A quantity such as the velocity. Its arrays hold the pipes, and then their duplicates."""
        loads, pipes, measure = (
            list(self.cases[case]),
            self.solved.network.pipe_count,
            checked.measure,
        )
        drawn = np.concatenate([np.arange(pipes), pipes + self._duplicated])
        values, missed = (
            np.fmax.reduce(checked.greatest[loads]),
            checked.slack[loads].min(axis=0) < 0,
        )
        breaks = class_breaks(np.fmax.reduce(checked.greatest), measure)
        colouring = by_value(values[drawn], missed[drawn], breaks, measure)
        title = (
            f"Greatest {measure.name}"
            if elements.several_moments(self.solved, loads)
            else measure.name.capitalize()
        )
        return self._layer(checked.quantity.name, case, f"{title} ({measure.bare})", colouring)

    def _layer(self, theme: str, case: int | None, title: str, colouring: Colouring) -> Layer:
        """Whatever the theme, a pipe that is not built is a dotted line."""
        classes, omitted = colouring.classes, self._diameters == 0
        if theme != "change":
            of = np.where(omitted, len(classes), colouring.of)
            colouring = Colouring([*classes, (changes.OMITTED, OMITTED)], of)
        return Layer(theme, case, title, colouring.legend, self._pipes(colouring))

    def _pressure(self, case: int) -> Layer:
        pressure, measure = self._pressures, self.solved.network.units.pressure
        loads = list(self.cases[case])
        slack = next(each.slack for each in self.solved.checked if each.quantity == HEAD)
        missed = slack[loads].min(axis=0) < 0
        span = np.concatenate([np.fmin.reduce(pressure), np.fmax.reduce(pressure)])
        least = np.fmin.reduce(pressure[loads])
        colouring = by_value(least, missed, class_breaks(span, measure), measure)
        width = 13 * self._scale + 1
        dots = [
            Stroke(colour, round(width + 3 * (colour == MISSED), 1), paths)
            for (colour, _), paths in _joined(
                colouring, 0 * colouring.of, self.solved.geometry.node_paths
            )
        ]
        name = "Least pressure" if elements.several_moments(self.solved, loads) else "Pressure"
        title = f"{name} ({measure.bare})"
        return Layer("pressure", case, title, colouring.legend, dots)

    def _pipes(self, colouring: Colouring, junctions: bool = True) -> list[Stroke]:
        """The pipes and then their duplicates. Whatever the colour, the width tells the size."""
        shares = np.minimum(self._diameters / (np.percentile(self._diameters, 99) or 1), 1)
        steps = np.ceil(shares * _WIDTHS * (1 - 1e-9)).astype(np.int64)
        strokes = [
            Stroke(colour, round(0.5 + self._scale * (0.6 + 1.1 * step), 1), paths, not step)
            for (colour, step), paths in _joined(colouring, steps, self._pipe_paths)
        ]
        if junctions and self._scale > 0.45:
            dots = "".join(self.solved.geometry.node_paths[: self.solved.network.junction_count])
            for colour, width in (("#465163", 9.5), ("#fff", 6.5)):
                strokes.append(Stroke(colour, round(width * self._scale, 1), dots))
        return strokes

    @cached_property
    def _scale(self) -> float:
        """Marks shrink as the network grows, so that they do not run into each other."""
        return float(np.clip((30 / len(self.solved.geometry.nodes)) ** 0.3, 0.17, 1))

    @cached_property
    def _pressures(self) -> Floats:
        return self.solved.evaluation.pressure

    @cached_property
    def _duplicated(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.solved.duplicate_diameter))

    @cached_property
    def _diameters(self) -> Floats:
        solved = self.solved
        return np.concatenate([solved.diameter, solved.duplicate_diameter[self._duplicated]])

    @cached_property
    def _pipe_paths(self) -> list[str]:
        beside = [path(bowed(self.solved.geometry.links[pipe])) for pipe in self._duplicated]
        return self.solved.geometry.link_paths[: self.solved.network.pipe_count] + beside


def _joined(
    colouring: Colouring, steps: np.ndarray, paths: list[str]
) -> list[tuple[tuple[str, int], str]]:
    """The paths of each colour and step of width, joined."""
    groups: dict[tuple[int, int], list[str]] = {}
    for at, key in enumerate(zip(colouring.of.tolist(), steps.tolist(), strict=True)):
        groups.setdefault(key, []).append(paths[at])
    return [
        ((colouring.classes[of][1], step), "".join(group))
        for (of, step), group in sorted(groups.items())
    ]

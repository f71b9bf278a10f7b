"""The layers of a design's map, as SVG paths: one for each colour and width."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.limits import HEAD, VELOCITY
from sweep.reporting.design import elements
from sweep.reporting.design.colouring import (
    MISSED,
    NEUTRAL,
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
        if theme == "velocity":
            return list(map(self._velocity, cases))
        if theme == "change":
            return [] if self.solved.design is None else [self._change()]
        return [self._diameter()]

    def _diameter(self) -> Layer:
        colouring = by_diameter(self.solved, self._diameters)
        title = f"Diameter ({self.solved.network.units.diameter.bare})"
        return Layer("diameter", None, title, colouring.legend, self._pipes(colouring))

    def _change(self) -> Layer:
        changes = self.solved.changes
        colouring = by_change([changes[pipe] for pipe in (*range(len(changes)), *self._duplicated)])
        title = "Against the network's file"
        return Layer("change", None, title, colouring.legend, self._pipes(colouring))

    def _velocity(self, case: int) -> Layer:
        evaluation, measure = self.solved.evaluation, self.solved.network.units.velocity
        loads, pipes = list(self.cases[case]), self.solved.network.pipe_count
        drawn = np.concatenate([np.arange(pipes), pipes + self._duplicated])
        every = np.hstack([evaluation.velocity[loads], evaluation.duplicate_velocity[loads]])
        slack = next(each.slack for each in self.solved.checked if each.quantity == VELOCITY)
        missed = slack[loads].min(axis=0)[drawn] < 0
        breaks = class_breaks(np.fmax.reduce(evaluation.velocity), measure)
        colouring = by_value(np.fmax.reduce(every)[drawn], missed, breaks, measure)
        title = elements.pipe_results(self.solved, loads)[0].header
        return Layer("velocity", case, title, colouring.legend, self._pipes(colouring))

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
        title = elements.junction_results(self.solved, loads)[0].header
        return Layer("pressure", case, title, colouring.legend, dots)

    def _pipes(self, colouring: Colouring, junctions: bool = True) -> list[Stroke]:
        """The pipes and then their duplicates. Whatever the colour, the width tells the size."""
        shares = np.minimum(self._diameters / np.percentile(self._diameters, 99), 1)
        steps = np.ceil(shares * _WIDTHS - 1e-9).astype(np.int64)
        strokes = [
            Stroke(colour, round(0.5 + self._scale * (0.6 + 1.1 * step), 1), paths)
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

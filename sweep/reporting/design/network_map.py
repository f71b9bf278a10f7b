"""The interactive map of a design. Its layers are drawn here; templates/map.js only moves them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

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
from sweep.reporting.design.columns import Column, filled
from sweep.reporting.design.geometry import Geometry, bowed, path
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.pictures.canvas import Picture
from sweep.reporting.pictures.network import design_map

THEMES = ("diameter", "pressure", "velocity", "change")
_MOST_CASES = 24
# Each load case that the map offers repeats the network's points, and the page must stay small.
_MOST_POINTS = 250_000
_WIDTHS = 6
_ON_HOVER = ("Option", "Change", "Diameter", "Duplicate diameter", "Length", "Cost")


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


class Symbol(NamedTuple):
    kind: str
    x: int
    y: int
    angle: int = 0


@dataclass(frozen=True, eq=False)
class NetworkMap:
    """A block of a page, which may hold several. It opens on the first of its `themes`."""

    solved: SolvedDesign
    themes: Sequence[str] = THEMES
    on_paper_only: bool = False  # a further plate for print, which has no controls

    def picture(self) -> Picture:
        """The still that is exported in its place."""
        return design_map(self.solved.evaluation, self.solved.design)

    @cached_property
    def geometry(self) -> Geometry:
        return self.solved.geometry

    @cached_property
    def cases(self) -> list[tuple[str, Sequence[int]]]:
        """What can be chosen: all load cases at their worst, then single ones."""
        loads = self.solved.problem.loads
        if len(loads) == 1:
            return [(loads[0].name, [0])]
        points = sum(map(len, self.geometry.links)) // 2 + len(self.geometry.nodes)
        most = 0 if self.on_paper_only else min(_MOST_CASES, _MOST_POINTS // points)
        chosen = sorted(self.solved.leading_cases[:most])
        return [
            ("Worst case", range(len(loads))),
            *((loads[at].name, [at]) for at in chosen),
        ]

    @cached_property
    def layers(self) -> list[Layer]:
        layers = []
        for theme in self.themes:
            if theme == "diameter":
                layers.append(self._diameter())
            elif theme == "change":
                layers += [self._change()] if self.solved.design is not None else []
            else:
                draw = self._pressure if theme == "pressure" else self._velocity
                layers += map(draw, range(len(self.cases)))
        return layers

    @cached_property
    def machines(self) -> Stroke:
        """The links of pumps and valves."""
        paths = self.geometry.link_paths[self.solved.network.pipe_count :]
        return Stroke("#465163", 1.5, "".join(paths))

    @cached_property
    def symbols(self) -> list[Symbol]:
        network, solved, places = self.solved.network, self.solved, self.geometry.nodes.tolist()
        links = range(network.pipe_count, len(network.link_ids))
        sources = range(network.junction_count, len(network.node_ids))
        symbols = [Symbol(solved.link_kinds[at], *self.geometry.middle(at)) for at in links]
        symbols += [Symbol(solved.node_kinds[at], *places[at]) for at in sources]
        margins = solved.checked[0].slack.min(axis=0)
        if margins.min(initial=np.inf) < np.inf:
            symbols.append(Symbol("tightest", *places[margins.argmin()]))
        return symbols

    @property
    def aspect(self) -> float:
        """Width over height of the frame."""
        width, height = self.geometry.size
        return round(float(np.clip(width / max(height, 1), 1.15, 2.1)), 2)

    @property
    def paper_aspect(self) -> float:
        """Two plates of a small network share an A4 page. A large one's get a page each."""
        width, height = self.geometry.size
        tallest = 1.62 if len(self.geometry.nodes) <= 100 else 0.8
        return round(float(np.clip(width / max(height, 1), tallest, 2.1)), 2)

    def data(self) -> dict[str, Any]:
        """What the script needs to find an element, name it and tell its values."""
        solved, network = self.solved, self.solved.network
        pipes = elements.pipe_columns(solved)
        sizes = zip(
            *(_plain(pipes[name]) for name in ("Diameter", "Duplicate diameter")), strict=True
        )
        return {
            "size": self.geometry.size,
            "paperAspect": self.paper_aspect,
            "nodes": {
                "ids": network.node_ids,
                "kinds": solved.node_kinds,
                "points": self.geometry.nodes.tolist(),
                "fields": _fields(elements.node_columns(solved)),
                "cases": [_fields(elements.junction_results(solved, at)) for _, at in self.cases],
            },
            "links": {
                "ids": network.link_ids,
                "kinds": solved.link_kinds,
                "points": self.geometry.links,
                "fields": _fields(filled(pipes[name] for name in _ON_HOVER)),
                "cases": [_fields(elements.pipe_results(solved, at)) for _, at in self.cases],
                "sizes": [" + ".join(filter(None, pair)) for pair in sizes],
            },
        }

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
        loads, pipes = list(self.cases[case][1]), self.solved.network.pipe_count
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
        loads = list(self.cases[case][1])
        slack = next(each.slack for each in self.solved.checked if each.quantity == HEAD)
        missed = slack[loads].min(axis=0) < 0
        span = np.concatenate([np.fmin.reduce(pressure), np.fmax.reduce(pressure)])
        least = np.fmin.reduce(pressure[loads])
        colouring = by_value(least, missed, class_breaks(span, measure), measure)
        width = 13 * self._scale + 1
        dots = [
            Stroke(colour, round(width + 3 * (colour == MISSED), 1), paths)
            for (colour, _), paths in _joined(colouring, 0 * colouring.of, self.geometry.node_paths)
        ]
        plain = Colouring([("", NEUTRAL)], np.zeros(len(self._diameters), dtype=np.int64))
        title = elements.junction_results(self.solved, loads)[0].header
        return Layer("pressure", case, title, colouring.legend, self._pipes(plain, False) + dots)

    def _pipes(self, colouring: Colouring, junctions: bool = True) -> list[Stroke]:
        """The pipes and then their duplicates. Whatever the colour, the width tells the size."""
        shares = np.minimum(self._diameters / np.percentile(self._diameters, 99), 1)
        steps = np.ceil(shares * _WIDTHS - 1e-9).astype(np.int64)
        strokes = [
            Stroke(colour, round(0.5 + self._scale * (0.6 + 1.1 * step), 1), paths)
            for (colour, step), paths in _joined(colouring, steps, self._pipe_paths)
        ]
        if junctions and self._scale > 0.45:
            dots = "".join(self.geometry.node_paths[: self.solved.network.junction_count])
            for colour, width in (("#465163", 9.5), ("#fff", 6.5)):
                strokes.append(Stroke(colour, round(width * self._scale, 1), dots))
        return strokes

    @cached_property
    def _scale(self) -> float:
        """Marks shrink as the network grows, so that they do not run into each other."""
        return float(np.clip((30 / len(self.geometry.nodes)) ** 0.3, 0.17, 1))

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
        beside = [path(bowed(self.geometry.links[pipe])) for pipe in self._duplicated]
        return self.geometry.link_paths[: self.solved.network.pipe_count] + beside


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


def _plain(column: Column) -> list[str]:
    return ["" if cell is None else f"{cell:.5g}" for cell in column.cells]


def _fields(columns: list[Column]) -> list[dict[str, Any]]:
    return [{"name": each.name, "unit": each.unit, "values": each.texts()} for each in columns]

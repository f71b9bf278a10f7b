"""The interactive map of a design. Its layers come drawn; templates/map.js only moves them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sweep.reporting.design import elements
from sweep.reporting.design.columns import Column, filled
from sweep.reporting.design.geometry import Geometry
from sweep.reporting.design.layers import Layer, Painter, Stroke
from sweep.reporting.design.load_cases import case_title
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.pictures.canvas import Picture
from sweep.reporting.pictures.network import design_map

THEMES = ("diameter", "pressure", "velocity", "gradient", "change")
_MOST_CASES = 24
# Each load case that the map offers repeats the network's points, and the page must stay small.
_MOST_POINTS = 250_000
_ON_HOVER = ("Option", "Change", "Diameter", "Duplicate diameter", "Material", "Length", "Cost")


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
    on_paper_only: bool = False  # a further plate of pressures for print, which has no controls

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
            return [(case_title(loads[0]), [0])]
        points = sum(map(len, self.geometry.links)) // 2 + len(self.geometry.nodes)
        most = 0 if self.on_paper_only else min(_MOST_CASES, _MOST_POINTS // points)
        chosen = sorted(self.solved.leading_cases[:most])
        return [
            ("Worst case", range(len(loads))),
            *((case_title(loads[at]), [at]) for at in chosen),
        ]

    @cached_property
    def layers(self) -> list[Layer]:
        painter = Painter(self.solved, [loads for _, loads in self.cases])
        return [layer for theme in self.themes for layer in painter.layers(theme)]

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
        solved, network, geometry = self.solved, self.solved.network, self.geometry
        pipes = elements.pipe_columns(solved)
        sizes = zip(_plain(pipes["Diameter"]), _plain(pipes["Duplicate diameter"]), strict=True)
        nodes = {
            "ids": network.node_ids,
            "kinds": solved.node_kinds,
            "points": geometry.nodes.tolist(),
            "fields": _fields(elements.node_columns(solved)),
            "cases": [_fields(elements.junction_results(solved, at)) for _, at in self.cases],
        }
        links: dict[str, Any] = {
            "ids": network.link_ids,
            "kinds": solved.link_kinds,
            "points": geometry.links,
        }
        if not self.on_paper_only:
            links |= {
                "fields": _fields(filled(pipes[name] for name in _ON_HOVER)),
                "cases": [_fields(elements.pipe_results(solved, at)) for _, at in self.cases],
                "sizes": [" + ".join(filter(None, pair)) for pair in sizes],
            }
        sheet = {"size": geometry.size, "paperAspect": self.paper_aspect}
        return sheet | {"nodes": nodes, "links": links}


def _plain(column: Column) -> list[str]:
    return ["" if cell is None else f"{cell:.5g}" if cell else "not built" for cell in column.cells]


def _fields(columns: list[Column]) -> list[dict[str, Any]]:
    """The values are one text with bars between, which is half the size of a list."""
    joined = ("|".join(text.replace("|", "¦") for text in each.texts()) for each in columns)
    pairs = zip(columns, joined, strict=True)
    return [{"name": each.name, "unit": each.unit, "values": values} for each, values in pairs]

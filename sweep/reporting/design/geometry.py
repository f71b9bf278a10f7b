"""Where the map draws each node and link, in whole units of a sheet whose y runs down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.files.inp.vertices import read_vertices
from hydraulics.network import Network
from sweep.reporting.pictures.node_positions import positions

_SIDE = 100_000
_MOST_VERTICES = 100_000
_ARC = np.linspace(0, 1, 9)[:, None]


@dataclass(frozen=True, eq=False)
class Geometry:
    nodes: Ints  # [nodes, 2]
    links: list[list[int]]  # for each link x, y, x, y, ... from its start to its end
    size: tuple[int, int]
    from_file: bool  # else the layout is automatic

    @classmethod
    def of(cls, network: Network) -> "Geometry":
        places, from_file = positions(network)
        bends = _bends(network) if from_file else {}
        points = np.vstack([places, *bends.values()])
        low, high = points.min(axis=0), points.max(axis=0)
        scale = _SIDE / ((high - low).max() or 1)

        def on_sheet(points: Floats) -> Ints:
            return ((points - [low[0], high[1]]) * [scale, -scale]).round().astype(np.int64)

        nodes = on_sheet(places)
        links = np.hstack([nodes[network.start], nodes[network.end]]).tolist()
        for link, vertices in bends.items():
            links[link][2:2] = on_sheet(vertices).ravel().tolist()
        _part_parallel(network, links)
        width, height = ((high - low) * scale).round().astype(int).tolist()
        return cls(nodes, links, (width, height), from_file)

    @cached_property
    def link_paths(self) -> list[str]:
        return [path(points) for points in self.links]

    @cached_property
    def node_paths(self) -> list[str]:
        """Lines of no length, which round caps make dots of a fixed size on the screen."""
        return [f"M{x} {y}h0" for x, y in self.nodes.tolist()]

    def middle(self, link: int) -> tuple[int, int, int]:
        """The centre of a link's middle segment, and its direction in degrees."""
        points = self.links[link]
        x0, y0, x1, y1 = points[(len(points) - 2) // 4 * 2 :][:4]
        return (x0 + x1) // 2, (y0 + y1) // 2, round(np.degrees(np.arctan2(y1 - y0, x1 - x0)))


def path(points: list[int]) -> str:
    """In steps from the first point, which take fewer digits."""
    steps = (str(after - before) for before, after in zip(points, points[2:], strict=False))
    return f"M{points[0]} {points[1]}l{' '.join(steps)}"


def bowed(points: list[int], bow: float = 0.4) -> list[int]:
    """An arc between a link's ends."""
    start, chord = np.array(points[:2]), np.subtract(points[-2:], points[:2])
    arc = start + _ARC * chord + bow * _ARC * (1 - _ARC) * chord[::-1] * [-1, 1]
    return arc.round().astype(np.int64).ravel().tolist()


def _bends(network: Network) -> dict[int, Floats]:
    """The file's vertices, thinned evenly where they would make the page too large."""
    vertices = read_vertices(network)
    step = sum(map(len, vertices.values())) // _MOST_VERTICES + 1
    thinned = {link: points[step // 2 :: step] for link, points in vertices.items()}
    return {link: np.array(points) for link, points in thinned.items() if points}


def _part_parallel(network: Network, links: list[list[int]]) -> None:
    """Bow the straight links that would lie on an earlier one, to either side in turn."""
    earlier: dict[frozenset[int], int] = {}
    for link, ends in enumerate(zip(network.start.tolist(), network.end.tolist(), strict=True)):
        if len(links[link]) == 4:
            number = earlier[frozenset(ends)] = earlier.get(frozenset(ends), -1) + 1
            if number:
                side = (-1) ** (number + (ends[0] > ends[1]))
                links[link] = bowed(links[link], 0.6 * side * ((number + 1) // 2))

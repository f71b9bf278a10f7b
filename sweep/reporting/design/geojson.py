"""A design as GeoJSON (RFC 7946): a feature for each link and node."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from hydraulics.errors import InputError
from hydraulics.files.inp.vertices import read_vertices
from hydraulics.network import Network
from hydraulics.spelling import setting
from sweep.reporting.design import elements
from sweep.reporting.design.columns import Column, filled
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.pictures.node_positions import has_map

Point = list[float]
_DEGREE_DECIMALS = 8  # about a millimetre


def geojson(solved: SolvedDesign, crs: str | None) -> bytes:
    network, loads = solved.network, range(len(solved.problem.loads))
    nodes, bends, note = _coordinates(network, crs)
    lines = [
        nodes[start] and nodes[end] and [nodes[start], *bends.get(link, ()), nodes[end]]
        for link, (start, end) in enumerate(zip(network.start, network.end, strict=True))
    ]
    node_columns = [
        Column("ID", network.node_ids),
        Column("Kind", solved.node_kinds),
        *elements.node_columns(solved),
        *elements.junction_results(solved, loads),
    ]
    features = _features("LineString", lines, _link_columns(solved))
    features += _features("Point", nodes, node_columns)
    # Before RFC 7946, a "crs" of null was the way to say that no system may be assumed.
    head = {"type": "FeatureCollection", "name": solved.problem.name, "description": note}
    opening = _text(head | ({} if crs else {"crs": None})).removesuffix("}")
    return "".join(
        [opening, ',"features":[\n', ",\n".join(map(_text, features)), "\n]}\n"]
    ).encode()


def _link_columns(solved: SolvedDesign) -> list[Column]:
    network, pipes = solved.network, elements.pipe_columns(solved)
    own = [each for name, each in pipes.items() if name not in ("Pipe", "From", "To")]
    # These are in mm whatever the network's units, beside the same in those units.
    in_mm = [
        Column(name, (1000 * sizes).round(9).tolist(), "mm", 1)
        for name, sizes in (
            ("Diameter", solved.diameter),
            ("Duplicate diameter", solved.duplicate_diameter),
        )
    ]
    return [
        Column("ID", network.link_ids),
        Column("Kind", solved.link_kinds),
        Column("From", [network.node_ids[node] for node in network.start]),
        Column("To", [network.node_ids[node] for node in network.end]),
        *filled([*in_mm, *own]),
        pipes["Cost"],
        *elements.pipe_results(solved, range(len(solved.problem.loads))),
    ]


def _features(shape: str, places: Sequence[Any], columns: list[Column]) -> list[dict[str, Any]]:
    """A column may end early: pumps and valves follow the pipes, and sources the junctions."""
    cells = {column.key: column.cells for column in columns}
    return [
        {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": place} if place else None,
            "properties": {key: values[at] for key, values in cells.items() if at < len(values)},
        }
        for at, place in enumerate(places)
    ]


def _coordinates(
    network: Network, crs: str | None
) -> tuple[list[Point], dict[int, list[Point]], str]:
    """Each node's point, empty if it has none; the bent links' vertices; and what they are."""
    if not has_map(network):
        if crs:
            raise InputError(
                f"{setting('crs', crs)}: the network's file has no coordinates. Leave it out."
            )
        note = "The network's file has no coordinates, so no feature has a geometry."
        return [[] for _ in network.node_ids], {}, note
    placed, vertices = np.isfinite(network.coordinates.sum(axis=1)), read_vertices(network)
    points = np.vstack([network.coordinates[placed], *vertices.values()])
    note = "The coordinates are the network's own, as in its file, not longitude and latitude."
    if crs:
        from sweep.reporting.design.crs import Projection

        places = [f"node {network.node_ids[node]!r}" for node in np.flatnonzero(placed)]
        for link, bends in vertices.items():
            places += [f"a vertex of {network.link_ids[link]!r}"] * len(bends)
        projection = Projection(crs)
        points = projection.degrees(points, places).round(_DEGREE_DECIMALS)
        note = f"The coordinates are longitude and latitude (WGS 84), from {projection.name}."
    if not placed.all():
        note += (
            f" Nodes without coordinates ({(~placed).sum():,}) and their links have no geometry."
        )
    ordered = iter(points.tolist())
    nodes: list[Point] = [next(ordered) if is_placed else [] for is_placed in placed]
    return nodes, {link: [next(ordered) for _ in bends] for link, bends in vertices.items()}, note


def _text(document: dict[str, Any]) -> str:
    return json.dumps(document, allow_nan=False, separators=(",", ":"))

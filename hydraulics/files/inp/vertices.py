"""The bends of a network's links, which only maps need."""

from hydraulics.files.inp.sections import Sections, is_number
from hydraulics.files.text import decode
from hydraulics.network import Network


def read_vertices(network: Network) -> dict[int, list[tuple[float, float]]]:
    """Each bent link's points from its start to its end. A senseless row is passed over."""
    file, links = Sections(decode(network.original)[0], ""), network.link_ids
    positions = {name: position for position, name in enumerate(links)}
    vertices: dict[int, list[tuple[float, float]]] = {}
    for row in file.on_demand("VERTICES"):
        name, *place = row.words[:3]
        if name in positions and len(place) == 2 and all(map(is_number, place)):
            x, y = (float(word.replace(",", ".")) for word in place)
            if abs(x) + abs(y) < float("inf"):
                vertices.setdefault(positions[name], []).append((x, y))
    return vertices

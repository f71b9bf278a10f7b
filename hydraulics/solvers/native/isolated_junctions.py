"""Heads of the junctions that closed pipes cut off. Limits apply to them as to any other."""

from collections import defaultdict

from hydraulics.solvers.native.sparse import minimum_degree
from hydraulics.topology import Graph

_OPEN_OVER_CLOSED = 1e12


def unfed_heads(graph: Graph) -> dict[int, dict[int, float]]:
    """{junction: {fed node: weight}}.

    As in EPANET, where closed pipes all leak alike, a part that they cut off takes the mean of the
    heads beyond them. Parts can lie behind parts, so this is a small Gaussian elimination.
    """
    unfed = (~graph.fed).nonzero()[0].tolist()
    leaks: dict[int, dict[int, float]] = {junction: defaultdict(float) for junction in unfed}
    links = zip(graph.start.tolist(), graph.end.tolist(), graph.open, strict=True)
    for start, end, is_open in links:
        for node, other in ((start, end), (end, start)):
            if node in leaks and other != node:
                leaks[node][other] += _OPEN_OVER_CLOSED if is_open else 1.0
    order = [node for node, _ in minimum_degree({node: set(to) for node, to in leaks.items()})]
    for node in order:
        total = sum(leaks[node].values())
        leaks[node] = {other: leak / total for other, leak in leaks[node].items()}
        for other in leaks[node].keys() & leaks.keys():
            through = leaks[other].pop(node)
            for third in sorted(leaks[node].keys() - {other}):
                leaks[other][third] += through * leaks[node][third]
    heads: dict[int, dict[int, float]] = {}
    for node in reversed(order):
        heads[node] = defaultdict(float)
        for other, weight in leaks[node].items():
            for known, part in heads.get(other, {other: 1.0}).items():
                heads[node][known] += weight * part
    return heads

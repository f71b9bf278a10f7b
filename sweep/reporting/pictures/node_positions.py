"""Node positions for drawing: the file's coordinates, or else an automatic graph layout."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve

from hydraulics.arrays import Bools, Floats
from hydraulics.network import Network

_PIVOTS = 40
_MOST_FOR_STRESS, _STRESS_STEPS = 1_000, 100


def positions(network: Network) -> tuple[Floats, bool]:
    """[nodes, 2], and whether they are the file's own (most of them, at least)."""
    nodes, given = len(network.node_ids), network.coordinates
    links = (np.ones(len(network.start)), (network.start, network.end))
    joined = sparse.csr_array(links, shape=(nodes, nodes))
    graph = (joined + joined.T).sign()
    known = np.isfinite(given[:, 0]) & np.isfinite(given[:, 1])
    if has_map(network):
        return _filled_in(graph, given, known), True
    return _laid_out(graph), False


def has_map(network: Network) -> bool:
    """Whether most nodes have coordinates of their own. Some tools write 0, 0 for every node."""
    known = network.coordinates[np.isfinite(network.coordinates).all(axis=1)]
    return len(np.unique(known, axis=0)) > len(network.node_ids) / 2


def _filled_in(graph: sparse.csr_array, given: Floats, known: Bools) -> Floats:
    """Each node with no place goes to the mean of its neighbours."""
    centre = given[known].mean(axis=0)
    places = given - centre
    if not known.all():
        # The faint pull to the centre places also a part in which no node is known.
        springs = sparse.csr_array(sparse.diags_array(graph.sum(axis=1) + 1e-9) - graph)[~known]
        pull = -springs[:, known] @ places[known]
        places[~known] = spsolve(springs[:, ~known].tocsc(), pull).reshape(-1, 2)
    return places + centre


def _laid_out(graph: sparse.csr_array) -> Floats:
    """Distances on the page follow distances in links, with the long axis across the page."""
    nodes = graph.shape[0]
    graph = _in_one_piece(graph)
    # Brandes and Pich's pivot scaling: the distances from a few far-apart nodes stand for all.
    distances = dijkstra(graph, indices=[0])
    for _ in range(min(_PIVOTS, nodes - 1)):
        farthest = int(distances.min(axis=0).argmax())
        distances = np.vstack([distances, dijkstra(graph, indices=[farthest])])
    squares = np.square(distances).T
    places = _principal(squares - squares.mean(axis=1, keepdims=True))
    # Twin branches are equally far from all else, and would lie on top of each other.
    places *= np.max(distances) / np.ptp(places)
    places += np.random.default_rng(0).normal(0, 0.1, places.shape)
    if nodes <= _MOST_FOR_STRESS:
        places = _relaxed(places, dijkstra(graph))
    return _principal(places)


def _in_one_piece(graph: sparse.csr_array) -> sparse.csr_array:
    firsts = np.unique(connected_components(graph)[1], return_index=True)[1]
    bridges = (np.full(len(firsts) - 1, 3.0), (firsts[:-1], firsts[1:]))
    bridge = sparse.csr_array(bridges, shape=graph.shape)
    return graph + bridge + bridge.T


def _principal(points: Floats) -> Floats:
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return left[:, :2] * sizes[:2]


def _relaxed(places: Floats, wanted: Floats) -> Floats:
    """Stress majorisation (Gansner, Koren and North), which evens out the lengths of links."""
    np.fill_diagonal(wanted, np.inf)
    inverse = np.linalg.pinv(_laplacian(wanted**-2), hermitian=True)
    for _ in range(_STRESS_STEPS):
        apart = np.hypot(*(axis[:, None] - axis for axis in places.T))
        places = inverse @ (_laplacian(1 / (wanted * np.maximum(apart, 1e-9))) @ places)
    return places


def _laplacian(weights: Floats) -> Floats:
    return np.diag(weights.sum(axis=1)) - weights

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph

from hydraulics.topology import Graph
from tests.support.forests import loop_matrix, path_matrix
from tests.support.generated import generated_network

NETWORKS = st.builds(
    generated_network,
    pipes=st.integers(5, 40),
    seed=st.integers(0, 1000),
    sources=st.integers(1, 3),
    closed=st.integers(0, 2),
    parallel=st.integers(0, 2),
)


@given(NETWORKS)
def test_forest_flows_meet_the_demands_and_loop_flows_span_all_other_ways_to(network):
    graph = Graph.of(network)
    forest, demand = graph.shortest_path_forest(network.length), network.demands_at(0)
    loops = loop_matrix(forest)
    assert graph.incidence @ forest.flows(demand) == pytest.approx(demand)
    assert not (graph.incidence @ loops.T).any()
    assert np.array_equal(loops[:, forest.chords], np.eye(graph.open.sum() - len(demand)))
    assert np.array_equal(graph.looped, loops.any(axis=0))


@given(NETWORKS)
def test_forests_are_as_short_and_as_light_as_scipys(network):
    graph, root = Graph.of(network), network.junction_count
    lengths = np.full((root + 1, root + 1), np.inf)
    ends = np.minimum([network.start, network.end], root)[:, graph.open]
    np.minimum.at(lengths, tuple(np.sort(ends, axis=0)), network.length[graph.open])
    paths = np.abs(path_matrix(graph.shortest_path_forest(network.length)))
    nearest = csgraph.dijkstra(lengths, directed=False, indices=root)[:root]
    assert paths @ network.length == pytest.approx(nearest)
    lightest = network.length[graph.lightest_forest(network.length).link].sum()
    assert lightest == pytest.approx(csgraph.minimum_spanning_tree(lengths).sum())

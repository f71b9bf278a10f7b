import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lstsq

from algorithms.flow_bounds import flow_bounds
from algorithms.flow_distributions import concentrated_flows, dispersed_flows
from hydraulics.topology import Graph
from tests.support.commands import pipesweep
from tests.support.generated import generated_network, generated_problem
from tests.support.runs import builtin, run


def flows_of(distribution, name):
    problem = builtin(name)
    return np.abs(distribution(problem.network, problem.loads[0].demand))


def test_two_loop_flows_are_those_of_recas_table_2():
    dispersed = [311.1, 117.0, 166.3, 40.0, 93.0, 1.3, 89.3, 54.3]
    concentrated = [311.1, 27.8, 255.6, 75.0, 147.2, 55.6, 0.0, 0.0]
    assert 1000 * flows_of(dispersed_flows, "two-loop") == pytest.approx(dispersed, abs=0.05)
    assert 1000 * flows_of(concentrated_flows, "two-loop") == pytest.approx(concentrated, abs=0.05)


def test_two_loop_bounds_leave_the_designs_of_recas_table_2():
    lower, upper = flow_bounds(builtin("two-loop"), 0.5, 3.0)
    counts = [last - first + 1 for first, last in zip(lower, upper, strict=True)]
    assert counts == [6, 10, 8, 8, 10, 10, 12, 10]
    assert math.prod(counts) == pytest.approx(4.61e7, rel=1e-3)


def test_check_lists_the_bounds_of_recas_table_2():
    table = pipesweep("check", "two-loop", "--bounds", "flow", "--json").json["flow_bounds"]
    assert 10 ** table["space_log10"] == pytest.approx(4.61e7, rel=1e-3)
    assert table["pipes"]["4"] == {
        "uniform_flow_m3_s": pytest.approx(0.0400, abs=5e-5),
        "concentrated_flow_m3_s": pytest.approx(0.0750, abs=5e-5),
        "smallest": "4 in",
        "largest": "18 in",
        "options": 8,
    }


def test_the_nearest_sizes_at_2_m_s_are_the_lower_bounds_of_recas_table_3_on_hanois_branches():
    printed = {"1": 40, "2": 40, "10": 24, "11": 20, "12": 16, "21": 20, "22": 12}
    flags = "--bounds-max-velocity", "2", "--bounds-rounding", "nearest", "--json"
    pipes = pipesweep("check", "hanoi", *flags).json["flow_bounds"]["pipes"]
    assert {pipe: pipes[pipe]["smallest"] for pipe in printed} == {
        pipe: f"{inches} in" for pipe, inches in printed.items()
    }


def test_hanois_concentrated_flows_follow_the_shortest_paths():
    # From junction 3, junction 14 is 6,730 m away by pipe 14 and 7,250 m by pipe 13. Junction 26
    # is 6,730 m by pipe 27 and 8,230 m by pipe 26, and 30 is 9,340 m by pipe 32 and 9,950 m by 31.
    empty = np.flatnonzero(flows_of(concentrated_flows, "hanoi") == 0) + 1
    assert empty.tolist() == [13, 26, 31]


def test_hanois_branches_carry_the_flows_of_recas_table_3_either_way():
    branches = {1: 19940, 2: 19050, 10: 2000, 11: 1500, 12: 940, 21: 1415, 22: 485}
    for distribution in (dispersed_flows, concentrated_flows):
        flows = 3600 * flows_of(distribution, "hanoi")
        assert {pipe: flows[pipe - 1] for pipe in branches} == pytest.approx(branches)


@given(seed=st.integers(0, 999), sources=st.integers(1, 3), equal_lengths=st.booleans())
def test_both_distributions_meet_the_demands(seed, sources, equal_lengths):
    network = generated_network(30, seed, sources=sources, loops=8, closed=1, parallel=1)
    if equal_lengths:
        network = replace(network, length=np.ones(network.pipe_count))
    demand, inflow = network.demands_at(0), Graph.of(network).incidence.toarray()
    assert dispersed_flows(network, demand) == pytest.approx(lstsq(inflow, demand)[0], abs=1e-12)
    concentrated = concentrated_flows(network, demand)
    assert inflow @ concentrated == pytest.approx(demand, abs=1e-12)
    assert np.count_nonzero(concentrated) <= network.junction_count


@given(seed=st.integers(0, 999))
def test_wider_velocity_limits_keep_every_option_of_narrower_ones(seed):
    problem = generated_problem(20, seed, sources=2, loads=2, rehabilitated=3, grouped=2)
    lower, upper = map(np.array, flow_bounds(problem, 0.8, 2.0))
    wide_lower, wide_upper = map(np.array, flow_bounds(problem, 0.3, 4.0))
    assert (np.diff([0 * lower, wide_lower, lower, upper, wide_upper], axis=0) >= 0).all()
    assert (wide_upper < problem.option_counts).all()


def test_a_pipe_is_bounded_by_its_busiest_load_case():
    # Gessler's pipe 14 feeds junction 12 alone: 50.48 L/s in a fire needs 146 mm at 3 m/s and
    # 359 mm at 0.5 m/s. The usual 12.62 L/s would stop at 8 in.
    problem = builtin("gessler-8")
    lower, upper = flow_bounds(problem, 0.5, 3.0)
    options = problem.decisions[-1].options
    assert (options[lower[-1]].label, options[upper[-1]].label) == ("6 in", "16 in")


def test_a_bounded_search_stays_within_the_bounds():
    lower, upper = flow_bounds(builtin("two-loop"), 0.5, 3.0)
    designs = run("two-loop", "simple-ga", 500, bounds="flow").designs
    assert len(designs)
    assert ((designs >= lower) & (designs <= upper)).all()

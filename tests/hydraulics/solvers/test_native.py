"""The native solver against EPANET, and against the laws themselves where EPANET gives out."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydraulics.builtin import NAMES
from hydraulics.files.inp.reader import parse_network
from hydraulics.files.problems import load_problem
from hydraulics.headloss import duplicate_curve, pipe_curve
from hydraulics.problem import HazenWilliams
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.interface import FAILED_VIOLATION, assess_solution
from hydraulics.solvers.native.solver import HEAD_TOLERANCE, NativeSolver
from hydraulics.topology import Graph
from tests.support.generated import FLOW_UNITS, FORMULAS, generated_problem, random_designs

SIZES = (0.15, 0.2, 0.3, 0.4, 0.5)
LAYOUTS = st.fixed_dictionaries(
    {
        "pipes": st.integers(10, 50),
        "seed": st.integers(0, 10**6),
        "loops": st.integers(0, 8),
        "sources": st.integers(1, 3),
        "tanks": st.integers(0, 1),
        "minor_losses": st.booleans(),
        "closed": st.integers(0, 2),
        "parallel": st.integers(0, 2),
        "rehabilitated": st.integers(0, 4),
        "grouped": st.integers(0, 2),
        "loads": st.integers(1, 3),
        "idle": st.sampled_from([0.0, 0.2, 0.8]),
    }
)


def small_problem(junctions, pipes, reservoirs="R 50", formula="H-W", **choices):
    """From lines parted by commas. A pipe is "id start end", and perhaps "Closed"."""
    roughness = {"H-W": 120, "D-W": 0.1, "C-M": 0.012}[formula]
    rows = [line.split() for line in pipes.split(",")]
    pipes = ",".join(" ".join([*row[:3], f"500 200 {roughness} 0", *row[3:]]) for row in rows)
    text = f"[JUNCTIONS],{junctions},[RESERVOIRS],{reservoirs},[PIPES],{pipes},"
    text += f"[OPTIONS],Units LPS,Headloss {formula},"
    network = parse_network(text.replace(",", "\n").encode(), "small.inp")
    return generated_problem(network=network, **choices)


def assert_agrees_with_epanet(problem, designs, least_share=0.99):
    """Heads within 1 mm, or a relative 1e-5 of the greatest fall where that is absurd.

    Where losses are absurd EPANET itself can miss the demands, since its closed pipes leak and its
    dead ends gather round-off. Such designs are held against the laws alone.
    """
    ours, theirs = (kind(problem).solve(designs)[1] for kind in (NativeSolver, EpanetSolver))
    assert ours.converged.all()
    assert_obeys_the_laws(problem, problem.sizing(designs), ours)
    sound = theirs.converged & (imbalance(problem, theirs) < 2e-7)
    assert sound.mean() >= least_share
    fall = max(load.source_head.max() for load in problem.loads) - theirs.head.min(axis=2)
    error = np.abs(ours.head - theirs.head).max(axis=2)
    assert (error < np.maximum(1e-3, 1e-5 * fall))[sound].all()
    for found, expected in zip(ours[1:3], theirs[1:3], strict=True):
        assert np.abs(found - expected)[sound].max() < 5e-4


def imbalance(problem, solution):
    """[designs, loads] m³/s by which the flows miss the demands, over all junctions."""
    network = problem.network
    graph = replace(Graph.of(network), open=np.ones(network.pipe_count, dtype=bool))
    flows = (solution.flow + solution.duplicate_flow).reshape(-1, network.pipe_count)
    inflow = (graph.incidence @ flows.T).T.reshape(solution.head.shape)
    return np.abs(inflow - [load.demand for load in problem.loads]).sum(axis=2)


def assert_obeys_the_laws(problem, sizing, solution, within=1e-4):
    """Flows meet the demands, and heads differ by each pipe's loss, where it converged."""
    network = problem.network
    assert all(np.isfinite(part).all() for part in solution if part is not None)
    assert imbalance(problem, solution)[solution.converged].max() < 1e-10
    for index, load in enumerate(problem.loads):
        head, flow, beside, solved = (part[:, index] for part in solution[:4])
        heads = np.hstack([head, np.tile(load.source_head, (len(head), 1))])
        fall = heads[:, network.start] - heads[:, network.end]
        own = (pipe_curve(problem, sizing)(flow)[0] - fall) * ~network.closed
        other = (duplicate_curve(problem, sizing)(beside)[0] - fall) * (
            sizing.duplicate_diameter > 0
        )
        # A pipe that passes less than a drop a day does not tell its loss by its flow.
        error = np.maximum(np.abs(own) * (np.abs(flow) > 1e-13), np.abs(other)).max(axis=1)
        assert (error < within * np.maximum(1, np.ptp(heads, axis=1) / 100))[solved].all()


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_heads_are_epanets_on_random_designs_of_each_built_in_problem(name):
    problem = load_problem(name)
    assert_agrees_with_epanet(problem, random_designs(problem, 2000))


@pytest.mark.parametrize("flow_units", FLOW_UNITS)
@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.filterwarnings("error")
@settings(max_examples=4)
@given(layout=LAYOUTS)
def test_heads_and_flows_are_epanets_on_generated_networks(formula, flow_units, layout):
    problem = generated_problem(formula=formula, flow_units=flow_units, diameters=SIZES, **layout)
    assert_agrees_with_epanet(problem, random_designs(problem, 20), least_share=0.25)


@given(layout=LAYOUTS, formula=st.sampled_from(FORMULAS))
def test_the_verdict_is_that_of_the_heads_and_velocities(layout, formula):
    limits = {"max_pressure": 60, "min_velocity": 0.05, "max_velocity": 1.5}
    problem = generated_problem(formula=formula, **layout, **limits)
    solver, designs = NativeSolver(problem), random_designs(problem, 21)
    assessment, solution = solver.solve(designs)
    expected = assess_solution(problem, problem.cost(designs), problem.sizing(designs), solution)
    np.testing.assert_allclose(assessment.table, expected.table, rtol=1e-12, atol=1e-12)
    assert np.array_equal(assessment.cost, expected.cost)
    assert np.array_equal(solver.assess(designs).table, assessment.table)


@pytest.mark.parametrize("formula", FORMULAS)
def test_heads_are_within_the_stated_tolerance_of_a_tight_solve(formula):
    problem = generated_problem(60, formula=formula, sources=2, diameters=(0.15, 0.2, 0.4, 0.8))
    designs = random_designs(problem, 2000)
    usual, tight = (NativeSolver(problem, t).solve(designs)[1] for t in (HEAD_TOLERANCE, 1e-10))
    assert tight.converged.all()
    assert_obeys_the_laws(problem, problem.sizing(designs), tight, within=3e-8)
    allowed = HEAD_TOLERANCE * np.maximum((70 - tight.head.min(axis=2)) / 100, 1)
    assert (np.abs(usual.head - tight.head).max(axis=2) < allowed).all()


@pytest.mark.parametrize("flow_exponent", [1.75, 1.85, 2.0])
def test_a_problems_own_hazen_williams_constants_are_used(flow_exponent):
    problem = small_problem("A 0 30", "1 R A, 2 R A", diameters=[0.2])
    problem = replace(problem, hazen_williams=HazenWilliams(10.5, flow_exponent, 4.87))
    head = NativeSolver(problem).solve(random_designs(problem, 1))[1].head
    assert head.item() == pytest.approx(
        50 - 10.5 * 500 * (0.015 / 120) ** flow_exponent / 0.2**4.87
    )


@given(layout=LAYOUTS, formula=st.sampled_from(FORMULAS))
def test_the_smallest_pipe_beside_the_largest_converges(layout, formula):
    problem = generated_problem(formula=formula, diameters=(0.01, 3.0), **layout)
    designs = random_designs(problem, 40)
    solution = NativeSolver(problem).solve(designs)[1]
    assert solution.converged.all()
    assert_obeys_the_laws(problem, problem.sizing(designs), solution)


@pytest.mark.parametrize("formula", ["H-W", "C-M"])
def test_a_size_that_stands_for_no_pipe_is_solved_as_a_closed_pipe(formula):
    problem = generated_problem(24, loops=9, formula=formula, diameters=(1e-7, 0.3))
    designs = (np.random.default_rng(0).random((40, 24)) > 0.15).astype(np.int64)
    assessment, solution = NativeSolver(problem).solve(designs)
    assert_obeys_the_laws(problem, problem.sizing(designs), solution)
    assert 0 < assessment.converged.sum() < len(designs)
    for design, head, converged in zip(designs, solution.head, assessment.converged, strict=True):
        without = replace(problem, network=replace(problem.network, closed=design == 0))
        verdict, expected = NativeSolver(without).solve(np.ones((1, 24), dtype=np.int64))
        assert converged == verdict.converged[0]
        served = problem.loads[0].demand > 0
        np.testing.assert_allclose(head[0, served], expected.head[0, 0, served], atol=1e-4)


@pytest.mark.parametrize("formula", FORMULAS)
def test_any_diameters_give_finite_results_that_obey_the_laws_or_are_not_converged(formula):
    problem = generated_problem(16, formula=formula, loops=5, sources=2, minor_losses=True)
    sizing = problem.sizing(random_designs(problem, 60))
    diameter = 10 ** np.random.default_rng(0).uniform(-5, 2, sizing.diameter.shape)
    sizing = sizing._replace(diameter=np.where(sizing.diameter > 0.2, sizing.diameter, diameter))
    solver = NativeSolver(problem)
    assert_obeys_the_laws(problem, sizing, solver.solve_sizing(sizing))
    with np.errstate(all="ignore"):
        for absurd in (1e-200, 1e200):
            solution = solver.solve_sizing(sizing._replace(diameter=sizing.diameter * absurd))
            assert all(np.isfinite(part).all() for part in solution if part is not None)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    "network",
    [
        pytest.param(("A 0 0, B 0 0", "1 R A, 2 A B, 3 B R"), id="no demand at all"),
        pytest.param(("A 0 9, B 0 0, C 0 0", "1 R A, 2 A B, 3 B C, 4 C A"), id="a still loop"),
        pytest.param(("A 0 9, B 0 9", "1 R A, 2 R B, 3 A B"), id="a balanced bridge"),
        pytest.param(("A 0 9", "1 R A, 2 R S, 3 S R", "R 50, S 45"), id="between two sources"),
        pytest.param(("A 0 0", "1 R A, 2 A S", "R 50, S 50"), id="level sources"),
        pytest.param(("A 0 9, B 0 5", "1 R A, 2 S B", "R 50, S 40"), id="two systems"),
        pytest.param(("A 0 -20, B 0 5", "1 R A, 2 A B, 3 B R"), id="an inflow"),
        pytest.param(("A 0 0.2, B 0 0.6", "1 R A, 2 A B, 3 B R"), id="laminar and transitional"),
        pytest.param(("A 0 30, B 0 0", "1 R A, 2 A B Closed, 3 B R Closed"), id="shut off"),
    ],
)
def test_unusual_networks_are_solved_as_epanet_solves_them(network, formula):
    problem = small_problem(*network, formula=formula, diameters=(0.1, 0.2))
    assert_agrees_with_epanet(problem, random_designs(problem, 20))


def test_parts_behind_closed_pipes_share_out_the_heads_around_them():
    junctions = "A 0 0, B 0 0, C 0 0"
    problem = small_problem(
        junctions, "1 R A Closed, 2 A B, 3 B C Closed, 4 C S Closed", "R 50, S 20"
    )
    head = NativeSolver(problem).solve(random_designs(problem, 1))[1].head
    assert head.ravel() == pytest.approx([40, 40, 30])


def test_a_demand_that_is_cut_off_is_infeasible_even_with_no_limit_on_it():
    problem = small_problem("A 0 5, B 0 0", "1 R A, 2 A B Closed", min_pressure=-np.inf)
    (load,) = problem.loads
    problem = replace(problem, loads=(load, replace(load, demand=np.array([0.005, 0.001]))))
    assessment, solution = NativeSolver(problem).solve(random_designs(problem, 1))
    assert solution.converged.tolist() == [[True, False]]
    assert not assessment.feasible[0] and assessment.worst[0] == FAILED_VIOLATION


def test_a_duplicate_beside_a_closed_pipe_carries_the_flow_alone():
    problem = small_problem("A 0 9", "1 R A, 2 R A", rehabilitated=2)
    network = replace(problem.network, closed=np.array([True, True]), device_text="")
    assessment, solution = NativeSolver(replace(problem, network=network)).solve(
        np.array([[0, 0], [0, 4]])
    )
    assert assessment.converged.tolist() == [False, True]
    assert not solution.flow.any()
    assert solution.duplicate_flow[1, 0] == pytest.approx([0, 0.009])


def test_no_designs_and_no_decisions_are_no_trouble():
    problem = generated_problem(decisions=0)
    solver = NativeSolver(problem)
    assert_agrees_with_epanet(problem, np.zeros((1, 0), dtype=np.int64))
    nothing = np.zeros((0, 0), dtype=np.int64)
    assert len(solver.assess(nothing)) == 0
    assert solver.solve(nothing)[1].head.shape == (0, 1, problem.network.junction_count)
    assert solver.solve_sizing(problem.sizing(nothing)).flow.shape == (0, 1, 20)


@pytest.mark.parametrize("design", [[0] * 7, [0] * 7 + [14], [0] * 7 + [-1]])
def test_a_design_that_does_not_exist_is_refused(design):
    with pytest.raises(ValueError, match="existing option"):
        NativeSolver(load_problem("two-loop")).assess(np.array([design]))

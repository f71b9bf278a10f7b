import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from algorithms.methods.flow_milp.model import build_model, loss_and_slope
from algorithms.methods.flow_milp.neighbourhoods import Moves
from algorithms.methods.flow_milp.sensitivities import effects, linearise, list_limits, slacks
from algorithms.methods.flow_milp.split_pipe_lp import relax
from algorithms.methods.flow_milp.tree_annealing import anneal_tree
from algorithms.operators.random_numbers import new_stream
from benchmarks.records import DESIGNS, problem_named
from hydraulics.files.designs import read_design
from hydraulics.headloss import head_loss
from hydraulics.solvers.choice import open_referee
from hydraulics.topology import Graph
from tests.support.forests import path_matrix
from tests.support.generated import DIAMETERS, generated_problem
from tests.support.modena import FOLDER
from tests.support.runs import builtin, evaluator, run, solvers

UNLIMITED = 10**9
FORMULAS = ("H-W", "D-W", "C-M")


def modelled(problem):
    graph = Graph.of(problem.network)
    return build_model(problem, graph), graph


def split_pipe_optimum(problem, tree):
    """SciPy's least cost of a tree whose pipes may be mixes, above that of the cheapest sizes."""
    load, costs = problem.loads[0], problem.option_costs
    loss = head_loss(problem, problem.option_sizing, tree.flows(load.demand))[0]
    paths = (path_matrix(tree)[:, :, None] * loss.T).reshape(len(load.demand), -1)
    shares = np.kron(np.eye(len(costs)), np.ones(costs.shape[1]))
    spare = load.source_head[tree.source] - load.min_head
    extra = (costs - costs.min(axis=1, keepdims=True)).ravel()
    return linprog(extra, paths, spare, shares, np.ones(len(costs))).fun


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost"),
    [("two-loop", 419_000), ("gessler", 1_750_306), ("hanoi", 6_081_128), ("new-york", 38_643_523)],
)
def test_it_finds_the_best_known_design_and_stops_by_itself(name, cost):
    result = run(name, "flow-milp", UNLIMITED)
    assert result.costs[0] == pytest.approx(cost, abs=1)
    assert result.evaluations < 10**6
    assert result.lp_solves > 0
    assert result.milp_solves > 0


def test_a_hundred_evaluations_come_within_two_percent_on_hanoi():
    assert run("hanoi", "flow-milp", 100).costs[0] < 1.02 * 6_081_128


@pytest.mark.parametrize(
    "kind",
    [
        {"loops": 0},
        {"formula": "D-W", "sources": 2, "minor_losses": True},
        {"formula": "C-M", "loads": 3, "grouped": 2},
        {"rehabilitated": 3, "loads": 2, "closed": 1, "min_pressure": 45.0},
        {"max_velocity": 1.0, "parallel": 1},
    ],
    ids=str,
)
def test_it_agrees_with_brute_force_on_a_budget_too_small_for_evolution(kind):
    problem = generated_problem(14, 1, decisions=7, diameters=DIAMETERS[::2], **kind)
    every = np.array(list(itertools.product(*map(range, problem.option_counts))))
    scores = solvers(problem)[0].assess(every)
    assert not scores.feasible[0]
    result = run(problem, "flow-milp", 250)
    assert result.costs[0] == pytest.approx(scores.cost[scores.feasible].min())


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["max_head", "min_velocity"])
def test_it_meets_limits_that_the_largest_pipes_miss(limit):
    """The limits are drawn round Hanoi's optimum, so that a design exists that meets them."""
    hanoi = builtin("hanoi")
    known = read_design(DESIGNS / "hanoi.csv", hanoi)[None]
    solution = solvers(hanoi)[0].solve(known)[1]
    speed = solution.velocities(hanoi.sizing(known))[0]
    bound = {"max_head": solution.head[0, 0] + 2, "min_velocity": 0.8 * speed[0, 0]}[limit]
    problem = replace(hanoi, loads=(replace(hanoi.loads[0], **{limit: bound}),))
    assert not solvers(problem)[0].assess(problem.option_counts[None] - 1).feasible[0]
    assert run(problem, "flow-milp", 2000).costs[0] < 1.005 * 6_081_128


def test_with_no_feasible_design_it_gives_the_nearest_miss():
    problem = generated_problem(12, 0, loops=0, min_pressure=500.0)
    result = run(problem, "flow-milp", 250)
    largest = solvers(problem)[0].assess(problem.option_counts[None] - 1)
    assert not result.feasible
    assert result.nearest_miss_margin == pytest.approx(largest.margin[0], abs=1e-3)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from(FORMULAS), st.floats(0.05, 1.0))
def test_the_table_gives_the_formulas_head_loss(seed, formula, share):
    problem = generated_problem(8, seed, formula=formula, rehabilitated=3, minor_losses=True)
    model = modelled(problem)[0]
    flow = share * problem.loads[0].demand.sum()
    exact = head_loss(problem, problem.option_sizing, np.full(8, flow))[0]
    for pipe, decision in enumerate(model.decision):
        for rank, option in enumerate(model.option[decision, : model.ranks[decision]]):
            loss = loss_and_slope(model.table, model.knot_spacing, pipe, rank, flow)[0]
            assert loss == pytest.approx(exact[option, pipe], rel=5e-3, abs=1e-4)


@pytest.mark.parametrize("name", ["hanoi", "kadu"])
def test_an_annealed_tree_is_cheaper_and_priced_as_scipy_prices_it(name):
    problem = builtin(name)
    model, graph = modelled(problem)
    start = graph.shortest_path_forest(problem.network.length)
    scale, stream = split_pipe_optimum(problem, start), new_stream(np.random.default_rng(0))
    tree, cost = anneal_tree(model, 0, start, scale, 1000, 0.5, stream)
    assert cost < scale
    assert cost == pytest.approx(split_pipe_optimum(problem, tree), rel=5e-3)


def test_the_relaxation_of_a_branched_network_is_scipys_linear_program():
    problem = generated_problem(30, 2, loops=0, formula="D-W")
    model, graph = modelled(problem)
    tree = graph.shortest_path_forest(problem.network.length)
    expected, flow = split_pipe_optimum(problem, tree), tree.flows(model.demand[0])[None]
    found = relax(model, graph, flow, None, expected, evaluator(problem))
    assert found.cost == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_linearisation_foretells_epanets_slacks_for_a_small_change(formula):
    limits = {"max_pressure": 90.0, "max_velocity": 2.0, "min_velocity": 0.1}
    problem = generated_problem(
        16, 3, formula=formula, diameters=(0.3, 0.3003), sources=2, loads=2, grouped=2, **limits
    )
    model, graph = modelled(problem)
    limits, count = list_limits(model, graph), len(problem.decisions)
    ranks = np.eye(count + 1, k=-1, dtype=np.int64)
    solution = solvers(problem)[1].solve(ranks[:, :-1].copy())[1]
    states = zip(ranks, solution.head, solution.flow, strict=True)
    slack = np.array([slacks(model, limits, *state) for state in states])

    region, both = np.arange(count), np.tile([0, 1], count)
    moves = Moves(region, 2 * np.arange(count + 1), 2 * region, both, 1.0 * both)
    at = linearise(model, limits, ranks[0], solution.flow[0].copy())
    foretold, change = effects(model, limits, at, moves, 1.0)[1::2], slack[1:] - slack[0]
    # A velocity's slack is scaled by the old size, so it is exact only at the limit itself.
    heads = limits.across[:, 1] == problem.network.junction_count
    heads[limits.of_pipe] = False
    assert np.abs(change[:, heads]).max() > 1e-3
    assert foretold[:, heads] == pytest.approx(change[:, heads], rel=0.02, abs=1e-5)
    others = model.decision[limits.pipe] != region[:, None]
    assert foretold[others] == pytest.approx(change[others], rel=0.02, abs=2e-5)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("two-loop", 419_000),
        ("gessler", 1_750_306),
        ("hanoi", 6_081_128),
        ("new-york", 38_643_523),
        ("kadu", 125_019_790),
        ("balerma", 1_920_500),
        ("modena", 2_539_438),
        ("zhi-jiang", 7_068_500),  # printed as 7.068 million
        ("kl", 10_397_877),  # nothing is published, so this is the figure in our manual
    ],
)
def test_epanet_confirms_each_kept_design_and_none_costs_more_than_the_record(name, published):
    if name == "modena" and not FOLDER.is_dir():
        pytest.skip("Modena's files are not part of the project")
    problem = problem_named(name)
    verdict = open_referee(problem).assess(read_design(DESIGNS / f"{name}.csv", problem)[None])
    assert verdict.feasible[0]
    assert verdict.cost[0] < published + 1

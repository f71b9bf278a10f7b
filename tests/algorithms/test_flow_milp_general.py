"""flow-milp with equipment, periods, families of cases, optional pipes, gradients and energy."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from algorithms.defaults import default_keep
from algorithms.methods.flow_milp.general.excursions import make_excursions
from algorithms.methods.flow_milp.general.limits import VALVE_HEAD
from algorithms.methods.flow_milp.general.multipliers import SparseProgram, solve_by_multipliers
from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.model import build_model
from algorithms.methods.flow_milp.neighbourhoods import Moves
from algorithms.registry import specify
from algorithms.search import DEFAULT_KEEP, Search
from benchmarks.utilities import town_with_fires
from hydraulics.files.problems import load_problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.interface import energy_cost_of
from hydraulics.topology import Graph
from tests.support.days import day_problem
from tests.support.generated import generated_problem
from tests.support.pumped_town import FOLDER
from tests.support.runs import builtin, evaluator, run

pytestmark = pytest.mark.slow
UNLIMITED = 10**9

# A pump and a tank, a loop behind a PRV, and a PSV and an FCV that spill to a low reservoir.
WORKS = """
[JUNCTIONS]
A 0 0
B 10 12 day
C 12 9 day
D 0 0
E 0 7 day
F 0 6 day
G 0 0
H 0 0
[RESERVOIRS]
R 5
Low 0
[TANKS]
T 50 3 0 9 9 0
[PIPES]
1 A B 900 200 130
2 B C 700 200 130
3 A C 1500 200 130
4 C T 500 200 130
5 D E 600 200 130
6 E F 500 200 130
7 D F 900 200 130
8 G Low 90000 200 130
9 H Low 800 200 130
[PUMPS]
P R A HEAD curve
[VALVES]
V1 B D 200 PRV 35
V2 C G 200 PSV 42
V3 F H 200 FCV 3
[CURVES]
curve 70 55
[PATTERNS]
day 0.6 0.6 1.2 1.4 1.0 0.8
[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 4.5
LINK P OPEN IF NODE T BELOW 2.5
[TIMES]
Pattern Timestep 2:00
[OPTIONS]
Units LPS
"""


def works(folder, settings, sizes=(199, 200, 201), network=WORKS):
    (folder / "works.inp").write_text(network)
    catalogue = ", ".join(f"{{diameter = {size}, cost = {size**1.5 / 30}}}" for size in sizes)
    (folder / "works.toml").write_text(
        f'network = "works.inp"\ncatalogue = [{catalogue}]\n{settings}'
    )
    return load_problem(folder / "works.toml")


def searching(problem):
    evaluate = evaluator(problem)
    model = build_model(evaluate.problem, Graph.of(problem.network), every_pipe=True)
    return StateSearch(evaluate, model, np.random.default_rng(0)), model


@pytest.mark.parametrize("duration", ["", "duration = 12"], ids=["a moment", "a period"])
def test_a_small_change_of_size_has_the_effects_that_were_predicted(tmp_path, duration):
    limits = "min_pressure = 1\nmax_pressure = 90\nmax_velocity = 3\nmin_velocity = 0.01"
    energy = "[energy]\nprice = 0.1\nyears = 20\ndiscount_rate = 0.05"
    problem = works(tmp_path, f"[limits]\n{limits}\n[[loads]]\n{duration}\n{energy}")
    (search, model), pipes = searching(problem), np.arange(9)
    point = search.solved(np.append(np.ones(9, int), 0))
    assert (point.working.course.event >= 0).any() == bool(duration)
    moves = Moves(pipes, np.arange(10), pipes, np.zeros(9, int), np.zeros(9))
    rows, effect, pumping = point.working.program(moves, 1.0)

    real = search._system.limits.kind[rows.limit] != VALVE_HEAD
    designs = 1 - np.eye(10, 9, dtype=int)
    exact = energy_cost_of(problem, open_referee(problem).solve(designs)[1])
    assert point.cost - model.cost[pipes, 1].sum() == pytest.approx(exact[-1], rel=1e-3)
    assert pumping == pytest.approx(exact[:9] - exact[-1], abs=0.2 * np.abs(pumping).max())
    for pipe in pipes:
        changed = search.solved(np.append(designs[pipe], 0)).slack[rows] - point.slack[rows]
        real &= np.isfinite(changed)  # a minimum velocity may come to be judged at another step
        tolerance = (0.25 if duration else 0.05) * np.abs(changed[real]).max() + 1e-3
        assert effect[pipe, real] == pytest.approx(changed[real], abs=tolerance)


@pytest.mark.parametrize(
    "settings",
    [
        "tank_drawdown = 1\n[[loads]]\nduration = 12\n"
        "[energy]\nprice = 0.3\nyears = 30\ndiscount_rate = 0",
        '[[loads]]\nfire = { flow = "15 L/s" }\n[[loads]]\noutage = ["5", "6", "7"]',
        "max_gradient = 9",
    ],
    ids=["energy over a period", "fires and outages", "a gradient"],
)
def test_the_programs_alone_find_the_design_that_epanet_finds_among_all(tmp_path, settings):
    decisions = '[[decisions]]\npipes = ["3", "7"]\noptional = true\n'
    decisions += '[[decisions]]\npipes = ["1", "5", "6"]\n'
    limits = "[limits]\nmin_pressure = 28\nexempt_without_demand = true\n"
    problem = works(tmp_path, decisions + limits + settings, (100, 150, 250))
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    verdict, solution = open_referee(problem).solve(designs)
    values = verdict.cost + energy_cost_of(problem, solution)
    assert values[verdict.feasible].min() > values.min()

    search, model = searching(problem)
    search.scale = problem.dearest_cost
    found = search.improve(
        start := search.descended(search.surveyed(model.ranks - 1), 9), 100, [start]
    )
    found = make_excursions(search, model, found, 300, np.random.default_rng(0))
    best = np.flatnonzero(verdict.feasible)[values[verdict.feasible].argmin()]
    assert model.option[range(5), found.ranks[:-1]].tolist() == designs[best].tolist()


def test_net1_over_a_day_costs_no_more_than_by_annealing_from_its_own_sizes():
    assert run(day_problem("Net1"), "flow-milp", UNLIMITED, effort=0.3).costs[0] <= 5_616_761


def test_a_thousand_evaluations_save_a_fifth_of_net3s_own_sizes():
    assert run(day_problem("Net3"), "flow-milp", 1000, keep=1).costs[0] < 0.8 * 53_418_205


def test_a_large_family_is_searched_on_few_cases_and_judged_on_all(tmp_path):
    (tmp_path / "fires.toml").write_text(
        'network = "epyt:asce-tf-wdst/ZJ.inp"\n'
        "catalogue = [{diameter = 150, cost = 25}, {diameter = 300, cost = 61}, "
        "{diameter = 600, cost = 180}, {diameter = 1000, cost = 427}]\n"
        '[limits]\nmin_pressure = 20\n[[loads]]\nfire = { flow = "60 L/s" }'
    )
    problem = load_problem(tmp_path / "fires.toml")
    found = run(problem, "flow-milp", 150, keep=1)
    assert found.epanet_margins[0] >= 0
    assert found.costs[0] < 0.5 * problem.dearest_cost
    assert found.solves < 0.8 * found.evaluations * len(problem.loads[0].family)


@pytest.mark.parametrize("seed", range(3))
def test_multipliers_meet_every_row_and_save_nearly_as_much_as_the_relaxation(seed):
    rng, decisions, rows = np.random.default_rng(seed), 300, 20
    loss = rng.uniform(0, 0.3, (decisions, rows)) * (rng.random((decisions, rows)) < 0.2)
    effect, slack = loss[..., None] * [-2.0, 0.0, 0.6], rng.uniform(-1, 4, rows)
    cost = rng.uniform(1, 10, (decisions, 1)) * [-1.0, 0.0, 1.3]
    decision, row = np.nonzero(loss)
    first = np.searchsorted(decision, np.arange(decisions + 1))
    entries = row.astype(np.int32), effect[decision, row].astype(np.float32)
    chosen = solve_by_multipliers(SparseProgram(cost, first, *entries, slack), 1.0)

    one_each = LinearConstraint(np.kron(np.eye(decisions), np.ones(3)), 1, 1)
    met = LinearConstraint(effect.transpose(1, 0, 2).reshape(rows, -1), -slack)
    bound = milp(cost.ravel(), constraints=[one_each, met]).fun
    assert (slack + effect[range(decisions), :, chosen].sum(axis=0) > -1e-5).all()
    assert cost[range(decisions), chosen].sum() < 0.9 * bound < 0


def test_a_descent_finds_a_feasible_day_where_the_largest_pipes_drain_the_tanks():
    problem = day_problem("ky4")
    search, model = searching(problem)
    assert search.surveyed(model.ranks - 1).violation
    found = search.descended(search.surveyed(np.minimum(model.ranks - 1, 2)), 10)
    verdict = open_referee(problem).assess(
        model.option[range(len(problem.decisions)), found.ranks[:-1]][None]
    )
    assert verdict.feasible[0]
    assert verdict.cost[0] < 1.05 * problem.option_costs.min(axis=1).sum()


def test_a_pipe_of_a_vanishing_size_is_not_taken_for_a_closed_one(tmp_path):
    problem = works(tmp_path, "[limits]\nmin_pressure = 1", sizes=(1, 200))
    (search, _), pipe = searching(problem), np.array([6])
    point = search.solved(np.append(np.arange(9) != 6, 0))
    moves = Moves(pipe, np.arange(2), np.arange(1), np.ones(1, int), np.zeros(1))
    rows, effect, _ = point.working.program(moves, 1.0)
    changed = search.solved(np.append(np.ones(9, int), 0)).slack[rows] - point.slack[rows]
    assert effect.max() == pytest.approx(changed.max(), rel=0.3)
    assert changed.max() > 0.05


def test_fewer_designs_are_kept_where_each_takes_epanet_thousands_of_fires():
    kept = [default_keep(town_with_fires(pipes)) for pipes in (300, 3000)]
    assert kept[0] == DEFAULT_KEEP > kept[1] >= 1


def test_a_duplicate_beside_a_closed_pipe_is_laid_where_it_pays():
    problem = generated_problem(7, 1, decisions=4, rehabilitated=2, min_pressure=40.0)
    pipe = problem.duplicated_pipes[0]
    closed = problem.network.closed | (np.arange(7) == pipe)
    problem = replace(problem, network=replace(problem.network, closed=closed))
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    verdict = open_referee(problem).assess(designs)
    found = run(problem, "flow-milp", UNLIMITED, effort=0.1)
    assert found.costs[0] == pytest.approx(verdict.cost[verdict.feasible].min())


def test_a_gradient_limit_on_pipes_alone_keeps_the_linear_programs():
    loops = builtin("two-loop")
    problem = replace(loops, loads=(replace(loops.loads[0], max_gradient=np.full(8, 5.0)),))
    found = run(problem, "flow-milp", UNLIMITED)
    assert found.lp_solves > 0
    assert 419_000 < found.costs[0] <= run(problem, "de", 60_000).costs[0]


def test_the_example_town_is_sized_for_its_day_its_fires_and_its_outages():
    problem = load_problem(FOLDER / "town.toml")
    method = specify("flow-milp", {}, "test").build()
    search = Search(open_solver(problem), open_referee(problem), method, 250, seed=0, keep=1)
    found = search.run()
    assert search.best_cost == found.objectives[0] > found.costs[0]
    assert found.epanet_margins[0] >= 0
    assert found.objectives[0] < run(problem, "annealing", 250, keep=1).objectives[0]

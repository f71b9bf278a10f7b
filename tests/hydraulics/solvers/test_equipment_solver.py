"""The native solver on heads: its verdicts, its families of cases, its counts and its fallback."""

import pickle

import numpy as np
import pytest

from hydraulics.files.problems import load_problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.interface import assess_solution
from hydraulics.solvers.native.equipment.solver import EquipmentSolver
from tests.support.days import over_hours
from tests.support.equipped import equipped_inp, equipped_problem
from tests.support.generated import FORMULAS, generated_problem, random_designs
from tests.support.networks import GRAVITY, PUMPED, changed, plus
from tests.support.plain_epanet import read

pytestmark = pytest.mark.slow

CRITERIA = """network = "town.inp"
catalogue = "pipes.csv"
[[decisions]]
pipes = ["P1", "P2", "P3", "riser0"]
action = "rehabilitate"
[[decisions]]
pipes = ["P4", "P5", "to2"]
optional = true
[[decisions]]
pipes = ["P6", "P7", "P8", "P9"]
[limits]
min_pressure = 20
max_gradient = "8 m/km"
[energy]
years = 20
discount_rate = 0.05
[[loads]]
name = "day"
duration = 6
[[loads]]
name = "fire"
hour = 4
fire = { flow = "15 L/s" }
tank_levels = "minimum"
[[loads]]
name = "outage"
outage = ["P1", "P6", "P1?", "U0", "V2", "check", "riser1", "to0"]
[[loads]]
name = "long fire"
duration = 2
fire = { flow = "10 L/s", at = ["J1", "J2"] }
"""


def with_criteria(folder, seed):
    (folder / "town.inp").write_text(equipped_inp(seed))
    wall = {"H-W": 130, "D-W": 0.1, "C-M": 0.011}[FORMULAS[seed % 3]]
    sizes = [f"{size},{size / 4},{wall}" for size in (150, 200, 300)]
    (folder / "pipes.csv").write_text("\n".join(["diameter_mm,cost_per_m,roughness", *sizes]))
    (folder / "town.toml").write_text(CRITERIA)
    return load_problem(folder / "town.toml")


def bits(solver, designs):
    assessment, solution = solver.solve(designs)
    parts = [solver.assess(designs).table.T, assessment.table.T, assessment.solves]
    parts += [part for part in solution if part is not None]
    return np.hstack([part.reshape(len(designs), -1) for part in parts]).view(np.int64)


@pytest.mark.parametrize(("seed", "hours"), [(0, 0), (4, 0), (1, 12), (7, 12), (14, 12)])
def test_shuffled_and_recut_batches_give_identical_bits(seed, hours):
    problem = equipped_problem(seed, hours, max_velocity=1.0)
    solver, designs = open_solver(problem), random_designs(problem, 40)
    expected, order = bits(solver, designs), np.random.default_rng(1).permutation(len(designs))
    for rows in np.split(order, np.cumsum([1, 1, 2, 3, 8, 9])):
        assert np.array_equal(bits(solver, designs[rows]), expected[rows])
    assert np.array_equal(bits(pickle.loads(pickle.dumps(solver)), designs), expected)


@pytest.mark.parametrize("hours", [0, 12])
@pytest.mark.parametrize(
    "limits", [{}, {"max_pressure": 55, "max_velocity": 1, "min_velocity": 0.1}]
)
def test_the_kernels_verdict_is_that_of_the_definition(hours, limits):
    problem = equipped_problem(3, hours, min_pressure=52, **limits)
    solver, designs = open_solver(problem), random_designs(problem, 20)
    sizing = problem.sizing(designs)
    defined = assess_solution(problem, problem.cost(designs), sizing, solver.solve_sizing(sizing))
    assert defined.count.any()
    assert solver.assess(designs).table == pytest.approx(defined.table, rel=1e-12)


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
def test_pipes_alone_get_the_heads_that_the_kernel_on_loops_finds(formula):
    layout = {"sources": 2, "rehabilitated": 4, "loads": 2, "closed": 1, "parallel": 2}
    problem = generated_problem(40, formula=formula, minor_losses=formula != "H-W", **layout)
    designs = random_designs(problem, 16)
    ours, theirs = (
        EquipmentSolver(problem).solve(designs)[1],
        open_solver(problem).solve(designs)[1],
    )
    assert ours.head == pytest.approx(theirs.head, rel=1e-5, abs=3e-4)


@pytest.mark.parametrize(
    "layout", [{"pipes": 1}, {"pipes": 9, "loops": 0}, {"pipes": 2, "sources": 2}]
)
def test_a_network_with_no_loop_or_no_core_is_solved_through_a_day(layout):
    problem = over_hours(generated_problem(**layout), 24)
    designs = random_designs(problem, 3)
    ours, theirs = open_solver(problem).solve(designs)[1], open_referee(problem).solve(designs)[1]
    assert ours.converged.all() and ours.head == pytest.approx(theirs.head, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6])
def test_fires_outages_optional_pipes_gradients_and_energy_agree_with_epanet(tmp_path, seed):
    problem = with_criteria(tmp_path, seed)
    solver, referee, designs = (
        open_solver(problem),
        open_referee(problem),
        random_designs(problem, 2),
    )
    (ours, solution), (theirs, expected) = solver.solve(designs), referee.solve(designs)
    assert (solver.name, solver.passed_to_epanet) == ("native", 0)
    assert np.array_equal(solution.converged, expected.converged) and solution.converged.any()
    solved = solution.converged
    assert solution.head[solved] == pytest.approx(expected.head[solved], abs=0.01, nan_ok=True)
    assert solution.energy_cost[solved] == pytest.approx(expected.energy_cost[solved], rel=1e-3)
    assert ours.margin == pytest.approx(theirs.margin, rel=1e-3, abs=0.01)

    cases = np.random.default_rng(0).permutation(problem.first_cases[-1])
    ours, theirs = solver.states(designs[0], cases), referee.states(designs[0], cases)
    assert np.array_equal(ours.solved, theirs.solved) and np.array_equal(ours.case, theirs.case)
    assert ours.flow == pytest.approx(theirs.flow, abs=1e-4)


def test_a_case_of_a_family_has_the_verdict_that_it_has_as_a_plain_load_case(tmp_path):
    problem = with_criteria(tmp_path, 1)
    every = {
        load: range(len(each.family)) for load, each in enumerate(problem.loads) if each.family
    }
    designs = random_designs(problem, 8)
    whole, listed = (open_solver(p).assess(designs) for p in (problem, problem.with_cases(every)))
    assert whole.converged.any()
    assert whole.margin == pytest.approx(listed.margin, rel=1e-4, abs=1e-3)
    assert np.array_equal(whole.solves, listed.solves)


def test_each_step_of_each_design_is_counted():
    problem = equipped_problem(2)
    solver, designs = open_solver(problem), random_designs(problem, 9)
    solves = solver.assess(designs).solves
    assert solver.solves == solves.sum()
    assert solves.tolist() == [len(solver.steps(design, 0).time_s) for design in designs]


def test_controls_that_never_settle_go_to_epanet_are_counted_and_are_infeasible():
    flicker = (
        "[CONTROLS]\nLINK b CLOSED IF NODE Kirk ABOVE 36.2\nLINK b OPEN IF NODE Kirk BELOW 36.2"
    )
    problem = generated_problem(network=read(plus(PUMPED, flicker)), decisions=0)
    solver, design = open_solver(problem), np.zeros((1, 0), dtype=np.int64)
    assert not solver.assess(design).feasible[0] and not solver.solve(design)[1].converged.any()
    assert solver.passed_to_epanet == 2


def test_a_design_that_does_not_settle_gets_epanets_result():
    problem = equipped_problem(5, max_velocity=1.0)
    # No error is below a tolerance of zero.
    solver, designs = EquipmentSolver(problem, tolerance=0.0), random_designs(problem, 3)
    expected = open_referee(problem).assess(designs)
    assert expected.converged.all()
    assert np.array_equal(solver.assess(designs).table, expected.table)
    assert np.array_equal(solver.solve(designs)[0].table, expected.table)
    assert solver.passed_to_epanet == 6


def test_a_demand_behind_a_pipe_of_no_width_has_no_solution_even_without_a_limit():
    text = changed(GRAVITY, "640   220", "640   0.0001")
    problem = over_hours(
        generated_problem(network=read(text), decisions=0, min_pressure=-np.inf), 2
    )
    assert not open_solver(problem).assess(np.zeros((1, 0), dtype=np.int64)).converged[0]


def test_a_demand_between_a_stopped_pump_and_an_empty_tank_has_no_solution():
    weak = changed(changed(PUMPED, "Tower    50  3", "Tower    50  1"), "Low   0.4", "")
    for text, is_solved in ((PUMPED, True), (plus(weak, "[STATUS]\nlift CLOSED"), False)):
        problem = generated_problem(network=read(text), decisions=0, min_pressure=-np.inf)
        solver = open_solver(problem)
        assert solver.assess(np.zeros((1, 0), dtype=np.int64)).feasible[0] == is_solved
        assert solver.passed_to_epanet == 0

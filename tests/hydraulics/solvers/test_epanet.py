import locale
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from hydraulics.errors import InputError
from hydraulics.files.inp.toolkit_text import toolkit_text
from hydraulics.problem import HazenWilliams, Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.epanet import simulations
from hydraulics.solvers.epanet.solver import EpanetSolver
from tests.support.generated import generated_problem, random_designs
from tests.support.locales import GERMAN, build_german_locale
from tests.support.networks import GRAVITY, PUMPED, changed, plus
from tests.support.plain_epanet import epanet_heads, load_at, our_heads, read, solved

AS_IT_STANDS = np.zeros((1, 0), dtype=np.int64)
LIMITS = {"max_pressure": 55.0, "min_velocity": 0.05, "max_velocity": 1.0}
# The tower alone feeds this one, through a valve that shuts when the pressure falls.
FRAGILE = plus(PUMPED, "[STATUS]\nlift Closed\n[CONTROLS]\nLINK e CLOSED IF NODE Kirk BELOW 35.5")
PROBLEMS = {
    "gravity": lambda: generated_problem(
        30, decisions=20, rehabilitated=6, grouped=2, loads=3, minor_losses=True, **LIMITS
    ),
    "pumped": lambda: generated_problem(network=read(PUMPED), rehabilitated=7, loads=2),
    "cut off": lambda: generated_problem(network=read(FRAGILE), loads=2),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_result_has_the_same_bits_whatever_came_before_and_whether_compiled(kind, monkeypatch):
    problem = PROBLEMS[kind]()
    designs = random_designs(problem, 40)
    alone = [EpanetSolver(problem).solve(design[None]) for design in designs]

    monkeypatch.setattr(simulations, "_WORK_BEFORE_COMPILING", 0)
    monkeypatch.setattr(simulations, "_LINKS_AT_A_TIME", 700)
    solver, order = EpanetSolver(problem), np.random.default_rng(0).permutation(40)
    solver.assess(random_designs(problem, 25, seed=1))
    solution, table = solver.solve(designs[order])[1], solver.assess(designs[order]).table
    assert 0 < solution.converged.mean() < 1 if kind == "cut off" else solution.converged.all()
    for place, index in enumerate(order):
        np.testing.assert_array_equal(table[:, place], alone[index][0].table[:, 0])
        for ours, first in zip(solution, alone[index][1], strict=True):
            if first is not None:
                np.testing.assert_array_equal(ours[place], first[0])


def test_a_search_gets_the_referees_verdicts_and_near_a_limit_its_margins():
    problem = generated_problem(30, decisions=20, loads=2)
    designs = random_designs(problem, 60)
    lowered = np.sort(EpanetSolver(problem).assess(designs).margin)[-9] - 1e-7
    loads = tuple(replace(load, min_head=load.min_head + lowered) for load in problem.loads)
    problem = replace(problem, loads=loads)
    solver, exact = open_solver(problem, "epanet"), EpanetSolver(problem).assess(designs)
    found, is_near = solver.assess(designs), abs(exact.margin) < 0.04
    assert (found.feasible.sum(), solver.solves) == (9, 120)
    np.testing.assert_array_equal(found.table[:, is_near], exact.table[:, is_near])
    assert 0 < abs(found.margin - exact.margin).max() < 0.002


def test_flows_with_those_of_duplicates_meet_each_load_cases_demands():
    problem = PROBLEMS["gravity"]()
    network, solution = problem.network, EpanetSolver(problem).solve(random_designs(problem, 5))[1]
    nodes = np.arange(network.junction_count)[:, None]
    incidence = (network.end == nodes).astype(float) - (network.start == nodes)
    arriving = (solution.flow + solution.duplicate_flow) @ incidence.T
    assert solution.duplicate_flow.any()
    for index, load in enumerate(problem.loads):
        np.testing.assert_allclose(arriving[:, index], [load.demand] * 5, atol=1e-6)


def test_a_later_moment_is_what_a_simulation_without_tanks_reaches():
    text = changed(PUMPED, "Tower    50  3  1  6  12  0", "Tower 53 tide")
    text = changed(text, "HEAD main", "HEAD main PATTERN speed")
    text = changed(
        text,
        "LINK d CLOSED IF NODE Tower ABOVE 5",
        "LINK d OPEN AT TIME 5\nLINK d CLOSED AT TIME 1:30\nLINK prv 15 AT CLOCKTIME 11 PM\n"
        "LINK prv OPEN AT CLOCKTIME 2 AM\nLINK lift CLOSED AT TIME 2",
    )
    more = "[PATTERNS]\ntide 1 1.05\nspeed 1 0.95 1.1 1\n[TIMES]\nStart Clocktime 8 PM"
    text, hours = plus(text, more), (28, 0, 1, 2, 3, 4, 5, 7, 31)
    ours = solved(text, hours).head[0]
    np.testing.assert_allclose(ours, [epanet_heads(text, 7, hour) for hour in hours], atol=1e-3)


def test_a_load_case_may_set_a_tanks_level_within_its_range():
    network = read(PUMPED)

    def with_tank_at(head):
        load = replace(load_at(network), source_head=np.array([8.0, head]))
        return EpanetSolver(Problem("town", network, (), (load,))).solve(AS_IT_STANDS)[1].head[0, 0]

    expected = epanet_heads(changed(PUMPED, "50  3  1", "50  5.5  1"), 7)
    np.testing.assert_allclose(with_tank_at(55.5), expected, atol=1e-4)
    with pytest.raises(InputError, match="'Tower' outside its range"):
        with_tank_at(57.0)


def test_own_hazen_williams_constants_give_the_loss_of_their_formula():
    network = read("[JUNCTIONS]\nA 0 90\n[RESERVOIRS]\nR 300\n[PIPES]\np R A 2000 4 110\n")
    problem = Problem(
        "one pipe", network, (), (load_at(network),), HazenWilliams(10.5, 1.852, 4.87)
    )
    flow, head = network.demands_at(0)[0], EpanetSolver(problem).solve(AS_IT_STANDS)[1].head
    loss = 10.5 * 609.6 * (flow / 110) ** 1.852 / 0.1016**4.87
    assert 91.44 - head[0, 0, 0] == pytest.approx(loss, rel=1e-7)


@pytest.mark.parametrize(
    "cut",
    [
        lambda text: plus(text, "[STATUS]\nprv Closed").replace("Low   0.4", ""),
        lambda text: changed(text, "Quay     Gate     90   100  118", "Gate Quay 90 100 118 0 CV"),
        lambda text: plus(text, "[CONTROLS]\nLINK e CLOSED AT TIME 0"),
        lambda text: plus(changed(text, "50  3  1", "50 1 1"), "[STATUS]\nlift Closed"),
    ],
    ids=["closed valve", "check valve", "control", "empty tank and stopped pump"],
)
def test_a_demand_that_is_cut_off_is_no_solution(cut):
    assert solved(PUMPED).converged.all()
    assert not solved(cut(PUMPED)).converged.any()


def test_a_junction_with_no_demand_may_be_cut_off():
    network = read(plus(GRAVITY, "[JUNCTIONS]\nX 0 0\n[PIPES]\nx Kirk X 9 90 99 0 Closed"))
    dry = load_at(network)
    drawing = replace(dry, demand=dry.demand + np.array([0, 0, 0, 1e-9]))
    solution = EpanetSolver(Problem("town", network, (), (dry, drawing))).solve(AS_IT_STANDS)[1]
    assert solution.converged.tolist() == [[True, False]]


def test_a_solve_that_stalls_at_round_off_has_converged():
    # Still dead ends make the flows jitter, by far more than the little that is drawn.
    ends = "".join(f"[JUNCTIONS]\nX{i} 0\n[PIPES]\nx{i} Kirk X{i} 9 900 99\n" for i in range(200))
    text = plus(GRAVITY, ends + "[OPTIONS]\nDemand Multiplier 0.05")
    solution = solved(text)
    assert solution.converged.all()
    np.testing.assert_allclose(
        solution.head[0, 0], epanet_heads(text, 203, accuracy=1e-3), atol=1e-4
    )


def test_absurd_sizes_give_finite_results_that_are_not_feasible():
    problem = generated_problem(20, diameters=(1e-9, 1e-4, 50.0), rehabilitated=2)
    assessment, solution = EpanetSolver(problem).solve(random_designs(problem, 30))
    assert np.isfinite(solution.head).all()
    assert np.isfinite(assessment.table).all()
    assert not assessment.feasible.any()


def test_epanet_is_given_no_decimal_point_for_a_locale_to_misread():
    assert "." not in toolkit_text(read(PUMPED))


@pytest.mark.slow
def test_a_locale_with_a_decimal_comma_changes_nothing(tmp_path, monkeypatch):
    expected, before = our_heads(PUMPED), locale.setlocale(locale.LC_NUMERIC)
    build_german_locale(tmp_path)
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    locale.setlocale(locale.LC_NUMERIC, GERMAN)
    try:
        np.testing.assert_array_equal(our_heads(PUMPED), expected)
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def test_one_solve_prints_nothing_leaves_no_file_and_loads_neither_wntr_nor_numba(tmp_path):
    script = (
        "import os, sys; from tests.support.plain_epanet import solved;"
        "from tests.support.networks import GRAVITY;"
        "os.chdir(sys.argv[1]); solved(GRAVITY.replace('220', '20'));"
        "print({'wntr', 'numba'} & set(sys.modules))"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], capture_output=True, text=True, env=environment
    )
    assert (done.stdout, done.stderr) == ("set()\n", "")
    assert not list(tmp_path.iterdir())

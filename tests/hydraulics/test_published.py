"""The built-in problems give the papers' pressures and costs, on both solvers."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import constants

from hydraulics import builtin
from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from sweep.designing.evaluation import evaluate
from tests.support import published
from tests.support.modena import FOLDER, modena

needs_epyt = pytest.mark.skipif(not find_spec("epyt"), reason="needs the benchmarks extra")
ROUNDING = 0.005  # m: the tables print centimetres
both_solvers = pytest.mark.parametrize("solver", ["native", "epanet"])


def numbers(text):
    return np.array(text.split(), dtype=float)


def printed(paper):
    return pytest.approx(numbers(paper.pressures), abs=paper.tolerance + ROUNDING)


def design(diameters, unit):
    return {str(pipe): f"{size} {unit}" for pipe, size in enumerate(diameters.split(), start=1)}


def hanoi_with(folder, settings):
    path = folder / "hanoi-constants.toml"
    path.write_text(f'base = "hanoi"\n[hazen_williams]\n{settings}')
    return path


@both_solvers
def test_two_loop_gives_djebedjians_pressures_and_cost(solver):
    paper = published.TWO_LOOP
    found = evaluate("two-loop", design(paper.diameters, "in"), solver=solver)
    assert found.pressure[0] == printed(paper)
    assert (found.cost, found.feasible, found.solver) == (paper.cost, True, solver)


@both_solvers
@pytest.mark.parametrize("column", published.HANOI)
def test_hanoi_gives_each_column_of_djebedjians_pressures_and_costs(column, solver):
    paper = published.HANOI[column]
    found = evaluate("hanoi", design(paper.diameters, "in"), solver=solver)
    assert found.pressure[0] == printed(paper)
    # Abebe's costs are printed to two digits, and Savic's GA2 is 0.12% above that of its sizes.
    assert found.cost == pytest.approx(paper.cost, rel=0.007 if "Abebe" in column else 0.0013)
    assert found.feasible == (numbers(paper.pressures).min() >= 30)


@both_solvers
def test_hanoi_gives_haghighis_pressures_at_his_constant(tmp_path, solver):
    paper = published.HANOI_GA_ILP
    problem = hanoi_with(tmp_path, "constant = 10.9031")
    found = evaluate(problem, design(paper.diameters, "in"), solver=solver)
    assert found.pressure[0] == printed(paper)
    assert found.cost == pytest.approx(paper.cost, abs=1)


def test_the_best_hanoi_design_passes_with_epanets_constants_and_fails_with_djebedjians(tmp_path):
    rest = "30 24 24 20 16 12 12 16 24 20 40 20 12 40 30 30 20 12 12 16 12 12 16 16 24"
    best = design("40 " * 9 + rest, "in")
    found = evaluate("hanoi", best)
    assert found.cost == pytest.approx(found.problem.best_known, abs=1)
    assert found.feasible
    assert found.epanet_margin == pytest.approx(0.006, abs=0.001)

    strict = evaluate(hanoi_with(tmp_path, "constant = 10.6744\ndiameter_exponent = 4.8704"), best)
    assert (strict.feasible, strict.epanet_feasible) == (False, True)
    assert strict.margin == pytest.approx(-0.04, abs=0.005)


@both_solvers
@pytest.mark.parametrize("name", ["gessler", "gessler-8"])
def test_gessler_gives_simpsons_pressures_in_each_load_case(name, solver):
    found = evaluate(name, published.GESSLER_DESIGN, solver=solver)
    table = np.array([numbers(load) for load in published.GESSLER_PRESSURES])
    assert found.pressure == pytest.approx(table, abs=0.025 + ROUNDING)
    assert found.cost == pytest.approx(1_750_306, abs=1)
    assert found.feasible


@both_solvers
def test_gessler_is_closer_still_with_its_demands_in_the_round_gallons_they_came_from(solver):
    problem, step = load_problem("gessler"), 100 * constants.gallon / 60
    loads = [replace(load, demand=(load.demand / step).round() * step) for load in problem.loads]
    found = evaluate(replace(problem, loads=tuple(loads)), published.GESSLER_DESIGN, solver=solver)
    table = np.array([numbers(load) for load in published.GESSLER_PRESSURES])
    assert found.pressure == pytest.approx(table, abs=0.02)


def test_gessler_has_simpsons_options_in_the_order_of_their_codes():
    six, eight = load_problem("gessler"), load_problem("gessler-8")
    assert (six.space, eight.space) == (3_981_312, 16_777_216)
    duplicates = [f"duplicate {inches} in" for inches in (8, 10, 12, 14, 16)]
    labels = [option.label for option in eight.decisions[0].options]
    assert labels == ["leave", "duplicate 6 in", "clean", *duplicates]


@both_solvers
def test_kadu_gives_haghighis_heads_and_both_costs(solver):
    paper = published.KADU
    found = evaluate("kadu", design(paper.diameters, "mm"), solver=solver)
    assert found.head[0] == printed(paper)
    assert (found.cost, found.feasible) == (paper.cost, True)

    cheaper = evaluate("kadu", design(published.KADU_GA_ILP, "mm"), solver=solver)
    assert (cheaper.cost, cheaper.feasible) == (131_312_815, False)
    assert cheaper.margin == pytest.approx(-0.01, abs=0.005)


@needs_epyt
@both_solvers
def test_the_best_new_york_design_is_feasible_at_its_published_cost(solver):
    duplicates = {7: 144, 16: 96, 17: 96, 18: 84, 19: 72, 21: 72}
    found = evaluate("new-york", duplicates, solver=solver)
    assert found.cost == pytest.approx(38_643_523, abs=1)
    assert found.feasible
    assert found.problem.space == 16**21


@needs_epyt
@pytest.mark.parametrize(("name", "sizes", "pipes"), [("balerma", 10, 454), ("zhi-jiang", 14, 164)])
def test_the_large_benchmarks_have_their_published_number_of_designs(name, sizes, pipes):
    assert load_problem(name).space == sizes**pipes


def test_a_benchmark_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr(builtin, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[benchmarks\]"'):
        load_problem("balerma")
    assert "454 pipes" in builtin.describe("balerma")


@pytest.mark.skipif(not FOLDER.exists(), reason="Modena's files are not part of the repository")
def test_modena_is_read_by_path_with_its_maximum_pressures_and_velocity():
    problem = modena()
    (load,) = problem.loads
    assert problem.space == 13**317
    assert load.max_head[0] - problem.network.elevation[0] == pytest.approx(35.007)
    assert np.isfinite([load.min_head, load.max_head]).all()
    assert (load.max_velocity == 2).all()

import numpy as np
import pytest
from scipy.optimize import linprog

from algorithms.programming import or_tools
from algorithms.programming.simplex import Program, solve


@pytest.fixture(autouse=True, params=["the tested release", "another release"])
def release(request, monkeypatch):
    monkeypatch.setattr(or_tools, "has_tested_version", lambda _: "tested" in request.param)


def random_program(seed):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.normal(size=(5, 12)), rng.normal(size=12)
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    right = matrix @ rng.random(12)
    return Program(cost, np.zeros(12), np.ones(12), rows, columns, matrix.ravel(), right), matrix


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_and_its_duals_are_scipys_from_a_cold_or_a_warm_start(seed):
    program, matrix = random_program(seed)
    expected = linprog(program.cost, A_eq=matrix, b_eq=program.right, bounds=(0, 1))
    for basis in (None, solve(program._replace(cost=-program.cost)).basis):
        found = solve(program, basis, duals=True)
        assert found.x == pytest.approx(expected.x, abs=1e-8)
        assert found.duals == pytest.approx(expected.eqlin.marginals, abs=1e-8)
        reduced = expected.lower.marginals + expected.upper.marginals
        assert found.reduced_costs == pytest.approx(reduced, abs=1e-8)


def test_an_infeasible_program_has_no_optimum():
    program = random_program(0)[0]
    assert solve(program._replace(right=program.right + 100), duals=True) is None


@pytest.mark.parametrize(("least", "expected"), [(3, [3]), (10, None)])
def test_cp_sat_finds_the_least_value_or_none(least, expected):
    model = or_tools.CpSat()
    model.proto.variables.add().domain.extend((0, 9))
    linear = model.proto.constraints.add().linear
    for terms in (linear, model.proto.objective):
        terms.vars.append(0)
        terms.coeffs.append(1)
    linear.domain.extend((least, 99))
    assert model.solve("num_workers: 1") == expected

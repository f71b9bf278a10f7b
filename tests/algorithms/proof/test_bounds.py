"""A bound is a theorem. `python -m benchmarks.proofs --check` runs these checks on hundreds."""

from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pytest

from algorithms.programming import simplex
from algorithms.proof.frontier import Frontier
from algorithms.proof.inline import advance
from algorithms.proof.leaves import Design
from algorithms.proof.loss_tables import capacity, loss_table
from algorithms.proof.scope import refusal
from algorithms.proof.subtrees import Explorer
from hydraulics.files.problems import load_problem
from hydraulics.headloss import head_loss
from hydraulics.loads import LoadCase
from hydraulics.solvers.interface import CONVERGED, FAILED_VIOLATION, MARGIN
from tests.support import proofs
from tests.support.days import day_problem
from tests.support.generated import FORMULAS, generated_problem

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def problem():
    return generated_problem(
        9, 3, diameters=(0.08, 0.15, 0.3), decisions=4, loops=3, min_pressure=40
    )


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 7, 8, 17])  # with fires, outages and optional pipes
def test_the_proven_cost_is_that_of_enumeration_and_no_bound_passes_it(seed):
    proofs.check_against_enumeration(proofs.small_problem(seed), seed)


def test_no_multipliers_cut_off_a_steady_state_or_price_it_above_its_cost():
    checked = [
        proofs.check_that_a_steady_state_survives(proofs.small_problem(s), s) for s in range(10)
    ]
    assert sum(checked) >= 8


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("loss", [1e-3, 0.1, 50.0])
def test_a_table_is_convex_and_within_its_error_of_the_true_curve(formula, loss):
    problem = generated_problem(
        6, formula=formula, diameters=(0.016, 0.1, 0.6), rehabilitated=3, minor_losses=True
    )
    sizing, reach = problem.option_sizing, capacity(problem, np.full(6, loss))
    assert head_loss(problem, sizing, reach)[0].min() >= loss
    knots, error = loss_table(problem, reach, 24)
    at, shares = np.linspace(0, 1, 25) ** 2, np.linspace(0, 1, 1999) ** 2
    true = head_loss(problem, sizing, reach * shares[:, None, None])[0].T
    table = np.apply_along_axis(lambda each: np.interp(shares, at, each), 2, knots)
    assert (np.abs(true - table).max(axis=2) <= error).all()
    assert error.max() < 0.15 * loss
    assert np.diff(np.diff(knots) / np.diff(at)).min() >= -1e-9 * loss


@pytest.mark.parametrize("fault", ["fails", "lies"])
def test_a_faulty_solver_of_linear_programs_costs_only_time(problem, fault):
    solve, rng = simplex.solve, np.random.default_rng(0)

    def faulty(*arguments, **options):
        vertex = fault == "lies" and solve(*arguments, **options)
        if not vertex:
            return None
        return vertex._replace(
            x=2 * vertex.x, duals=vertex.duals * rng.uniform(-1, 3, len(vertex.duals))
        )

    with mock.patch.object(simplex, "solve", faulty):
        assert proofs.check_against_enumeration(problem)[0] is not None


def test_a_design_that_cannot_be_solved_holds_the_bound_at_its_cost(problem):
    optimum, *others = proofs.feasible_designs(problem)
    frontier, explorer = Frontier(problem), Explorer(problem, (0,))
    assess = explorer.leaves._judge.assess

    def failing(designs):
        found, hit = assess(designs), (designs == optimum.options).all(axis=1)
        found.table[CONVERGED, hit], found.table[MARGIN, hit] = 0, -FAILED_VIOLATION
        return found

    explorer.leaves._judge.assess = failing
    list(advance(frontier, explorer))
    assert (frontier.unsolved, frontier.bound) == (optimum, optimum.cost)
    assert frontier.best.cost == others[0].cost > optimum.cost


def test_a_design_that_an_outage_cuts_off_is_ruled_out_though_the_pipe_has_duplicates(tmp_path):
    (tmp_path / "n.inp").write_text(
        "[JUNCTIONS]\nJ 0 5\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS\n"
        "[PIPES]\nOld R J 900 150 100\nNew R J 500 150 100\n"
    )
    (tmp_path / "p.toml").write_text(
        'network = "n.inp"\ncatalogue = [{diameter = 100, cost = 10, roughness = 130}]\n'
        'limits.min_pressure = 20\nloads = [{name = "day"}, {name = "out", outage = "Old"}]\n'
        'decisions = [{pipes = "Old", action = "rehabilitate"}, {pipes = "New", optional = true}]'
    )
    assert proofs.check_against_enumeration(load_problem(tmp_path / "p.toml"))[0] == 5000


def test_a_design_below_the_bound_is_an_error_and_never_a_negative_gap(problem):
    frontier = Frontier(problem)
    with pytest.raises(RuntimeError, match="refutes"):
        frontier.offer(Design(frontier.bound / 2, ()))


def test_what_a_proof_does_not_know_is_refused_by_name(problem):
    @dataclass(frozen=True, eq=False)
    class Later(LoadCase):
        max_age: float = np.inf

    Later.__name__, base = "LoadCase", problem.loads[0]
    fields = {name: getattr(base, name) for name in LoadCase.__dataclass_fields__}
    assert refusal(replace(problem, loads=(Later(**fields),))) is None
    assert (
        refusal(replace(problem, loads=(Later(**fields, max_age=3.0),)))
        == "it cannot bound max_age"
    )
    assert "1 pump" in refusal(day_problem("Net1", duration=None))
    assert "an extended period" in refusal(day_problem("Net1", duration=24))
    assert "Darcy-Weisbach" in refusal(generated_problem(6, formula="D-W", diameters=(1e-5, 0.1)))

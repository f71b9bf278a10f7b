import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.penalties import PENALTIES, penalise
from hydraulics.solvers.interface import FAILED_VIOLATION
from tests.support.runs import TWO_LOOP_OPTIMUM, builtin, design_of, evaluator, solvers


def value(name, scale, cost, worst, total, count):
    numbers = map(float, (scale, cost, worst, total, count))
    return penalise(PENALTIES.index(name), *numbers)


# A design that costs 400,000 and leaves two of eight nodes 2 m and 0.5 m short.
@pytest.mark.parametrize(
    ("name", "scale", "expected"),
    [
        ("worst-deficit", 70_000, 400_000 + 70_000 * 2),
        ("total-deficit", 1e6, 400_000 + 1e6 * 2.5),
        ("adaptive", 8, 400_000 + 400_000 / 8 * 2.5),
        ("multiplicative", 0, 1 / (1 / 400_000 * 0.1 * 0.1)),
    ],
)
def test_each_penalty_is_its_papers_formula(name, scale, expected):
    assert value(name, scale, 400_000, 2, 2.5, 2) == pytest.approx(expected)


@pytest.mark.parametrize("name", PENALTIES)
def test_a_feasible_design_pays_no_penalty(name):
    assert value(name, 8, 400_000, 0, 0, 0) == 400_000


@given(st.integers(1, 20_000))
def test_the_multiplicative_penalty_keeps_its_order_on_networks_of_any_size(count):
    fewer, more = (value("multiplicative", 0, 1e9, 1, 1, each) for each in (count, count + 1))
    assert fewer < more < np.inf


@pytest.mark.parametrize("name", PENALTIES)
def test_a_failed_solve_has_a_finite_value_even_if_it_costs_nothing(name):
    assert 0 < value(name, 1e9, 0, FAILED_VIOLATION, FAILED_VIOLATION, 12_000) < np.inf


def test_penalties_price_the_deficits_that_epanet_finds():
    problem = builtin("two-loop")
    design = np.array([design_of(problem, (16, *TWO_LOOP_OPTIMUM[1:]))])
    head = solvers("two-loop")[1].solve(design)[1].head[0, 0]
    deficits = np.maximum(problem.network.elevation[:6] + 30 - head, 0)
    cost, missed = 419_000 - 1000 * (130 - 90), np.count_nonzero(deficits)
    assert missed > 1
    for name, expected in {
        "worst-deficit": cost + 5000 * deficits.max(),
        "total-deficit": cost + 5000 * deficits.sum(),
        "adaptive": cost + cost / 7 * deficits.sum(),
        "multiplicative": cost * 10.0**missed,
    }.items():
        scores = evaluator("two-loop", penalty=name, coefficient=5000.0)(design)
        assert scores.penalised[0] == pytest.approx(expected, rel=1e-4), name


def test_feasibility_first_ranks_feasible_by_cost_then_the_rest_by_violation():
    evaluate = evaluator("gessler", penalty="feasibility-first")
    scores = evaluate(np.random.default_rng(1).integers(0, evaluate.option_counts, (2000, 8)))
    order = np.argsort(scores.penalised, kind="stable")
    feasible = np.count_nonzero(scores.feasible)
    assert 0 < feasible < len(order)
    assert scores.feasible[order[:feasible]].all()
    assert (np.diff(scores.cost[order[:feasible]]) >= 0).all()
    assert (np.diff(scores.total[order[feasible:]]) >= -1e-9).all()

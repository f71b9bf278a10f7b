import pytest

import sweep
from algorithms.programming.continuous_relaxation import equivalent_diameters
from algorithms.registry import require_fit, specify
from hydraulics.errors import InputError
from tests.support.generated import generated_problem
from tests.support.runs import builtin, run


def test_a_duplicated_pipe_has_simpsons_equivalent_diameter():
    problem = builtin("gessler")
    option = [each.label for each in problem.decisions[1].options].index("duplicate 14 in")
    assert equivalent_diameters(problem)[option, 3] == pytest.approx(0.455, abs=5e-4)


def test_the_continuous_optimum_is_near_simpsons_table_6(tmp_path):
    found = sweep.optimize("gessler", "nlp", out=tmp_path, progress=False)
    optimum = found.as_dict()["continuous_optimum"]
    # Simpson's cost curve for new pipes is straight, and ours is slightly bent.
    printed = [356, 445, 254, 297, 205, 223, 152, 220]
    assert list(optimum["diameter_mm"].values()) == pytest.approx(printed, rel=0.025)
    assert optimum["cost"] == pytest.approx(1_760_000, rel=0.03)
    assert sweep.load(tmp_path).continuous_cost.tolist() == [optimum["cost"]]


def test_a_search_that_is_cut_short_claims_no_continuous_optimum():
    assert run("gessler", "nlp", 5000, iterations=1).continuous_optimum is None


@pytest.mark.parametrize("seed", range(3))
def test_nlp_rounds_to_within_3_percent_of_gesslers_optimum(seed):
    assert run("gessler-8", "nlp", 5000, seed).costs[0] <= 1.03 * 1_750_306


def test_with_too_many_roundings_to_try_it_descends_to_a_cheaper_one_than_rounding_up():
    result = run("gessler", "nlp", 5000, roundings=1)
    assert result.trace_costs[0] > result.costs[0]


def test_a_small_budget_still_leaves_room_to_round():
    assert run("gessler", "nlp", 70).feasible


def test_nlp_meets_velocity_limits_with_groups_and_several_loads():
    problem = generated_problem(
        14, 3, formula="D-W", sources=2, loads=2, rehabilitated=2, grouped=2, max_velocity=1.0
    )
    assert run(problem, "nlp", 5000).costs[0] <= 1.1 * run(problem, "de", 40_000).costs[0]


def test_nlp_refuses_a_problem_too_large_for_a_dense_solver():
    with pytest.raises(InputError, match="up to 500 decisions, not 501"):
        require_fit(specify("nlp", {}, "test"), generated_problem(501))

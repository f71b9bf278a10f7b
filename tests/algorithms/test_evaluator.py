import numpy as np
import pytest

from algorithms.evaluator import BudgetSpent
from tests.support.runs import TWO_LOOP_OPTIMUM, builtin, design_of, evaluator, solvers


def test_every_proposed_design_counts_even_a_repeated_one():
    evaluate = evaluator("two-loop", budget=10)
    evaluate(np.zeros((4, 8), dtype=int))
    evaluate.solve(np.zeros((2, 8), dtype=int))
    assert (evaluate.evaluations, evaluate.remaining) == (6, 4)


def test_a_batch_past_the_budget_is_evaluated_as_far_as_it_fits():
    problem, evaluate = builtin("two-loop"), evaluator("two-loop", budget=2)
    largest, optimum = [13] * 8, design_of(problem, TWO_LOOP_OPTIMUM)
    with pytest.raises(BudgetSpent):
        evaluate([[0] * 8, largest, optimum])
    assert evaluate.evaluations == 2
    assert evaluate.best.tolist() == largest
    with pytest.raises(BudgetSpent):
        evaluate([optimum])


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        (np.zeros(8, dtype=int), r"design\[None\]"),
        (np.zeros((2, 7), dtype=int), r"\(any number, 8\)"),
        (np.zeros((2, 8)), "must be integers"),
        (np.eye(8, dtype=int) * 14, r"designs\[0, 0\] is 14.*from 0 to 13"),
        (-np.eye(8, dtype=int)[::-1], r"designs\[0, 7\] is -1"),
        (np.full((1, 8), 2**64 - 1, dtype=np.uint64), "from 0 to 13"),
    ],
)
def test_bad_designs_are_rejected_clearly_and_cost_no_budget(designs, message):
    evaluate = evaluator("two-loop")
    with pytest.raises((ValueError, TypeError), match=message):
        evaluate(designs)
    assert evaluate.evaluations == 0


def test_any_integer_array_and_an_empty_batch_will_do():
    evaluate = evaluator("two-loop")
    designs = np.random.default_rng(0).integers(0, 14, (5, 8))
    frozen = designs.copy()
    frozen.flags.writeable = False
    expected = evaluate(designs).penalised
    for same in (designs.astype(np.uint8), np.asfortranarray(designs), designs.tolist(), frozen):
        assert (evaluate(same).penalised == expected).all()
    assert len(evaluate(designs[:0]).penalised) == 0


def test_the_best_design_is_safe_from_a_method_that_reuses_its_arrays():
    evaluate, designs = evaluator("two-loop"), np.full((1, 8), 13)
    evaluate(designs)
    designs[:] = 0
    evaluate.best[:] = 0
    assert evaluate.best.tolist() == [13] * 8


def test_a_search_sees_no_name_no_target_and_no_diameter_that_it_is_to_choose():
    assert builtin("gessler").best_known is not None
    view = evaluator("gessler").problem
    assert (view.name, view.description, view.best_known) == ("", "", None)
    assert view.network.original == b""
    for decision in view.decisions:
        assert np.isnan(view.network.diameter[decision.pipes[0]]) == (decision.kind == "size")
    with pytest.raises(ValueError, match="read-only"):
        view.loads[0].min_head[0] = 0


def test_continuous_diameters_are_counted_and_never_become_the_best():
    evaluate = evaluator("two-loop")
    sizing = evaluate.problem.sizing(np.full((3, 8), 13))
    sizing.diameter[:] = [[0.45], [0.5], [0.55]]
    expected = solvers("two-loop")[1].solve_sizing(sizing).head
    assert evaluate.solve_continuous(sizing).head == pytest.approx(expected, abs=1e-3)
    assert (evaluate.evaluations, evaluate.best) == (3, None)
    sizing.diameter[0, 0] = np.nan
    with pytest.raises(ValueError, match="finite"):
        evaluate.solve_continuous(sizing)


def test_within_bounds_a_method_counts_options_from_the_lower_bound():
    optimum = np.array(design_of(builtin("two-loop"), TWO_LOOP_OPTIMUM))
    evaluate = evaluator("two-loop", bounds=(tuple(optimum), tuple(optimum + 2)))
    assert evaluate.option_counts.tolist() == [3] * 8
    lowest = np.zeros((1, 8), dtype=int)
    assert evaluate(lowest).cost == evaluate.problem.cost(lowest) == pytest.approx(419_000)
    assert evaluate.best.tolist() == [0] * 8


def test_the_head_loss_law_gives_the_head_differences_that_epanet_finds():
    evaluate, design = evaluator("gessler"), np.full((1, 8), 3)
    solution, view = solvers("gessler")[1].solve(design)[1], evaluate.problem
    head = np.concatenate([solution.head[0, 0], view.loads[0].source_head])
    flow = solution.flow[0, 0] + solution.duplicate_flow[0, 0]
    loss = evaluate.head_loss(view.sizing(design), flow)[0][0]
    assert loss == pytest.approx(head[view.network.start] - head[view.network.end], abs=1e-3)

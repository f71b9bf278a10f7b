"""Each search finds a published optimum in some seeds. docs/methods.md gives the shares."""

import pytest

from tests.support.runs import run

MILD = {"penalty": "total-deficit", "coefficient": 5e3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "cost", "method", "evaluations", "parameters"),
    [
        ("gessler-8", 1_750_306, "simple-ga", 50_000, {}),
        ("two-loop", 419_000, "simple-ga", 250_000, MILD),
        ("two-loop", 419_000, "micro-ga", 50_000, MILD),
        ("two-loop", 419_000, "steady-ga", 10_000, {}),
        ("two-loop", 419_000, "hga", 100_000, {"bounds": "flow"}),
        ("two-loop", 419_000, "annealing", 20_000, MILD),
        ("hanoi", 6_081_128, "de", 300_000, {}),
    ],
)
def test_a_search_reaches_the_optimum(problem, cost, method, evaluations, parameters):
    results = (run(problem, method, evaluations, seed, **parameters) for seed in range(60))
    assert any(each.costs[:1] == pytest.approx([cost], abs=1) for each in results)

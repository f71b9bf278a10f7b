from dataclasses import replace

import pytest

from algorithms.defaults import default_budget, default_method
from hydraulics.equipment import Equipment, Pump
from tests.support.generated import generated_problem


def pumped(pipes):
    problem = generated_problem(pipes, seed=0)
    return replace(
        problem, network=replace(problem.network, equipment=Equipment(pumps=(Pump(8, power=1e3),)))
    )


@pytest.mark.parametrize(("pipes", "expected"), [(12, "de"), (100, "annealing")])
def test_what_flow_milp_cannot_model_gets_a_general_method_and_the_reason(pipes, expected):
    name, reason = default_method(pumped(pipes))
    assert name == expected
    assert "1 pump" in reason


def test_the_default_budget_shrinks_where_epanet_is_slow():
    assert default_budget("de", pumped(12)) == 200_000
    assert default_budget("de", pumped(1500)) < 50_000

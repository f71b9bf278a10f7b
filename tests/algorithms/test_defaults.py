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


@pytest.mark.parametrize(
    ("pipes", "parameters", "expected"),
    [
        (12, [], "flow-milp"),
        (100, ["effort"], "flow-milp"),
        (12, ["population"], "de"),
        (100, ["penalty", "end_temperature"], "annealing"),
    ],
)
def test_a_pumped_network_gets_flow_milp_unless_the_parameters_are_a_general_methods(
    pipes, parameters, expected
):
    assert default_method(pumped(pipes), parameters=parameters)[0] == expected


def test_the_default_budget_shrinks_where_epanet_is_slow():
    assert default_budget("de", pumped(12)) == 200_000
    assert default_budget("de", pumped(1500)) < 50_000

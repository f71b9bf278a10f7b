from dataclasses import replace

import pytest

from hydraulics.equipment import Equipment, Pump
from hydraulics.errors import InputError
from hydraulics.solvers.choice import choose_solver
from tests.support.generated import generated_problem


def test_auto_takes_the_native_solver_unless_it_can_say_why_not():
    problem = generated_problem()
    assert choose_solver(problem).name == "native"
    pumped = replace(
        problem,
        network=replace(problem.network, equipment=Equipment(pumps=(Pump(8, power=1e3),) * 2)),
    )
    assert choose_solver(pumped) == ("epanet", "the native solver does not model 2 pumps")
    with pytest.raises(InputError, match="does not model 2 pumps"):
        choose_solver(pumped, "native")


def test_a_misspelt_solver_is_refused_with_the_right_name():
    with pytest.raises(InputError, match="Did you mean 'epanet'"):
        choose_solver(generated_problem(), "epnet")

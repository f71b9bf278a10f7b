import pytest

from hydraulics.errors import InputError
from hydraulics.solvers.choice import choose_solver
from tests.support.generated import generated_problem
from tests.support.networks import PUMPED, plus
from tests.support.plain_epanet import read


def test_auto_takes_the_native_solver_unless_it_can_say_why_not():
    assert choose_solver(generated_problem()).name == "native"
    assert choose_solver(generated_problem(network=read(PUMPED))).name == "native"
    paired = generated_problem(network=read(plus(PUMPED, "[VALVES]\npsv Gate Low 100 PSV 30 0")))
    assert choose_solver(paired).name == "epanet"
    assert "does not model PRVs and PSVs that fix each other's ends" in choose_solver(paired).reason
    with pytest.raises(InputError, match="does not model PRVs and PSVs"):
        choose_solver(paired, "native")


def test_a_misspelt_solver_is_refused_with_the_right_name():
    with pytest.raises(InputError, match="Did you mean 'epanet'"):
        choose_solver(generated_problem(), "epnet")

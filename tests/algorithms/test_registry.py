from dataclasses import replace

import pytest

from algorithms.method import Method
from algorithms.registry import require_fit, specify
from hydraulics.errors import InputError
from tests.support.runs import builtin


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("simple_ga", {}, "Did you mean 'simple-ga'"),
        ("simple-ga", {"populaton": 50}, "Did you mean 'population'"),
        ("simple-ga", {"penalty": "adaptve"}, "Did you mean 'adaptive'"),
        ("simple-ga", {"population": 1}, "population = 1: .* 2"),
        ("simple-ga", {"population": True}, "should be a number"),
        ("simple-ga", {"mutation": 1.5}, "mutation = 1.5"),
        ("simple-ga", {"coefficient": float("nan")}, "coefficient = nan"),
        ("hga", {"population": 4, "elite": 4}, "must be below population"),
    ],
)
def test_a_wrong_name_or_value_is_named_with_the_cure(name, parameters, message):
    with pytest.raises(InputError, match=f"^study.toml: .*{message}"):
        specify(name, parameters, "study.toml")


class Boundless(Method):
    reach: float = float("inf")

    def search(self, evaluate, rng):
        pass


def test_a_faulty_default_is_named():
    with pytest.raises(InputError, match="reach = inf"):
        specify(Boundless, {}, "study.toml")


def test_parameters_with_no_effect_do_not_tell_configurations_apart():
    def spec(**parameters):
        return specify("simple-ga", parameters, "study.toml")

    assert spec(penalty="adaptive", coefficient=1) == spec(penalty="adaptive", coefficient=2)
    assert spec(bounds_max_velocity=2) == spec(coefficient=70_000) == spec()
    assert spec(coefficient=1) != spec()


def test_cost_velocity_is_refused_at_planning_time_without_a_present_design():
    spec = specify("hga", {"objective": "cost-velocity"}, "study.toml")
    with pytest.raises(InputError, match=r"hga cannot take hanoi: .*present design"):
        require_fit(spec, replace(builtin("hanoi"), present_cost=None))

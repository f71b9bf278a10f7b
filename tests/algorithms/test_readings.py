"""The choices that the papers leave open, and the identity of the runs that predate them."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms.registry import MethodSpec
from sweep.studies.reader import load_study
from tests.release.runs import AS_RELEASED
from tests.support.runs import evaluator, run


def configuration(method, **parameters):
    block = {"name": method, **parameters}
    study = {"problems": ["two-loop"], "seeds": 1, "evaluations": 9, "algorithms": [block]}
    return load_study(study).configurations[0]


@pytest.mark.parametrize(("method", "released"), AS_RELEASED.items())
def test_a_run_that_predates_a_parameter_is_the_one_with_its_released_value(method, released):
    stated = configuration(method, **released)
    params = {key: value for key, value in stated.method.params.items() if key not in released}
    stored = replace(stated, method=MethodSpec(method, "1", params), non_default=())
    assert stored.id == stated.id != configuration(method).id
    assert stored.method.build() == stated.method.build()
    assert stored.non_default_params == released


@pytest.mark.slow
def test_steady_ga_has_recas_mean_on_two_loop():
    costs = [run("two-loop", "steady-ga", 20_000, seed, keep=1).costs[0] for seed in range(30)]
    assert np.mean(costs) == pytest.approx(430_900, abs=11_344 / 2)


def test_counting_crossed_strings_only_buys_more_generations():
    def successes(counting):
        settings = {"crossover": 0.1, "mutation": 0.02, "counting": counting}
        runs = [run("gessler-8", "simple-ga", 5000, seed, **settings) for seed in range(6)]
        assert {each.evaluations for each in runs} == {5000}
        return np.median([each.costs[0] for each in runs])

    assert successes("crossed") < successes("all")


def test_the_adaptive_penalty_can_take_the_largest_deficit():
    scores = evaluator("two-loop", penalty="adaptive-worst")([[5] * 8])
    assert 0 < scores.worst[0] < scores.total[0]
    assert scores.penalised == pytest.approx(scores.cost * (1 + scores.worst / 7))

from pathlib import Path

import numpy as np
import pytest

import sweep
from algorithms.registry import BUILTIN

EXAMPLES = Path(__file__).parents[2] / "examples" / "plugins"


@pytest.mark.parametrize("name", BUILTIN)
def test_every_builtin_method_keeps_the_contract(name):
    assert "a looped network" in sweep.check_method(name)


@pytest.mark.parametrize(
    "name", ["hill_climber.py:HillClimber", "scipy_evolution.py:ScipyEvolution"]
)
def test_the_example_methods_keep_the_contract_on_every_problem(name):
    assert len(sweep.check_method(str(EXAMPLES / name))) == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in BUILTIN if name.endswith("ga") or name in ("de", "annealing")]
)
@pytest.mark.parametrize(
    "options", [{"bounds": "flow"}, {"objective": "cost-velocity", "penalty": "feasibility-first"}]
)
def test_bounds_and_objectives_are_options_of_every_population_method(name, options):
    assert len(sweep.check_method(name, **options)) == 5


class Unseeded(sweep.Method):
    def search(self, evaluate, rng):
        evaluate(np.random.default_rng().integers(0, evaluate.option_counts, (5, 8)))


class OffByOne(sweep.Method):
    def search(self, evaluate, rng):
        evaluate(evaluate.option_counts[None])


class Uncounted(sweep.Method):
    def search(self, evaluate, rng):
        evaluate._solver.assess(evaluate.option_counts[None] - 1)


class Idle(sweep.Method):
    def search(self, evaluate, rng):
        pass


class Choosy(Idle):
    def refusal(self, problem):
        return "it is Monday"


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Unseeded, "the same seed gave other designs"),
        (OffByOne, "the options of decision 0 run from 0 to 13"),
        (Uncounted, "1 designs were solved and 0 counted"),
        (Idle, "evaluated nothing"),
        (Choosy, "refused every problem"),
    ],
)
def test_a_method_that_breaks_the_contract_is_told_how(method, message):
    with pytest.raises(AssertionError, match=message):
        sweep.check_method(method)

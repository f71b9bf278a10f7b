"""Races on made-up outcomes, whose best settings are known."""

import numpy as np
import pytest
from scipy import stats

from sweep.statistics.race_effects import race_importance
from sweep.statistics.rank_tests import rank_sum_z
from sweep.studies.definition import read_definition
from sweep.tuning.standings import FAILED_OUTCOME, Standings, outcome
from sweep.tuning.tuned_methods import tuned_methods

SHARE = {"from": 0, "to": 1}


def raced(block, runs, cost):
    study = {"problems": "two-loop", "seeds": 5, "evaluations": 9, "algorithms": [block]}
    (method,) = tuned_methods(read_definition(study), runs)
    rng, outcomes, due = np.random.default_rng(0), {}, method.first_round
    while due:
        for each, seed in due:
            assert each.run_id(seed) not in outcomes
            outcomes[each.run_id(seed)] = cost(each.method.params) + rng.normal(), 0
        due = not method.race.is_planned and method.race.next_round(outcomes)
    method.race.judge(outcomes, len(method.race.rounds))
    assert len(outcomes) == runs
    return method.record(ended=True)


@pytest.mark.slow
def test_a_race_finds_the_best_value_in_noise_and_tells_which_parameter_mattered():
    block = {"name": "simple-ga", "crossover": SHARE, "mutation": SHARE}
    record = raced(block, 400, lambda params: 10 * abs(params["mutation"] - 0.3))
    assert record.candidates[0].values == {"crossover": 0.7, "mutation": 0.01}
    assert record.candidates[record.winner].values["mutation"] == pytest.approx(0.3, abs=0.04)
    assert all(each.seeds < 10 for each in record.candidates if each.values["mutation"] > 0.8)
    matters, idle = race_importance(record).itertuples()
    assert (matters.parameter, matters.p < 1e-6, idle.share < 0.05) == ("mutation", True, True)
    assert float(matters.best_value) == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize("runs", [4, 9, 37, 300])
def test_a_race_of_lists_spends_its_share_and_tries_each_combination_once(runs):
    block = {"name": "de", "population": [10, 20, 30, 40], "bounds_min_velocity": [0.4, 0.5]}
    record = raced(block, runs, lambda params: abs(params["population"] - 30))
    assert len(record.candidates) == min(runs // 2, 4)
    assert runs < 9 or record.candidates[record.winner].values == {"population": 30}


def test_the_rank_test_is_mann_and_whitneys():
    first, second = np.random.default_rng(1).integers([[0], [1]], [[6], [8]], (2, 12))
    expected = stats.mannwhitneyu(first[:5], second, use_continuity=False, alternative="greater")
    assert stats.norm.sf(rank_sum_z(first[:5], second)) == pytest.approx(expected.pvalue)


def test_runs_rank_by_cost_then_speed_then_nearest_miss_and_failures_come_last():
    runs = [
        (5.0, 9, None),
        (5.0 - 1e-14, 10, None),
        (6.0, 1, None),
        (None, 0, -1.0),
        (None, 0, -2.0),
    ]
    outcomes = [*(outcome(*each) for each in runs), outcome(None, None, None), FAILED_OUTCOME]
    scores = Standings({at: np.array([[each]]) for at, each in enumerate(outcomes)}).scores
    assert (np.diff(list(scores.values())) > 0).all()

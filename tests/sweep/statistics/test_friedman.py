import numpy as np
import pytest
import scikit_posthocs
from scipy import stats

import sweep
from sweep.statistics.friedman import cliques, friedman
from tests.support.generated import generated_problem
from tests.support.sweeps import index_of, made_up, populations


def test_friedman_and_nemenyi_agree_with_scipy_and_scikit_posthocs_on_tied_scores():
    scores = np.random.default_rng(0).integers(0, 4, (12, 5)) + np.arange(5.0)
    test, ranks = friedman(scores)
    assert (test.statistic, test.p) == pytest.approx(tuple(stats.friedmanchisquare(*scores.T)))
    apart = abs(ranks - ranks[:, None]) > test.critical_difference
    assert apart.any()
    assert (apart == (scikit_posthocs.posthoc_nemenyi_friedman(scores) < 0.05)).all(axis=None)


def test_the_critical_difference_is_that_of_demsars_example():
    # Demšar (2006), section 3.2.2: four classifiers on fourteen data sets.
    scores = np.random.default_rng(0).random((14, 4))
    assert friedman(scores)[0].critical_difference == pytest.approx(1.25, abs=0.005)


def test_two_configurations_get_the_exact_sign_test():
    test, ranks = friedman(np.array([[1.0, 2]] * 7 + [[2, 1]] + [[np.inf, np.inf]]))
    assert test.p == pytest.approx(2 * (1 + 8) / 2**8)
    assert ranks == pytest.approx([10.5 / 9, 16.5 / 9])


def test_scores_that_all_tie_show_no_difference():
    assert friedman(np.full((4, 3), np.inf))[0].p == 1


@pytest.mark.parametrize("size", [2, 3, 4, 10, 60])
def test_the_problems_needed_are_the_fewest_on_which_a_clean_sweep_is_significant(size):
    def separates(problems):
        test, ranks = friedman(np.tile(np.arange(size, dtype=float), (problems, 1)))
        return test.p <= 0.05 and np.ptp(ranks) > test.critical_difference

    needed = friedman(np.eye(2, size))[0].problems_needed
    assert separates(needed)
    assert needed == 2 or not separates(needed - 1)


def test_bars_join_the_longest_stretches_within_the_critical_difference():
    assert cliques(np.array([1.0, 1.5, 2.2, 2.4, 5.0]), 1.0) == [(0, 1), (1, 3)]


@pytest.mark.parametrize(
    "problems, words", [(2, "too few problems"), (5, "Friedman's test finds a difference")]
)
def test_a_study_is_ranked_across_its_problems(tmp_path, problems, words):
    problems = [generated_problem(5, seed) for seed in range(problems)]
    once = {"name": "random", "problems": [problems[0].name]}
    made_up(
        tmp_path,
        lambda each, seed: 9e5 if each.label == "random" else 5e5 - index_of(each) + seed,
        populations(3),
        once,
        problems=problems,
    )
    comparison = sweep.compare(tmp_path)
    assert comparison.ranks.to_numpy().tolist() == [
        ["de population=12", 1],
        ["de population=11", 2],
        ["de population=10", 3],
    ]
    assert comparison.friedman.p == pytest.approx(stats.chi2.sf(2 * len(problems), 2))
    assert words in comparison.verdict
    assert "every problem: 1." in comparison.verdict

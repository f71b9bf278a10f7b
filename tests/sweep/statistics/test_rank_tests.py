import itertools
import math

import numpy as np
import pytest
import scikit_posthocs
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from sweep.statistics import rank_tests
from sweep.statistics.rank_tests import compare_samples, holm, mann_whitney, seeds_needed

costs = st.lists(
    st.sampled_from([1.0, 2.0, 3.0, np.inf]) | st.floats(0, 9), min_size=1, max_size=14
)


@given(st.lists(st.tuples(costs, costs), min_size=1, max_size=6))
def test_each_pair_gets_scipys_p_and_the_a12_of_its_definition(pairs):
    p, a12 = mann_whitney([(np.array(a), np.array(b)) for a, b in pairs])
    for index, (a, b) in enumerate(pairs):
        least = min(2 / math.comb(len(a) + len(b), len(a)), 1)
        scipys = stats.mannwhitneyu(a, b).pvalue if len({*a, *b}) > 1 else 1.0
        if len(a) != len(b):
            values = list({*a, *b})
            own, both = ([each.count(value) for value in values] for each in (a, a + b))
            least = max(least, stats.multivariate_hypergeom.pmf(own, both, len(a)))
        assert p[index] == pytest.approx(max(scipys, least))
        wins = [(x < y) + (x == y) / 2 for x, y in itertools.product(a, b)]
        assert a12[index] == pytest.approx(np.mean(wins))


def test_a_pair_with_ties_does_not_change_the_test_of_one_without():
    plain, tied = (np.array([1.0, 2, 3]), np.array([4.0, 5, 2.5])), (np.ones(3), np.ones(3))
    assert mann_whitney([plain, tied])[0].tolist() == pytest.approx([0.2, 1.0])


def test_three_tied_runs_a_side_are_not_significant():
    a, b = np.ones(3), np.full(3, 2.0)
    assert stats.mannwhitneyu(a, b).pvalue < 0.05
    exact = stats.mannwhitneyu(a, b, method=stats.PermutationMethod()).pvalue
    assert mann_whitney([(a, b)])[0][0] == pytest.approx(exact) == 0.1


def test_one_odd_run_among_few_is_not_decisive_against_many_that_tie():
    few, many = np.array([1.0, 2, 2, 2, 2]), np.full(100, 2.0)
    assert stats.mannwhitneyu(few, many).pvalue < 1e-4
    exact = stats.fisher_exact([[1, 4], [0, 100]]).pvalue
    assert mann_whitney([(few, many), (many, few)])[0] == pytest.approx([exact, exact])


@pytest.mark.slow
@given(st.lists(st.floats(0, 1), min_size=1, max_size=12), st.integers(0, 5))
def test_holm_is_statsmodels_with_untested_pairs_at_one(p, untested):
    expected = multipletests([*p, *[1.0] * untested], method="holm")[1][: len(p)]
    assert holm(np.array(p), len(p) + untested) == pytest.approx(expected)


def test_all_pairs_agree_with_scikit_posthocs():
    rng = np.random.default_rng(1)
    samples = [rng.integers(shift, 12, 15 + shift).astype(float) for shift in range(5)]
    expected = scikit_posthocs.posthoc_mannwhitney(samples, p_adjust="holm").to_numpy()
    found = compare_samples(samples)
    assert found["p_adjusted"] == pytest.approx(expected[found["a"], found["b"]])


@pytest.mark.parametrize("family, seeds", [(1, 4), (3, 5), (36, 7), (1770, 13)])
def test_the_seeds_needed_are_the_fewest_that_scipy_could_call_significant(family, seeds):
    def apart(n):
        return stats.mannwhitneyu(range(n), range(n, 2 * n)).pvalue * family

    assert seeds_needed(family) == seeds
    assert apart(seeds) <= 0.05 < apart(seeds - 1)


DRAWS = {
    "continuous": lambda rng, shape: rng.lognormal(size=shape),
    "ties and infeasible runs": lambda rng, shape: rng.choice([1.0, 1, 1, 2, 3, np.inf], shape),
}


def false_alarms(draw, configurations, seeds, studies):
    """Of studies whose configurations differ in their seeds alone, the share with any finding."""
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(studies):
        samples = sorted(draw(rng, (configurations, seeds)), key=np.median)
        alarms += (compare_samples(samples)["p_adjusted"] <= 0.05).any()
    return alarms / studies


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw, configurations, seeds", [("continuous", 2, 30), ("ties and infeasible runs", 5, 20)]
)
def test_equal_configurations_raise_a_false_alarm_in_about_one_study_of_twenty_at_most(
    draw, configurations, seeds
):
    # A true rate of 5% gives more than 7% in fewer than one of a hundred such simulations.
    assert false_alarms(DRAWS[draw], configurations, seeds, 700) <= 0.07


def test_false_alarms_stay_rare_when_the_leader_was_picked_from_the_data(monkeypatch):
    monkeypatch.setattr(rank_tests, "MOST_FOR_ALL_PAIRS", 10)
    assert false_alarms(DRAWS["continuous"], 40, 40, 100) <= 0.05
    # The simulation can tell: correcting for the leader's pairs alone would fail it.
    monkeypatch.setattr(rank_tests, "holm", lambda p, family: holm(p, len(p)))
    assert false_alarms(DRAWS["continuous"], 40, 40, 100) > 0.1

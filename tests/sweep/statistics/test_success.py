import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from sweep.statistics.success import expected_running_time, success_interval
from sweep.statistics.targets import SuccessCriterion
from sweep.statistics.traces import Traces


@pytest.mark.parametrize("successes, runs", [(0, 1), (1, 1), (0, 20), (7, 20), (20, 20), (3, 1000)])
def test_the_interval_of_a_success_rate_is_clopper_and_pearsons(successes, runs):
    found = np.ravel(success_interval(np.array([successes]), np.array([runs])))
    assert found == pytest.approx(proportion_confint(successes, runs, method="beta"))


def effort_of(spent, reached):
    bounds = np.array([0, len(spent)])
    return expected_running_time(np.array(spent, float)[:, None], np.array(reached), bounds).ravel()


def test_runs_that_miss_count_in_the_expected_effort():
    estimate, low, high = effort_of([100, 300, 1000, 1000], [True, True, False, False])
    # One resample in sixteen holds no success, which is more than the interval's tail.
    assert (estimate, high) == ((100 + 300 + 1000 + 1000) / 2, np.inf)
    assert 100 <= low < estimate


def test_no_success_or_a_single_run_gives_no_interval():
    np.testing.assert_equal(effort_of([9, 9], [False, False]), [np.inf, np.nan, np.nan])
    np.testing.assert_equal(effort_of([9], [True]), [9, np.nan, np.nan])


def test_the_interval_of_the_expected_effort_is_scipys_percentile_bootstrap():
    needed = np.random.default_rng(2).exponential(900, 200)
    spent, reached = np.minimum(needed, 1000), needed < 1000
    expected = stats.bootstrap(
        (spent, reached),
        lambda spent, reached, axis: spent.sum(axis) / reached.sum(axis),
        paired=True,
        method="percentile",
        rng=3,
    )
    assert effort_of(spent, reached)[1:] == pytest.approx(expected.confidence_interval, rel=0.015)


def test_an_interval_does_not_depend_on_the_other_configurations():
    rng = np.random.default_rng(4)
    spent, reached = rng.uniform(1, 9, 70), rng.random(70) < 0.7
    together = expected_running_time(spent[:, None], reached, np.array([0, 20, 50, 70]))
    assert together[:, 2, 0] == pytest.approx(effort_of(spent[50:], reached[50:]))


@pytest.mark.parametrize(
    "target, kind, tolerance, reaches, misses",
    [
        (1_750_306.0, "proven", 0, 1_750_306.4, 1_750_306.6),
        (419_000.0, "best known", 0, 419_000.4, 419_001),
        (6.081, "given", 0, 6.0814, 6.0816),
        (6.0, "given", 0, 6.005, 6.4),
        (500.0, "best seen", 0, 500 + 1e-11, 500.01),
        (1_000_000.0, "proven", 0.01, 1_010_000, 1_010_001),
        (0.0, "proven", 0.5, 0, 0.01),
    ],
)
def test_a_target_that_was_printed_rounded_is_still_reached(
    target, kind, tolerance, reaches, misses
):
    assert reaches <= SuccessCriterion(target, kind, tolerance).limit < misses


runs = st.lists(st.dictionaries(st.integers(1, 30), st.integers(1, 9), max_size=5), min_size=1)


@given(runs, st.integers(1, 30), st.integers(0, 9))
def test_traces_read_as_they_would_one_run_at_a_time(runs, moment, limit):
    runs = [sorted(run.items()) for run in runs]
    at, costs = np.array([entry for run in runs for entry in run], np.int64).reshape(-1, 2).T
    traces = Traces(np.cumsum([0, *map(len, runs)]), at, costs.astype(float), at / 10)
    spent, limits = np.full(len(runs), 30), np.full(len(runs), limit)

    so_far = [([np.inf] + [cost for when, cost in run if when <= moment])[-1] for run in runs]
    assert traces.costs_at(np.array([moment]))[:, 0].tolist() == so_far
    assert traces.cut("evaluations", moment).costs_at(np.array([30]))[:, 0].tolist() == so_far
    seconds = traces.interpolate("evaluations", moment, spent, "seconds", spent / 10)
    assert seconds == pytest.approx(moment / 10)

    def arrival(run):
        stays = [when for i, (when, _) in enumerate(run) if all(c <= limit for _, c in run[i:])]
        return min(stays, default=30)

    expected = [[arrival(run), arrival(run) / 10] for run in runs]
    assert traces.running_times(limits, spent, spent / 10).tolist() == expected

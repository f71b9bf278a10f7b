import moocore
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import sweep
from tests.support.commands import pipesweep
from tests.support.folders import fill, study_of

NSGA2 = {"name": "nsga2", "population": 20}
FRONTS = {"objective": "cost-resilience", "seeds": 6}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fill(
        tmp_path_factory.mktemp("fronts"), study_of("random", NSGA2, evaluations=2000, **FRONTS)
    ).folder


def fronts_of(folder):
    """By algorithm, each run's points, with both objectives to be minimised."""
    fronts = {}
    for run in sweep.load(folder).itertuples():
        points = np.column_stack([run.front_costs, -run.front_resiliences])
        fronts.setdefault(run.algorithm, []).append(points)
    return fronts


def hypervolumes(fronts, scales):
    pooled = moocore.filter_dominated(
        np.vstack([each for runs in scales.values() for each in runs])
    )
    low, extent = pooled.min(axis=0), np.ptp(pooled, axis=0)
    return {
        name: [moocore.hypervolume((each - low) / extent, ref=[1.1, 1.1]) for each in runs]
        for name, runs in fronts.items()
    }


def test_runs_with_fronts_are_ranked_and_tested_by_hypervolume(folder):
    expected = hypervolumes(fronts_of(folder), fronts_of(folder))
    comparison = sweep.compare(folder)
    summary = comparison.summary.set_index("algorithm")
    assert summary.index.tolist() == ["nsga2", "random"]
    for name, values in expected.items():
        figures = summary.loc[name, ["hypervolume", "hypervolume_best", "hypervolume_worst"]]
        assert figures.tolist() == pytest.approx([np.median(values), max(values), min(values)])
    assert summary["best"].min() == sweep.load(folder)["best_cost"].min()
    test = mannwhitneyu(expected["nsga2"], expected["random"])
    assert comparison.pairs[["p", "a12"]].iloc[0].tolist() == pytest.approx(
        [test.pvalue, test.statistic / 36]
    )
    assert f"median hypervolume of {np.median(expected['nsga2']):.5f}" in comparison.verdict
    assert "significantly better than random" in comparison.verdict and not comparison.cautions
    assert comparison.distributions["max"].tolist() == summary["hypervolume_best"].tolist()


def test_a_run_judged_at_a_checkpoint_has_the_front_of_a_run_that_ended_there(folder, tmp_path):
    short = fill(tmp_path, study_of("random", NSGA2, evaluations=300, **FRONTS)).folder
    expected = hypervolumes(fronts_of(short), fronts_of(folder))["nsga2"]
    early = sweep.compare(folder, evaluations=300, only="nsga2*")
    assert early.summary["hypervolume_mean"][0] == pytest.approx(np.mean(expected))
    curve = sweep.compare(folder, only="nsga2*").convergence["median"]
    assert curve.is_monotonic_increasing and curve.iloc[-1] > np.median(expected)
    assert not any("round numbers" in each for each in early.cautions)
    assert any("round numbers" in each for each in sweep.compare(folder, evaluations=333).cautions)


def test_the_attainment_surfaces_are_moocores(folder):
    runs, found = fronts_of(folder)["random"], sweep.compare(folder, only="random*").attainment
    sets = np.repeat(np.arange(len(runs)), [len(each) for each in runs])
    for name, percentile in (("best", 100 / 6), ("median", 50), ("worst", 100)):
        surface = moocore.eaf(np.vstack(runs), sets=sets + 1, percentiles=[percentile])
        at = np.searchsorted(surface[:, 0], found["cost"], side="right")
        np.testing.assert_array_equal(found[name], np.append(np.nan, -surface[:, 1])[at])


def test_a_target_is_a_hypervolume_and_a_tolerance_a_share_of_it(folder):
    values = np.array(hypervolumes(fronts_of(folder), fronts_of(folder))["nsga2"])
    third = np.sort(values)[-3]
    for target, tolerance in ((third, 0), (third / 0.95, 0.05)):
        assert (
            sweep.compare(folder, target=target, tolerance=tolerance).summary["successes"][0] == 3
        )
    with pytest.raises(sweep.InputError, match="their target is a hypervolume"):
        sweep.compare(folder, target=419_000)


def test_beside_a_method_with_no_front_all_are_ranked_by_cost_with_a_caution(tmp_path):
    fill(tmp_path, study_of("random", NSGA2))
    comparison = sweep.compare(tmp_path)
    assert set(comparison.summary["ranked_by"]) == {"cost"}
    assert "nsga2 keep fronts and the others do not" in comparison.cautions[0]
    assert sweep.compare(tmp_path, only="nsga2*").summary["ranked_by"][0] == "hypervolume"


def test_with_no_feasible_design_nothing_leads(tmp_path):
    fill(tmp_path, study_of(NSGA2, problems=[{"source": "two-loop", "min_pressure": 50}]))
    assert "no run has found a feasible design" in pipesweep("compare", tmp_path).stdout
    assert sweep.report(tmp_path).exists()


@pytest.mark.slow
def test_the_report_draws_attainment_surfaces(folder, tmp_path):
    page = sweep.report(folder, tmp_path, export="csv").read_text("utf-8")
    assert "Attainment surfaces" in page and "Final hypervolumes" in page
    assert (tmp_path / "exports" / "two-loop-attainment.csv").exists()

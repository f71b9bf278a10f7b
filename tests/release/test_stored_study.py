"""A study that the first release ran on a network with pumps, valves and controls."""

import json
import shutil

import pandas as pd
import pytest

import sweep
from tests.release.problems import STORED
from tests.support.commands import pipesweep

RUNS = 2 * 6 * 3  # problems, configurations, seeds


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(STORED, tmp_path / "old")


def test_it_opens_whole(old):
    status = pipesweep("status", old / "swept", "--json").json
    assert [status[key] for key in ("planned", "done", "failed", "other")] == [RUNS, RUNS, 0, 0]
    plain = pd.read_parquet(old / "swept" / "runs").set_index("run_id")
    loaded = sweep.load(old / "swept").set_index("run_id")
    pd.testing.assert_frame_equal(loaded.loc[plain.index, plain.columns], plain)
    summary = sweep.compare(old / "swept").summary.set_index(["problem", "config"])
    assert (
        summary.best.dropna().to_dict()
        == (
            plain.fillna({"best_cost": float("inf")}).groupby(["problem", "config"]).best_cost.min()
        ).to_dict()
    )


@pytest.mark.filterwarnings("ignore:.*was solved by EPANET")
def test_it_resumes_with_nothing_run_again(old):
    parts = {path: path.read_bytes() for path in (old / "swept" / "runs").iterdir()}
    again = sweep.run(old / "study.toml", old / "swept", progress=False)
    assert (again.planned, again.done, again.new, again.failed) == (RUNS, RUNS, 0, 0)
    assert (again.evaluations, again.folder) == (0, old / "swept")
    assert again.seconds > 0
    assert set(again.runs[again.runs.problem == "works"].solver) == {"epanet"}
    assert {path: path.read_bytes() for path in (old / "swept" / "runs").iterdir()} == parts


def test_its_designs_are_judged_as_they_were(old):
    runs = sweep.load(old / "swept").query("problem == 'works'")
    assert runs.feasible.all()
    for run in runs.drop_duplicates("design").head(4).itertuples():
        found = sweep.evaluate(old / "works.toml", json.loads(run.design))
        assert (found.feasible, found.cost) == (True, run.best_cost)
        assert found.epanet_margin == pytest.approx(run.epanet_margin, abs=1e-3)


@pytest.mark.slow
def test_its_report_needs_the_folder_alone(old, tmp_path):
    swept = (old / "swept").rename(tmp_path / "swept")
    shutil.rmtree(old)
    page = sweep.report(swept).read_text("utf-8")
    cheapest = sweep.load(swept).groupby("problem").best_cost.min()
    assert f"{cheapest['works']:,.0f}" in page


def test_its_runs_name_the_epanet_of_their_time(old):
    assert set(sweep.load(old / "swept").engine) == {"EPANET 2.2.0"}

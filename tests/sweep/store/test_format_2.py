"""What the second release wrote, and the files that it read. Every later one must take them.

The samples of `front` and `prove` are resumed beside those commands' other tests.
"""

import json
import shutil

import pandas as pd
import pytest

import sweep
from algorithms.enumeration.enumerator import Enumerator
from clusters.inline_pool import InlinePool
from hydraulics.files.problems import load_problem
from sweep.observer import Observer
from sweep.plan import problem_version
from sweep.store.folder import folder_kind
from sweep.store.kinds import KINDS
from sweep.studies.reader import load_study
from sweep.tuning.running import tune_on
from tests.support import ROOT
from tests.support.commands import pipesweep
from tests.support.folders import contents, fill, pending

FORMATS = ROOT / "tests" / "formats"
SAMPLES = sorted(path.parent for path in FORMATS.glob("2/*/pipesweep.json"))
WITH_RUNS = [each for each in SAMPLES if (each / "runs").is_dir()]


@pytest.fixture
def old(tmp_path):
    shutil.copytree(FORMATS / "1", tmp_path / "1")
    return shutil.copytree(FORMATS / "2", tmp_path / "2")


def test_every_kind_of_folder_has_a_sample():
    assert set(map(folder_kind, SAMPLES)) == set(KINDS)


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_folder_has_its_status_and_its_problems_keep_their_fingerprints(folder):
    outcome = pipesweep("status", folder, "--json")
    assert (outcome.stderr, outcome.json["failed"]) == ("", 0)
    assert outcome.json["done"] > 0
    versions = {
        path.stem: problem_version(load_problem(path)) for path in folder.glob("problems/*")
    }
    assert versions and list(versions) == list(versions.values())


@pytest.mark.parametrize("folder", WITH_RUNS, ids=lambda folder: folder.name)
def test_every_stored_row_and_column_is_loaded(folder):
    plain = pd.concat(map(pd.read_parquet, sorted(folder.glob("runs/*"))[1:])).set_index("run_id")
    loaded = sweep.load(folder).set_index("run_id")
    # A label is no part of a run, and is made anew from the study.
    columns = plain.columns.drop("config")
    pd.testing.assert_frame_equal(loaded[columns].sort_index(), plain[columns].sort_index())


def test_a_study_of_axes_ranges_and_a_plugin_with_files_resumes(old):
    runs = sweep.load(old / "swept")
    assert set(runs.min_pressure) == {20, 25, 30} and set(runs.demand_multiplier) == {1, 1.1}
    assert sum(runs.config.str.startswith("DE population=")) == 2 * 3  # samples, problems
    writer = fill(old / "swept", load_study(old / "inputs" / "study.toml"))
    assert pending(writer) == {(label, 1) for label in runs.config}
    assert len(pd.read_parquet(old / "swept" / "runs")) == 2 * len(runs) == 18


def test_a_merged_study_of_fronts_compares_and_has_nothing_left_to_do(old):
    assert sweep.compare(old / "merged").summary.ranked_by.tolist() == ["hypervolume"]
    assert not pending(fill(old / "merged", load_study(old / "inputs" / "fronts.toml")))


@pytest.mark.filterwarnings("error:the stored results were made with")
def test_a_finished_tuning_keeps_its_runs_and_its_winner_under_a_later_version(old):
    before = contents(old / "tuned" / "runs")
    tuning = tune_on(InlinePool(), old / "inputs" / "tuning.toml", 8, old / "tuned", Observer())
    assert (tuning.runs, tuning.winner["tuned"]) == (8, {"population": 10})
    assert contents(old / "tuned" / "runs") == before
    assert load_study(FORMATS / "2" / "tuned" / "tuned.toml").planned == 2


def test_an_enumeration_over_a_period_needs_no_more_work(old, monkeypatch):
    stored = pd.read_parquet(old / "enumerated" / "designs.parquet")
    monkeypatch.delattr(Enumerator, "enumerate")
    found = sweep.enumerate_designs(
        old / "inputs" / "hill.inp",
        catalogue=old / "inputs" / "pipes.csv",
        min_pressure=20,
        duration=4,
        exempt_without_demand=True,
        top=3,
        out=old / "enumerated",
        progress=False,
    )
    assert found.proven
    pd.testing.assert_frame_equal(found.designs, stored)


@pytest.mark.filterwarnings("ignore:.*energy. the 6 hours")
def test_a_problem_with_every_criterion_keeps_its_verdict_and_its_run(old):
    (run,), hill = sweep.load(old / "optimized").itertuples(), old / "inputs" / "hill.toml"
    for problem in (hill, *old.glob("optimized/problems/*")):
        found = sweep.evaluate(problem, json.loads(run.design))
        assert (found.feasible, found.cost) == (True, 1100 * 65 + 300 * 40)
        assert found.epanet_margin == pytest.approx(run.epanet_margin, abs=1e-3)
        assert found.objective == pytest.approx(run.objective, rel=1e-4)
    settings = {"start": "present", "population": 10, "evaluations": 100, "progress": False}
    sweep.optimize(hill, "de", out=old / "optimized", **settings)
    assert pd.read_parquet(old / "optimized" / "runs").run_id.tolist() == [run.run_id]


@pytest.mark.slow
def test_a_stored_bound_is_reported(old):
    page = sweep.report(old / "bounded").read_text("utf-8")
    assert "no feasible design costs less than 185,000" in page

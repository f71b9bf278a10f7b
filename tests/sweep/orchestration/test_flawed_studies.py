"""Studies of plug-ins that are all random searches, so that none may beat the honest one."""

import pytest

import sweep
from tests.support import SCRIPTS
from tests.support.folders import fill, study_of


def flawed(*names):
    return [f"{SCRIPTS / 'flaws.py'}:{name}" for name in names]


def of(runs, name):
    own = runs[runs["algorithm"] == f"flaws.py:{name}"]
    return own[["seed", "evaluations", "design", "evaluations_to_best"]].to_csv(
        index=False, float_format="%d"
    )


@pytest.fixture(scope="module")
def on_actors(tmp_path_factory):
    """One start of Ray serves every study that needs actors."""
    blocks = [{"name": name, "evaluations": 20} for name in flawed("Honest", "Crashes", "UsesPool")]
    blocks += flawed("Reseeds", "Global", "Copies", "Honest", "Idle")
    study = {"problems": ["two-loop"], "seeds": 30, "evaluations": 300, "algorithms": blocks}
    with pytest.warns(UserWarning, match="runs failed"):
        return sweep.run(study, tmp_path_factory.mktemp("flaws"), workers=2, progress=False)


@pytest.mark.ray
def test_a_method_does_not_win_by_crashing_on_its_bad_seeds(on_actors):
    found = sweep.compare(on_actors, only=["*Honest*=20", "*Crashes*"])
    failed = 30 - (on_actors.runs["algorithm"] == "flaws.py:Crashes").sum()
    assert found.summary["algorithm"].tolist() == ["flaws.py:Honest", "flaws.py:Crashes"]
    assert found.summary["failed"].tolist() == [0, failed] != [0, 0]
    assert f"{failed} runs of flaws.py:Crashes failed" in found.verdict


@pytest.mark.ray
def test_global_random_state_gives_the_same_rows_alone_and_in_company(on_actors, tmp_path):
    fill(tmp_path, study_of(*flawed("Global"), seeds=30))
    assert of(on_actors.runs, "Global") == of(sweep.load(tmp_path), "Global")
    found = sweep.compare(on_actors, only="*=300", against="flaws.py:Reseeds")
    assert sum("are one run" in text for text in found.cautions) == 1
    assert "all seeds of flaws.py:Reseeds are one run" in str(found)
    assert "significantly" not in found.verdict


@pytest.mark.ray
def test_copies_count_on_the_one_evaluator_and_an_idle_run_has_failed(on_actors):
    runs = on_actors.runs[on_actors.runs["budget"] == 300]
    assert of(runs, "Copies") == of(runs, "Honest")
    assert sweep.compare(on_actors, only="*Idle").summary["failed"].tolist() == [30]


@pytest.mark.ray
def test_a_method_with_a_process_pool_finishes_on_actors(on_actors):
    runs = on_actors.runs[on_actors.runs["budget"] == 20]
    assert of(runs, "UsesPool") == of(runs, "Honest")


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_method_with_a_process_pool_finishes_in_optimize(tmp_path):
    for seed in range(3):
        options = {"evaluations": 200, "seed": seed, "out": tmp_path, "progress": False}
        assert sweep.optimize("two-loop", *flawed("UsesPool"), **options).evaluations == 200


def test_a_budget_left_unspent_is_named_with_the_share_that_was_used(tmp_path):
    fill(tmp_path, study_of(*flawed("StopsEarly", "Honest"), evaluations=5000))
    assert sweep.compare(tmp_path).cautions == [
        "On two-loop, some runs stopped early: of its budget of evaluations, "
        "flaws.py:StopsEarly used 2%."
    ]

"""Whole tunings of real runs."""

import random
import shutil

import moocore
import numpy as np
import pytest
from scipy import stats

import sweep
from clusters.inline_pool import InlinePool
from sweep.observer import Observer
from sweep.reporting.wording.tuning import tuning_verdict
from sweep.studies.reader import load_study
from sweep.tuning.running import tune_on
from tests.support import ROOT
from tests.support.commands import pipesweep
from tests.support.studies import rows

RUNS = 120
STUDY = """problems = ["two-loop"]
seeds = 12
evaluations = 300

[[algorithms]]
name = "de"
label = "DE"
population = { from = 5, to = 100, log = true }

[[algorithms]]
name = "code/shrink.py:Shrink"
step = [0.0, 0.1, 0.3, 1.0]

[[algorithms]]
name = "random"
"""
PLUGIN = """
import sweep

class Shrink(sweep.Method):
    step: float = 0.01

    def search(self, evaluate, rng):
        assert self.step < 1, "too far"
        design = evaluate.option_counts - 1
        while True:
            trials = (design - (rng.random((10, 8)) < self.step)).clip(0)
            design = trials[evaluate(trials).penalised.argmin()]
"""

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.* failed. The first")]


class UnrulyPool(InlinePool):
    """Seven actors whose tasks end in any order. The driver dies after `lifetime` of them."""

    size = capacity = 7

    def __init__(self, lifetime, chance):
        super().__init__()
        self._lifetime, self._chance = lifetime, chance

    @property
    def has_room(self):
        return len(self._ended) < 14

    def wait(self):
        self._lifetime -= 1
        if self._lifetime < 0:
            raise OSError("killed")
        return [self._ended.pop(self._chance.randrange(len(self._ended)))]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tune")
    (folder / "code").mkdir()
    (folder / "code" / "shrink.py").write_text(PLUGIN)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def tuned(study):
    return tune_on(InlinePool(), study, RUNS, study.parent / "results" / "whole", Observer())


def test_methods_get_equal_shares_and_only_fresh_seeds_are_reported(tuned):
    runs = sweep.load(tuned)
    raced, fresh = (runs[runs["tuning_stage"] == each] for each in ("race", "confirmation"))
    assert tuned.runs == len(raced) + tuned.failed == RUNS
    assert {each["label"]: each["runs"] for each in tuned.winners} == {
        "DE": 60,
        "shrink.py:Shrink": 60,
        "random": 0,
    }
    assert not set(raced["seed"]) & set(fresh["seed"])
    assert set(sweep.compare(tuned).summary["runs"]) == {12}

    shrink = next(each for each in tuned.winners if each["algorithm"] == "shrink.py:Shrink")
    best, usual = (fresh["best_cost"][fresh["step"] == s] for s in (shrink["params"]["step"], 0.01))
    assert shrink["tuned"]["step"] in (0.1, 0.3)
    assert [shrink["confirmation"][key] for key in ("median", "default_median", "p")] == [
        np.median(best),
        np.median(usual),
        pytest.approx(stats.mannwhitneyu(best, usual).pvalue),
    ]


def test_tuned_toml_is_a_study_of_the_winner(tuned):
    path = tuned.folder / "tuned.toml"
    (configuration,) = load_study(path).configurations
    assert configuration.method.params == tuned.winner["params"]
    everyone = path.with_name("everyone.toml")
    lines = [each for each in path.read_text().splitlines() if not each.startswith("# The")]
    everyone.write_text("\n".join(line.removeprefix("# ") for line in lines))
    assert len(load_study(everyone).configurations) == 3
    assert {each.id for each in load_study(everyone).configurations} < set(
        sweep.load(tuned)["config_id"]
    )


def test_kills_and_the_order_of_results_change_neither_rows_nor_winner(study, tuned):
    out, chance, kills = tuned.folder.with_name("broken"), random.Random(0), 0
    while True:
        try:
            found = tune_on(
                UnrulyPool(chance.randrange(20 + 10 * kills), chance), study, RUNS, out, Observer()
            )
            break
        except OSError:
            kills += 1
        assert pipesweep("status", out, "--json").json["planned"] > RUNS
        # A kill also loses what was not yet committed.
        if len(parts := sorted(out.glob("runs/*.parquet"))) > 1 and kills == 2:
            parts[-1].unlink()
    assert kills >= 2
    assert (rows(out), found.winners) == (rows(tuned.folder), tuned.winners)
    assert (out / "tuning.json").read_bytes() == (tuned.folder / "tuning.json").read_bytes()


@pytest.mark.ray
def test_the_command_gives_the_same_on_two_workers(study, tuned, tmp_path):
    done = pipesweep("tune", study, "--runs", RUNS, "--workers", 2, "--out", tmp_path, "--json")
    assert done.status == 1
    assert "AssertionError: too far" in done.stderr
    assert done.json == tuned.as_dict() | {"folder": str(tmp_path)}
    assert rows(tmp_path) == rows(tuned.folder)


def test_the_report_shows_each_race_and_the_fresh_seeds(tuned, tmp_path):
    page = sweep.report(tuned, tmp_path).read_text()
    expected = ["DE: the race", "DE: population", "shrink.py:Shrink: step", "DE (tuned)"]
    expected += ["how much each parameter matters", "of the races failed", "--runs 120"]
    assert [text for text in expected if text not in page] == []


def test_variants_that_share_their_luck_do_not_shrink_p(tmp_path):
    problem = {"source": "two-loop", "min_pressure": [30, 30.000001, 30.000002]}
    blocks = [{"name": "de", "population": [20, 30]}]
    study = {"problems": [problem], "seeds": 12, "evaluations": 100, "algorithms": blocks}
    found = tune_on(InlinePool(), study, 12, tmp_path, Observer()).confirmation
    assert [each["p"] for each in found["problems"]] == [pytest.approx(found["p"])] * 3
    assert found["median"] == pytest.approx(found["problems"][0]["median"])


def test_fronts_are_tuned_by_hypervolume_and_resume_to_the_same(tmp_path):
    blocks = [{"name": "nsga2", "population": [20, 600]}]
    study = {"problems": ["two-loop"], "seeds": 6, "evaluations": 600, "algorithms": blocks}
    found = tune_on(InlinePool(), study, 16, tmp_path, Observer())
    assert found.winner["tuned"] == {"population": 20}

    runs = sweep.load(found, filters=[("tuning_stage", "==", "confirmation")])
    fronts = list(map(np.column_stack, zip(runs.front_costs, -runs.front_resiliences, strict=True)))
    ends = moocore.filter_dominated(np.vstack(fronts))
    scaled = ((each - ends.min(axis=0)) / np.ptp(ends, axis=0) for each in fronts)
    runs["volume"] = [moocore.hypervolume(each, ref=1.1) for each in scaled]
    tuned, usual = (runs["volume"][runs["population"] == size] for size in (20, 100))
    assert [found.confirmation[key] for key in ("median", "default_median", "p")] == pytest.approx(
        [tuned.median(), usual.median(), stats.mannwhitneyu(tuned, usual).pvalue]
    )
    assert f"its median hypervolume is {tuned.median():.5f}" in tuning_verdict(found)[0]
    assert tune_on(InlinePool(), study, 16, tmp_path, Observer()) == found


class SeedsItself(sweep.Method):
    luck: int = 0

    def search(self, evaluate, rng):
        evaluate(np.random.default_rng(self.luck).integers(9, 14, (20, 8)))


def test_a_lucky_run_that_every_seed_repeats_is_not_called_significant(tmp_path):
    blocks = [{"name": SeedsItself, "luck": [1, 2, 3, 4]}]
    study = {"problems": ["two-loop"], "seeds": 12, "evaluations": 20, "algorithms": blocks}
    found = tune_on(InlinePool(), study, 16, tmp_path, Observer())
    assert found.confirmation["median"] != found.confirmation["default_median"]
    assert found.confirmation["p"] is None
    assert "every seed gave the same run" in tuning_verdict(found)[0]


def test_a_stored_tuning_opens(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "formats" / "2" / "tuned", tmp_path / "tuned")
    assert pipesweep("status", folder, "--json").json["raced"] == 8
    assert sweep.load(folder)["tuning_stage"].value_counts().to_dict() == {
        "race": 8,
        "confirmation": 4,
    }
    assert len(sweep.compare(folder).summary) == 2


@pytest.mark.parametrize(
    ("old", "new", "runs", "message"),
    [
        ("", "", 7, "runs = 7: .* from 8 to"),
        ("= 300", "= [300, 400]", 99, "line 3: .*tune takes one budget"),
        ('"random"', '"random"\nproblems = "hanoi"', 99, "line 16: .*on the same problems"),
        ("0.3, 1.0]", '"far"]', 99, "line 12: .*step = 'far'"),
        ('label = "DE"', 'objective = "cost-velocity"', 99, "line 7: .*takes one objective"),
        ('label = "DE"', 'objective = ["cost", "cost-resilience"]', 99, "line 7: .*one objective"),
        (STUDY[STUDY.index("[[") :], 'algorithms = "de"', 99, "line 5: .*nothing to tune"),
    ],
    ids=range(7),
)
def test_a_study_that_cannot_be_tuned_is_told_why(study, tmp_path, old, new, runs, message):
    wrong = study.with_name("wrong.toml")
    wrong.write_text(STUDY.replace(old, new))
    with pytest.raises(sweep.InputError, match=message):
        tune_on(InlinePool(), wrong, runs, tmp_path / "out", Observer())
    assert not (tmp_path / "out").exists()

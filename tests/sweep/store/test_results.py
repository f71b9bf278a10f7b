import json
import shutil

import numpy as np
import pandas as pd
import pytest

import sweep
from hydraulics.errors import InputError
from sweep.store import parts
from sweep.store.reading import Results
from sweep.store.rows import SCHEMA
from sweep.store.writing import RunWriter
from tests.support.commands import pipesweep
from tests.support.folders import contents, fill, pending, result_of, study_of

PLUGIN = """
import pathlib
import sweep

class Mine(sweep.Method):
    seed: int = 4

    def search(self, evaluate, rng):
        evaluate(rng.integers(evaluate.option_counts, size=(50, len(evaluate.option_counts))))
"""


def test_pandas_finds_every_column_before_any_run_has_ended(tmp_path):
    with RunWriter(tmp_path, study_of("simple-ga")):
        runs, loaded = pd.read_parquet(tmp_path / "runs"), sweep.load(tmp_path)
    assert runs.empty
    assert list(runs.columns) == SCHEMA.names
    assert loaded.empty
    assert "population" in loaded.columns


def test_a_row_holds_all_that_the_run_found(tmp_path):
    study = study_of(seeds=[7], keep=5)
    fill(tmp_path, study)
    (row,) = pd.read_parquet(tmp_path / "runs").itertuples()
    result = result_of(study.configurations[0], 7)
    assert (row.problem, row.algorithm, row.seed, row.host) == ("two-loop", "random", 7, "here")
    assert (row.feasible, row.evaluations, row.solves, row.budget) == (True, 300, 300, 300)
    assert row.best_cost == row.objective == result.costs[0] == row.trace_costs[-1]
    assert row.evaluations_to_best == result.trace_evaluations[-1]
    assert row.epanet_margin == result.epanet_margins[0] >= 0
    assert np.array_equal(np.stack(row.kept_options), result.designs)
    assert len(row.kept_costs) == 5
    assert row.nearest_miss_options is None
    verdict = sweep.evaluate("two-loop", json.loads(row.design))
    assert (verdict.cost, verdict.feasible) == (row.best_cost, True)


def test_a_run_with_no_feasible_design_has_nulls_and_its_nearest_miss(tmp_path):
    fill(tmp_path, study_of(problems=["hanoi", "two-loop"], seeds=1), parts=True)
    missed, found = pd.read_parquet(tmp_path / "runs").itertuples()
    assert (missed.feasible, found.feasible) == (False, True)
    assert pd.isna([missed.best_cost, missed.objective, missed.design]).all()
    assert len(missed.trace_costs) == len(missed.kept_options) == 0
    assert len(missed.nearest_miss_options) == 34
    assert missed.nearest_miss_margin < 0


def test_the_work_to_do_is_the_plan_minus_the_store(tmp_path):
    fill(tmp_path, study_of())
    before = contents(tmp_path)
    again = fill(tmp_path, study_of())
    assert (again.done, again.pending, again.warnings) == (3, {}, [])
    assert again.best_costs == {"two-loop": sweep.load(tmp_path).best_cost.min()}
    assert {k: v for k, v in contents(tmp_path).items() if k.suffix != ".lock"}.items() <= (
        before.items()
    )

    grown = fill(tmp_path, study_of("de", "random", seeds=4))
    assert pending(grown) == {("random", 3), *(("de", seed) for seed in range(4))}
    runs = sweep.load(tmp_path)
    assert list(zip(runs.config, runs.seed, strict=True)) == [
        (name, seed) for name in ("de", "random") for seed in range(4)
    ]


def test_a_run_that_ends_twice_is_stored_once(tmp_path):
    study = study_of()
    (configuration,) = study.configurations
    with RunWriter(tmp_path, study) as writer:
        for _ in range(2):
            writer.add(configuration, 1, result_of(configuration, 1), "here")
            writer.commit()
    assert len(pd.read_parquet(tmp_path / "runs")) == 1


def test_chosen_rows_come_from_the_right_parts_and_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_ROWS_IN_A_GROUP", 2)
    fill(tmp_path, study_of(seeds=[8, 1, 6, 3, 4]))
    fill(tmp_path, study_of(seeds=9))
    stored = pd.read_parquet(tmp_path / "runs").sort_values("seed")
    chosen = stored.iloc[[0, 3, 4, 8]]
    table = Results(tmp_path).table(["seed", "design"], run_ids=set(chosen.run_id))
    assert table.to_pydict() == {"seed": [0, 3, 4, 8], "design": list(chosen.design)}


def test_parameters_are_columns_and_never_hide_a_result(tmp_path):
    fill(tmp_path, study_of({"name": "simple-ga", "population": [10, 20]}, "random", seeds=1))
    runs = sweep.load(tmp_path)
    assert runs.population.tolist()[:2] == [10, 20]
    assert pd.isna(runs.population[2])
    assert runs.param_objective.tolist()[:2] == ["cost", "cost"]
    assert runs.objective.equals(runs.best_cost)
    few = sweep.load(tmp_path, columns=["best_cost", "population"])
    assert {"best_cost", "population"} <= set(few.columns)
    assert {"params", "trace_costs"}.isdisjoint(few.columns)
    with pytest.raises(InputError, match="Did you mean 'best_cost'"):
        sweep.load(tmp_path, columns=["bestcost"])


def test_runs_of_an_earlier_problem_are_kept_but_not_mixed_in(tmp_path):
    fill(tmp_path, study_of())
    changed = fill(tmp_path, study_of(problems=[{"source": "two-loop", "min_pressure": 25}]))
    assert len(pending(changed)) == 3
    assert "earlier version of the problem two-loop" in changed.warnings[0]
    with pytest.warns(UserWarning, match="3 stored runs .* earlier version"):
        assert sweep.load(tmp_path).problem_version.nunique() == 1
    assert sweep.load(tmp_path, everything=True).current.tolist() == [True] * 3 + [False] * 3
    assert len(list((tmp_path / "problems").iterdir())) == 2
    assert not fill(tmp_path, study_of()).pending, "going back finds the earlier runs"


def test_a_renamed_problem_keeps_its_runs(tmp_path):
    fill(tmp_path, study_of())
    assert not fill(tmp_path, study_of(problems=[{"source": "two-loop", "name": "b"}])).pending
    assert set(sweep.load(tmp_path).problem) == set(Results(tmp_path).study.problems) == {"b"}


def test_a_plug_in_is_run_again_when_its_source_changes(tmp_path):
    source, folder = tmp_path / "mine.py", tmp_path / "out"
    for text in (PLUGIN, PLUGIN.replace("50", "60")):
        source.write_text(text)
        writer = fill(folder, study_of(f"{source}:Mine"))
        assert len(pending(writer)) == 3
    assert "earlier version of the algorithm mine.py:Mine" in writer.warnings[0]
    assert len(list((folder / "plugins").glob("*-mine.py"))) == 2
    runs = sweep.load(folder, everything=True)
    assert runs.evaluations.tolist() == [60] * 3 + [50] * 3
    assert set(runs.param_seed) == {4}


def test_a_copied_folder_is_enough_and_reading_it_runs_and_changes_nothing(tmp_path):
    source, copy = tmp_path / "mine.py", tmp_path / "copy"
    source.write_text(PLUGIN)
    study = study_of(f"{source}:Mine", "de", seeds=[5, 6, 2], targets={"two-loop": 5e5})
    fill(tmp_path / "out", study)
    shutil.copytree(tmp_path / "out", copy)
    shutil.rmtree(tmp_path / "out")
    source.unlink()
    next((copy / "plugins").iterdir()).write_text("raise SystemExit('this was run')")

    before = contents(copy)
    results = Results(copy)
    assert len(sweep.load(copy)) == pipesweep("status", copy, "--json").json["done"] == 6
    assert contents(copy) == before
    recalled = results.study
    assert (recalled.seeds, recalled.targets) == (study.seeds, study.targets)
    assert [(each.id, each.label) for each in recalled.configurations] == [
        (each.id, each.label) for each in study.configurations
    ]
    assert recalled.problems["two-loop"].space == 14**8
    assert results.environments[-1]["numpy"] == np.__version__


def test_going_on_with_other_packages_is_warned_of(tmp_path):
    fill(tmp_path, study_of())
    path = tmp_path / "environments.json"
    path.write_text(path.read_text().replace(f'"numpy": "{np.__version__}"', '"numpy": "1.0"'))
    (warning,) = fill(tmp_path, study_of(seeds=4)).warnings
    assert f"numpy 1.0 (now {np.__version__})" in warning
    assert len(Results(tmp_path).environments) == 2


def test_a_failure_is_kept_apart_until_the_run_succeeds(tmp_path):
    study = study_of()
    (configuration,) = study.configurations
    with RunWriter(tmp_path, study) as writer:
        writer.add(configuration, 0, result_of(configuration, 0), "here")
        writer.fail(configuration, 1, "ValueError: [red]no\udc80", tries=3, details="Traceback")
    status = pipesweep("status", tmp_path, "--json").json
    assert (status["planned"], status["done"], status["failed"]) == (3, 1, 1)
    text = pipesweep("status", tmp_path).stdout
    assert "1 of 3 runs done, 1 failed, 1 still to do" in text
    assert "ValueError: [red]no" in text
    assert pd.read_parquet(tmp_path / "runs").seed.tolist() == [0]
    assert pd.read_parquet(tmp_path / "failures.parquet").details.tolist() == ["Traceback"]

    assert pending(fill(tmp_path, study)) == {("random", 1), ("random", 2)}
    assert pipesweep("status", tmp_path, "--json").json["failed"] == 0
    assert not (tmp_path / "failures.parquet").exists()


def test_a_days_sweep_commits_often_at_first_and_leaves_under_two_thousand_parts(
    tmp_path, monkeypatch
):
    now, commits = 0, []
    monkeypatch.setattr(parts.time, "monotonic", lambda: now)
    with RunWriter(tmp_path, study_of()) as writer:
        commit = writer.commit
        monkeypatch.setattr(writer, "commit", lambda: (commits.append(now), commit()))
        while now < 86_400:
            now += 1
            writer.commit_if_due()
    assert commits[:3] == [2, 4, 6]
    assert np.diff(commits).max() == 60
    assert len(commits) < 2000

from dataclasses import replace

import pytest

import sweep
from sweep.store.writing import RunWriter
from tests.support import ROOT
from tests.support.commands import pipesweep
from tests.support.folders import contents, fill, pending, result_of, study_of
from tests.support.studies import rows
from tests.support.sweeps import FAILED, made_up

BLOCKS = [{"name": "de", "population": [10, 20], "label": "DE"}, "random"]
TIMES = ["seconds", "seconds_to_best", "trace_seconds"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "halves",
    [
        [(BLOCKS, [0, 1, 2]), (BLOCKS, [2, 3])],
        [(BLOCKS[:1], 4), ([BLOCKS[0] | {"population": 20}, "random"], 4)],
    ],
)
def test_two_overlapping_halves_merge_into_the_whole(tmp_path, halves):
    whole = study_of(*BLOCKS, seeds=4)
    fill(tmp_path / "whole", whole)
    stored = 0
    for name, (blocks, seeds) in zip("ab", halves, strict=True):
        stored += len(pending(fill(tmp_path / name, study_of(*blocks, seeds=seeds))))
    before, out = [contents(tmp_path / name) for name in "ab"], tmp_path / "merged"
    for _ in range(2):
        found = pipesweep("merge", tmp_path / "a", tmp_path / "b", "--out", out, "--json").json
        assert (found["runs"], found["duplicates"], found["planned"]) == (12, stored - 12, 12)
        assert rows(out) == rows(tmp_path / "whole")
    merged, expected = (sweep.load(each).drop(columns=TIMES) for each in (out, tmp_path / "whole"))
    assert merged.to_csv() == expected.to_csv()
    assert sweep.compare(out).pairs.equals(sweep.compare(tmp_path / "whole").pairs)
    assert [contents(tmp_path / name) for name in "ab"] == before
    assert not pending(fill(out, whole))


def test_different_results_of_one_run_are_refused_with_both_named(tmp_path):
    study = study_of(seeds=2)
    fill(tmp_path / "mine", study)
    with RunWriter(tmp_path / "theirs", study) as writer:
        (each,) = study.configurations
        writer.add(each, 0, result_of(each, 0), "elsewhere")
        writer.add(each, 1, result_of(each, 5), "elsewhere")
    done = pipesweep("merge", tmp_path / "mine", tmp_path / "theirs", "--out", tmp_path / "out")
    assert done.status == 2
    costs = [repr(float(result_of(each, seed).costs[0])) for seed in (1, 5)]
    assert all(text in done.stderr for text in ("mine", "theirs", each.run_id(1), *costs))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("engine", ["EPANET 2.1.0", None])
def test_margins_may_differ_only_if_another_epanet_measured_them(tmp_path, engine):
    fill(tmp_path / "mine", study := study_of(seeds=1))
    with RunWriter(tmp_path / "theirs", study) as writer:
        result = result_of(each := study.configurations[0], 0)
        other = {"epanet_margins": result.epanet_margins + 1e-6, "engine": engine or result.engine}
        writer.add(each, 0, replace(result, **other), "elsewhere")
    done = pipesweep("merge", tmp_path / "mine", tmp_path / "theirs", "--out", tmp_path / "out")
    assert (done.status, "epanet_margin" in done.stderr) == ((0, False) if engine else (2, True))


def test_a_failure_stands_unless_another_folder_has_the_run(tmp_path):
    made_up(tmp_path / "a", lambda _, seed: FAILED if seed < 2 else 5e5)
    made_up(tmp_path / "b", lambda _, seed: 5e5 if seed else FAILED)
    merged = sweep.merge([tmp_path / "a", tmp_path / "b"], out=tmp_path / "out")
    assert (merged.done, merged.failed, merged.duplicates) == (2, 1, 1)


def test_two_problems_of_one_name_are_kept_apart(tmp_path):
    fill(tmp_path / "a", study_of())
    fill(tmp_path / "b", study_of(problems=[{"source": "two-loop", "min_pressure": 20}]))
    with pytest.warns(UserWarning, match="kept apart"):
        merged = sweep.merge(tmp_path / "a", tmp_path / "b", out=tmp_path / "out")
    assert sweep.compare(merged).summary["problem"].tolist() == ["two-loop", "two-loop #2"]


def test_labels_tell_apart_what_only_the_settings_of_the_studies_did(tmp_path):
    for solver in ("native", "epanet"):
        made_up(tmp_path / solver, lambda *_: 5e5, solver=solver)
    merged = sweep.merge(tmp_path / "native", tmp_path / "epanet", out=tmp_path / "out")
    assert set(sweep.load(merged)["config"]) == {"random solver=native", "random solver=epanet"}


@pytest.mark.filterwarnings("ignore:.*were made with")
def test_a_released_folder_merges_with_its_plugin(tmp_path):
    old = ROOT / "tests" / "formats" / "1" / "swept"
    fill(tmp_path / "new", study_of())
    merged = sweep.merge(old, old, tmp_path / "new", out=tmp_path / "out")
    assert (merged.runs, merged.duplicates, merged.failed) == (8, 5, 1)
    for file in (old / "plugins").iterdir():
        assert (merged.folder / "plugins" / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize(
    ("inputs", "out", "message"),
    [
        (["a"], "out", "two result folders or more"),
        (["a", "gone"], "out", "gone is no result folder"),
        (["a", "a"], "a", "would change the input"),
        (["a", "a"], "a/inside", "would change the input"),
    ],
)
def test_wrong_folders_are_refused(tmp_path, inputs, out, message):
    made_up(tmp_path / "a", lambda *_: 5e5)
    with pytest.raises(sweep.InputError, match=message):
        sweep.merge(*(tmp_path / each for each in inputs), out=tmp_path / out)

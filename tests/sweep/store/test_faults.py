import errno
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from hydraulics.errors import InputError
from sweep.store.folder import default_folder, lock_for_writing
from sweep.store.reading import Results
from sweep.store.writing import RunWriter
from tests.support.commands import pipesweep
from tests.support.folders import contents, fill, pending, result_of, study_of

DRIVER = """
import pathlib, sys
from sweep.store.folder import lock_for_writing
with lock_for_writing(pathlib.Path(sys.argv[1]), "study"):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def study():
    return study_of()


@pytest.fixture(scope="module")
def finished(tmp_path_factory, study):
    folder = tmp_path_factory.mktemp("finished")
    fill(folder, study, parts=True)
    return folder


@pytest.fixture
def folder(tmp_path, finished):
    return shutil.copytree(finished, tmp_path / "out")


def seeds_in(folder):
    return sorted(pd.read_parquet(folder / "runs").seed)


def test_a_second_driver_is_refused_and_a_killed_one_blocks_nothing(folder, study):
    command = [sys.executable, "-c", DRIVER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as driver:
        driver.stdout.readline()
        with pytest.raises(InputError, match="another pipesweep is writing"):
            fill(folder, study_of("de"))
        assert len(sweep.load(folder)) == 3, "readers are not held up, and the study is unchanged"
        driver.kill()
    assert fill(folder, study).done == 3


def test_a_second_writer_in_one_process_is_refused(folder, study):
    with RunWriter(folder, study), pytest.raises(InputError, match="another pipesweep"):
        fill(folder, study)


def test_an_interruption_stores_what_has_finished(tmp_path, study):
    (configuration,) = study.configurations
    with pytest.raises(KeyboardInterrupt), RunWriter(tmp_path, study) as writer:
        writer.add(configuration, 2, result_of(configuration, 2), "here")
        raise KeyboardInterrupt
    assert seeds_in(tmp_path) == [2]


def test_a_part_that_a_kill_left_half_written_is_not_seen(folder, study, monkeypatch):
    def killed(*_):
        shutil.copytree(folder, folder.with_name("killed"))
        raise SystemExit

    with monkeypatch.context() as patch, RunWriter(folder, study_of(seeds=4)) as writer:
        (configuration,) = writer.pending
        writer.add(configuration, 3, result_of(configuration, 3), "here")
        patch.setattr(os, "fsync", killed)
        with pytest.raises(SystemExit):
            writer.commit()
        patch.undo()
    assert seeds_in(folder) == [0, 1, 2, 3], "a commit that is repeated stores each row once"
    left = folder.with_name("killed")
    assert len(list((left / "runs").glob(".*"))) == 1
    assert seeds_in(left) == [0, 1, 2]
    assert pending(fill(left, study_of(seeds=4))) == {("random", 3)}
    assert not list((left / "runs").glob(".*"))


def test_a_full_disk_gives_a_message_and_leaves_a_readable_store(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    study = study_of(seeds=4)
    (configuration,) = study.configurations
    with pytest.raises(OSError, match="the disk is full"), RunWriter(folder, study) as writer:
        writer.add(configuration, 3, result_of(configuration, 3), "here")
        monkeypatch.setattr(os, "fsync", full)
    monkeypatch.undo()
    assert seeds_in(folder) == [0, 1, 2]
    assert not list((folder / "runs").glob(".*"))
    assert pending(fill(folder, study)) == {("random", 3)}


@settings(max_examples=8)
@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_a_damaged_part_is_named_and_set_aside_and_its_runs_are_redone(
    tmp_path_factory, finished, study, place, cut
):
    folder = shutil.copytree(finished, tmp_path_factory.mktemp("damaged") / "out")
    part = sorted((folder / "runs").iterdir())[2]
    data = bytearray(part.read_bytes())
    at = int(place * len(data))
    data[at] ^= 1
    part.write_bytes(damaged := data[:at] if cut else data)

    before = contents(folder)
    with pytest.warns(UserWarning, match=part.name):
        assert sweep.load(folder).seed.tolist() == [0, 2]
    assert contents(folder) == before

    writer = fill(folder, study)
    assert pending(writer) == {("random", 1)}
    assert part.name in writer.warnings[0]
    assert (folder / "damaged" / part.name).read_bytes() == damaged
    assert seeds_in(folder) == [0, 1, 2]


def test_a_part_that_is_there_twice_doubles_no_run(folder):
    part = sorted((folder / "runs").iterdir())[2]
    shutil.copy(part, part.with_name(part.name.replace("part-0", "part-9")))
    assert sweep.load(folder).seed.tolist() == [0, 1, 2]


@pytest.mark.parametrize("pattern", ["study.json", "problems/*.json"])
@pytest.mark.parametrize("text", ["", "[]", '{"configurations": 3}'])
def test_a_damaged_record_is_named_and_the_next_run_mends_it(folder, study, pattern, text):
    path = next(folder.glob(pattern))
    path.write_text(text)
    outcome = pipesweep("status", folder)
    assert outcome.status == 2
    assert path.name in outcome.stderr
    assert not fill(folder, study).pending
    assert len(sweep.load(folder)) == 3


def test_a_damaged_list_of_failures_stops_nothing(folder, study):
    (folder / "failures.parquet").write_bytes(b"PAR1 and no more")
    assert "failures.parquet is damaged" in Results(folder).notes[0]
    assert "failures.parquet is damaged" in fill(folder, study).warnings[0]
    assert not Results(folder).notes


def test_a_newer_format_is_refused_and_left_alone(folder, study):
    (folder / "pipesweep.json").write_text(json.dumps({"format": 2}))
    before = contents(folder)
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        fill(folder, study)
    assert "format 2" in pipesweep("status", folder).stderr
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["study.json", "runs/mine.txt", "best.inp"])
def test_files_that_are_not_ours_are_never_overwritten(tmp_path, study, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would overwrite"):
        fill(tmp_path, study)
    assert "no result folder" in pipesweep("status", tmp_path).stderr
    assert contents(tmp_path) == before


def test_a_file_in_the_folders_place_is_refused(tmp_path, study):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="cannot be written"):
        fill(tmp_path / "out", study)


def test_one_command_does_not_take_over_the_folder_of_another(folder):
    with (
        pytest.raises(InputError, match="results of 'pipesweep run'"),
        lock_for_writing(folder, "optimize"),
    ):
        pass


@pytest.mark.parametrize("name", ["..", "../up", "/root", "a\\b:c", "", "\0"])
def test_any_name_gives_a_folder_under_results(name):
    assert default_folder(name).parent.name == "results"
    assert default_folder(name).name.strip(".")


def test_a_default_folder_has_one_spelling_that_the_locale_can_write(monkeypatch):
    assert default_folder("cafe\u0301s") == default_folder("caf\xe9s") != default_folder("cafes")
    monkeypatch.setattr("sys.getfilesystemencoding", lambda: "ascii")
    assert default_folder("caf\xe9s").name == "caf-s"

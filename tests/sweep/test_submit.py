"""`pipesweep submit` up to the door of SLURM. tests/clusters/slurm/ goes on from there."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusters.slurm.script import Request, batch_script
from clusters.slurm.variables import for_sbatch
from tests.release.problems import STORED
from tests.support.commands import pipesweep
from tests.support.studies import Desk, rows_without_ray

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="SLURM's paths are POSIX paths")
BASH = shutil.which("bash")


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A study in the present directory, on a machine without SLURM."""
    monkeypatch.setenv("PATH", "")
    monkeypatch.chdir(tmp_path)
    return Desk(tmp_path, seeds=2)


def submit(*options):
    return pipesweep("submit", "study.toml", "--nodes=2", *options)


def directives(script):
    return [line.removeprefix("#SBATCH ") for line in script.splitlines() if "#SBATCH" in line]


def test_a_dry_run_prints_the_script_and_writes_nothing(desk):
    asked = ["--time=8:00:00", "--partition=cpu", "--account=water"]
    outcome = submit(*asked, "--cpus=16", "--directive=--mem=16G", "--split=runs", "--dry-run")
    assert outcome.status == 0
    assert outcome.stdout.startswith("#!/bin/bash\n")
    assert {*asked, "--nodes=2", "--cpus-per-task=16"} < set(directives(outcome.stdout))
    assert directives(outcome.stdout)[-1] == "--mem=16G"
    assert outcome.stdout.endswith(" --out=results/study --split=runs\n")
    assert "30 m" in outcome.stderr
    assert not Path("results").exists()


def test_jobs_share_a_name_when_they_share_a_folder(desk):
    folders = ("a/out", "b/../a/out", "b/out")
    scripts = [submit("--dry-run", "--json", "--out", out).json["script"] for out in folders]
    first, same, other = (directives(script)[0] for script in scripts)
    assert first == same != other


def test_without_sbatch_the_message_says_where_to_submit(desk):
    outcome = submit()
    assert outcome.status == 1
    assert "no sbatch on this machine" in outcome.stderr
    assert not Path("results").exists()


def test_only_a_study_with_runs_left_is_submitted(desk):
    rows_without_ray(desk.study, desk.out)
    outcome = submit("--out=out")
    assert (outcome.status, outcome.stdout) == (0, "Nothing to submit: out holds every run.\n")
    Desk(desk.folder, seeds=5)
    assert submit("--out=out", "--dry-run", "--json").json["left"] == 6


def test_stored_runs_are_counted_with_the_solver_that_their_folder_recorded():
    arguments = STORED / "study.toml", "--out", STORED / "swept", "--nodes=1", "--dry-run"
    assert pipesweep("submit", *arguments, "--json").json["left"] == 0


def test_a_mistake_in_the_study_is_found_before_anything_is_submitted(desk):
    desk.study.write_text(desk.study.read_text().replace("two-loop", "twoloop"))
    outcome = submit()
    assert outcome.status == 2
    assert "Did you mean 'two-loop'" in outcome.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "folder"),
    [
        ("tune ga.toml --runs 40", "results/ga-tuning"),
        ("prove hanoi --gap 5% --min-pressure 25", "results/hanoi-proof"),
        ("prove two-loop --out there", "there"),
    ],
)
def test_a_tuning_or_a_proof_is_submitted_as_it_was_written(desk, words, folder):
    Path("ga.toml").write_text(
        'problems = "two-loop"\nseeds = 2\nevaluations = 50\n'
        'algorithms = [{name = "de", population = [10, 20]}]'
    )
    found = pipesweep("submit", "--nodes=2", "--dry-run", "--json", "--", *words.split()).json
    assert (found["folder"], found["left"]) == (folder, None)
    assert found["script"].endswith(f" sweep.cli {words} --out={folder}\n")
    assert not Path(folder).exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tune study.toml", "--runs"),
        ("tune study.toml --runs 9", "nothing to tune"),
        ("prove hanoi --workers 3", "--workers"),
        ("prove hanoi --duration 24", "prove does not take this problem"),
        ("optimize hanoi", "tune or prove, not 'optimize'"),
    ],
)
def test_a_mistake_in_a_command_is_found_before_anything_is_submitted(desk, words, cause):
    outcome = pipesweep("submit", "--nodes=2", "--", *words.split())
    assert outcome.status == 2
    assert cause in outcome.stderr


def test_a_folder_of_other_things_is_refused_before_anything_is_submitted(desk):
    Path("out/runs").mkdir(parents=True)
    outcome = submit("--out=out")
    assert outcome.status == 2
    assert "out is no result folder" in outcome.stderr


@pytest.mark.parametrize(
    "flag",
    [
        "--nodes=0",
        "--cpus=-1",
        "--time=2h",
        "--partition=",
        "--account=a\nreboot",
        "--directive=mem=4G",
        "--directive=--mem=4G\nreboot",
    ],
)
def test_a_mistake_in_a_flag_is_named(desk, flag):
    outcome = submit(flag, "--dry-run")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert flag.partition("=")[0] in outcome.stderr


@pytest.mark.skipif(not BASH, reason="needs bash")
@given(st.lists(st.text("ab '\"\\$`%#!*;\n\r\té\udcff"), min_size=1, max_size=4))
def test_the_shell_hands_on_any_word_as_it_is(words):
    script = batch_script(Request(nodes=1), "name", Path("/logs"), words)
    # With exec defined as a function, the script prints the command instead of running it.
    shown = subprocess.run(
        [BASH],
        input=os.fsencode(f"exec() {{ printf '%s\\0' \"$@\"; }}\n{script}"),
        capture_output=True,
    )
    assert os.fsdecode(shown.stdout).split("\0")[4:-1] == words


def test_sbatch_gets_a_profiles_defaults_but_nothing_of_an_outer_job():
    kept = ["PATH", "SLURM_CONF", "SLURM_CLUSTERS", "SBATCH_QOS", "SBATCH_ACCOUNT"]
    ours = ["SBATCH_TIMELIMIT", "SBATCH_PARTITION", "SBATCH_NO_REQUEUE", "SBATCH_OUTPUT"]
    outer = ["SLURM_JOB_ID", "SLURM_TRES_PER_TASK", "SRUN_CPUS_PER_TASK", "SLURMD_NODENAME"]
    script = batch_script(Request(2, time="5", directives=("-p cpu",)), "name", Path("/logs"), [])
    assert list(for_sbatch(dict.fromkeys([*kept, *ours, *outer], "1"), script)) == kept
    assert for_sbatch({"SLURM_LABELIO": "1"}, script), "outside a job it is the profile's"

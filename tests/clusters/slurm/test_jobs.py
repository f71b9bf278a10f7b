"""The job around a command, on a real SLURM."""

import json
import os
import shlex
import sys

import pytest

from clusters.slurm.sbatch import submit
from clusters.slurm.script import Request, batch_script
from tests.support.commands import pipesweep
from tests.support.processes import wait_until
from tests.support.studies import Desk

pytestmark = pytest.mark.slow

# Stands in for a study where only the job around it is tested, which saves starting Ray.
ECHO = """
import json, os, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
print(json.dumps([os.getcwd(), *sys.argv[1:]]), flush=True)
if sys.argv[1] == "hold":
    signal.sigwait([signal.SIGTERM])
    print("stored")
sys.exit(3)
"""


# A job's first node up to the point where it would start Ray.
SPAN = """
import contextlib, os, sys, time
from clusters.slurm.job import _Others
with contextlib.closing(_Others(1)) as others:
    others.our_address()
    count = os.environ.get("SLURM_RESTART_COUNT", 0)
    print("start", count, "on", os.environ["SLURMD_NODENAME"], file=sys.stderr)
    while os.path.exists(sys.argv[1]):
        time.sleep(0.1)
"""


def spanning(logs, *directives):
    jobs, request = [], Request(nodes=2, cpus=1, directives=directives)
    script = batch_script(request, "span", logs, []).partition("\nexec ")[0]
    submit(
        f"{script}\n{shlex.join([sys.executable, '-c', SPAN, str(logs / 'hold')])}",
        False,
        jobs.append,
    )
    return jobs[0], logs / f"{jobs[0]}.log"


def started(request, logs, word, wait=False):
    jobs = []
    script = batch_script(request, "echo", logs, [sys.executable, "-c", ECHO, word])
    status, _ = submit(script, wait, jobs.append)
    return jobs[0], logs / f"{jobs[0]}.log", status


@pytest.mark.parametrize(
    "name",
    [
        """it's "100%" %j %%x #1 $(touch no) `ls` hetjob é""",
        "back\\slash %j\n#SBATCH --nodes=9\r\n\udcff'",
    ],
)
def test_a_path_stays_text(slurm, tmp_path, monkeypatch, name):
    (folder := tmp_path / name).mkdir()
    monkeypatch.chdir(folder)
    job, log, _ = started(Request(nodes=1, cpus=1), folder, name)
    assert slurm.ending(job) == ("FAILED", 3)
    assert json.loads(log.read_text()) == [str(folder), name, "--workers=1"]
    assert list(folder.iterdir()) == [log]


def test_slurm_is_asked_for_what_was_given_whatever_the_profile_says(slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("SBATCH_PARTITION", "other")
    comment = """a "b" #c \\d 'e' packjob"""
    request = Request(1, None, "1:30:00", "main", "water", (f"--comment={comment}", "-J mine"))
    job, log, status = started(request, tmp_path, "end", wait=True)
    assert status == 3
    fields = ("TimeLimit", "Partition", "Account", "Comment", "Name", "NumCPUs")
    told = [slurm.field(job, name) for name in fields]
    assert told == ["1:30:00", "main", "water", comment, "mine", "2"]
    assert json.loads(log.read_text())[-1] == f"--workers={min(len(os.sched_getaffinity(0)), 2)}"


@pytest.mark.parametrize("options", [[], ["--batch", "--signal=USR1"]])
def test_scancel_lets_the_command_store_its_work(slurm, tmp_path, options):
    job, log, _ = started(Request(nodes=1), tmp_path, "hold")
    wait_until(lambda: log.exists() and "hold" in log.read_text())
    slurm.ask("scancel", *options, job)
    slurm.ending(job)
    assert "stored" in log.read_text()
    wait_until(lambda: not slurm.processes(), seconds=15)


def test_a_job_from_inside_another_gets_what_it_asks_for(slurm, tmp_path, monkeypatch):
    outer = ["--mem=100", "--cpus-per-task=2", "--nodes=1", "--job-name=outer"]
    for entry in slurm.ask("srun", *outer, "env", "-0").split("\0"):
        if entry.startswith(("SLURM", "SRUN")):
            monkeypatch.setenv(*entry.split("=", 1))
    profile = {"JOB_NAME": "x", "MEM_PER_NODE": "200", "ERROR": "/dev/null", "ACCOUNT": "ours"}
    for name, value in profile.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    job, log = spanning(tmp_path, "--mem-per-cpu=50")
    monkeypatch.undo()
    assert slurm.ending(job) == ("COMPLETED", 0), log.read_text()
    assert [slurm.field(job, name) for name in ("Name", "Account")] == ["span", "ours"]
    assert "start 0 on head" in log.read_text()


def test_a_profiles_settings_for_srun_do_not_reach_the_jobs_own(slurm, tmp_path, monkeypatch):
    profile = {
        "SRUN_CPUS_PER_TASK": "8",
        "SLURM_STDOUTMODE": str(tmp_path / "elsewhere"),
        "SLURM_EXACT": "1",
        "SLURM_LABELIO": "1",
        "SLURM_HINT": "nomultithread",
    }
    for name, value in profile.items():
        monkeypatch.setenv(name, value)
    job, log = spanning(tmp_path)
    monkeypatch.undo()
    assert slurm.ending(job) == ("COMPLETED", 0), log.read_text()


@pytest.mark.parametrize("may_requeue", [True, False])
def test_a_job_that_loses_its_first_node_does_not_hold_the_others(slurm, tmp_path, may_requeue):
    (tmp_path / "hold").touch()
    options = ["--constraint=one|two", "--batch=two", *([] if may_requeue else ["--no-requeue"])]
    job, log = spanning(tmp_path, *options)
    wait_until(lambda: log.exists() and "start 0 on worker" in log.read_text())
    slurm.lose_worker()
    expected = "PENDING" if may_requeue else "CANCELLED"
    wait_until(lambda: slurm.field(job, "State") == expected)

    (tmp_path / "hold").unlink()
    slurm.reboot_worker()
    if may_requeue:
        slurm.ask("scontrol", "update", f"JobId={job}", "StartTime=now")
        assert slurm.ending(job) == ("COMPLETED", 0), log.read_text()
        assert "start 1 on worker" in log.read_text()


def test_a_job_whose_first_node_is_set_down_while_it_runs_is_requeued(slurm, tmp_path):
    (tmp_path / "hold").touch()
    job, log = spanning(tmp_path, "--constraint=one|two", "--batch=two")
    wait_until(lambda: log.exists() and "start 0 on worker" in log.read_text())
    slurm.ask("scontrol", "update", "NodeName=worker", "State=DOWN", "Reason=unhealthy")
    wait_until(lambda: slurm.field(job, "State") == "PENDING", seconds=20)

    slurm.reboot_worker()
    slurm.ask("scontrol", "update", f"JobId={job}", "StartTime=now")
    wait_until(lambda: "start 1 on worker" in log.read_text())
    slurm.ask("scancel", job)
    assert slurm.ending(job)[0] == "CANCELLED"
    assert slurm.field(job, "RestartCnt") == "1"


def test_a_refusal_comes_with_sbatchs_reason(slurm, tmp_path):
    desk = Desk(tmp_path, seeds=2)
    outcome = pipesweep("submit", desk.study, "--out", desk.out, "--nodes=1", "--partition=no")
    assert outcome.status == 1
    assert "sbatch took no job" in outcome.stderr
    assert "invalid partition specified: no" in outcome.stderr

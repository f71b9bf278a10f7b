"""Two jobs share both nodes of a real SLURM: one finishes, and the other loses a node, meets its
time limit, and is resumed."""

import contextlib
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support.commands import pipesweep
from tests.support.processes import is_running, wait_until
from tests.support.slurm import calls_with_no_route
from tests.support.studies import Desk, rows, rows_without_ray

pytestmark = pytest.mark.ray


@pytest.fixture
def jobs(slurm, tmp_path_factory):
    jobs = {}
    for name in ("lucky", "unlucky"):
        desk = Desk(tmp_path_factory.mktemp(f"the {name} one's folder"), seeds=20)
        (desk.folder / "clusters.py").write_text("raise SystemExit('the wrong module')")
        desk.order("hold-head", "hold-worker")
        jobs[name] = submitted(desk, "--nodes=2", "--time=60"), desk
    for job, desk in jobs.values():
        wait_on(slurm, job, desk, lambda d=desk: d.begun(host="head"))
        wait_on(slurm, job, desk, lambda d=desk: d.begun(host="worker"))
    return jobs


def submitted(desk, *options):
    with contextlib.chdir(desk.folder):
        outcome = pipesweep("submit", "study.toml", "--out=out", "--cpus=1", "--json", *options)
    assert outcome.status == 0, outcome.stderr
    return outcome.json["job"]


def log(job, desk):
    return (desk.out / "slurm" / f"{job}.log").read_text()


def wait_on(slurm, job, desk, condition):
    slurm.wait(job, unless=condition)
    assert condition(), log(job, desk)


def raylets(slurm, job):
    """The job's raylets, each with its environment."""
    found = {each: each.environ() for each in slurm.processes() if each.name() == "raylet"}
    return {each: has for each, has in found.items() if has["SLURM_JOB_ID"] == job}


def test_two_jobs_from_their_start_to_their_ends(slurm, jobs, tmp_path):
    """One test, because the jobs take half a minute to start and each step changes them."""
    check_each_job_has_a_token_of_its_own_that_is_written_nowhere(slurm, jobs)
    check_two_nodes_give_a_laptops_rows_and_end_only_their_own(slurm, jobs, tmp_path / "lucky")
    check_a_job_outlives_a_node_stores_at_its_limit_and_is_resumed(slurm, jobs, tmp_path / "other")


def check_each_job_has_a_token_of_its_own_that_is_written_nowhere(slurm, jobs):
    nodes = [each for job, _ in jobs.values() for each in raylets(slurm, job).values()]
    tokens = {each["RAY_AUTH_TOKEN"] for each in nodes if each["RAY_AUTH_MODE"] == "token"}
    assert (len(nodes), len(tokens)) == (4, 2)
    folders = [slurm.state, *(desk.out for _, desk in jobs.values())]
    folders += [Path(each["HOME"]) for each in nodes]
    seen = [Path(f"/proc/{each.pid}/cmdline") for each in slurm.processes()]
    seen += [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    for path in seen:
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            text = path.read_bytes()
            assert not any(token.encode() in text for token in tokens), path


def check_two_nodes_give_a_laptops_rows_and_end_only_their_own(slurm, jobs, tmp_path):
    (job, desk), (other, _) = jobs.values()
    ours, theirs = raylets(slurm, job), raylets(slurm, other)
    desk.order()

    assert slurm.ending(job) == ("COMPLETED", 0), log(job, desk)
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path)
    assert set(pd.read_parquet(desk.out / "runs").host) == {"head", "worker"}
    assert "Ray is up on 2 of 2 nodes, with 2 of their CPUs" in log(job, desk)
    assert "#SBATCH --nodes=2" in (desk.out / "slurm" / f"{job}.sh").read_text()
    assert [is_running(each) for each in (*ours, *theirs)] == [False, False, True, True]
    assert not any(Path(each["HOME"]).exists() for each in ours.values())
    assert calls_with_no_route(slurm.head) == calls_with_no_route(slurm.worker) == 0


def check_a_job_outlives_a_node_stores_at_its_limit_and_is_resumed(slurm, jobs, tmp_path):
    job, desk = jobs["unlucky"]
    folders = {has["SLURMD_NODENAME"]: has["HOME"] for has in raylets(slurm, job).values()}
    next_job = submitted(desk, "--nodes=1")
    (lost,) = (seed for seed in range(20) if desk.begun(seed, "worker"))
    slurm.worker.switch_off()
    shutil.rmtree(folders["worker"])  # a real node would have taken its disk along
    desk.order(f"hold-{lost}")
    wait_on(slurm, job, desk, lambda: desk.begun(lost, "head"))

    assert slurm.field(next_job, "Reason") == "Dependency"
    slurm.ask("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    # SLURM would take five minutes to find this out, and then changes the job's limit no more.
    slurm.ask("scontrol", "update", "NodeName=worker", "State=DOWN", "Reason=lost")
    assert slurm.ending(job)[0] == "TIMEOUT", log(job, desk)
    stored = len(rows(desk.out))
    assert 0 < stored < 40
    assert f"Stopped, with {stored} of 40 runs stored" in log(job, desk)

    desk.order()
    assert slurm.ending(next_job) == ("COMPLETED", 0), log(next_job, desk)
    assert f"{stored} of them stored already" in log(next_job, desk)
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path)
    wait_until(lambda: not slurm.processes(), seconds=15)
    assert not Path(folders["head"]).exists()

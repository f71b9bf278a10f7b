import os
import signal
import sys

import pandas as pd
import psutil
import pytest

import sweep
from tests.support.commands import EXECUTABLE, pipesweep
from tests.support.hosts import Host, require_namespaces
from tests.support.processes import Watched, wait_until
from tests.support.studies import Desk, rows, rows_without_ray

pytestmark = [
    pytest.mark.ray,
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
]


def started(desk):
    return Watched([EXECUTABLE, "run", desk.study, "--out", desk.out, "--workers", 1])


def stored(desk):
    return len(rows(desk.out))


def callers_state():
    handlers = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    return dict(os.environ), handlers, set(psutil.Process().children())


def test_runs_that_raise_crash_or_hang_fail_alone_and_are_tried_again_later(tmp_path):
    desk = Desk(tmp_path, seeds=40, settings="time_limit = 2")
    desk.order("raise-10", "crash-20", "hold-30")

    outcome = pipesweep("run", desk.study, "--out", desk.out, "--workers", 2, "--json")

    assert outcome.status == 1
    assert (outcome.json["done"], outcome.json["failed"]) == (77, 3)
    assert "3 runs failed" in outcome.stderr
    failures = pd.read_parquet(desk.out / "failures.parquet").set_index("seed").sort_index()
    assert failures.tries.to_dict() == {10: 1, 20: 3, 30: 1}
    assert failures.reason[10] == "ValueError: a pipe dream"
    assert 'raise ValueError("a pipe dream")' in failures.details[10]
    assert "process died" in failures.reason[20]
    assert "time limit of 2 s" in failures.reason[30]
    assert len(desk.begun(20)) <= 4  # once among neighbours, and three times alone

    desk.order()
    before = callers_state()
    again = sweep.run(desk.study, desk.out, workers=1, progress=False)
    assert callers_state() == before
    assert (again.new, again.failed, len(again.runs), len(desk.begun())) == (3, 0, 80, 3)
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path / "plain")


def test_a_study_that_is_stopped_in_every_way_ends_as_an_unbroken_one(tmp_path):
    desk = Desk(tmp_path, seeds=120)

    # Ctrl-C reaches the terminal's whole process group.
    for seed, number in ((20, signal.SIGINT), (50, signal.SIGTERM)):
        before = stored(desk) if desk.out.exists() else 0
        desk.order(f"hold-{seed}")
        with started(desk) as run:
            run.wait_until(lambda: desk.begun(seed))  # noqa: B023
            os.killpg(run.process.pid, number)
            outcome = run.outcome()
            assert run.leftovers() == []
        assert outcome.status == 130
        assert stored(desk) > before
        assert f"Stopped, with {stored(desk)} of 240 runs stored" in outcome.stderr
        assert "Traceback" not in outcome.stderr

    desk.order("hold-80")
    with started(desk) as run:
        (actor,) = run.wait_until(lambda: desk.begun(80))
        second = pipesweep("run", desk.study, "--out", desk.out)
        assert second.status == 2
        assert str(desk.out) in second.stderr

        psutil.Process(actor).kill()
        run.wait_until(lambda: len(desk.begun(80)) == 2)
        run.process.kill()
        wait_until(lambda: not run.leftovers(), seconds=15)

    desk.order("hold-110")
    with started(desk) as run:
        run.wait_until(lambda: desk.begun(110))
        run.named("raylet")[0].kill()
        outcome = run.outcome()
        assert run.leftovers() == []
    assert outcome.status == 1
    assert "Traceback" not in outcome.stderr
    assert "error: the Ray node on this machine has died" in outcome.stderr

    desk.order()
    assert pipesweep("run", desk.study, "--out", desk.out, "--workers", 1).status == 0
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path / "plain")


def test_a_full_disk_gives_a_message_and_leaves_a_readable_store(tmp_path):
    require_namespaces()
    desk = Desk(tmp_path, seeds=4)
    rows_without_ray(desk.study, tmp_path / "earlier")
    desk = Desk(tmp_path, seeds=8)
    host, out = Host("laptop"), desk.out
    try:
        host.run("mount", "--mkdir", "-t", "tmpfs", "-o", "size=1m", "none", out)
        host.run("cp", "-r", f"{tmp_path}/earlier/.", out)
        desk.order("hold-4")
        command = host.command(EXECUTABLE, "run", desk.study, "--out", out, "--workers", 1)
        with Watched(command) as run:
            run.wait_until(lambda: desk.begun(4))
            host.run("cp", "/dev/zero", out / "filler", check=False)
            desk.order()
            outcome = run.outcome()
            assert run.leftovers() == []
        host.run("cp", "-r", out, tmp_path / "after")
    finally:
        host.switch_off()
    assert outcome.status == 1
    assert "full" in outcome.stderr.splitlines()[-1].replace(str(tmp_path), "")
    assert "Traceback" not in outcome.stderr
    after = rows(tmp_path / "after")
    assert all(row in after for row in rows(tmp_path / "earlier"))

import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support import SCRIPTS
from tests.support.commands import EXECUTABLE, pipesweep
from tests.support.hosts import Host, require_namespaces
from tests.support.processes import Watched
from tests.support.studies import Desk, rows, rows_without_ray


@pytest.fixture
def no_ray(monkeypatch):
    monkeypatch.setattr("clusters.pool.Pool.want", lambda *_: pytest.fail("Ray was started"))


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The command on two workers, in a folder that is full of traps and holds 5 seeds of 20."""
    folder = tmp_path_factory.mktemp("a user's folder")
    rows_without_ray(Desk(folder, seeds=5).study, folder / "out")
    desk = Desk(folder, seeds=20)
    desk.order()
    for package in ("sweep", "algorithms", "clusters", "hydraulics"):
        (desk.folder / f"{package}.py").write_text("raise SystemExit('the wrong module')")
    (temporary := desk.folder / ("too long for a socket " * 4)).mkdir()
    settings = {**os.environ, "TMPDIR": str(temporary), "RAY_ADDRESS": "127.0.0.1:1"}
    command = [EXECUTABLE, "run", "study.toml", "--out", "out", "--workers", 2, "--split", "runs"]
    with Watched(command, cwd=desk.folder, env=settings) as watched:
        outcome = watched.outcome()
        leftovers = [*watched.leftovers(), *temporary.iterdir()]
        assert watched.folders
        assert watched.named("raylet")
    assert outcome.status == 0, outcome.stderr
    begun = [seed for seed in range(20) for _ in desk.begun(seed)]
    return SimpleNamespace(desk=desk, outcome=outcome, leftovers=leftovers, begun=begun)


@pytest.mark.ray
def test_a_run_echoes_its_limits_and_ends_with_the_table_of_configurations(first):
    outcome = first.outcome
    assert "30 m" in outcome.stderr
    assert sorted(re.findall(r"^(\S+) +\d+%", outcome.stdout, re.M)) == [
        "probe.py:Probe",
        "simple-ga",
    ]


@pytest.mark.ray
def test_a_run_leaves_no_process_and_no_folder(first):
    assert first.leftovers == []


@pytest.mark.ray
def test_two_workers_give_the_rows_of_a_plain_loop(first, tmp_path):
    desk = first.desk
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path)


@pytest.mark.ray
def test_every_row_holds_epanets_margin(first):
    runs = pd.read_parquet(first.desk.out / "runs")
    assert runs.feasible.any()
    assert (runs.epanet_margin[runs.feasible] >= 0).all()
    assert (runs.nearest_miss_margin[~runs.feasible] < 0).all()


@pytest.mark.ray
def test_a_second_run_does_no_work_and_starts_no_ray(first, no_ray):
    desk = first.desk
    parts = sorted((desk.out / "runs").iterdir())
    told = pipesweep("run", desk.study, "--out", desk.out, "--json").json
    assert (told["planned"], told["done"], told["new"], told["failed"]) == (40, 40, 0, 0)
    assert [row["runs"] for row in told["summary"]] == [20, 20]
    assert sorted((desk.out / "runs").iterdir()) == parts


@pytest.mark.ray
def test_more_seeds_run_only_the_new_ones(first):
    assert first.begun == list(range(5, 20))
    assert "30 runs and 3,000 evaluations" in first.outcome.stderr


@pytest.mark.ray
def test_a_changed_plugin_is_run_again_on_a_ray_that_talks_to_loopback_alone(tmp_path):
    require_namespaces("strace")
    desk = Desk(tmp_path, seeds=2)
    rows_without_ray(desk.study, desk.out)
    with (tmp_path / "probe.py").open("a") as source:
        source.write("CHANGED = True\n")
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-o", tmp_path / "calls"]
    strace += ["-e", "trace=bind,connect,sendto,sendmmsg", "-s", 0]
    host = Host("laptop")
    try:
        # An address to be tempted by, on a cable that leads nowhere.
        cable = "ip link add eth0 type veth && ip address add 192.0.2.1/24 dev eth0"
        host.run("sh", "-c", f"{cable} && ip link set eth0 up")
        done = host.run(*strace, EXECUTABLE, "run", desk.study, "--out", desk.out)
    finally:
        host.switch_off()
    assert "2 runs and 200 evaluations" in done.stderr
    calls = (tmp_path / "calls").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls))
    assert addresses
    assert addresses <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


@pytest.mark.ray
def test_a_notebook_can_use_its_own_ray_class_and_wntr_model_twice(tmp_path):
    pytest.importorskip("wntr")
    notebook = [sys.executable, SCRIPTS / "notebook.py"]
    with Watched(notebook, cwd=tmp_path) as watched:
        outcome = watched.outcome()
    assert outcome.status == 0, outcome.stderr
    assert outcome.json == {"new": [2, 2], "versions": 2, "ray answers": True, "free cores": 1}


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("seeds", "seedz", "Did you mean 'seeds'"),
        ("population", "populaton", "Did you mean 'population'"),
        ("simple-ga", "simple_ga", "Did you mean 'simple-ga'"),
        ("two-loop", "twoloop", "Did you mean 'two-loop'"),
        ("population = 25", "population = 1", "population = 1"),
    ],
)
def test_a_mistake_in_the_study_stops_the_command_before_ray(tmp_path, no_ray, old, new, told):
    desk = Desk(tmp_path, seeds=2, desk=Path("desk"))
    desk.study.write_text(desk.study.read_text().replace(old, new))
    outcome = pipesweep("run", desk.study, "--out", desk.out)
    assert outcome.status == 2
    assert told in outcome.stderr
    assert not desk.out.exists()


@pytest.mark.parametrize(
    "flag",
    ["--workers=0", "--address=head", "--address=ray://head:10001", "--address=head:99999"],
)
def test_a_mistake_in_a_flag_stops_the_command_before_ray(tmp_path, no_ray, flag):
    outcome = pipesweep("run", Desk(tmp_path, seeds=2).study, "--out", tmp_path / "out", flag)
    assert outcome.status == 2
    assert flag.partition("=")[2] in outcome.stderr

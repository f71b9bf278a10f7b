"""Two machines on a cable: the second joins, works and dies."""

import contextlib
import os
import sys

import pandas as pd
import pytest

import clusters
from tests.support import SCRIPTS
from tests.support.commands import EXECUTABLE
from tests.support.hosts import Cluster, require_namespaces
from tests.support.processes import Watched
from tests.support.studies import Desk, rows, rows_without_ray

pytestmark = pytest.mark.ray

CLIENT = [sys.executable, SCRIPTS / "pool_client.py"]


@contextlib.contextmanager
def started_head():
    require_namespaces()
    with contextlib.closing(Cluster()) as cluster:
        cluster.start_head()
        yield cluster


@pytest.fixture(scope="module")
def lone():
    """A cluster that the second machine never joins, so that tests can share it."""
    with started_head() as cluster:
        yield cluster


@pytest.fixture
def cluster():
    with started_head() as cluster:
        yield cluster


def refusal(host, environment, *before, address=Cluster.ADDRESS):
    done = host.run(*before, *CLIENT, "work", address, env=environment, check=False)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    return done.stderr


@contextlib.contextmanager
def spoilt(host, folder, code):
    """Other code for the host's actors. Gives the prefix for a command that is to be spared."""
    (folder / "other.py").write_text(code)
    host.run("mount", "--bind", folder / "other.py", clusters.__file__)
    try:
        yield "unshare", "--mount", "sh", "-c", 'umount "$0" && "$@"', clusters.__file__
    finally:
        host.run("umount", "--lazy", clusters.__file__)


def started(cluster, desk):
    command = [EXECUTABLE, "run", desk.study, "--out", desk.out, "--address", Cluster.ADDRESS]
    cluster.worker.run("mount", "-t", "tmpfs", "none", desk.folder)
    return Watched(cluster.head.command(*command), env=cluster.environment)


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "study").mkdir()
    return Desk(tmp_path / "study", seeds=30, desk=tmp_path)


def test_an_address_where_nothing_listens_is_named(lone):
    told = refusal(lone.head, lone.environment, address="192.0.2.1:7")
    assert "no Ray cluster answers at 192.0.2.1:7" in told


def test_a_wrong_token_is_refused_and_not_shown(lone):
    told = refusal(lone.head, {**os.environ, "RAY_AUTH_TOKEN": "open-sesame"})
    assert "RAY_AUTH_TOKEN" in told
    assert "open-sesame" not in told


def test_a_machine_outside_the_cluster_is_told_so(lone):
    assert "no node of the Ray cluster" in refusal(lone.worker, lone.environment)


def test_a_cluster_without_pipesweep_is_refused(lone, tmp_path):
    with spoilt(lone.head, tmp_path, "raise ModuleNotFoundError") as spared:
        told = refusal(lone.head, lone.environment, *spared)
    assert "the node head has no pipesweep" in told


def test_an_autoscaler_sees_the_cores_that_are_wanted_until_they_are_not(lone):
    done = lone.head.run(*CLIENT, "demand", Cluster.ADDRESS, env=lone.environment)
    assert done.stdout.split() == ["4", "0"]


def test_a_node_that_joins_late_and_cannot_see_the_folder_gives_a_laptops_rows(
    cluster, desk, tmp_path
):
    desk.order("hold-head")
    with started(cluster, desk) as run:
        run.wait_until(lambda: desk.begun(host="head"))
        cluster.start_worker()
        run.wait_until(lambda: desk.begun(host="worker"))
        desk.order()
        outcome = run.outcome()

    assert outcome.status == 0, outcome.stderr
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path / "plain")
    assert set(pd.read_parquet(desk.out / "runs").host) == {"head", "worker"}
    written = [path.read_bytes() for path in desk.out.rglob("*") if path.is_file()]
    assert not any(cluster.token.encode() in each for each in written)
    assert cluster.token not in outcome.stdout + outcome.stderr


def test_a_node_with_another_pipesweep_is_named_and_left_out(cluster, tmp_path):
    cluster.start_worker()
    with spoilt(cluster.worker, tmp_path, "OTHER = True"):
        done = cluster.head.run(*CLIENT, "work", Cluster.ADDRESS, env=cluster.environment)
    warning, hosts = done.stdout.splitlines()
    assert "the node worker has pipesweep" in warning
    assert hosts == "head"


def test_the_work_of_a_node_that_dies_is_done_elsewhere(cluster, desk, tmp_path):
    cluster.start_worker()
    desk.order("hold-head", "hold-worker")
    with started(cluster, desk) as run:
        run.wait_until(lambda: desk.begun(host="worker"))
        cluster.worker.switch_off()
        desk.order()
        outcome = run.outcome()

    assert outcome.status == 0, outcome.stderr
    assert rows(desk.out) == rows_without_ray(desk.study, tmp_path / "plain")

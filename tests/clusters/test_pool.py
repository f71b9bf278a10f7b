import os
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from clusters import calls
from clusters.cpus import usable_cpus
from clusters.environment import ONE_THREAD, local_environment
from clusters.pool import Pool
from clusters.slurm import node
from clusters.solvers import Solvers
from clusters.split_solver import SplitSolver, share_ends
from hydraulics.files.problems import load_problem
from hydraulics.tested_versions import has_tested_version


@pytest.fixture(scope="module")
def pool():
    with Pool(workers=2) as pool:
        yield pool


def finish(pool):
    ended = []
    while pool.pending:
        ended += pool.wait()
    return ended


def stamp():
    return os.getpid(), time.monotonic_ns()


@pytest.mark.ray
def test_a_shared_value_is_built_once_in_each_actor(pool):
    built = pool.share(tuple, pool.share(stamp))
    for tag in range(20):
        pool.submit(list, [built], tag=tag)
    ended = finish(pool)
    assert sorted(done.tag for done in ended) == list(range(20))
    stamps = {done.value[0] for done in ended}
    assert len(stamps) == len(dict(stamps)) <= 2


@pytest.mark.ray
def test_a_shared_value_that_cannot_be_built_fails_its_tasks_with_the_reason(pool):
    pool.submit(print, pool.share(__import__, "absent_on_this_node"))
    (done,) = finish(pool)
    assert done.failure == "ModuleNotFoundError: No module named 'absent_on_this_node'"


@pytest.mark.ray
def test_an_actor_has_one_thread_and_the_users_own_folders(pool):
    pool.submit(lambda: (os.getcwd(), dict(os.environ)))  # noqa: PTH109
    directory, variables = finish(pool)[0].value
    assert variables.items() >= ONE_THREAD.items()
    assert (directory, variables["HOME"]) == (os.getcwd(), os.path.expanduser("~"))  # noqa: PTH109, PTH111


@pytest.mark.ray
def test_ray_ends_no_actor_for_the_memory_that_other_programs_use(pool):
    pool.submit(lambda: psutil.Process().parent().environ()["HOME"])
    log = Path(finish(pool)[0].value, "session_latest", "logs", "raylet.out").read_text()
    assert "MemoryMonitor disabled" in log


class Counting(Solvers):
    """Counts the designs that this actor solves."""

    def __init__(self, problem):
        super().__init__(problem, "auto")
        self.solved, assess = 0, self.solver.assess

        def counted(designs, *flags):
            self.solved += len(designs)
            return assess(designs, *flags)

        self.solver.assess = counted


def spread(solvers, key, designs, forced, kill_mate=False):
    solver, before = SplitSolver(solvers, key, forced), solvers.solved
    if kill_mate:
        import ray

        ray.wait([calls.teammates[0].perform.remote(calls.pack(os._exit, (1,))[0])])
    table = solver.assess(designs).table
    return table, solvers.solved - before, solver.solve(designs)[1]


@pytest.mark.ray
@pytest.mark.parametrize(
    ("forced", "kill_mate", "own_share"), [(True, False, 5), (False, False, 9), (True, True, 9)]
)
def test_a_batch_across_actors_gives_the_bits_of_one_solver(pool, forced, kill_mate, own_share):
    problem = load_problem("gessler")
    designs = np.random.default_rng(0).integers(problem.option_counts, size=(9, 8))
    solvers = pool.share(Counting, problem)
    pool.submit(spread, solvers, solvers.key, designs, forced, kill_mate, team=2)
    (done,) = finish(pool)

    assert done.failure is None, done.details
    table, solved_by_leader, solution = done.value
    alone = Solvers(problem, "auto").solver
    assert solved_by_leader == own_share
    np.testing.assert_array_equal(table, alone.assess(designs).table)
    np.testing.assert_equal(tuple(solution), tuple(alone.solve(designs)[1]))


def test_shares_are_whole_blocks_in_proportion_to_the_speeds_and_never_empty():
    assert share_ends(200, [1, 1], 8).tolist() == [104]
    assert share_ends(320, [1, 2, 1], 8).tolist() == [80, 240]
    rng = np.random.default_rng(0)
    for _ in range(500):
        speeds, lanes = 10 ** rng.uniform(-3, 3, rng.integers(2, 9)), rng.choice([1, 8, 32])
        designs = rng.integers(len(speeds), 400)
        assert np.diff([0, *share_ends(designs, speeds, lanes), designs]).min() > 0


@pytest.mark.ray
def test_an_actor_that_died_while_idle_costs_no_task_a_try(pool):
    pool.submit(os.getpid)
    psutil.Process(victim := finish(pool)[0].value).kill()
    time.sleep(0.6)
    pool.submit(os.getpid, tries=1)
    (done,) = finish(pool)
    assert done.value not in (None, victim)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_number_of_cores_follows_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert usable_cpus() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_private_ray_has_a_token_of_its_own_and_none_of_the_users_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_REDIS_ADDRESS", "127.0.0.1:1")
    monkeypatch.setenv("RAY_AUTH_TOKEN", "the cluster's")
    first, second = local_environment(tmp_path), local_environment(tmp_path)
    assert "RAY_REDIS_ADDRESS" not in first
    assert len({first["RAY_AUTH_TOKEN"], second["RAY_AUTH_TOKEN"], "the cluster's"}) == 3


def test_rays_internals_are_left_alone_in_a_release_that_was_not_tested(tmp_path, monkeypatch):
    assert "RAY_START_HOOK" in node._environment(tmp_path, "token") or not has_tested_version("ray")
    monkeypatch.setattr(node, "has_tested_version", lambda _: False)
    assert "RAY_START_HOOK" not in node._environment(tmp_path, "token")

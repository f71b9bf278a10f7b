from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.orchestration.backlog import Backlog


def test_a_task_is_one_run_until_it_is_timed_and_then_a_seconds_worth():
    backlog = Backlog({"quick": list(range(10_000))})
    (first,) = backlog.take(actors=2)
    backlog.settle(first, 1 / 64)
    assert len(backlog.take(actors=2)) == 64


def test_tasks_grow_with_the_pool_and_shrink_no_further_than_the_driver_can_follow():
    def runs_in_a_task(actors, seeds):
        backlog = Backlog({"one second": list(range(seeds))})
        backlog.settle(*backlog.take(actors), 1.0)
        return len(backlog.take(actors))

    assert [runs_in_a_task(actors, 100_000) for actors in (2, 100, 1000)] == [1, 1, 10]
    assert runs_in_a_task(1000, 2000) == 5


def test_all_configurations_advance_together():
    backlog = Backlog({"a": [0, 1], "b": [0, 1], "c": [1]})
    order = [tuple(*backlog.take(actors=1)) for _ in range(5)]
    assert order == [("a", 0), ("b", 0), ("a", 1), ("b", 1), ("c", 1)]


@given(st.lists(st.floats(1e-5, 5), min_size=1, max_size=4), st.integers(1, 60), st.randoms())
def test_every_run_ends_once_whatever_befalls_its_tasks(seconds, seeds, random):
    backlog = Backlog({index: list(range(seeds)) for index in range(len(seconds))})
    backlog.cohorts[0], ended = 7, Counter()
    while runs := backlog.take(actors=2):
        if len(runs) > 1 and random.random() < 0.2:
            backlog.retry_singly(runs)
            assert backlog.take(actors=2) == runs[:1]
            runs = runs[:1]
        finished = random.randint(1, len(runs))
        backlog.put_back(runs[finished:])
        for run in runs[:finished]:
            backlog.settle(run, random.choice([None, seconds[run.configuration]]))
            ended[run] += 1
    assert backlog.left == 0
    assert abs(backlog.seconds_left(guess=1)) < 1e-6
    assert list(ended.values()) == [1] * (seeds * len(seconds))


@pytest.mark.parametrize(
    ("actors", "sizes"), [(1, [34, 33, 33]), (4, [25] * 4), (100, [1] * 100), (500, [1] * 100)]
)
def test_seeds_are_divided_evenly_into_cohorts_that_leave_no_actor_idle(actors, sizes):
    backlog = Backlog({"a": list(range(100))})
    backlog.cohorts["a"] = 48
    tasks = list(iter(lambda: backlog.take(actors), []))
    assert list(map(len, tasks)) == sizes
    assert [run.seed for task in tasks for run in task] == list(range(100))

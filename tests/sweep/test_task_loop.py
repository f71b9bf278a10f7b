"""The task loop, under a planner that decides as it goes."""

import contextlib
import warnings

import pyarrow as pa
import pytest

import sweep
from clusters.inline_pool import InlinePool
from clusters.pool import Pool
from sweep.observer import Observer
from sweep.store.parts import Parts
from sweep.store.resume import FolderWriter
from sweep.store.upgrades import TableFormat
from sweep.task_loop import Planner, Progress, Task, run_tasks

POWERS = TableFormat("runs", pa.schema({"value": pa.int64()}))
EXPECTED = [2**step for step in range(1, 7)]


class PowerWriter(FolderWriter):
    def __init__(self, folder):
        super().__init__(folder, "study", POWERS)

    def _resume(self, parts):
        self.values = parts.read()["value"].to_pylist()
        return bool(self.values), len(self.values) == len(EXPECTED)

    def add(self, value):
        self.values.append(value)
        self._parts.add({"value": value})


class Doubling(Planner):
    """Each task needs the result of the one before, so there is often none to hand out."""

    def __init__(self, writer, fault=None):
        super().__init__(writer)
        self.fault, self.waiting, self.asked = fault, False, 0

    @property
    def finished(self):
        return len(self.writer.values) == len(EXPECTED)

    def actors_wanted(self):
        return 1

    def ask(self):
        if self.waiting:
            return None
        self.waiting, self.asked = True, self.asked + 1
        return Task(int.__mul__, (max(self.writer.values, default=1), 2))

    def tell(self, results):
        (result,) = results
        self.writer.add(result.value)
        self.waiting = False
        if self.fault and len(self.writer.values) == 4:
            raise self.fault

    def progress(self):
        return Progress(len(self.writer.values), len(EXPECTED), "steps")

    def stop_message(self):
        return f"stopped at {len(self.writer.values)}"


class Recorder(Observer):
    def __init__(self):
        self.notes, self.steps = [], []

    def note(self, text):
        self.notes.append(text)

    def progress(self, total, unit, done=0):
        self.steps.append(done)
        return contextlib.nullcontext(lambda done, *_: self.steps.append(done))


def stored(folder):
    return Parts(folder, POWERS).read()["value"].to_pylist()


@pytest.mark.ray
@pytest.mark.slow
def test_a_planner_may_have_nothing_to_hand_out_until_a_result_arrives(tmp_path):
    with Pool(workers=1) as pool, PowerWriter(tmp_path) as writer:
        run_tasks(Doubling(writer), pool, Observer())
        assert stored(tmp_path) == EXPECTED


@pytest.mark.parametrize(("fault", "notes"), [(KeyboardInterrupt, ["stopped at 4"]), (OSError, [])])
def test_work_that_is_cut_short_is_committed_and_resumed(tmp_path, fault, notes):
    first, second = Recorder(), Recorder()
    with PowerWriter(tmp_path) as writer:
        with pytest.raises(fault):
            run_tasks(Doubling(writer, fault), InlinePool(), first)
        assert (stored(tmp_path), first.notes) == (EXPECTED[:4], notes)
    with PowerWriter(tmp_path) as writer:
        run_tasks(planner := Doubling(writer), InlinePool(), second)
    assert (stored(tmp_path), planner.asked, second.steps) == (EXPECTED, 2, [4, 5, 6])


def test_a_planner_that_waits_for_no_task_is_an_error_and_no_endless_loop(tmp_path):
    with PowerWriter(tmp_path) as writer:
        planner = Doubling(writer)
        planner.waiting = True
        with pytest.raises(RuntimeError, match="no task is running"):
            run_tasks(planner, InlinePool(), Observer())


@pytest.mark.slow
def test_from_python_progress_prints_and_its_absence_warns_at_the_callers_line(tmp_path, capsys):
    job = {"problem": "gessler-8", "bounds_min_velocity": 0.7, "out": tmp_path}
    with warnings.catch_warnings(action="error"):
        sweep.enumerate_designs(**job)
    assert "warning: enumerate: the velocities" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="the velocities") as caught:
        sweep.enumerate_designs(**job, progress=False)
    assert {each.filename for each in caught} == {__file__}
    assert capsys.readouterr() == ("", "")

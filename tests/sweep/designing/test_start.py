"""`optimize --start`"""

import numpy as np
import pytest

import sweep
from algorithms.registry import BUILTIN, specify
from algorithms.search import Search
from benchmarks.records import DESIGNS
from hydraulics.files.snapshot import problem_from_json, problem_to_json
from hydraulics.files.starts import with_start
from tests.support import ROOT
from tests.support.commands import pipesweep
from tests.support.days import day_problem
from tests.support.runs import builtin, run, solvers

BEST = DESIGNS / "hanoi.csv"


@pytest.mark.parametrize("method", [name for name in BUILTIN if name != "flow-front"])
def test_no_method_ends_dearer_than_a_feasible_start(method):
    found = run(with_start(builtin("hanoi"), BEST), method, 30)
    assert (found.costs[0], found.trace_evaluations[-1]) == (pytest.approx(6_081_128, abs=1), 1)


@pytest.mark.parametrize(
    "method", ["simple-ga", "micro-ga", "steady-ga", "hga", "de", "annealing", "nsga2"]
)
def test_the_start_is_a_member_of_the_first_population(method):
    problem, seen = with_start(builtin("hanoi"), BEST), []
    solver, referee = solvers(problem)
    assess = solver.assess
    solver.assess = lambda designs, *more: seen.append(designs.copy()) or assess(designs, *more)
    Search(solver, referee, specify(method, {}, "test").build(), 2, 0).run()
    assert np.vstack(seen).tolist() == [list(problem.start.options)] * 2


def test_present_is_the_nearest_size_or_the_pipe_as_it_is():
    problem = with_start(day_problem("Net1"), "present")
    assert problem.cost(np.array([problem.start.options])) == pytest.approx(8_603_260, abs=1)
    gessler = with_start(builtin("gessler"), "Present")
    assert gessler.labels(gessler.start.options)["4"] == "leave"
    assert problem_from_json(problem_to_json(gessler)).start == gessler.start


def test_a_start_is_part_of_the_runs_identity_and_of_the_command_that_repeats_it(tmp_path):
    settings = {"evaluations": 50, "progress": False}
    plain = sweep.optimize("hanoi", "random", out=tmp_path / "plain", **settings)
    started = sweep.optimize("hanoi", "random", start=BEST, out=tmp_path / "started", **settings)
    assert sweep.load(plain.folder).run_id[0] != sweep.load(started.folder).run_id[0]
    assert f"--start {BEST}" in sweep.report(started.folder).read_text("utf-8")


def test_a_start_is_never_overwritten_and_a_misspelt_one_is_refused(tmp_path):
    (tmp_path / "best.csv").write_bytes(BEST.read_bytes())
    for start, words in [
        (tmp_path / "best.csv", "best.csv"),
        ("presnet", "or the word 'present'"),
        (ROOT / "benchmarks" / "designs" / "two-loop.csv", "two-loop.csv"),
    ]:
        done = pipesweep("optimize", "hanoi", "--start", start, "--out", tmp_path)
        assert (done.status, words in done.stderr) == (2, True)
    assert (tmp_path / "best.csv").read_bytes() == BEST.read_bytes()

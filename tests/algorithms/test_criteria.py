"""Every method takes periods, families of load cases and a limit on the gradient."""

import warnings

import numpy as np
import pytest

import sweep
from algorithms.method import why_refused
from algorithms.registry import BUILTIN, specify
from algorithms.search import Search
from hydraulics.files.problems import load_problem
from hydraulics.solvers.choice import open_referee, open_solver
from tests.support.brute_force import every_design
from tests.support.pumped_town import town_file, town_problem

METHODS = [name for name in BUILTIN if name != "flow-front"]
DECISIONS = '[[decisions]]\npipes = ["M1", "M2", "S1", "S13"]\nsizes = [100, 150, 300]\n'
DAY = f"""{DECISIONS}
[limits]
min_pressure = 20
exempt_without_demand = true
[[loads]]
duration = 9
multiplier = 1.3
[[loads]]
fire = {{ flow = 20, at = ["H1", "Harbour"] }}
[[loads]]
outage = ["S13"]
"""


def search(problem, name, evaluations):
    method = specify(name, {}, "test").build()
    assert why_refused(method, problem) is None
    return Search(open_solver(problem), open_referee(problem), method, evaluations, 0).run()


@pytest.mark.parametrize("name", METHODS)
def test_a_method_finds_a_design_that_holds_all_day_in_fires_and_in_an_outage(name, tmp_path):
    problem = town_problem(tmp_path, DAY)
    found = search(problem, name, 100)
    assert found.feasible
    assert sweep.evaluate(problem, found.designs[0], solver="epanet").feasible


@pytest.mark.parametrize("name", METHODS)
def test_a_method_meets_a_limit_on_the_gradient(name, tmp_path):
    (tmp_path / "steep.toml").write_text('base = "two-loop"\nlimits.max_gradient = 4')
    problem = load_problem(tmp_path / "steep.toml")
    found = search(problem, name, 3000)
    assert found.feasible
    solved = sweep.evaluate(problem, found.designs[0], solver="epanet")
    heads = np.append(solved.head[0], 210.0)
    assert abs(heads[problem.network.start] - heads[problem.network.end]).max() <= 4 + 1e-6


def test_enumerate_finds_the_cheapest_design_that_holds_all_day(tmp_path):
    path = town_file(tmp_path, DAY)
    _, costs, margins = every_design(load_problem(path))
    found = sweep.enumerate_designs(path, out=tmp_path / "out", progress=False)
    assert 0 < (margins >= 0).mean() < 0.5
    assert (found.cost, found.proven) == (costs[margins >= 0].min(), True)


def test_an_enumeration_that_epanet_began_is_not_begun_again(tmp_path):
    path, out = town_file(tmp_path, DAY), tmp_path / "out"
    sweep.enumerate_designs(path, out=out, solver="epanet", progress=False)
    stored = (out / "enumeration.json").read_text(), sorted(out.rglob("*.parquet"))
    with warnings.catch_warnings(action="ignore"):
        sweep.enumerate_designs(path, out=out, progress=False)
    assert ((out / "enumeration.json").read_text(), sorted(out.rglob("*.parquet"))) == stored

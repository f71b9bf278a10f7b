"""Runs that share a solver's lanes each find what they would alone."""

import dataclasses
import time
from pathlib import Path

import numpy as np
import pytest

from algorithms.lockstep import cohort_size
from algorithms.registry import specify
from algorithms.search import Search
from clusters.runs import RunSetup, perform_runs
from clusters.solvers import Solvers
from hydraulics.files.problems import load_problem
from hydraulics.solvers.interface import Assessment, Solver
from tests.support.runs import builtin, solvers

SEEDS = [3, 0, 11, 7, 2]
SCALED = {"objective": "cost-velocity", "scale_min_cost": 4e5, "scale_max_index": 1.0}


def untimed(result):
    fields = dataclasses.asdict(result).items()
    return {name: np.asarray(value).tolist() for name, value in fields if "seconds" not in name}


def searches(solver, referee, name, evaluations, **parameters):
    method = specify(name, parameters, "test").build()
    return [Search(solver, referee, method, evaluations, seed, keep=5) for seed in SEEDS]


def together(runs):
    return runs[0].run_with(runs[1:])


@pytest.mark.parametrize("evaluations", [1, 7, 613])
@pytest.mark.parametrize(
    ("problem", "name", "parameters"),
    [
        ("hanoi", "annealing", {}),
        ("gessler", "steady-ga", {"population": 9}),
        ("two-loop", "steady-ga", {"bounds": "flow", "duplicates": "admit"}),
        ("two-loop", "micro-ga", {}),
        ("gessler", "micro-ga", {"crossover": 0.3, "mutation_unit": "bit", "mutation": 0.02}),
        ("hanoi", "simple-ga", {"population": 21}),
        ("two-loop", "hga", {"population": 20, "elite": 3}),
        ("two-loop", "hga", {"population": 20, "scale_max_cost": 4e6, **SCALED}),
        ("two-loop", "de", {"population": 10}),
    ],
)
def test_a_run_is_the_same_alone_and_in_company(problem, name, parameters, evaluations):
    alone = [run.run() for run in searches(*solvers(problem), name, evaluations, **parameters)]
    shared = together(searches(*solvers(problem), name, evaluations, **parameters))
    assert list(map(untimed, shared)) == list(map(untimed, alone))


@pytest.mark.slow
def test_runs_share_the_lanes_in_periods_and_families_with_the_cost_of_energy():
    pumped = solvers(load_problem(Path(__file__).parents[2] / "examples/pumped-town/town.toml"))
    alone = [run.run() for run in searches(*pumped, "annealing", 30)]
    shared = together(searches(*pumped, "annealing", 30))
    assert list(map(untimed, shared)) == list(map(untimed, alone))


class Uneven(Solver):
    """As in a period, some designs take more solves than others."""

    name, lanes = "native", 16

    def __init__(self, problem, tells=True):
        self._solver, self._tells, self.calls = solvers(problem)[0], tells, []
        self.problem = self._solver.problem

    def assess(self, designs, resilience=False):
        solves = 1 + designs[:, 0] ** 2
        self.solves += int(solves.sum())
        self.calls.append(len(designs))
        return Assessment(self._solver.assess(designs).table, solves if self._tells else None)

    def solve_sizing(self, sizing):
        raise NotImplementedError


def test_runs_share_each_call_and_divide_the_time_by_their_own_solves():
    solver, referee = Uneven("two-loop"), solvers("two-loop")[1]
    alone = [run.run() for run in searches(solver, referee, "annealing", 300)]
    runs, solver.calls, started = (
        searches(solver, referee, "annealing", 300),
        [],
        time.perf_counter(),
    )
    shared = together(runs)
    assert sum(each.seconds for each in shared) <= time.perf_counter() - started
    assert solver.calls == [len(SEEDS)] * 300
    assert [each.solves for each in shared] == [each.solves for each in alone]
    assert len({each.solves for each in shared}) > 1
    for each in shared:
        assert each.seconds / each.solves == pytest.approx(shared[0].seconds / shared[0].solves)
        assert (np.diff([0, *each.trace_seconds, each.seconds]) >= 0).all()


@pytest.mark.parametrize("tells", [True, False])
def test_a_task_gives_each_run_its_own_row_in_order_even_if_the_solver_cannot_share(tells):
    opened = Solvers(builtin("two-loop"), "native")
    opened.solver = Uneven("two-loop", tells)
    walk, de = (RunSetup(opened, specify(n, {}, "test"), 90, 5, 4) for n in ("annealing", "de"))
    runs = [*((walk, seed) for seed in SEEDS), (de, 0), (walk, 1)]
    shared = [untimed(each.result) for each in perform_runs(runs, None, 60)]
    assert opened.solver.calls[0] == 3  # and then 2: no run is left to go alone
    assert shared == [untimed(perform_runs([run], None, 60)[0].result) for run in runs]


@pytest.mark.parametrize(
    ("name", "parameters", "run_seconds", "runs"),
    [
        ("annealing", {}, 0, 96),
        ("annealing", {}, 10, 30),
        ("annealing", {}, 1e6, 8),  # a narrow block, which costs what one run would
        ("micro-ga", {}, 0, 8),
        ("simple-ga", {"population": 100}, 0, 2),
        ("simple-ga", {"population": 100}, 1e6, 1),
        ("simple-ga", {"counting": "crossed"}, 0, 1),
        ("hga", {"objective": "cost-velocity"}, 0, 1),
        ("de", {"objective": "cost-resilience"}, 0, 1),
        ("random", {}, 0, 1),
    ],
)
def test_a_cohort_fills_the_lanes_unless_it_would_take_too_long(
    name, parameters, run_seconds, runs
):
    method = specify(name, parameters, "test").build()
    assert cohort_size(method, Uneven("two-loop"), run_seconds, longest_s=300) == runs
    assert cohort_size(method, solvers("two-loop")[1]) == 1  # EPANET has no lanes

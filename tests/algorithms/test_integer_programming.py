import itertools
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.programming.knapsack import Knapsack, cheapest_choice
from algorithms.programming.tree_sizing import cheapest_sizing
from algorithms.registry import require_fit, specify
from algorithms.search import Search
from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.problem import HazenWilliams
from hydraulics.solvers.choice import open_referee
from tests.support.generated import generated_problem
from tests.support.runs import builtin, run

PUMPED = """
[JUNCTIONS]
A 0 0
B 10 20
C 12 15
D 8 10
[RESERVOIRS]
R 5
[PIPES]
1 A B 900 300 130
2 B C 700 300 130
3 B D 800 300 130
[PUMPS]
P R A HEAD curve
[CURVES]
curve 45 40
[OPTIONS]
Units LPS
"""


def every_design(counts):
    return np.array(list(itertools.product(*map(range, counts))))


def cheapest_by_epanet(problem):
    verdict = open_referee(problem).assess(every_design(problem.option_counts))
    return verdict.cost[verdict.feasible].min(initial=np.inf)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    formula=st.sampled_from(["H-W", "D-W", "C-M"]),
    loads=st.integers(1, 2),
    limits=st.sampled_from([{}, {"max_pressure": 62.0}, {"max_velocity": 0.9}]),
)
def test_ilp_equals_brute_force_on_a_branched_network(seed, formula, loads, limits):
    problem = generated_problem(
        7, seed, loops=0, formula=formula, minor_losses=True, diameters=(0.1, 0.15, 0.2, 0.3),
        decisions=5, rehabilitated=1, grouped=1, loads=loads, min_pressure=40.0, **limits,
    )  # fmt: skip
    referee = open_referee(problem)
    result = Search(referee, referee, specify("ilp", {}, "test").build(), 100, 0).run()
    assert result.costs.min(initial=np.inf) == pytest.approx(cheapest_by_epanet(problem))


def test_ilp_equals_brute_force_behind_a_pump(tmp_path):
    (tmp_path / "pumped.inp").write_text(PUMPED)
    (tmp_path / "pipes.csv").write_text("diameter_mm,cost\n100,30\n150,45\n200,70\n250,100\n")
    problem = load_problem(
        tmp_path / "pumped.inp", catalogue=tmp_path / "pipes.csv", min_pressure=20
    )
    cheapest = cheapest_by_epanet(problem)
    assert problem.option_costs[:, 0].sum() < cheapest < problem.dearest_cost
    assert run(problem, "ilp", 100).costs[0] == cheapest


@given(seed=st.integers(0, 999))
def test_a_program_is_solved_exactly_or_missed_by_the_least(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 100, (5, 4)).astype(float)
    usage, room = rng.integers(-5, 20, (3, 5, 4)).astype(float), rng.integers(15, 40, 3)
    designs = every_design([4] * 5)
    missed = np.maximum(usage[:, np.arange(5), designs].sum(axis=2).T - room, 0).sum(axis=1)
    row, decision = np.indices((3, 5)).reshape(2, -1)

    choice = cheapest_choice(Knapsack(costs, row, decision, usage.reshape(15, 4), room * 1.0))

    least = missed == missed.min()
    assert least[np.ravel_multi_index(choice, [4] * 5)]
    if missed.min() == 0:
        assert costs[range(5), choice].sum() == costs[range(5), designs[least]].sum(axis=1).min()


@given(seed=st.integers(0, 999))
def test_dynamic_programming_sizes_a_tree_as_brute_force_does(seed):
    rng = np.random.default_rng(seed)
    parent = np.array([rng.integers(-1, junction) for junction in range(6)])
    costs, loss = rng.integers(1, 100, (6, 3)) * 1.0, rng.integers(-3, 12, (6, 3)) * 1.0
    designs = every_design([3] * 6)
    lost = np.pad(loss[range(6), designs], ((0, 0), (0, 1)))
    for junction in range(6):
        lost[:, junction] += lost[:, parent[junction]]
    room = lost[rng.integers(len(designs)), :6] + rng.integers(0, 4, 6)
    fits = (lost[:, :6] <= room).all(axis=1)

    choice = cheapest_sizing(parent, costs, loss, room)

    assert fits[np.ravel_multi_index(choice, [3] * 6)]
    assert costs[range(6), choice].sum() == costs[range(6), designs[fits]].sum(axis=1).min()


@pytest.mark.parametrize("problem", ["hanoi", "kadu", "new-york"])
def test_dynamic_programming_and_cp_sat_give_the_same_iteration(problem):
    found = [run(problem, "ilp", 100, program_solver=each) for each in ("dynamic", "cp-sat")]
    assert found[0].costs == pytest.approx(found[1].costs)


@pytest.mark.slow
def test_ga_ilp_reaches_haghighis_cost_on_kadu_with_the_papers_settings():
    study = tomllib.loads((Path(__file__).parents[2] / "examples/papers/haghighi.toml").read_text())
    block = study["algorithms"][1]
    (problem,), method, budget = (block.pop(key) for key in ("problems", "name", "evaluations"))
    costs = (run(problem, method, budget, seed, **block).costs[0] for seed in range(20))
    assert any(cost <= 131_312_815 for cost in costs)


def test_ilp_gives_the_ignored_pipes_the_smallest_size():
    result = run("two-loop", "ilp", 100, ignored=[4, "8"])
    assert result.designs[0, [3, 7]].tolist() == [0, 0]
    assert result.milp_solves == result.evaluations - 1


def test_ilp_ends_by_itself_when_no_design_is_feasible():
    problem = builtin("two-loop")
    load = problem.loads[0]
    result = run(replace(problem, loads=(replace(load, min_head=load.min_head + 99),)), "ilp", 999)
    assert not result.feasible
    assert result.evaluations < 20


@pytest.mark.parametrize("method", ["ilp", "ga-ilp"])
@pytest.mark.parametrize(
    ("ignored", "reason"),
    [(["9"], "unknown pipe '9'"), (["6", "8"], "junction '7' has no path to a source")],
)
def test_ignored_pipes_must_exist_and_leave_every_junction_a_path(method, ignored, reason):
    with pytest.raises(InputError, match=reason):
        require_fit(specify(method, {"ignored": ignored}, "test"), builtin("two-loop"))


def test_ga_ilp_reaches_haghighis_cost_on_hanoi_with_a_good_tree():
    problem = replace(builtin("hanoi"), hazen_williams=HazenWilliams(10.9031))
    result = run(problem, "ga-ilp", 20_000, seed=0, ignored=["16", "28", "31"], initial_size=1)
    assert result.costs[0] <= 6.20e6
    # Strings recur in a small population, and their programs are not solved again.
    assert result.milp_solves < result.evaluations / 3


@pytest.mark.slow
def test_ga_ilp_improves_on_ilp_by_sizing_the_ignored_pipes():
    evolved = min(run("two-loop", "ga-ilp", 5000, seed).costs[0] for seed in range(4))
    assert 419_000 <= evolved < run("two-loop", "ilp", 5000).costs[0]


def test_the_programs_print_nothing(capfd):
    run("gessler", "ilp", 100)
    assert capfd.readouterr().out == ""

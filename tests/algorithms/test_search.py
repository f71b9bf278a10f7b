from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.method import Method
from algorithms.search import Search
from hydraulics.problem import HazenWilliams
from tests.support.runs import TWO_LOOP_OPTIMUM, builtin, design_of, run, solvers


class Replay(Method):
    """Proposes the given designs, a few at a time."""

    designs: list[list[int]]
    batch: int = 1

    def search(self, evaluate, rng):
        for first in range(0, len(self.designs), self.batch):
            evaluate(self.designs[first : first + self.batch])


def replay(solver, referee, designs, batch=1, keep=20):
    method = Replay(designs=np.asarray(designs).tolist(), batch=batch)
    return Search(solver, referee, method, 10_000, 0, keep).run()


def raised(problem, metres):
    load = problem.loads[0]
    return replace(problem, loads=(replace(load, min_head=load.min_head + metres),))


@given(seed=st.integers(0, 2**32), batch=st.integers(1, 70), keep=st.integers(1, 25))
def test_a_run_keeps_the_cheapest_distinct_designs_that_epanet_accepts(seed, batch, keep):
    solver, referee = solvers("two-loop")
    rng = np.random.default_rng(seed)
    designs = rng.integers(6, 14, (60, 8))[rng.integers(0, 60, 150)]
    result = replay(solver, referee, designs, batch, keep)

    verdict = referee.assess(designs)
    distinct = np.unique(designs[verdict.feasible], axis=0)
    assert result.costs == pytest.approx(np.sort(solver.problem.cost(distinct))[:keep])
    assert len(np.unique(result.designs, axis=0)) == len(result.designs)
    assert (result.epanet_margins == referee.assess(result.designs).margin).all()

    best_so_far = np.minimum.accumulate(np.where(verdict.feasible, verdict.cost, 1e99))
    improved = np.flatnonzero(np.diff(best_so_far, prepend=1e99) < -1e-6)
    assert result.trace_evaluations.tolist() == (improved + 1).tolist()
    assert result.trace_costs == pytest.approx(best_so_far[improved])


@pytest.mark.parametrize("seeming_margin", [0.001, 0.3])
def test_a_design_that_epanet_rejects_is_never_a_result(seeming_margin):
    # The search's solver has limits a little laxer than the referee's, as an error in it would.
    problem = builtin("two-loop")
    optimum, largest = design_of(problem, TWO_LOOP_OPTIMUM), [13] * 8
    margin = solvers(problem)[1].assess(np.array([optimum])).margin[0]
    solver = solvers(raised(problem, margin - seeming_margin))[0]
    referee = solvers(raised(problem, margin + 0.001))[1]
    assert solver.assess(np.array([optimum])).feasible[0]

    result = replay(solver, referee, [largest, optimum])
    assert result.designs.tolist() == [largest]
    assert result.trace_costs.tolist() == result.costs.tolist()
    assert not replay(solver, referee, [optimum]).feasible


def test_with_constants_of_its_own_a_problem_decides_and_epanets_margin_is_reported():
    problem = builtin("two-loop")
    lenient = replace(raised(problem, 1.0), hazen_williams=HazenWilliams(9.0))
    result = replay(*solvers(lenient), [design_of(problem, TWO_LOOP_OPTIMUM)])
    assert result.feasible
    # EPANET leaves the optimum 30.44 m at its worst junction.
    assert result.epanet_margins[0] == pytest.approx(0.44 - 1.0, abs=0.01)


def test_a_run_with_no_feasible_design_gives_its_nearest_miss():
    result = replay(*solvers(raised(builtin("two-loop"), 99)), [[5] * 8, [13] * 8, [9] * 8])
    assert not result.feasible
    assert result.nearest_miss.tolist() == [13] * 8
    assert result.nearest_miss_margin < -80
    assert len(result.trace_costs) == 0


def test_solves_count_every_load_case():
    result = run("gessler", "random", 100)
    assert (result.evaluations, result.solves, result.lp_solves) == (100, 300, 0)

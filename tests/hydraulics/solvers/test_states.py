"""`Solver.states` gives every state that `solve` sums up."""

import numpy as np
import pytest

from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.topology import Graph
from tests.support.days import day_problem
from tests.support.runs import builtin


@pytest.mark.parametrize("opened", [open_solver, open_referee])
def test_the_states_of_chosen_load_cases_meet_their_demands(opened):
    problem, cases = builtin("gessler"), np.array([2, 0])
    solver, design = opened(problem), problem.option_counts - 1
    states = solver.states(design, cases)
    assert (states.case.tolist(), states.solved.tolist()) == ([0, 1], [True, True])
    for row, load in enumerate(problem.loads[case] for case in cases):
        inflow = Graph.of(problem.network).incidence @ states.flow[row]
        assert inflow == pytest.approx(load.demand, abs=1e-6)
        heads = [*solver.solve(design[None])[1].head[0, cases[row]], *load.source_head]
        assert states.head[row] == pytest.approx(heads)


@pytest.mark.parametrize("opened", [open_solver, open_referee])
def test_the_states_of_a_period_have_its_least_heads_and_its_tank_levels(opened):
    problem = day_problem("Net1", 24)
    solver, design, network = opened(problem), problem.option_counts - 3, problem.network
    states, junctions = solver.states(design, np.array([0])), network.junction_count
    assert states.head[:, :junctions].min(axis=0) == pytest.approx(
        solver.solve(design[None])[1].head[0, 0]
    )
    time_s, level = solver.tank_levels(design, 0)
    assert states.time_s.tolist() == time_s.tolist()
    assert states.head[:, -1] - network.elevation[-1] == pytest.approx(level[:, 0])
    inflow = Graph.of(network).incidence @ states.flow[0]
    assert inflow == pytest.approx(network.demands_at(0), abs=1e-6)

import numpy as np
import pytest

from hydraulics.headloss import duplicate_flow, hazen_williams, head_loss
from hydraulics.solvers.epanet.solver import EpanetSolver
from tests.support.generated import FORMULAS, generated_problem, random_designs


@pytest.mark.parametrize(
    ("flow_units", "constant"),
    [("CFS", 10.666829), ("GPM", 10.666837), ("AFD", 10.664550), ("LPS", 10.666722)],
)
def test_the_hazen_williams_constant_follows_epanets_rounded_flow_units(flow_units, constant):
    problem = generated_problem(flow_units=flow_units)
    assert hazen_williams(problem).constant == pytest.approx(constant, abs=1e-6)


@pytest.mark.parametrize("formula", FORMULAS)
def test_losses_and_the_duplicates_flows_are_epanets(formula):
    problem = generated_problem(formula=formula, minor_losses=True, rehabilitated=8, idle=0)
    network, designs = problem.network, random_designs(problem, 10)
    solution, sizing = EpanetSolver(problem).solve(designs)[1], problem.sizing(designs)
    heads = np.hstack([solution.head[:, 0], np.tile(problem.loads[0].source_head, (10, 1))])
    total = (solution.flow + solution.duplicate_flow)[:, 0]
    falls = heads[:, network.start] - heads[:, network.end]
    np.testing.assert_allclose(head_loss(problem, sizing, total)[0], falls, rtol=1e-5, atol=1e-4)
    beside = duplicate_flow(problem, sizing, total)
    np.testing.assert_allclose(beside, solution.duplicate_flow[:, 0], atol=1e-5)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("flow", [-0.05, 1e-5, 5e-4, 0.002])
def test_the_slope_is_the_derivative_of_the_loss(formula, flow):
    problem = generated_problem(formula=formula, minor_losses=True, rehabilitated=8)
    flows = flow * np.array([1, 1 + 1e-5, 1 - 1e-5])[:, None, None]
    loss, slope = head_loss(problem, problem.option_sizing, flows)
    np.testing.assert_allclose(slope[0], (loss[1] - loss[2]) / (2e-5 * flow), rtol=1e-4)

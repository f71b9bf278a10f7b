from dataclasses import replace

import numpy as np
import pytest

from algorithms.objectives import CostVelocity, Objective, velocity_index
from hydraulics.errors import InputError
from hydraulics.solvers.interface import Solution
from tests.support.runs import TWO_LOOP_OPTIMUM, builtin, design_of, evaluator, run, solvers


def test_the_velocity_index_is_the_variance_weighted_by_pipe_volume():
    # Four 10 in pipes at 1 m/s, and four 20 in pipes, each with four times the volume, at 2 m/s.
    # The mean is (1 + 4 * 2) / 5 = 1.8, and the variance (0.8² + 4 * 0.2²) / 5 = 0.16.
    problem, inches = builtin("two-loop"), np.repeat([10, 20], 4)
    flow = np.repeat([1.0, -2.0], 4) * np.pi / 4 * (inches * 0.0254) ** 2
    flows = flow[None, None]
    solution = Solution(np.zeros((1, 1, 6)), flows, 0 * flows, np.ones((1, 1), dtype=bool))
    index = velocity_index(problem, np.array([design_of(problem, inches)]), solution)
    assert index == pytest.approx([0.16])


def test_cost_velocity_multiplies_the_two_scaled_goals_and_clips_each_at_zero():
    objective = CostVelocity(least_cost=1000, most_cost=2000, most_index=0.4)
    cost, index = np.array([1250, 1000, 2500, 2500]), np.array([0.1, 0.0, 0.1, 0.8])
    assert objective(cost, index) == pytest.approx([1 - 0.75 * 0.75, 0, 1, 1])


def test_cost_velocity_buys_evener_velocities_with_a_dearer_design():
    problem = replace(builtin("two-loop"), present_cost=900_000.0)
    settings = {"population": 50, "mutation": 0.02}
    cheap = run(problem, "hga", 10_000, **settings)
    even = run(problem, "hga", 20_000, objective="cost-velocity", **settings)
    assert even.velocity_index < cheap.velocity_index
    assert cheap.costs[0] <= even.costs[0] < problem.present_cost
    # The first half of the longer run is the cost-only run, which sets the scales.
    saving = (900_000 - even.costs[0]) / (900_000 - cheap.costs[0])
    evenness = 1 - even.velocity_index / cheap.velocity_index
    assert even.objectives[0] == pytest.approx(1 - saving * evenness, abs=1e-4)
    assert solvers(problem)[1].assess(even.designs).feasible.all()


def test_scales_that_are_given_replace_the_first_search_and_the_present_cost():
    scales = {"scale_min_cost": 4e5, "scale_max_cost": 9e5, "scale_max_index": 0.5}
    found = run("two-loop", "de", 3000, population=30, objective="cost-velocity", **scales)
    fitness = (9e5 - found.costs[0]) / 5e5 * (1 - found.velocity_index / 0.5)
    assert found.objectives[0] == pytest.approx(1 - fitness, abs=1e-4)
    assert found.trace_evaluations[0] < 1500


def test_cost_velocity_refuses_a_penalty_that_has_a_unit():
    with pytest.raises(InputError, match="has no unit"):
        run("two-loop", "simple-ga", 100, objective="cost-velocity")


class DoubleCostAndMargin(Objective):
    is_cost = False

    def values(self, problem, designs, assessment, solution):
        return np.array([2 * assessment.cost, -assessment.margin])


def test_an_objective_may_have_several_values_and_the_first_is_penalised():
    options = {"objective": DoubleCostAndMargin(), "penalty": "total-deficit", "coefficient": 10.0}
    designs = [design_of(builtin("two-loop"), TWO_LOOP_OPTIMUM), [5] * 8]
    scores = evaluator("two-loop", **options)(designs)
    assert scores.objectives[:, 0] == pytest.approx([2 * 419_000, -0.445], abs=0.002)
    assert scores.total[1] > 0
    assert scores.penalised == pytest.approx(2 * scores.cost + 10 * scores.total)

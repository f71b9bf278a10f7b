from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.findings import Cutoff, Findings
from algorithms.enumeration.forecast import forecast
from algorithms.enumeration.pruning import fixed_flow_rules
from algorithms.enumeration.space import MOST_DESIGNS, Space
from algorithms.registry import specify
from hydraulics.problem import HazenWilliams
from hydraulics.solvers.interface import CONVERGED, FAILED_VIOLATION, MARGIN
from tests.support.brute_force import every_design, ranking
from tests.support.generated import FORMULAS, generated_problem
from tests.support.runs import builtin

SIZES = (0.08, 0.15, 0.3)


@st.composite
def small_problems(draw):
    problem = generated_problem(
        draw(st.integers(7, 9)),
        draw(st.integers(0, 10_000)),
        diameters=SIZES,
        decisions=draw(st.integers(3, 5)),
        rehabilitated=draw(st.integers(0, 1)),
        grouped=draw(st.integers(0, 1)),
        loads=draw(st.integers(1, 2)),
        loops=draw(st.integers(0, 2)),
        sources=draw(st.integers(1, 2)),
        closed=draw(st.integers(0, 1)),
        formula=draw(st.sampled_from(FORMULAS)),
        minor_losses=draw(st.booleans()),
        min_pressure=draw(st.sampled_from([20.0, 35.0, 45.0, 60.0])),
        max_pressure=draw(st.sampled_from([np.inf, np.inf, 62.0])),
        max_velocity=draw(st.sampled_from([np.inf, 1.5])),
        min_velocity=draw(st.sampled_from([-np.inf, -np.inf, -np.inf, 0.05])),
    )
    if draw(st.booleans()):
        return problem
    # A well that feeds water in, beyond which a junction may be higher than every source.
    demand = problem.loads[0].demand.copy()
    demand[draw(st.integers(0, len(demand) - 1))] = -0.04
    return replace(problem, loads=(replace(problem.loads[0], demand=demand), *problem.loads[1:]))


def enumerator_of(problem, top=5, exhaustive=False, solver="auto"):
    counts = problem.option_counts
    return Enumerator(problem, solver, Space.of(problem, 0 * counts, counts - 1), top, exhaustive)


def whole(enumerator, pieces=1, seed=0):
    """In ranges that are cut and ordered at random, each with the cutoff of those before."""
    rng, size, found = np.random.default_rng(seed), enumerator.space.size, Findings()
    edges = [0, *sorted(rng.integers(size, size=pieces - 1).tolist()), size]
    for at in rng.permutation(pieces):
        finished = enumerator.enumerate(edges[at], edges[at + 1], found.cutoff(enumerator.top))
        found = found.merged(finished.findings, enumerator.top)
    return found


def options(findings):
    return [each.options for each in findings.best]


def altered(solver, designs, **rows):
    """Make a solver give these values for these designs."""
    assess = solver.assess

    def answer(asked):
        assessment = assess(asked)
        hit = [tuple(design) in designs for design in asked.tolist()]
        for row, value in rows.items():
            assessment.table[{"margin": MARGIN, "converged": CONVERGED}[row], hit] = value
        return assessment

    solver.assess = answer


@pytest.fixture(scope="module")
def problem():
    return generated_problem(8, 3, diameters=SIZES, decisions=6, loops=2)


@pytest.mark.slow
@given(small_problems(), st.integers(1, 12), st.integers(1, 9))
def test_pruned_exhaustive_and_a_loop_over_epanet_give_one_ranking(problem, top, pieces):
    expected, margins = ranking(problem), every_design(problem)[2]
    pruned = whole(enumerator_of(problem, top), pieces)
    exhaustive = whole(enumerator_of(problem, top, exhaustive=True), pieces, seed=1)
    assert options(pruned) == options(exhaustive) == expected[:top]
    assert pruned.best == exhaustive.best
    assert exhaustive.distribution.sum(axis=1).tolist() == [problem.space, len(expected)]
    assert pruned.nearest_miss == exhaustive.nearest_miss
    if not expected:
        assert pruned.nearest_miss.margin == pytest.approx(margins.max(), abs=1e-3)


@pytest.mark.slow
@settings(max_examples=60)
@given(small_problems())
def test_no_rule_claims_more_violation_than_epanet_finds(problem):
    designs, _, margins = every_design(problem)
    claimed = fixed_flow_rules(problem)[np.arange(designs.shape[1]), designs].sum(axis=1)
    assert (claimed <= -margins[:, None] + 1e-4).all(where=claimed > 0)


def test_in_a_branched_network_only_feasible_designs_need_solving():
    problem = generated_problem(7, 1, diameters=SIZES, loops=0, max_velocity=1.5)
    enumerator, feasible = enumerator_of(problem, top=problem.space), len(ranking(problem))
    found = enumerator.enumerate(0, problem.space, Cutoff(violation=0.0)).findings
    assert 0 < found.solved == feasible < problem.space / 4


def test_the_distribution_is_the_histogram_of_the_costs():
    problem = builtin("two-loop").narrowed(np.full(8, 8), np.full(8, 10))
    enumerator = enumerator_of(problem, exhaustive=True)
    edge, width, bins = enumerator.space.bins
    edges = (edge + width * np.arange(bins + 1)) / enumerator.space.units_per_cost
    _, costs, margins = every_design(problem)
    assert np.isin(costs, edges).any(), "some costs lie on an edge"
    expected = [np.histogram(each, edges)[0] for each in (costs, costs[margins >= 0])]
    assert np.array_equal(whole(enumerator, 3).distribution, expected)


def test_designs_that_epanet_rejects_leave_no_hole_in_the_ranking(problem):
    expected, enumerator = ranking(problem), enumerator_of(problem)
    altered(enumerator.referee, expected[:7:2], margin=-0.5)
    found = whole(enumerator, 4)
    assert options(found) == [*expected[1:7:2], *expected[7:9]]
    assert found.rejected == 4


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_close_call_goes_to_epanet_whichever_side_it_falls_on(problem, exhaustive):
    expected, enumerator = ranking(problem), enumerator_of(problem, exhaustive=exhaustive)
    cheapest = (0,) * 6
    assert cheapest not in expected
    altered(enumerator.solver, expected[:1], margin=-0.001)
    altered(enumerator.solver, [cheapest], margin=0.001)
    found = whole(enumerator)
    assert options(found) == expected[:5]
    assert (found.close_calls, found.rejected) == (2, 0)


def test_a_design_that_neither_solver_can_solve_is_counted_and_shown(problem):
    expected, enumerator = ranking(problem), enumerator_of(problem)
    altered(enumerator.solver, expected[:3], margin=-FAILED_VIOLATION, converged=0)
    altered(enumerator.referee, expected[:2], margin=-FAILED_VIOLATION, converged=0)
    found = whole(enumerator)
    assert options(found) == expected[2:7]
    assert (found.unconverged, found.cheapest_unconverged.options) == (2, expected[0])


def test_constants_of_the_problems_own_decide_and_epanet_only_advises(problem):
    generous = replace(problem, hazen_williams=HazenWilliams(3.0))
    found = whole(enumerator_of(generous))
    assert options(found) == ranking(generous)[:5] != ranking(problem)[:5]
    assert found.best[0].margin >= 0 > found.best[0].epanet_margin


def test_the_epanet_solver_gives_the_same_ranking(problem):
    assert options(whole(enumerator_of(problem, solver="epanet"), 3)) == ranking(problem)[:5]


def test_a_range_that_runs_out_of_time_says_how_far_it_came():
    enumerator = enumerator_of(builtin("two-loop"), exhaustive=True)
    finished = enumerator.enumerate(10**9, enumerator.space.size, Cutoff(), seconds=0)
    assert finished.stop - finished.start == finished.findings.solved == enumerator.batch


def test_the_largest_space_is_numbered_to_its_last_design():
    problem = generated_problem(39, 0, diameters=SIZES)
    assert MOST_DESIGNS / 2 < problem.space <= MOST_DESIGNS
    enumerator = enumerator_of(problem, top=10, exhaustive=True)
    found = enumerator.enumerate(problem.space - 10, problem.space, Cutoff()).findings
    assert (found.solved, max(options(found))) == (10, (2,) * 39)
    with pytest.raises(OverflowError):
        enumerator_of(generated_problem(40, 0, diameters=SIZES))


def test_the_forecast_is_near_the_work_that_its_cutoff_leaves():
    enumerator = enumerator_of(builtin("two-loop"), top=20)
    ahead = forecast(enumerator, specify("de", {}, "test").build())
    # The cheap enough designs, counted by convolution. Pipe 1 needs 16 in to keep 195 m behind it.
    thousands = (builtin("two-loop").option_costs[0] / 1000).round().astype(int)
    ways = np.bincount(thousands[9:])
    for _ in range(7):
        ways = np.convolve(ways, np.bincount(thousands))
    assert ahead.cutoff.cost > 422_000
    assert ahead.solves == pytest.approx(ways[: int(ahead.cutoff.cost / 1000) + 1].sum(), rel=0.2)

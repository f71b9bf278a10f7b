from dataclasses import replace

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from algorithms.front_archive import FrontArchive
from algorithms.methods.flow_front.gradient import Adjoint
from algorithms.methods.flow_front.programs import resilience_gains
from algorithms.methods.flow_milp.model import build_model
from algorithms.methods.flow_milp.neighbourhoods import Moves
from algorithms.methods.nsga2 import crowded_order
from algorithms.registry import specify
from algorithms.search import Search
from hydraulics.files.problems import load_problem
from hydraulics.solvers.interface import COST, MARGIN, RESILIENCE, ROWS
from hydraulics.topology import Graph
from tests.support.generated import generated_problem
from tests.support.published_fronts import share_of_published
from tests.support.pumped_town import FOLDER, town_problem
from tests.support.runs import TWO_LOOP_OPTIMUM, builtin, design_of, run, solvers


def archived(costs, resiliences, margins, batch=7, confirms=lambda *_: True, **options):
    """Design i is the one option i."""
    table = np.zeros((ROWS + 1, len(costs)))
    table[COST], table[RESILIENCE], table[MARGIN] = costs, resiliences, margins
    archive, designs = FrontArchive(1, confirms, **options), np.arange(len(costs))[:, None]
    for first in range(0, len(costs), batch):
        archive.record(
            designs[first : first + batch], table[:, first : first + batch].copy(), first
        )
    return archive


def cloud(seed, count=300):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 200, count).astype(float)
    return costs, np.round(np.sqrt(costs) / 15 - 0.1 * rng.random(count), 2)


def non_dominated(costs, resiliences):
    kept = moocore.filter_dominated(np.column_stack([costs, -resiliences])) * [1, -1]
    return sorted(kept.tolist())


@given(seed=st.integers(0, 2**32), batch=st.integers(1, 70))
def test_the_archive_holds_the_confirmed_feasible_designs_that_no_other_beats(seed, batch):
    costs, resiliences = cloud(seed)
    margins = np.random.default_rng(seed).choice([-1.0, 0.001, 1.0], len(costs))
    taken = (margins == 1) | ((margins > 0) & (np.arange(len(costs)) % 2 == 0))
    archive = archived(costs, resiliences, margins, batch, lambda design, _: taken[design[0]])
    points, _, trace = archive.result(
        lambda designs: (margins[designs[:, 0]], taken[designs[:, 0]])
    )
    assert np.column_stack(points[1:]).tolist() == non_dominated(costs[taken], resiliences[taken])
    assert (costs[points.designs[:, 0]] == points.costs).all()

    for checkpoint in (20, 50, 100, 200, 300):
        logged, seen = trace.evaluations <= checkpoint, np.flatnonzero(taken[:checkpoint])
        expected = non_dominated(costs[seen], resiliences[seen])
        assert non_dominated(trace.costs[logged], trace.resiliences[logged]) == expected


@given(seed=st.integers(0, 2**32))
def test_a_full_archive_drops_the_point_that_adds_least_hypervolume(seed):
    rng = np.random.default_rng(seed)
    costs, resiliences = np.sort(rng.random((2, 12)))
    order = rng.permutation(12)
    kept = archived(costs[order], resiliences[order], 1.0, capacity=11).points().costs
    added = moocore.hv_contributions(np.column_stack([costs, -resiliences]), ref=[99, 99])
    assert kept.tolist() == np.delete(costs, 1 + added[1:-1].argmin()).tolist()


def test_a_full_archive_keeps_its_ends_and_the_best_within_a_budget():
    costs, resiliences = cloud(0, 3000)
    whole = np.array(non_dominated(costs, resiliences))
    kept = archived(costs, resiliences, 1.0, capacity=4, max_cost=50).points().costs
    assert len(kept) == 4
    assert {whole[0, 0], whole[whole[:, 0] <= 50][-1, 0], whole[-1, 0]} <= set(kept)


def test_a_point_that_epanet_rejects_is_not_on_the_front():
    problem = builtin("two-loop")
    load = replace(problem.loads[0], min_head=problem.loads[0].min_head + 3)
    strict = solvers(replace(problem, loads=(load,)))[1]
    method = specify("nsga2", {}, "test").build()
    points, margins, _ = Search(solvers(problem)[0], strict, method, 5000, 0).run().front
    assert len(margins) > 20 and margins.min() >= 0
    assert (strict.assess(points.designs.astype(np.int64)).margin == margins).all()


@given(seed=st.integers(0, 2**32))
def test_nsga2_orders_by_front_then_crowding_distance_then_violation(seed):
    values = np.random.default_rng(seed).random((3, 60))
    values[2, :45] = 0
    order, feasible = crowded_order(values), values[:2, :45].T
    assert order[45:].tolist() == (45 + values[2, 45:].argsort()).tolist()
    rank, distance = moocore.pareto_rank(feasible), np.full(45, np.inf)
    for front in np.unique(rank):
        members = np.flatnonzero(rank == front)
        members = members[feasible[members, 0].argsort()]
        sides = np.abs(feasible[members[2:]] - feasible[members[:-2]])
        distance[members[1:-1]] = (sides / np.ptp(feasible[members], axis=0)).sum(axis=1)
    keys = list(zip(rank[order[:45]], -distance[order[:45]].round(9), strict=True))
    assert keys == sorted(keys)


class Reads(sweep.Method):
    def search(self, evaluate, rng):
        cheapest = design_of(evaluate.problem, TWO_LOOP_OPTIMUM)
        for _ in range(25):  # past two of the archive's checkpoints
            evaluate.states(np.zeros(8, int), [0])
        scores = evaluate([[13] * 8, [0] * 8, cheapest])
        assert scores.resilience[::2] == pytest.approx([0.903805, 0.153468], abs=1e-5)
        assert evaluate.front.designs.tolist() == [cheapest, [13] * 8]


def test_any_method_can_be_asked_for_a_front_and_is_told_if_it_was_not():
    front = run("two-loop", Reads, 30, objective="cost-resilience").front
    assert front.points.costs.tolist() == [419_000, 4_400_000]
    with pytest.raises(AttributeError, match='only with objective = "cost-resilience"'):
        run("two-loop", Reads, 30)


def test_keeping_a_front_does_not_change_a_search_for_least_cost():
    plain, both = (run("hanoi", "de", 4000, objective=each) for each in ("cost", "cost-resilience"))
    assert plain.front is None
    assert np.array_equal(plain.trace_costs, both.trace_costs)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("two-loop", 0.999), ("hanoi", 1.0)])
def test_flow_front_reaches_the_published_fronts_at_a_small_effort(name, share):
    front = run(name, "flow-front", 10**9, effort=0.2).front
    assert share_of_published(name, *front.points[1:]) >= share
    assert front.epanet_margins.min() >= 0


def looped(_):
    return generated_problem(14, 3, diameters=(0.2, 0.201, 0.202), sources=3, rehabilitated=3)


def pumped(folder):
    catalogue = "diameter_mm,unit_cost\n200,50\n201,51\n202,52\n"
    return town_problem(folder, 'limits.min_pressure = "20 m"', catalogue=catalogue)


@pytest.mark.slow
@pytest.mark.parametrize("make", [looped, pumped])
def test_the_gradient_predicts_what_another_size_does_to_the_resilience(make, tmp_path):
    problem = make(tmp_path)
    solver, model = solvers(problem)[1], build_model(problem, Graph.of(problem.network), True)
    region, adjoint = np.arange(len(problem.decisions)), Adjoint(problem, model)
    design = model.option[region, model.ranks[:-1] - 2]
    states = solver.states(design, np.arange(1))
    at = adjoint.at(design, states.case, states.head, states.flow)[0]

    moves = Moves(region, np.arange(len(region) + 1), region, at.ranks[:-1] + 1, region * 0.0)
    changed = np.tile(design, (len(region), 1))
    changed[region, region] = model.option[region, moves.rank]
    found = solver.assess(np.vstack([design, changed]), resilience=True).resilience
    predicted = resilience_gains(model, adjoint.tables, at, moves, 1.0)
    assert predicted == pytest.approx(found[1:] - found[0], rel=0.06, abs=2e-6)


@pytest.mark.slow
def test_on_a_tree_flow_front_finds_every_point_that_enumeration_does():
    problem = generated_problem(6, 1, loops=0, diameters=(0.1, 0.15, 0.2, 0.3))
    every = np.indices(problem.option_counts).reshape(6, -1).T.copy()
    found = solvers(problem)[1].assess(every, resilience=True)
    expected = non_dominated(found.cost[found.feasible], found.resilience[found.feasible].round(7))
    points = run(problem, "flow-front", 10**9, effort=0.1).front.points
    assert np.column_stack(points[1:]) == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.slow
def test_flow_front_takes_a_day_with_fires_outages_and_optional_pipes_and_ignores_energy():
    problem = load_problem(FOLDER / "town.toml")
    found = run(problem, "flow-front", 1500)
    points, referee = found.front.points, solvers(problem)[1]
    confirmed = referee.assess(points.designs[::10].astype(np.int64), resilience=True)
    assert len(points.costs) > 20 and confirmed.feasible.all()
    assert confirmed.resilience == pytest.approx(points.resiliences[::10], abs=1e-3)
    assert (confirmed.cost == points.costs[::10]).all() and found.costs[0] == points.costs[0]

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydraulics.files.inp.writer import design_inp
from hydraulics.resilience import NO_RESILIENCE
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.interface import ROWS, resilience_by_states
from tests.support.days import day_problem
from tests.support.equipped import equipped_problem
from tests.support.generated import FORMULAS, generated_problem, random_designs
from tests.support.pumped_town import town_problem
from tests.support.runs import TWO_LOOP_OPTIMUM, builtin, design_of, solvers


@pytest.mark.parametrize(
    ("name", "inches", "published"),
    [
        ("two-loop", [24] * 8, 0.903805),
        ("two-loop", TWO_LOOP_OPTIMUM, 0.153468),
        ("hanoi", [40] * 34, 0.353786),
    ],
)
def test_both_solvers_give_the_ends_of_the_published_fronts(name, inches, published):
    design = np.array([design_of(builtin(name), inches)])
    for solver in solvers(name):
        found = solver.assess(design, resilience=True).resilience[0]
        # They were solved at EPANET's usual accuracy, which leaves the second 7e-6 too high.
        assert found == pytest.approx(published, abs=1e-5)


@settings(max_examples=12)
@given(seed=st.integers(0, 999), formula=st.sampled_from(FORMULAS), loads=st.integers(1, 3))
def test_the_kernel_agrees_with_epanet_and_changes_nothing_else(seed, formula, loads):
    layout = {"sources": 3, "tanks": 1, "closed": 1, "parallel": 1, "minor_losses": seed % 2}
    problem = generated_problem(
        25, seed, decisions=18, rehabilitated=5, grouped=2, loads=loads, formula=formula, **layout
    )
    solver, designs = open_solver(problem), np.maximum(random_designs(problem, 21, seed), 1)
    found = solver.assess(designs, resilience=True)
    expected = open_referee(problem).assess(designs, resilience=True).resilience
    assert found.resilience == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert np.array_equal(found.table[:ROWS], solver.assess(designs).table)
    assert np.array_equal(found.table[:, 3:5], solver.solve(designs[3:5], True)[0].table)


def two_loop_with(*changes):
    problem = builtin("two-loop")
    problem = replace(problem, loads=tuple(replace(problem.loads[0], **each) for each in changes))
    largest = np.full((1, 8), 13)
    return [each.assess(largest, resilience=True).resilience[0] for each in solvers(problem)]


def test_the_least_load_case_counts_and_one_without_demand_is_passed_over():
    demand = builtin("two-loop").loads[0].demand
    found = two_loop_with({"demand": demand / 2}, {}, {"demand": demand * 0})
    assert found == pytest.approx([0.903805] * 2, abs=2e-6)


def test_a_junction_with_no_limit_requires_its_elevation():
    ground = builtin("two-loop").network.elevation[:6]
    assert two_loop_with({"min_head": ground - np.inf}) == two_loop_with({"min_head": ground})


def test_a_source_too_low_for_its_junctions_gives_no_resilience():
    assert two_loop_with({"min_head": np.full(6, 211.0)}) == [NO_RESILIENCE] * 2


def wntr_resilience(problem, design, folder):
    """The formula, on what WNTR's run of EPANET reports at each step."""
    wntr = pytest.importorskip("wntr")

    (folder / "design.inp").write_bytes(design_inp(problem, design))
    model = wntr.network.WaterNetworkModel(str(folder / "design.inp"))
    model.options.time.duration = problem.loads[0].duration_s
    model.options.hydraulic.accuracy = 1e-7
    results = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"))
    head, demand = results.node["head"].astype(float), results.node["demand"].astype(float)
    sources = model.reservoir_name_list + model.tank_name_list
    spare, surplus = -(demand * head)[sources].sum(axis=1), 0.0
    for name, pump in model.pumps():
        lift = head[pump.end_node_name] - head[pump.start_node_name]
        spare += results.link["flowrate"][name] * lift
    for name, least in zip(model.junction_name_list, problem.loads[0].min_head, strict=True):
        pipes = set(model.get_links_for_node(name)) & set(model.pipe_name_list)
        sizes = [model.get_link(pipe).diameter for pipe in pipes] or [1]
        required = least if np.isfinite(least) else model.get_node(name).elevation
        surplus += np.mean(sizes) / max(sizes) * demand[name] * (head[name] - required)
        spare -= demand[name] * required
    return (surplus / spare).min()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "hours"), [("Net1", 6), ("Net3", None)])
def test_pumps_and_tanks_supply_power_and_the_least_step_counts(name, hours, tmp_path):
    problem = day_problem(name, hours)
    design = problem.option_counts - 1 - random_designs(problem, 1)[0] % 4
    expected = wntr_resilience(problem, design, tmp_path)
    assert 0 < expected < 1
    for solver in (open_solver(problem), open_referee(problem)):
        found = solver.assess(design[None], resilience=True).resilience[0]
        assert found == pytest.approx(expected, abs=1e-4)


FAMILIES = """
limits = { min_pressure = "14 m", exempt_without_demand = true }
loads = [
    { name = "fire", fire = { flow = "20 L/s", at = ["H?", "Market"] } },
    { name = "outage", multiplier = 2, outage = ["M*", "Pump1"] },
]
decisions = [{ tags = ["proposed"], optional = true }, {}]
"""


@pytest.mark.parametrize("load", [0, 1])
def test_each_case_of_a_family_counts_as_a_load_case_would(load, tmp_path):
    problem = town_problem(tmp_path, FAMILIES)
    family = replace(problem, loads=problem.loads[load : load + 1])
    plain = family.with_cases({0: range(len(family.loads[0].family))})
    designs = np.maximum(random_designs(problem, 3), 3)
    designs[0, problem.option_sizing.diameter[0, [d.pipes[0] for d in problem.decisions]] == 0] = 0
    expected = open_referee(plain).assess(designs, resilience=True).resilience
    assert (abs(expected) < 1).all()
    for solver in (open_solver(family), open_referee(family)):
        assert solver.assess(designs, resilience=True).resilience == pytest.approx(
            expected, abs=1e-4
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_for_equipment_gives_what_its_own_states_do_and_changes_nothing_else(seed):
    problem = equipped_problem(seed)
    solver, designs = open_solver(problem, "native"), random_designs(problem, 11, seed)
    found, plain = solver.assess(designs, resilience=True), solver.assess(designs)
    expected = resilience_by_states(solver, designs, plain)
    assert found.resilience == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert np.array_equal(found.table[:ROWS], plain.table)
    assert np.array_equal(found.solves, plain.solves)
    assert np.array_equal(found.table[:, 3:5], solver.solve(designs[3:5], True)[0].table)

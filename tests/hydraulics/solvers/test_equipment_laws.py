"""The native solver on generated networks with every kind of equipment, against laws and EPANET."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hydraulics.controls import Action
from hydraulics.equipment import NO_PATTERN
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.operation.tables import ACTIVE, CLOSED, NO_SETTING, OPEN, SHUT
from tests.support.equipped import VALVES, equipped_problem
from tests.support.generated import random_designs
from tests.support.laws import broken_laws

SEEDS = range(14)
FIRST = np.array([0])

pytestmark = pytest.mark.slow


@cache
def simulated(seed):
    problem = equipped_problem(seed)
    design = random_designs(problem, 1, seed)[0]
    return problem, design, open_solver(problem, "native").steps(design, 0)


def at_step(problem, steps, step):
    """One moment with the demands, the tank levels and the controls' effects of that step."""
    network, time_s = problem.network, int(steps.time_s[step])
    equipment, heads = network.equipment, steps.head[step, network.junction_count :]
    closed, statuses = steps.status[step, : network.pipe_count] == CLOSED, []
    closed[list(equipment.check_valves)] = False
    for link in range(network.pipe_count, len(network.link_ids)):
        status, setting = steps.status[step, link], float(steps.setting[step, link])
        given = "CLOSED" if status == CLOSED else "OPEN"
        statuses.append(Action(link, given if setting == NO_SETTING else setting))
    levels = steps.head[step] - network.elevation
    tanks = tuple(
        replace(tank, initial_level=min(max(round(levels[tank.node], 9), 1.0), 6.0))
        for tank in equipment.tanks
    )
    pumps = tuple(replace(pump, speed_pattern=NO_PATTERN) for pump in equipment.pumps)
    fixed = replace(equipment, tanks=tanks, pumps=pumps, statuses=statuses, controls=(), rules=())
    schedule = replace(network.schedule, start_s=time_s)
    source_head = np.where(schedule.source_pattern == NO_PATTERN, heads, schedule.source_head)
    then = replace(network, closed=closed, equipment=fixed)
    then = replace(then, schedule=replace(schedule, source_head=source_head))
    load = replace(problem.loads[0], duration_s=0, schedule=None)
    load = replace(load, demand=then.demands_at(0), source_head=then.source_heads_at(0))
    return replace(problem, network=then, loads=(load,))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_step_keeps_continuity_each_links_law_and_each_status_condition(seed):
    problem, design, steps = simulated(seed)
    assert steps.time_s[-1] == 12 * 3600
    for step in range(len(steps.time_s)):
        assert broken_laws(problem, design, steps, step) == []


def test_the_laws_notice_a_head_or_a_flow_that_is_slightly_off():
    problem, design, steps = simulated(0)
    assert broken_laws(problem, design, steps._replace(head=steps.head * 1.001), 0)
    assert broken_laws(problem, design, steps._replace(flow=steps.flow * 1.01), 0)


def test_the_generated_networks_reach_every_kind_and_every_status():
    seen = set()
    for problem, _, steps in map(simulated, SEEDS):
        equipment = problem.network.equipment
        links = [(valve.kind, valve.link) for valve in equipment.valves]
        links += [("pump", pump.link) for pump in equipment.pumps]
        links += [("check valve", pipe) for pipe in equipment.check_valves]
        links += [("riser", problem.network.link_ids.index("riser0"))]
        seen |= {(kind, status) for kind, link in links for status in steps.status[:, link]}
    wanted = [(kind, status) for kind in ("PRV", "PSV") for status in (CLOSED, OPEN, ACTIVE)]
    wanted += [("FCV", OPEN), ("FCV", ACTIVE), ("pump", SHUT), ("pump", CLOSED), ("riser", SHUT)]
    assert seen >= {*wanted, ("check valve", OPEN), ("check valve", CLOSED)}
    assert {kind for kind, _ in seen} >= set(VALVES)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_step_has_epanets_heads_from_the_same_levels_and_settings(seed):
    problem, design, steps = simulated(seed)
    for step in range(0, len(steps.time_s), len(steps.time_s) // 5):
        theirs = open_referee(at_step(problem, steps, step)).states(design, FIRST)
        assert steps.head[step] == pytest.approx(theirs.head[0], abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_period_has_epanets_steps_until_an_event_rounds_to_another_second(seed):
    problem, design, steps = simulated(seed)
    theirs = open_referee(problem).states(design, FIRST)
    count = min(len(theirs.time_s), len(steps.time_s))
    late = steps.time_s[:count] - theirs.time_s[:count]
    same = np.flatnonzero(late)[0] if late.any() else len(steps.time_s)
    assert abs(late[same : same + 1]).sum() <= 1
    assert steps.head[:same] == pytest.approx(theirs.head[:same], abs=2e-3)
    if not late.any():
        ours, theirs = (
            solver.solve(design[None])[1]
            for solver in (open_solver(problem), open_referee(problem))
        )
        for name in ("head", "greatest_head", "least_level", "final_level", "energy"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-4, abs=2e-3)

"""Fires and outages, against EPANET solving a copy of the file that was edited for each case."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

import sweep
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import fingerprint, problem_from_json, problem_to_json
from hydraulics.outages import cut_off_ranges
from hydraulics.solvers import families
from hydraulics.solvers.choice import open_referee, open_solver
from tests.support.generated import generated_inp, random_designs
from tests.support.networks import changed, plus
from tests.support.plain_epanet import epanet_heads, epanet_steps, read
from tests.support.pumped_town import JUNCTIONS, TOWN, town_file, town_problem

LIMITS = "[limits]\nmin_pressure = 25\nexempt_without_demand = true\n"
FIRE = '[[loads]]\nfire = { flow = "30 L/s", at = ["H?", "Harbour"] }\n'
OUTAGE = '[[loads]]\noutage = ["M1", "M6", "S2", "S13", "Pump1", "PRV"]\n'
NETWORK = read(TOWN)
GROUND, NAMES = NETWORK.elevation[:JUNCTIONS], NETWORK.junction_ids
LIMITED = NETWORK.demands_at(0) > 0
HARBOUR = ["Gate", "Lock", "Quay", "Harbour"]
solvers = pytest.mark.parametrize("solver", ["epanet", "auto"])


def slacks_in_a_fire(hydrant, flow, text=TOWN):
    """Only the hydrant that burns has a limit."""
    burning = plus(text, f"[DEMANDS]\n{hydrant} {flow}" + "\nHarbour 2 factory")
    slack = epanet_heads(burning, JUNCTIONS) - GROUND - 25
    return np.where(LIMITED | (np.array(NAMES) == hydrant), slack, np.inf)


@solvers
def test_each_fire_has_epanets_margin_and_place_and_its_available_flow(solver, tmp_path):
    settings = LIMITS + FIRE + 'tank_levels = "minimum"'
    found = sweep.evaluate(town_file(tmp_path, settings), solver=solver).as_dict()
    low = changed(TOWN, "3.5        0.5", "0.5001 0.5")
    assert [case["name"] for case in found["loads"]] == [
        f"fire at {name}" for name in ("Harbour", "H1", "H2", "H3")
    ]
    for case in found["loads"]:
        hydrant = case["name"].split()[-1]
        slack = slacks_in_a_fire(hydrant, 30, low)
        assert case["margin"] == pytest.approx(slack.min(), abs=2e-3)
        assert (case["limit"], case["place"]) == ("min_pressure", NAMES[slack.argmin()])
        most = brentq(lambda q, at=hydrant: slacks_in_a_fire(at, q, low).min(), 1, 300, xtol=1e-3)
        assert found["available_fire_flow_m3_s"][hydrant] == pytest.approx(most / 1000, rel=1e-3)
    assert found["margin"] == min(case["margin"] for case in found["loads"]) < 0
    assert (found["feasible"], found["governing_case"]["H2"]) == (False, "fire at H2")


def test_no_fire_flow_is_available_where_the_limits_fail_without_one(tmp_path):
    found = sweep.evaluate(town_file(tmp_path, LIMITS.replace("25", "45") + FIRE)).as_dict()
    assert set(found["available_fire_flow_m3_s"].values()) == {0}


@solvers
@pytest.mark.parametrize("hours", [0, 3])
def test_each_outage_has_epanets_margin_and_excuses_what_it_cuts_off(solver, hours, tmp_path):
    path = town_file(
        tmp_path,
        LIMITS
        + 'tank_drawdown = "none"\ntank_reserve = "none"\n'
        + OUTAGE
        + f"duration = {hours}" * (hours > 0),
    )
    found, cut_off = (
        sweep.evaluate(path, solver=solver).as_dict(),
        sweep.check(path).as_dict()["cut_off"],
    )
    assert cut_off == {"outage of S13": HARBOUR, "outage of PRV": HARBOUR[1:]}
    for case in found["loads"]:
        link, excused = case["name"].split()[-1], cut_off.get(case["name"], [])
        text = re.sub(f" LINK {link} .* IF .*", "", plus(TOWN, f"[STATUS]\n{link} Closed"))
        text = plus(text, "[DEMANDS]\n" + "".join(f"{name} 0\n" for name in excused))
        heads = np.min([step.head[:JUNCTIONS] for step in epanet_steps(text, hours, 1e-5)], axis=0)
        slack = (heads - GROUND - 25)[LIMITED & ~np.isin(NAMES, excused)]
        assert case["margin"] == pytest.approx(slack.min(), abs=2e-3), link


@solvers
def test_a_family_is_its_cases_as_plain_load_cases(solver, tmp_path, monkeypatch):
    monkeypatch.setattr(families, "_VALUES_AT_A_TIME", 0)
    monkeypatch.setattr(families, "CASES_IN_A_CHAIN", 3)
    limits = LIMITS + "max_velocity = 2.5\nmax_gradient = 40\n"
    problem = town_problem(
        tmp_path, f"{limits}[[loads]]\n{FIRE}hour = 8\n{OUTAGE}{FIRE}duration = 2"
    )
    chosen = {load: range(len(problem.loads[load].family)) for load in (1, 2, 3)}
    designs, plain = random_designs(problem, 3), problem.with_cases(chosen)
    whole = open_solver(problem, solver)
    each = [
        open_solver(replace(plain, loads=(load,)), solver).assess(designs) for load in plain.loads
    ]
    margins = np.array([found.margin for found in each]).T
    np.testing.assert_allclose(whole.assess(designs).margin, margins.min(axis=1), atol=2e-3)
    ours = [families.case_margins(whole, designs[0], load).margin for load in chosen]
    np.testing.assert_allclose(np.concatenate(ours), margins[0, 1:], atol=2e-3)
    assert plain.loads[1].name == "fire at Harbour (fire)"
    for each_problem in (problem, plain):
        stored = problem_from_json(problem_to_json(each_problem))
        assert fingerprint(stored) == fingerprint(each_problem)


def test_fires_that_start_from_each_other_have_the_heads_of_a_fresh_start(tmp_path, monkeypatch):
    (tmp_path / "a.inp").write_text(generated_inp(60, sources=2, minor_losses=True))
    (tmp_path / "a.toml").write_text('network = "a.inp"\nloads = [{ fire = 25 }]')
    problem = load_problem(tmp_path / "a.toml", catalogue={150: 1, 300: 2}, min_pressure=5)
    cases, designs = np.arange(problem.first_cases[-1]), random_designs(problem, 2)
    ours = open_referee(problem).solve_cases(problem.sizing(designs), 0, cases)
    fresh = open_referee(problem.with_cases({0: cases})).solve(designs)[1]
    np.testing.assert_allclose(ours.head, fresh.head, atol=5e-4)
    whole = open_referee(problem).assess(designs).table
    monkeypatch.setattr(families, "_VALUES_AT_A_TIME", 0)
    assert len(cases) > families.CASES_IN_A_CHAIN
    np.testing.assert_array_equal(open_referee(problem).assess(designs[1:]).table, whole[:, 1:])


@pytest.mark.parametrize("seed", range(12))
def test_an_outage_cuts_off_what_a_search_without_that_link_cannot_reach(seed):
    network = read(
        generated_inp(30, seed, loops=seed % 5, sources=1 + seed % 2, closed=2, parallel=1)
    )
    one_way = tuple(np.flatnonzero(np.random.default_rng(seed).random(30) < 0.08).tolist())
    network = replace(network, equipment=replace(network.equipment, check_valves=one_way))
    source, links = network.junction_count, np.arange(network.pipe_count)
    start, end = np.minimum([network.start, network.end], source)

    def reached(without):
        forward = ~network.closed & (links != without)
        back = forward & ~np.isin(links, one_way)
        ways = np.append(start[forward], end[back]), np.append(end[forward], start[back])
        graph = coo_array((np.ones(len(ways[0])), ways), shape=(source + 1,) * 2)
        return set(breadth_first_order(graph, source, return_predecessors=False).tolist())

    rank, first, last = cut_off_ranges(network)
    for link in links:
        ours = np.flatnonzero((first[link] <= rank) & (rank < last[link]))
        assert set(ours.tolist()) == reached(-1) - reached(link)


@pytest.mark.slow
def test_a_fire_at_each_of_10_000_junctions_and_every_outage_fit_in_memory(tmp_path):
    (tmp_path / "city.inp").write_text(generated_inp(12_000, idle=0))
    settings = 'network = "city.inp"\n[[loads]]\nfire.flow = 10\n[[loads]]\noutage = ["*"]'
    (tmp_path / "city.toml").write_text(settings)
    problem = load_problem(tmp_path / "city.toml", min_pressure=5)
    tracemalloc.start()
    assert problem.first_cases[-1] == 22_000
    assert problem.with_cases({0: [9_999], 1: [5]}).limits
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6
    assert len(problem_to_json(problem)) < 10e6


def test_check_names_the_limit_case_and_place_that_even_the_largest_pipes_miss(tmp_path):
    settings = f"{LIMITS}[[loads]]\nduration = 24\n{FIRE}".replace("30 L/s", "260 L/s")
    warnings = "\n".join(sweep.check(town_file(tmp_path, settings)).warnings)
    assert re.search(
        r"largest pipes fail in the load case 'fire at \w+': the pressure .* at \w", warnings
    )
    late = sweep.check(town_file(tmp_path, LIMITS.replace("25", "28") + "[[loads]]\nduration = 24"))
    assert "too low at junction Hill, by up to 0." in late.warnings[0]
    assert "at hour 0:00" in late.warnings[0]


@pytest.mark.parametrize("family", ["", 'outage = ["M2", "M3"]'])
def test_check_names_a_maximum_pressure_only_if_the_smallest_pipes_miss_it_too(family, tmp_path):
    def warnings(junction, most):
        limits = f"limits = {{ min_pressure = 0, junctions.{junction}.max_pressure = {most} }}"
        sizes = 'decisions = [{ pipes = ["S15"] }]'
        settings = f"{limits}\n{sizes}\n[[loads]]\nhour = 'peak'\nmultiplier = 2\n{family}"
        return "\n".join(sweep.check(town_file(tmp_path, settings)).warnings)

    # The PRV holds Lock at 30 m. The smallest pipe to Harbour loses over a metre.
    assert "the smallest: the pressure is too high at junction Lock, by 5 m" in warnings("Lock", 25)
    assert warnings("Harbour", 39) == ""

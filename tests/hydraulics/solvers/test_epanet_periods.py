"""Periods and later hours in our EPANET solver, against EPANET simulating the file by itself."""

import gc
import re

import numpy as np
import pytest

import sweep
from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import fingerprint, problem_from_json, problem_to_json
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.epanet import simulations, toolkit, versions
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.epanet.steps import toolkit_api
from tests.support.commands import pipesweep
from tests.support.days import day_keywords
from tests.support.generated import random_designs
from tests.support.networks import GRAVITY, PUMPED, changed, plus
from tests.support.plain_epanet import epanet_heads, epanet_steps, our_heads
from tests.support.pumped_town import JUNCTIONS, TOWN, town_file, town_problem

DAY = 'limits.min_pressure = "20 m"\n[[loads]]\nduration = 24\n'
RULES = """[RULES]
RULE night
IF SYSTEM CLOCKTIME >= 10 PM OR SYSTEM CLOCKTIME < 5:30 AM AND TANK Tower LEVEL ABOVE 1
THEN VALVE PRV SETTING IS 22 AND PIPE S5 STATUS IS CLOSED
""".replace(" OR ", "\nOR ").replace(" AND ", "\nAND ")
RULES += "ELSE VALVE PRV SETTING IS 31\nAND PIPE S5 STATUS IS OPEN\nPRIORITY 2\n"
RULES += "RULE busy\nIF LINK M1 FLOW ABOVE 50\nTHEN PIPE N1 STATUS IS CLOSED\n"
VARIANTS = {
    "as it is": TOWN,
    "rules": plus(TOWN, RULES),
    "volume curve": plus(
        changed(TOWN, "16        0", "16 0 v"), "[CURVES]\nv 0 0\nv 2 90\nv 7 1500"
    ),
    "overflow": changed(TOWN, "16        0", "9 0 * YES").replace("ABOVE 5.8", "ABOVE 9"),
    "times": plus(TOWN, "[TIMES]\nHydraulic Timestep 0:25\nPattern Start 5:00\nReport Timestep 2"),
    "leaks": plus(TOWN, "[LEAKAGE]\nM1 4 0.1\nS9 6 0\n[EMITTERS]\nQuay 0.3"),
    "heavy": plus(TOWN, "[OPTIONS]\nSpecific Gravity 1.2"),
    "efficiency": plus(TOWN, "[ENERGY]\nPump Pump2 Efficiency e\n[CURVES]\ne 10 50\ne 40 85"),
    "US units": changed(TOWN, "Units     LPS", "Units GPM").replace("16        0", "5 0"),
}


def evaluated(folder, settings=DAY, network=TOWN):
    return sweep.evaluate(town_file(folder, settings, network), solver="epanet")


@pytest.mark.parametrize("name", VARIANTS)
def test_a_period_has_epanets_steps_levels_pressures_and_energy(name, tmp_path):
    text = VARIANTS[name]
    if name == "US units":  # pipes of 300 in would hold still water
        text = re.sub(r"(\d)\d0(       120)", r"\1\2", text)
    found, steps = evaluated(tmp_path, network=text), epanet_steps(text, 24, 1e-6)
    network, (load,) = found.problem.network, found.as_dict()["loads"]
    times, heads, power = map(np.array, zip(*steps, strict=True))
    assert load["times_s"] == pytest.approx(times, abs=1)
    pressures = heads - network.elevation
    assert load["tank_level_m"]["Tower"] == pytest.approx(pressures[:, -1], abs=1e-3)
    least = pressures[:, :JUNCTIONS].min(axis=0)
    assert list(load["pressure_m"].values()) == pytest.approx(least, abs=2e-3)
    energy = np.diff(times) @ power[:-1, 23:25] / 3600
    assert list(load["energy_kwh"].values()) == pytest.approx(energy, rel=1e-3)


def test_a_period_has_the_same_bits_whatever_came_before_and_whether_compiled(
    tmp_path, monkeypatch
):
    later = "[[loads]]\nhour = 7.5\nextra_demands.H1 = 9\n[[loads]]\nhour = 0\n"
    problem = town_problem(tmp_path, DAY + later, VARIANTS["rules"])
    designs = random_designs(problem, 5)
    alone = [EpanetSolver(problem).solve(design[None])[1] for design in designs]
    monkeypatch.setattr(simulations, "_WORK_BEFORE_COMPILING", 0)
    together = EpanetSolver(problem).solve(designs[::-1].copy())[1]
    assert together.converged.any(axis=0).all()
    for index, first in enumerate(alone):
        for ours, theirs in zip(together, first, strict=True):
            if theirs is not None:
                np.testing.assert_array_equal(ours[-1 - index], theirs[0])


@pytest.mark.parametrize("hour", [3, 7.5, 23])
def test_a_later_hour_has_the_rules_that_flows_have_set_off_by_then(hour, tmp_path):
    text = plus(VARIANTS["rules"], "[CONTROLS]\nLINK S7 CLOSED IF NODE Mill BELOW 46")
    found = evaluated(tmp_path, f"[[loads]]\nhour = {hour}", text)
    steps = epanet_steps(changed(text, "16        0", "1e6 0"), 24)
    expected = [step for step in steps if step.time_s <= hour * 3600][-1].head[:JUNCTIONS]
    assert found.problem.loads[0].schedule is not None
    np.testing.assert_allclose(found.head[0], expected, atol=1e-3)


def test_net1_ends_its_day_lower_than_it_began():
    source, keywords = day_keywords("Net1")
    found = sweep.evaluate(source, solver="epanet", **keywords)
    assert (found.feasible, round(found.cost), round(found.margin, 1)) == (False, 8_603_260, -1.4)


@pytest.mark.parametrize(
    ("limits", "feasible"),
    [
        ("", False),
        ('tank_drawdown = "none"', True),
        ('tank_drawdown = "2 m"', True),
        ('tank_drawdown = "none"\ntank_reserve = "2.5 m"', False),
        ('tank_drawdown = 2\ntank_reserve = 2.5\ntanks.Tower.tank_reserve = "1 ft"', True),
    ],
)
def test_a_tank_must_keep_its_reserve_and_end_as_high_as_it_began(limits, feasible, tmp_path):
    settings = f"[limits]\n{limits}\n[[loads]]\nduration = 22\nmultiplier = 1.6"
    found = evaluated(tmp_path, settings)
    levels = found.as_dict()["loads"][0]["tank_level_m"]["Tower"]
    assert 1.5 < levels[-1] < 3 and min(levels) > 1
    assert found.feasible is feasible


@pytest.mark.parametrize("solver", ["native", "epanet"])
@pytest.mark.parametrize("tank", ["36.37 3 1 4.1 6.9", "38.57 3 1 6.2 5.2"])
def test_a_full_tank_takes_no_water_however_its_level_rounds(tank, solver, tmp_path):
    """EPANET 2.3 by itself never finds these tanks full."""
    nodes = f"[OPTIONS]\nUnits LPS\n[JUNCTIONS]\nA 0 5\n[RESERVOIRS]\nR 70\n[TANKS]\nT {tank} 0\n"
    text = f"{nodes}[PIPES]\n1 R A 1000 200 100\n2 A T 100 200 100"
    (tmp_path / "tank.inp").write_text(text)
    problem = load_problem(tmp_path / "tank.inp", duration=6)
    heads = open_solver(problem, solver).states(np.zeros(0, np.int64), np.array([0])).head
    assert heads[-3:, 0] == pytest.approx(epanet_heads(f"{text} 0 Closed", 1)[0], abs=1e-3)


def test_a_tank_that_runs_empty_gives_no_water_however_its_last_second_rounds(tmp_path):
    for diameter in np.linspace(4, 4.006, 7):
        text = changed(TOWN, "16        0", f"{diameter} 0").replace("OPEN   IF", "CLOSED IF")
        found = evaluated(tmp_path, DAY, text)
        assert found.feasible is False
        (fault, cause) = found.faults[0]
        hour = re.fullmatch(r"tank Tower runs empty at hour (\S+)", fault)[1]
        assert re.match(rf"at hour {hour} the demand at 13 junctions .*Tower is empty", cause)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            plus(changed(PUMPED, "50  3  1", "50 1 1"), "[STATUS]\nlift Closed"),
            "cannot be supplied .*the tank Tower is empty",
        ),
        (
            plus(
                GRAVITY,
                "[CONTROLS]\nLINK b CLOSED IF NODE Kirk ABOVE 48\n"
                "LINK b OPEN IF NODE Kirk BELOW 47",
            ),
            r"the controls on pressure never settle \(the pipe b keeps changing",
        ),
    ],
    ids=["no supply", "controls that undo each other"],
)
@pytest.mark.parametrize("duration", [None, 5])
def test_no_solution_is_infeasible_with_its_cause(text, cause, duration, tmp_path):
    (tmp_path / "a.inp").write_text(text)
    found = sweep.evaluate(tmp_path / "a.inp", min_pressure=1, duration=duration)
    assert found.feasible is False
    assert re.search(cause, "\n".join(found.warnings))


def test_level_controls_that_switch_every_few_seconds_never_settle(tmp_path):
    found = evaluated(tmp_path, DAY, changed(TOWN, "BELOW 4.0", "BELOW 5.1999"))
    assert found.feasible is False
    assert "have switched so often that they never settle" in found.warnings[-1]


def test_a_pump_that_cannot_lift_is_named(tmp_path):
    text = changed(TOWN, "Tower  62", "Tower  95")
    found = evaluated(tmp_path, DAY, text)
    assert found.feasible is False
    assert "the pump Pump1 is shut, since it cannot deliver the head" in "\n".join(found.warnings)


def test_nearly_still_water_converges():
    source = day_keywords("C-Town")[0]
    assert sweep.evaluate(source, solver="epanet", duration=7).converged.all()


@pytest.mark.parametrize(
    ("duration", "words"),
    [
        ("1e7", "10,000,000 hydraulic steps, and the limit is 100,000"),
        ('"24 huors"', "line 4: loads.1..duration: unknown unit .* Did you mean 'h(ours)?'"),
        ("-1", "above zero"),
    ],
)
def test_a_wrong_or_endless_duration_is_refused_at_once(duration, words, tmp_path):
    with pytest.raises(InputError, match=words):
        town_problem(tmp_path, f"[[loads]]\nduration = {duration}")


@pytest.mark.parametrize(
    ("old", "new"),
    [("1.1  0.9  0.6", "1.1  0.9  0.7"), ("16        0", "17 0"), ("[END]", RULES + "[END]")],
    ids=["pattern", "tank", "rule"],
)
def test_what_only_time_brings_out_is_in_the_fingerprint_of_a_period_alone(old, new, tmp_path):
    def versions_of(settings):
        networks = TOWN, changed(TOWN, old, new)
        return {fingerprint(town_problem(tmp_path, settings, each)) for each in networks}

    assert (len(versions_of(DAY)), len(versions_of("limits.min_pressure = 20"))) == (2, 1)
    problem = town_problem(tmp_path, DAY, changed(TOWN, old, new))
    assert fingerprint(problem_from_json(problem_to_json(problem))) == fingerprint(problem)


def test_a_rules_name_and_a_price_that_is_not_counted_make_no_new_runs(tmp_path):
    text = VARIANTS["rules"]
    other = changed(changed(text, "RULE night", "RULE late"), "0.14", "0.15")
    assert len({fingerprint(town_problem(tmp_path, DAY, each)) for each in (text, other)}) == 1
    priced = f"{DAY}[energy]\nyears = 9"
    assert len({fingerprint(town_problem(tmp_path, priced, each)) for each in (text, other)}) == 2


def test_a_design_for_one_moment_is_replayed_and_told_what_to_add(tmp_path):
    text = changed(TOWN, "Works    Bridge   900     300", "Works    Bridge   900     100")
    path = town_file(tmp_path, 'limits.min_pressure = "14 m"\nlimits.exempt = ["Works"]', text)
    found = pipesweep("evaluate", path, "--json").json
    steps = epanet_steps(text, 24)
    empty = next(step.time_s for step in steps if step.head[-1] < 62.5 + 1e-3)
    assert found["feasible"] is True
    assert found["engine"] == versions.engine() > "EPANET 2.3"
    assert (found["replay"]["hours"], found["replay"]["holds"]) == (24, False)
    assert found["replay"]["emptied"] == {"Tower": pytest.approx(empty / 3600, abs=1e-3)}
    lines = pipesweep("evaluate", path).stdout.split("EPANET's verdict")[1].splitlines()
    assert "FAILS: tank Tower runs empty at hour" in lines[1]
    assert "--duration 24" in lines[2]
    assert pipesweep("evaluate", path, "--duration", 24, "--json").json["feasible"] is False


def test_a_replay_that_holds_has_epanets_least_pressure(tmp_path):
    replay = evaluated(tmp_path, "limits.min_pressure = 20").replay
    ground = sweep.check(tmp_path / "town.inp").problem.network.elevation
    least = min((step.head - ground)[:JUNCTIONS].min() for step in epanet_steps(TOWN, 24))
    assert (replay.holds, replay.emptied) == (True, {})
    assert replay.least_pressure_m == pytest.approx(least, abs=1e-3)
    assert evaluated(tmp_path).replay is sweep.evaluate("two-loop").replay is None


@pytest.fixture
def without_epanet_plus(monkeypatch):
    def forget():
        for cached in (toolkit.library, toolkit_api, versions.kilowatt):
            cached.cache_clear()

    gc.collect()  # a project must be closed by the library that opened it
    pytest.importorskip("wntr")
    monkeypatch.setattr(toolkit, "_epanet_plus", lambda: None)
    forget()
    yield
    gc.collect()
    forget()


@pytest.mark.usefixtures("without_epanet_plus")
def test_epanet_2_2_serves_in_its_absence_with_a_warning_of_what_differs(tmp_path):
    found = evaluated(tmp_path)
    assert found.engine == "EPANET 2.2.0"
    assert "unlike 2.3 it may let an empty tank drain" in found.warnings[-1]
    least = np.min([step.head[:JUNCTIONS] for step in epanet_steps(TOWN, 24)], axis=0)
    np.testing.assert_allclose(found.head[0], least, atol=1e-3)
    powered = changed(PUMPED, "HEAD main", "POWER 12")
    np.testing.assert_allclose(our_heads(powered), epanet_heads(powered, 7), atol=1e-4)
    with pytest.raises(InputError, match=r"2\.2\.0 does not model leakage"):
        evaluated(tmp_path, network=VARIANTS["leaks"])

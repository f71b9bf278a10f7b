"""Rules, times and energy as typed data in SI, and what a fault in them does."""

import re

import pytest

from hydraulics.controls import Action, Premise, Times
from hydraulics.equipment import Energy
from hydraulics.errors import InputError
from hydraulics.files.inp.wntr_models import bytes_to_model
from hydraulics.files.problems import load_problem
from tests.support.networks import PUMPED, changed, plus
from tests.support.plain_epanet import read

RULE = "[RULES]\nRULE 1\nIF TANK Tower LEVEL ABOVE 4\nTHEN PUMP lift STATUS IS CLOSED\n"


def test_a_rule_is_read_with_its_clauses_and_in_si():
    rule = (
        "[RULES]\nRule dry spell\nIf Tank Tower DrainTime <= 2\n"
        "Or Junction Kirk Pressure Below 43.33\n"
        "And System ClockTime >= 6:30 PM\nAnd Link b Flow > 100\nThen Valve prv Setting = 4.333\n"
        "And Pipe d Status Is Open\nElse Pump lift Setting Is 0.8\nPriority 3\n"
        f"{RULE}DISABLED"
    )
    network = read(changed(plus(PUMPED, rule), "Units LPS", "Units GPM"))
    node, link = network.node_ids.index, network.link_ids.index
    (found,) = network.equipment.rules
    assert (found.name, found.priority) == ("dry spell", 3)
    assert found.premises == (
        Premise("DRAINTIME", node("Tower"), "<=", 7200),
        Premise("PRESSURE", node("Kirk"), "<", pytest.approx(30.48), follows_or=True),
        Premise("CLOCKTIME", -1, ">=", 66_600),
        Premise("FLOW", link("b"), ">", pytest.approx(6.30902e-3)),
    )
    assert found.then == (Action(link("prv"), pytest.approx(3.048)), Action(link("d"), "OPEN"))
    assert found.otherwise == (Action(link("lift"), 0.8),)


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        ("", Times(0, 3600, 3600, 360, 0)),
        ("Duration 2 DAYS\nHydraulic Time Step 20 MIN", Times(172_800, 1200, 3600, 120, 0)),
        ("Pattern Timestep 0:30\nRule Timestep 2\nReport Start 5", Times(0, 1800, 1800, 1800, 0)),
        ("Report Timestep 0:10\nStart ClockTime 12:15 AM", Times(0, 600, 600, 60, 900)),
    ],
)
def test_time_steps_have_epanets_defaults_and_bounds(rows, times):
    assert read(plus(PUMPED, f"[TIMES]\n{rows}")).equipment.times == times


def test_a_pump_has_its_own_price_and_efficiency_beside_the_global_ones():
    rows = "Global Effic 60\nGlobal Price 0.1\nDemand Charge 9\nPump lift Price 0.3\n"
    rows += "Pump lift Pattern day\nPump lift Efficiency e\nPump lfit Price 1\n[CURVES]\ne 20 70"
    network = read(plus(PUMPED, f"[ENERGY]\n{rows}"))
    (pump,), (warning,) = network.equipment.pumps, network.warnings
    assert network.equipment.energy == Energy(60, 0.1, demand_charge=9)
    assert (pump.price, pump.price_pattern, pump.efficiency_curve) == (0.3, 0, ((0.02, 70),))
    assert "unknown pump 'lfit'. Did you mean 'lift'?" in warning


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (RULE.replace("Tower", "Towr"), "line 39.*Did you mean 'Tower'"),
        (RULE.replace("LEVEL", "DEPTH"), "line 39.*unknown attribute 'DEPTH'"),
        (RULE.replace("THEN", "ELSE"), "line 40.*ELSE is out of place"),
        ("[TIMES]\nDuration long", "line 38.*'long'"),
    ],
)
def test_a_fault_in_what_only_time_needs_bars_a_period_but_not_a_moment(more, words, tmp_path):
    (tmp_path / "town.inp").write_text(plus(PUMPED, more))
    assert re.search(words, load_problem(tmp_path / "town.inp").warnings[0])
    with pytest.raises(InputError, match=f"cannot be simulated.*{words}"):
        load_problem(tmp_path / "town.inp", duration=24)


def test_leaks_are_not_dropped_on_the_way_to_wntr():
    pytest.importorskip("wntr")
    with pytest.raises(InputError, match="WNTR cannot hold leaking pipes"):
        bytes_to_model(plus(PUMPED, "[LEAKAGE]\nb 2 0").encode(), "town")

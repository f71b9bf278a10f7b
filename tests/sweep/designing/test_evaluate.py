"""`pipesweep evaluate` and `sweep.evaluate`."""

import re

import numpy as np
import pytest

import sweep
from hydraulics.scaling import scaled
from hydraulics.solvers.choice import open_solver
from hydraulics.wording import clock
from sweep.designing import judging
from tests.support import published
from tests.support.commands import pipesweep
from tests.support.networks import plus
from tests.support.plain_epanet import epanet_heads, epanet_steps
from tests.support.pumped_town import JUNCTIONS, TOWN, town_file, town_problem
from tests.support.town import save, write_network, write_problem

TWO_LOOP = dict(enumerate(published.TWO_LOOP.diameters.split(), start=1))


def design_file(folder, design):
    rows = "".join(f"{pipe},{size}\n" for pipe, size in design.items())
    return save(folder, f"pipe,diameter_in\n{rows}")


def test_json_is_one_object_with_every_pressure_and_velocity(tmp_path):
    outcome = pipesweep(
        "evaluate", "two-loop", "--design", design_file(tmp_path, TWO_LOOP), "--json"
    )
    found, (load,) = outcome.json, outcome.json["loads"]
    assert (found["cost"], found["feasible"], found["solver"]) == (419_000, True, "native")
    assert found["epanet_margin"] == pytest.approx(0.44, abs=0.01)
    assert load["pressure_m"]["2"] == pytest.approx(53.25, abs=0.01)
    assert load["velocity_m_s"]["1"] == pytest.approx(1120 / 3600 / (np.pi / 4 * 0.4572**2))
    assert "pressure at least 30 m" in outcome.stderr


def test_a_network_alone_is_solved_as_it_stands_with_no_cost_and_no_verdict(tmp_path):
    outcome = pipesweep("evaluate", write_network(tmp_path), "--json")
    assert (outcome.status, outcome.json["cost"], outcome.json["feasible"]) == (0, None, None)
    assert list(outcome.json["loads"][0]["pressure_m"]) == ["A", "007", "7", "=1+1"]
    assert "no limits" in pipesweep("evaluate", tmp_path / "town.inp").stdout


def test_an_infeasible_design_is_an_answer_and_names_what_fails(tmp_path):
    design = design_file(tmp_path, TWO_LOOP)
    outcome = pipesweep(
        "evaluate", "two-loop", "--design", design, "--min-pressure", "30.5", "--max-velocity", 1.88
    )
    assert outcome.status == 0
    assert "EPANET's verdict: infeasible, by 0.05" in outcome.stdout
    assert "Critical junctions (2 limits missed):\n  6  pressure 30.44" in outcome.stdout
    assert "\n  1  velocity 1.895 m/s, NOT at most 1.88 m/s" in outcome.stdout


def test_a_duplicate_is_held_to_the_velocity_limit_by_itself():
    free = sweep.evaluate("gessler", published.GESSLER_DESIGN)
    old, new = free.velocity[:, 3].max(), free.duplicate_velocity[:, 3].max()
    table = [{"pipe": "4", "max_velocity": (old + new) / 2}]
    limited = sweep.evaluate("gessler", published.GESSLER_DESIGN, limits=table)
    assert limited.margin == pytest.approx((old - new) / 2)
    assert (free.feasible, limited.feasible) == (True, False)
    assert list(free.as_dict()["loads"][0]["duplicate_velocity_m_s"]) == ["4"]


def test_a_verdict_at_a_quiet_hour_comes_with_a_warning(tmp_path):
    outcome = pipesweep("evaluate", write_network(tmp_path), "--min-pressure", 20)
    assert "verdict: feasible" in outcome.stdout
    assert "pattern's peak" in outcome.stderr


def test_a_us_network_is_reported_in_its_own_units(tmp_path):
    path = write_problem(tmp_path, "limits.min_pressure = 10", units="GPM")
    # 40 ft of static head at EPANET's 0.4333 psi for each foot, less a trifle of friction.
    assert re.search(r"=1\+1 +pressure 17\.3[23]\d psi", pipesweep("evaluate", path).stdout)


def test_python_takes_a_wntr_model_and_gives_tables(tmp_path):
    wntr = pytest.importorskip("wntr")

    path = write_network(tmp_path)
    model = wntr.network.WaterNetworkModel(str(path))
    found = sweep.evaluate(model, catalogue={100: 1, 150: 2, 200: 3}, min_pressure=20)
    assert found.cost == 1000 * 3 + 900 * 2 + 500
    assert found.pressures.loc["007", "time zero"] == pytest.approx(
        sweep.evaluate(path).pressure[0, 1]
    )
    assert found.velocities.shape == (5, 1)
    assert "inpfile_units" not in repr(found)

    model.options.hydraulic.inpfile_units = "GPM"  # as in a model that is built in Python
    assert "with no unit is in psi" in repr(sweep.evaluate(model, min_pressure=20))
    assert "inpfile_units" not in repr(sweep.evaluate(model, min_pressure="20 m"))


@pytest.mark.parametrize(
    ("link", "warning"),
    [
        ("[PUMPS]\nU A B HEAD c\n[CURVES]\nc 4 5", "the pump U runs beyond the end of its curve"),
        (
            "[VALVES]\nV A B 200 FCV 2\n[PIPES]\n2 R B 1000 100 100",
            "the valve V cannot deliver its flow",
        ),
        ("[PIPES]\n2 A B 2000 100 100", "the pressure is negative at junction B"),
    ],
    ids=["pump", "valve", "pressure"],
)
def test_what_epanet_warns_of_is_said_though_every_limit_is_met(tmp_path, link, warning):
    nodes = "[OPTIONS]\nUnits LPS\n[JUNCTIONS]\nA 0 0\nB 0 10\n[RESERVOIRS]\nR 50\n"
    save(tmp_path, f"{nodes}[PIPES]\n1 R A 1000 100 100\n{link}", "line.inp")
    problem = 'network = "line.inp"\nlimits.max_velocity = 2\nloads = [{}, {multiplier = 0.1}]'
    found = sweep.evaluate(save(tmp_path, problem, "line.toml"))
    assert found.feasible
    (said,) = found.warnings[1:]
    assert said.startswith(f"line: {warning} in the load case")


def test_a_design_may_be_a_list_of_rows():
    rows = [{"pipe": pipe, "diameter_in": size} for pipe, size in TWO_LOOP.items()]
    assert sweep.evaluate("two-loop", rows).cost == 419_000


@pytest.mark.parametrize("design", [[0] * 7, [14] * 8, [-1] * 8, [457.2] * 8, [[0], [0, 1]]])
def test_option_indices_are_checked_before_they_reach_a_solver(design):
    with pytest.raises(sweep.InputError, match="8 option indices"):
        sweep.evaluate("two-loop", design)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hanoy"], "Did you mean 'hanoi'"),
        (["missing.inp"], "missing.inp: there is no such file"),
        (["hanoi", "--min-pressure", "thirty"], "--min-pressure: 'thirty' is no pressure"),
        (["hanoi", "--max-velocity", "-1"], "--max-velocity: a velocity limit must be above zero"),
        (["hanoi", "--design", "missing.csv"], "missing.csv: there is no such file"),
    ],
)
def test_bad_input_is_one_message_and_status_2(arguments, message):
    outcome = pipesweep("evaluate", *arguments, "--json")
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert message in outcome.stderr


def test_where_the_solvers_disagree_every_figure_is_epanets(tmp_path, monkeypatch):
    """A native solver that draws no ordinary demand stands for one that finds another state."""
    fire = 'loads = [{ fire = { flow = 30, at = ["Harbour", "Market"] }, multiplier = 3 }]'
    limit = "limits.junctions.Harbour.min_pressure = 20"
    problem = town_problem(tmp_path, f"{limit}\n{fire}")
    monkeypatch.setattr(judging, "open_solver", lambda given, _: open_solver(scaled(given, 0, 1)))
    burning = f"[DEMANDS]\nHarbour 2 factory\nHarbour {30 / 3}\n[OPTIONS]\nDemand Multiplier 3"
    expected = epanet_heads(plus(TOWN, burning), JUNCTIONS)[15] - 3 - 20

    found, asked = (sweep.evaluate(problem, solver=each).as_dict() for each in ("auto", "native"))
    assert (found["solver"], found["feasible"]) == ("epanet", False)
    assert found["loads"][1]["margin"] == pytest.approx(expected, abs=1e-3)
    assert found["available_fire_flow_m3_s"]["Harbour"] < 0.03
    assert (asked["solver"], asked["feasible"], asked["margin"] > 0) == ("native", False, True)
    for each in (found, asked):
        assert "EPANET disagree in 2 load cases (fire at Market, fire" in "".join(each["warnings"])
    missed_by_both = sweep.evaluate(town_file(tmp_path, f"{limit.replace('20', '60')}\n{fire}"))
    assert missed_by_both.margin == pytest.approx(expected - 40, abs=1e-3)


def test_the_verdict_counts_the_outages_that_cut_off_customers(tmp_path):
    settings = 'limits.min_pressure = 10\nloads = [{ outage = ["M2", "S13", "S15"] }]'
    said = pipesweep("evaluate", town_file(tmp_path, settings)).stdout
    assert "all of 3 cases hold; in 2, customers are cut off" in said


@pytest.mark.slow
@pytest.mark.parametrize("command", ["enumerate", "prove"])
def test_a_proven_optimum_that_empties_its_tank_draws_a_warning(command, tmp_path):
    path = write_problem(tmp_path, "limits.min_pressure = 5\ndecisions = [{ pipes = 'P1' }]")
    network = tmp_path / "town.inp"
    network.write_text(network.read_text().replace("[RESERVOIRS]\nR 70", "[TANKS]\nR 68 2 0 3 5 0"))
    said = pipesweep(command, path, "--out", tmp_path / "out").stderr
    steps = epanet_steps((tmp_path / "out" / "best.inp").read_bytes(), 2)
    empty = next(step.time_s for step in steps if step.head[-1] < 68.001)
    assert f"it FAILS: tank R runs empty at hour {clock(empty)}" in said


@pytest.mark.parametrize(("option", "warns"), [("duplicate 300 mm", True), ("leave", False)])
def test_a_duplicate_whose_own_outage_is_no_case_draws_a_warning(option, warns, tmp_path):
    settings = (
        'loads = [{ outage = "M?" }]\ndecisions = [{ pipes = "M2", action = "rehabilitate" }]'
    )
    found = sweep.evaluate(town_file(tmp_path, settings), {"M2": option})
    assert ("duplicates pipe M2, and an outage closes only" in repr(found)) == warns

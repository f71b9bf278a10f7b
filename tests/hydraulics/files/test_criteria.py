"""Tags, optional pipes, materials, gradients and energy: how they are read, and what they do."""

from dataclasses import replace

import numpy as np
import pytest

import sweep
from hydraulics.errors import InputError
from hydraulics.files.designs import read_design, write_design
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import fingerprint, problem_from_json, problem_to_json
from hydraulics.gradients import gradient, velocity_at_gradient
from tests.support.commands import pipesweep
from tests.support.generated import generated_problem, random_designs
from tests.support.networks import changed, plus
from tests.support.plain_epanet import epanet_heads, epanet_steps
from tests.support.pumped_town import FOLDER, JUNCTIONS, TOWN, town_file, town_problem

EXAMPLE = load_problem(FOLDER / "town.toml")
OPTIONAL = 'limits.min_pressure = 20\n[[decisions]]\ntags = ["proposed"]\noptional = true\n'
solvers = pytest.mark.parametrize("solver", ["epanet", "auto"])


def test_tags_choose_pipes_in_either_case_and_beside_names(tmp_path):
    problem = town_problem(tmp_path, '[[decisions]]\ntags = ["Prop*", "TRUNK"]\npipes = "S1"')
    names = " ".join(decision.name for decision in problem.decisions)
    assert names == "M1 M2 M3 M4 M5 M6 S1 N1 N2"


@solvers
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[END]", "[END]"),
        ("[END]", "[STATUS]\nN1 Open ; as planned\n[END]"),
        ("620     150       120        0          Open", "620 150 120 ; no status"),
        ("620     150       120        0          Open", "620 150 120 2"),
    ],
)
def test_no_pipe_costs_nothing_and_is_closed_in_the_designs_file(old, new, solver, tmp_path):
    problem = town_problem(tmp_path, OPTIONAL, changed(TOWN, old, new))
    found = sweep.evaluate(problem, {"N1": "no pipe", "N2": "200 PE"}, solver=solver)
    assert (found.cost, found.design) == (590 * 158, {"N1": "no pipe", "N2": "200 mm PE"})
    assert found.as_dict()["loads"][0]["velocity_m_s"]["N1"] is None
    without = TOWN.replace("590     150       120", "590 200 145").replace(" N1   Mill", ";")
    exported = design_inp(problem, read_design(found.design, problem))
    for text in (without.replace("LINK N1", ";"), exported):
        np.testing.assert_allclose(found.head[0], epanet_heads(text, JUNCTIONS), atol=1e-3)


@solvers
def test_a_demand_that_no_pipe_reaches_is_infeasible(solver, tmp_path):
    problem = town_problem(tmp_path, OPTIONAL.replace("tags", "pipes").replace("proposed", "S15"))
    found = sweep.evaluate(problem, {"S15": 0}, solver=solver)
    assert found.feasible is False
    assert "junction Harbour cannot be supplied (the pipe S15 is closed)" in found.warnings[-1]


def test_a_design_with_materials_and_no_pipe_is_read_back(tmp_path):
    for design in random_designs(EXAMPLE, 20):
        write_design(tmp_path / "best.csv", EXAMPLE, design)
        np.testing.assert_array_equal(read_design(tmp_path / "best.csv", EXAMPLE), design)
    stored = problem_from_json(problem_to_json(EXAMPLE))
    assert (stored.decisions, stored.energy) == (EXAMPLE.decisions, EXAMPLE.energy)


@pytest.mark.parametrize(
    "rows",
    [
        "pipe,option\nN1,none\nN2,250 Ductile Iron",
        "pipe,option\nN1,No pipe\nN2,ductile iron 250 mm",
        "pipe,diameter,Material\nN1,0,\nN2,250,DUCTILE IRON",
    ],
)
def test_a_material_is_named_in_the_option_or_in_a_column(rows, tmp_path):
    problem = town_problem(tmp_path, OPTIONAL)
    (tmp_path / "mine.csv").write_text(rows)
    labels = problem.labels(read_design(tmp_path / "mine.csv", problem))
    assert labels == {"N1": "no pipe", "N2": "250 mm ductile iron"}
    with pytest.raises(InputError, match="could be '250 mm ductile iron' or '250 mm PE'"):
        read_design({"N1": 0, "N2": 250}, problem)


@pytest.mark.parametrize("header", ["material", "Pipe Material", "MATL", "Werkstoff", "Type"])
def test_a_material_column_counts_only_where_one_diameter_has_several(header, tmp_path):
    def problem(rows):
        return town_problem(tmp_path, "", catalogue=f"diameter_mm;cost;{header}\n{rows}")

    plain = town_problem(tmp_path, "", catalogue="diameter_mm,cost\n100,5\n150,7")
    assert fingerprint(problem("100;5;PVC\n150;7;PE")) == fingerprint(plain)
    options = problem("100;6;PE\n100;5;PVC\n150;7;PE").decisions[0].options
    assert [option.label for option in options] == ["100 mm PVC", "100 mm PE", "150 mm"]
    with pytest.raises(InputError, match=r"(line|row) 3.*listed twice"):
        problem("100;6;PE\n100;5;pe")


@solvers
@pytest.mark.parametrize("limit", ["4", '"4 m/km"', '"0.4 %"', '"4 ft/1000 ft"', '"0.004 m/m"'])
def test_a_gradient_is_epanets_loss_for_each_length(limit, solver, tmp_path):
    found = sweep.evaluate(town_file(tmp_path, f"limits.max_gradient = {limit}"), solver=solver)
    network, heads = found.problem.network, epanet_steps(TOWN)[0].head
    steepest = (abs(heads[network.start] - heads[network.end])[:23] / network.length).max()
    assert found.margin == pytest.approx(4 - 1000 * steepest, abs=1e-3)


@pytest.mark.parametrize(
    "header", ["max_gradient", "max_gradient_m_km", "Max. head loss (m/km)", "Max Unit Headloss"]
)
def test_a_table_of_limits_takes_gradients(header, tmp_path):
    (tmp_path / "limits.csv").write_text(f"pipe,{header}\nM2,3")
    (load,) = town_problem(tmp_path, 'limits.table = "limits.csv"').loads
    assert load.max_gradient[:3].tolist() == [np.inf, 3, np.inf]


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
def test_a_gradient_is_a_greatest_velocity_for_each_option(formula):
    problem = generated_problem(12, formula=formula, minor_losses=True, rehabilitated=3)
    limit = np.geomspace(1e-4, 50, problem.network.pipe_count)
    problem = replace(problem, loads=(replace(problem.loads[0], max_gradient=limit),))
    sizing = problem.option_sizing
    flow = velocity_at_gradient(problem, sizing, 0)[0] * np.pi / 4 * sizing.diameter**2
    found = gradient(problem, sizing.diameter, sizing.roughness, flow)
    np.testing.assert_allclose(found, np.broadcast_to(limit, found.shape), rtol=1e-6)


@solvers
@pytest.mark.parametrize("price", ["", "price = 0.2", 'price = "€0,20/kWh"', 'price = "200 MWh"'])
def test_energy_is_epanets_power_at_the_tariff_and_at_present_value(price, solver, tmp_path):
    settings = (
        f'[[loads]]\n[[loads]]\nduration = 48\n[energy]\nyears = 3\ndiscount_rate = "5%"\n{price}'
    )
    found = sweep.evaluate(town_file(tmp_path, settings), solver=solver)
    times, _, power = map(np.array, zip(*epanet_steps(TOWN, 48), strict=True))
    tariff = 0.2 if price else 0.14 * found.problem.network.schedule.patterns[3][times // 3600 % 24]
    a_day = np.diff(times) @ (power[:, 23:25].sum(axis=1) * tariff)[:-1] / 3600 / 2
    expected = sum(365 * a_day / 1.05**year for year in (1, 2, 3))
    assert found.energy_cost == pytest.approx(expected, rel=1e-3)
    assert found.objective == found.cost + found.energy_cost


@solvers
def test_a_single_moment_pumps_all_day(solver, tmp_path):
    found = sweep.evaluate(
        town_file(tmp_path, "[energy]\nyears = '1 year'\nprice = 1"), solver=solver
    )
    power = epanet_steps(TOWN)[0].power[23:25].sum()
    assert found.energy_cost == pytest.approx(365 * 24 * power, rel=1e-3)


def test_dear_energy_buys_a_wider_rising_main(tmp_path):
    def best(energy):
        settings = f'limits.min_pressure = 5\ndecisions = [{{ pipes = ["M1"] }}]\n{energy}'
        path = town_file(tmp_path, f"loads = [{{ duration = 24 }}]\n{settings}")
        search = "--algorithm", "random", "--evaluations", 40, "--out", tmp_path / "out"
        return pipesweep("optimize", path, *search, "--json").json

    cheap, dear = best(""), best("[energy]\nyears = 40\nprice = 1")
    assert (cheap["energy_cost"], cheap["objective"]) == (None, cheap["cost"])
    assert dear["cost"] > cheap["cost"]
    assert dear["objective"] == dear["cost"] + dear["energy_cost"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('[[decisions]]\n\ntags = ["trnuk"]', r"line 5: decisions\[1\].tags: .*mean 'trunk'"),
        ('[[decisions]]\nmaterials = "ductile"', "line 4: .*mean 'ductile iron'"),
        ('[[decisions]]\noptional = "yes"', "line 4: .*optional = 'yes'"),
        (
            '[[loads]]\n[[loads]]\nfire.flow = 9\nfire.at = [\n"H1",\n"Markt",\n]',
            "line 8: .*'Market'",
        ),
        ('[[loads]]\nfire = { flow = "9 gmp" }', "line 4: .*mean 'gpm'"),
        ('[[loads]]\nfire = { flow = 9, At = ["H1"] }', "line 4: .*mean 'at'"),
        ('[[loads]]\nfire = { flow = 9, at = "Tower" }', "line 4: .*a reservoir or tank"),
        ('[[loads]]\nname = "x"\noutage = ["pump2"]', "line 5: .*unknown link .*mean 'Pump2'"),
        ('[[loads]]\noutages = ["M1"]', "line 4: .*mean 'outage'"),
        ('[[loads]]\noutage = "M1"\nfire = 9', "line 3: .*a ..loads.. block each"),
        ('[[loads]]\ntank_levels = "minimun"', "line 4: .*mean 'minimum'"),
        ("[[loads]]\n[loads.tank_levels]\nTowr = 2", "line 5: .*mean 'Tower'"),
        ('[[loads]]\ntank_levels.Tower = "63 m"', "line 4: .*0.5 m to 6 m above its bottom"),
        ('[limits]\nmax_gradient = "10 m"', "line 4: .*unit of gradient"),
        ('[energy]\nyears = 9\nprice = "cheap"', "line 5: energy.price: 'cheap' is no price"),
        ('[energy]\nyears = 9\nprice = "12 cts/kWh"', "line 5: .*is no price"),
        ("[[loads]]\noutage = []", "line 4: .*should not be empty"),
        ("[energy]\nyears = 9\nprice = -1", "line 5: .*cannot be negative"),
        ("[energy]\nyears = 9\ndiscount_rate = 4", "line 5: .*write 0.04"),
        ("[energy]\nprice = 1", "line 3: .*'years' is required"),
        ("[[loads]]\nfire = 9\n[energy]\nyears = 9", "line 5: .*no ordinary day"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_line_and_the_nearest_name(settings, words, tmp_path):
    with pytest.raises(InputError, match=rf"town\.toml, {words}"):
        town_problem(tmp_path, settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("limits.min_velocity = 0.3\nloads = [{ fire = 9 }]", "min_velocity is not checked"),
        ("loads = [{}, { outage = 'M1', limits.pipes.M2.min_velocity = 1 }]", "is not checked"),
        ("limits.min_velocity = 0.3\nloads = [{ hour = '7 h' }, { fire = 9 }]", ""),
        ("loads = [{ fire = 9, limits.min_velocity = 'none' }]", ""),
        ("loads = [{ duration = 6 }]\nenergy.years = 9", "6 hours of the load case 'period'"),
        ("loads = [{ duration = 48 }]\nenergy.years = 9", ""),
    ],
)
def test_what_is_stated_but_does_not_count_as_stated_draws_a_warning(settings, words, tmp_path):
    said = "".join(town_problem(tmp_path, settings).warnings)
    assert words in said if words else not said


def test_a_search_within_a_budget_has_its_own_folder_and_says_that_energy_is_left_out(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    path = town_file(tmp_path, "limits.min_pressure = 5\nenergy.years = 9")
    search = "optimize", path, "--algorithm", "random", "--evaluations", 20, "--json"
    plain, within = pipesweep(*search), pipesweep(*search, "--max-cost", 1e7)
    assert plain.json["folder"] != within.json["folder"]
    assert ["not [energy]" in each.stderr for each in (plain, within)] == [False, True]


def test_the_line_is_that_of_the_base_which_has_the_key(tmp_path):
    town_file(tmp_path, '[limits]\nexempt = ["Wroks"]')
    (tmp_path / "mine.toml").write_text('base = "town.toml"\nlimits.min_pressure = 3')
    with pytest.raises(InputError, match=r"town\.toml, line 4: limits.exempt: .*mean 'Works'"):
        load_problem(tmp_path / "mine.toml")


def test_a_pipe_that_a_control_acts_on_cannot_be_optional(tmp_path):
    with pytest.raises(InputError, match=r"line 6.*'N1' cannot be left out.*control"):
        town_problem(tmp_path, OPTIONAL, plus(TOWN, "[CONTROLS]\nLINK N1 CLOSED AT TIME 3"))

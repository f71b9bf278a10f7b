"""The report of the pumped town: fires, outages, materials, optional pipes, gradients, energy."""

import json
import re

import openpyxl
import pytest

import sweep
from hydraulics.files.problems import load_problem
from tests.support.pages import number, table, words
from tests.support.pumped_town import FOLDER, town_file

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """The report and the JSON of a design whose fire at H3 fails."""
    problem, out = load_problem(FOLDER / "town.toml"), tmp_path_factory.mktemp("town")
    design = problem.labels(problem.option_counts - 1)
    design |= {"N2": "no pipe", "S12": "80 mm", "M3": "250 mm PE", "M4": "250 mm ductile iron"}
    evaluation = sweep.evaluate(problem, design, solver="epanet", out=out)
    return sweep.report(out, export="xlsx,geojson,svg"), evaluation.as_dict()


def rows(report, name):
    header, *cells = table(report, name)
    return [dict(zip(header, row, strict=True)) for row in cells]


def test_the_governing_cases_are_those_of_evaluate_with_the_worst_first(town):
    report, found = town
    for family in ("fire", "outage"):
        cases = [each for each in found["loads"] if each.get("family") == family]
        flows = found["available_fire_flow_m3_s"]
        cases.sort(key=lambda each: flows.get(each["name"].split()[-1], each["margin"]))
        shown = rows(report, f"{family}-cases")
        assert [row["Case"] for row in shown] == [each["name"] for each in cases]
        for row, case in zip(shown, cases, strict=True):
            assert number(row["Margin"]) == pytest.approx(case["margin"], abs=6e-4)
            assert row["Tightest limit"].endswith(case["place"])
            assert row["Result"] == ("Met" if case["margin"] >= 0 else "Missed")
    worst = rows(report, "fire-cases")[0]
    available = 1000 * found["available_fire_flow_m3_s"]["H3"]
    assert (worst["Case"], worst["Result"]) == ("fire at H3", "Missed")
    assert number(worst["Available flow (L/s)"]) == pytest.approx(available, abs=0.06)
    assert "at junction H3 (fire at H3)" in words(report)


def test_the_assumptions_give_each_load_cases_demand_and_tank_levels(town):
    stated = dict(table(town[0], "assumptions")[1:])
    assert "a demand of 12.96 to 71.28 L/s" in stated["Case 1"]
    assert "tank Tower at 0.5 m" in stated["Case 2"]


def test_an_outage_that_cuts_off_customers_says_so(town, tmp_path):
    assert "cut off" not in words(town[0])
    settings = 'limits.min_pressure = 10\nloads = [{ outage = ["M2", "S15"] }]'
    sweep.evaluate(town_file(tmp_path, settings), solver="epanet", out=tmp_path / "out")
    said = words(sweep.report(tmp_path / "out"))
    assert said.index("In 1 outage, customers lose") < said.index("In 1 case, junctions with")
    shown = rows(tmp_path / "out" / "report.html", "outage-cases")
    assert {row["Case"]: row["Cuts off"] for row in shown}["outage of S15"] == "Harbour"


def test_the_bill_is_by_material_and_leaves_out_a_pipe_that_is_not_built(town):
    report, found = town
    *lines, total = rows(report, "bill")
    materials = {line["Material"] for line in lines if line["Diameter (mm)"] == "250"}
    assert materials == {"PE", "ductile iron"}
    assert (total["Pipes"], number(total["Cost"])) == ("22", round(found["cost"]))
    assert re.search(
        f"Pumping {found['energy_cost']:,.0f} .* {found['objective']:,.0f} with", words(report)
    )
    features = json.loads((report.parent / "exports/design.geojson").read_text())["features"]
    pipes = {each["properties"]["id"]: each["properties"] for each in features}
    assert [pipes["N2"][key] for key in ("diameter_mm", "cost", "change")] == [0, 0, "not built"]
    assert sum(each.get("cost", 0) for each in pipes.values()) == pytest.approx(found["cost"])


def test_the_workbook_has_every_case_and_gives_the_design_back(town):
    report, found = town
    path = report.parent / "exports/design.xlsx"
    names = [row[0] for row in openpyxl.load_workbook(path)["Fires and outages"].values][1:]
    assert names == [each["name"] for each in found["loads"] if "family" in each]
    assert sweep.evaluate(FOLDER / "town.toml", path, solver="epanet").design == found["design"]

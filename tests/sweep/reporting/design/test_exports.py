import json
import math

import openpyxl
import pytest

import sweep
from tests.support.commands import pipesweep
from tests.support.sweeps import MISSING, of_costs
from tests.sweep.reporting.design.village import COST, DESIGN, NETWORK, reported

pytestmark = pytest.mark.slow


def book_of(report):
    return openpyxl.load_workbook(report.parent / "exports" / "design.xlsx")


def layer_of(folder):
    return json.loads((folder / "exports" / "design.geojson").read_text("utf-8"))


def by_id(layer, shape):
    features = (each for each in layer["features"] if each["geometry"]["type"] == shape)
    return {each["properties"]["id"]: each for each in features}


@pytest.mark.parametrize("sheet", ["Bill", "Design"])
def test_a_sheet_adds_up_to_the_cost(village, sheet):
    header, *rows, total = book_of(village[0])[sheet].values
    assert header[-3:] == ("Length (ft)", "Unit cost (per ft)", "Cost")
    assert [row[-3] * row[-2] for row in rows] == pytest.approx([row[-1] for row in rows])
    assert [sum(row[-1] for row in rows), total[-1]] == pytest.approx([COST, COST], rel=1e-12)


def test_an_id_is_a_string_cell_with_nothing_added(village):
    book = book_of(village[0])
    assert [cell.value for cell in book["Design"]["A"]][1:-1] == list(DESIGN)
    assert [cell.value for cell in book["Junctions"]["A"]][1:4] == ["<b>J</b>", "=A1", "007"]
    kinds = {cell.data_type for sheet in book for row in sheet.rows for cell in row}
    assert kinds == {"s", "n"}


def test_the_design_sheet_is_read_back_as_it_is_and_after_an_edit(village, tmp_path):
    report, evaluation = village
    problem, book = report.parents[1] / "village.toml", book_of(report)
    same = sweep.evaluate(problem, report.parent / "exports" / "design.xlsx", solver="epanet")
    assert (same.design, same.warnings) == (evaluation.design, evaluation.warnings)
    sheet = book["Design"]
    assert '"4 in,6 in,8 in,10 in"' in [
        each.formula1 for each in sheet.data_validations.dataValidation
    ]
    sheet["B2"], sheet["B6"], sheet["B7"], sheet["F7"] = "leave", 6, "=COUNTA(B2:B6)", "=SUM(F2:F6)"
    book.save(tmp_path / "edited.xlsx")
    edited = pipesweep("evaluate", problem, "--design", tmp_path / "edited.xlsx", "--json").json
    assert edited["design"] == evaluation.design | {"=A1": "leave", "#N/A": "6 in"}


def test_the_geojson_has_every_link_and_node_in_the_network_s_own_coordinates(village):
    layer = layer_of(village[0].parent)
    links, nodes = by_id(layer, "LineString"), by_id(layer, "Point")
    assert "the network's own" in layer["description"]
    assert list(links) == [*DESIGN, "+x", "Pump"]
    kinds = [each["properties"]["kind"] for each in layer["features"]]
    assert kinds == [*["pipe"] * 6, "pump", *["junction"] * 5, "reservoir", "tank"]
    assert sum(each["properties"].get("cost", 0) for each in links.values()) == pytest.approx(COST)
    bent = links["#N/A"]
    assert bent["geometry"]["coordinates"] == [
        [500600, 300],
        [500700, 420],
        [500900, 440],
        [501050, 400],
    ]
    assert (bent["properties"]["diameter_mm"], bent["properties"]["diameter_in"]) == (101.6, 4)
    least = village[1].pressures.loc["=A1"].min() * 0.4333 / 0.3048
    assert nodes["=A1"]["properties"]["least_pressure_psi"] == pytest.approx(least)


def test_crs_gives_longitude_and_latitude(village, tmp_path):
    flags = ["--export", "geojson", "--crs", "EPSG:32633", "--out", tmp_path]
    assert pipesweep("report", village[0].parent, *flags).status == 0
    layer = layer_of(tmp_path)
    nodes = {name: each["geometry"]["coordinates"] for name, each in by_id(layer, "Point").items()}
    # By UTM's definition, zone 33 has 15° east on the equator at 500,000, at a scale of 0.9996.
    assert nodes["Works"] == [15, 0]
    assert nodes["<b>J</b>"] == pytest.approx(
        [15 + math.degrees(600 / 0.9996 / 6378137), 0], abs=1e-7
    )
    assert "crs" not in layer
    assert "UTM zone 33N" in layer["description"]


@pytest.mark.parametrize(
    "export, crs, expected",
    [
        ("geojson", "EPSG:99999", "no known coordinate reference system"),
        ("geojson", "EPSG:5703", "no system of map coordinates"),
        ("geojson", "EPSG:4326", "would be nowhere on the Earth"),
        ("geojson", "EPSG:25830", "node '<b>J</b>', at (500600, 0), would be at longitude -2.99"),
        ("xlsx", "EPSG:32633", "Add --export geojson"),
    ],
)
def test_a_wrong_crs_is_refused_before_anything_is_written(
    village, tmp_path, export, crs, expected
):
    flags = ["--export", export, "--crs", crs, "--out", tmp_path]
    outcome = pipesweep("report", village[0].parent, *flags)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert expected in outcome.stderr


def test_no_coordinates_are_invented(tmp_path):
    report, _ = reported(
        tmp_path, export="geojson", network=NETWORK.replace("Tower 501200 450", "")
    )
    bare = [
        each["properties"]["id"]
        for each in layer_of(report.parent)["features"]
        if not each["geometry"]
    ]
    assert bare == ["+x", "Tower"]
    report, _ = reported(tmp_path, export="geojson", network=NETWORK.partition("[COORD")[0])
    assert {each["geometry"] for each in layer_of(report.parent)["features"]} == {None}
    with pytest.raises(sweep.InputError, match="has no coordinates"):
        sweep.report(report.parent, export="geojson", crs="EPSG:32633")


def test_a_study_has_no_workbook(tmp_path):
    with pytest.raises(sweep.InputError, match="xlsx is for one design"):
        sweep.report(of_costs(tmp_path, [[MISSING]]), export="xlsx")

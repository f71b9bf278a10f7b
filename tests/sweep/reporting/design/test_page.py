import hashlib
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.reporting.design.columns import Column, table_of
from tests.support.commands import pipesweep
from tests.support.pages import code, number, table, words
from tests.sweep.reporting.design.village import (
    COST,
    DESIGN,
    NETWORK,
    PRESENT_COST,
    PROBLEM,
    reported,
    write_village,
)

pytestmark = pytest.mark.slow

FORMATS = Path(__file__).parents[3] / "formats"
PSI = 0.4333 / 0.3048  # in a metre of water, as EPANET has it


def criteria(report):
    header, *rows = table(report, "criteria")
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def test_the_page_opens_with_the_verdict_the_cost_and_the_saving(village):
    in_order = [
        "meets every criterion",
        f"Cost {COST:,.0f}",
        f"Extra cost {COST - PRESENT_COST:,.0f}",
        "4 of 6",
        "Each limit as it was understood",
        "A bar shows a line's cost",
        "A pipe's width shows its diameter",
        "differs from the network's file in 4 pipes",
        "Tank levels",
        "Hazen-Williams",
        "pipesweep evaluate",
        "SHA-256",
        "Made with python",
    ]
    assert re.search(".*".join(map(re.escape, in_order)), words(village[0]))


def test_a_criterion_has_epanet_s_worst_value_with_its_place_case_and_margin(village):
    report, evaluation = village
    found, served = criteria(report), evaluation.pressures.drop("Works") * PSI
    for case, limit in (("peak", 40), ("fire", 20)):
        row = found[f"Pressure at least {limit} psi"]
        assert row["Applies to"] == f"4 junctions; {case}"
        assert (row["Place"], row["When"], row["Result"]) == (served[case].idxmin(), case, "Met")
        assert row["Worst"] == f"{served[case].min():.2f} psi"
        assert row["Margin"] == f"{served[case].min() - limit:.3f} psi"
    fastest = evaluation.velocities.max(axis=None) / 0.3048
    assert found["Velocity at most 8 ft/s"]["Margin"] == f"{8 - fastest:.3f} ft/s"


def test_a_network_in_us_units_is_reported_in_no_other(tmp_path):
    found = sweep.optimize(
        write_village(tmp_path), "de", evaluations=200, out=tmp_path / "out", progress=False
    )
    report = sweep.report(found)
    assert not re.findall(r"\d (?:m|mm|m/s|L/s)\b|\((?:m|mm|m/s|L/s)\)", words(report))
    least = re.search(r"Least margin (\S+ \S+)", words(report))[1]
    assert table(report, "alternatives")[1][3] == least


def test_the_bill_adds_up_to_the_cost_as_it_is_shown(village):
    header, *rows, total = table(village[0], "bill")
    assert header == ["Work", "Diameter (in)", "Pipes", "Length (ft)", "Unit cost (per ft)", "Cost"]
    assert [row[:2] for row in rows] == [
        *(["Lay", size] for size in ("4", "8", "10")),
        ["Duplicate", "6"],
        ["Clean", "10"],
    ]
    assert rows[0][3:5] == ["1,712", "45.48"]
    assert sum(number(row[-1]) for row in rows) == number(total[-1]) == round(COST)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(0, 1e7), min_size=1, max_size=30), st.sampled_from([0, 2]))
def test_rounded_lines_add_up_to_their_rounded_total(costs, decimals):
    columns = [Column("Line", ["x"] * len(costs)), Column("Cost", costs, "", decimals, True)]
    made = table_of("bill", "", columns, total=True)
    shown = list(map(number, made.columns["Cost"]))
    assert sum(shown) == pytest.approx(number(made.totals[1]), abs=1e-4)
    assert shown == pytest.approx(costs, abs=1.001 * 10**-decimals)


def test_the_pipes_that_change_are_listed_and_their_ids_stay_text(village):
    rows = table(village[0], "changes")[1:]
    assert [(row[0], row[5]) for row in rows] == [
        ("=A1", "cleaned"),
        ("<b>J</b>", "duplicated"),
        ("007", "larger"),
        ("#N/A", "smaller"),
    ]
    text = village[0].read_text("utf-8")
    assert "<b>J" not in text
    assert text.count("</script>") == text.count("<script")


def test_a_missed_limit_is_never_shown_as_met(tmp_path, village):
    least = village[1].pressures["peak"].drop("Works").min()
    problem = PROBLEM.replace('"40 psi"', f'"{least + 1e-7:.12f} m"')
    report, evaluation = reported(tmp_path, problem=problem)
    row = next(iter(criteria(report).values()))
    assert not evaluation.feasible
    assert (row["Margin"], row["Result"]) == ("−0.0000001 psi", "Missed")
    assert "The design misses 1 of its 3 criteria" in words(report)


def test_a_tank_that_runs_empty_is_a_doubt_in_a_replay_and_a_miss_in_a_period(tmp_path):
    network = NETWORK.replace("30 45 0", "30 10 0").replace("duty 640", "duty 480")
    report, evaluation = reported(tmp_path, network=network)
    hour = int(evaluation.replay.emptied["Tower"])
    assert evaluation.feasible
    assert re.search(f"but fails over the day .* Tower runs empty at hour {hour}:", words(report))
    report, evaluation = reported(tmp_path, network=network, flags={"duration": 24})
    assert not evaluation.feasible
    assert criteria(report)["Lowest level above 2 ft"]["Result"] == "Missed"
    assert 'id="verdict" class="missed"' in report.read_text("utf-8")


def test_a_replay_charts_every_tank(tmp_path):
    network = NETWORK.replace("[PIPES]", "Second 150 12 2 30 20 0\n[PIPES]\nP =A1 Second 900 6 120")
    report, evaluation = reported(tmp_path, network=network)
    assert evaluation.replay.hours == 24
    assert re.search("Tank levels .* Tower Second limit", words(report))


def test_a_period_is_charted_and_its_worst_hour_is_named(tmp_path):
    problem = PROBLEM[: PROBLEM.index("loads")]
    report, evaluation = reported(tmp_path, export="csv", problem=problem, flags={"duration": 24})
    (day,) = evaluation.as_dict()["loads"]
    assert criteria(report)["Pressure at least 40 psi"]["When"].startswith("hour ")
    assert f"The pumps use {day['energy_kwh']['Pump']:,.0f} kWh" in words(report)
    lines = next(report.parent.glob("exports/*tanks.csv")).read_text().splitlines()[1:]
    levels = [0.3048 * float(line.split(",")[1]) for line in lines]
    assert levels == pytest.approx(day["tank_level_m"]["Tower"])


def test_the_network_as_it_stands_is_billed_at_the_catalogue_s_prices(tmp_path):
    problem = PROBLEM.replace('"#N/A"] }', '"#N/A"], sizes = [4, 10] }')
    report, _ = reported(tmp_path, None, problem=problem)
    assert number(table(report, "bill")[-1][-1]) == round(PRESENT_COST)
    assert (report.parent / "best.inp").read_text() == NETWORK


def test_a_bare_network_is_reported_with_no_cost_and_no_verdict(tmp_path):
    write_village(tmp_path, NETWORK.partition("[COORDINATES]")[0])
    assert pipesweep("evaluate", tmp_path / "village.inp", "--out", tmp_path / "out").status == 0
    assert pipesweep("report", tmp_path / "out", "--export", "xlsx,geojson,csv").status == 0
    text = words(tmp_path / "out" / "report.html")
    for expected in ("No criteria were given", "Cost Not known", "the layout is automatic"):
        assert expected in text


def test_the_command_on_the_page_repeats_the_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_village(tmp_path)
    Path("my design.csv").write_text(
        "pipe,option\n" + "".join(f"{p},{o}\n" for p, o in DESIGN.items())
    )
    given = ["evaluate", "village.toml", "--min-pressure", "35 psi", "--design", "my design.csv"]
    first = pipesweep(*given, "--out", "out", "--json").json
    report = sweep.report(first["folder"])
    assert shlex.split(code(report, "pipesweep")) == ["pipesweep", *given]
    for name, fingerprint in table(report, "inputs")[1:-1]:
        assert fingerprint == hashlib.sha256(Path(name).read_bytes()).hexdigest()
    assert len(table(report, "inputs")) == 6
    # What was given from Python is repeated from the folder's own copies.
    sweep.evaluate(
        "village.toml",
        DESIGN,
        min_pressure="35 psi",
        catalogue=pd.read_csv("pipes.csv"),
        out="python",
    )
    again = pipesweep(*shlex.split(code(sweep.report("python"), "pipesweep"))[1:], "--json").json
    assert (again["cost"], again["loads"]) == (first["cost"], first["loads"])


@pytest.mark.parametrize("name", ["1/enumerated", "1-designed/optimized", "2/evaluated"])
def test_a_stored_folder_of_every_release_reports_with_a_command_that_runs(
    tmp_path, monkeypatch, name
):
    monkeypatch.chdir(FORMATS / "1")
    folder = shutil.copytree(FORMATS / name, tmp_path / "copy")
    report = sweep.report(folder, export="xlsx,geojson")
    costs = [
        float(line.rpartition(",")[2])
        for line in (folder / "best.csv").read_text().splitlines()[1:]
    ]
    assert number(table(report, "bill")[-1][-1]) == pytest.approx(sum(costs), abs=0.6)
    problem = shlex.split(code(report, "pipesweep"))[2]
    again = sweep.evaluate(problem, folder / "best.csv", solver="epanet")
    assert again.feasible
    assert again.cost == pytest.approx(sum(costs), abs=0.1)


def test_evaluate_overwrites_neither_its_design_nor_another_command_s_folder(tmp_path, village):
    folder = shutil.copytree(village[0].parent, tmp_path / "out")
    problem = village[0].parents[1] / "village.toml"
    outcome = pipesweep("evaluate", problem, "--design", folder / "best.csv", "--out", folder)
    assert (outcome.status, "is an input" in outcome.stderr) == (2, True)
    other = shutil.copytree(FORMATS / "1" / "enumerated", tmp_path / "other")
    assert (
        "results of 'pipesweep enumerate'" in pipesweep("evaluate", problem, "--out", other).stderr
    )
    assert "one evaluated design" in pipesweep("status", folder).stdout
    assert "has no runs" in pipesweep("compare", folder).stderr
    (folder / "evaluation.json").write_text('{"problem_version": 3}')
    assert "is damaged" in pipesweep("report", folder).stderr

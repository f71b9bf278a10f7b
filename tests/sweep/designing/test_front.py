import json
import shutil

import moocore
import numpy as np
import pandas as pd
import pytest

import sweep
from tests.support import ROOT
from tests.support.commands import pipesweep
from tests.support.plain_epanet import epanet_heads
from tests.support.runs import builtin

QUICK = ("--effort", 0.2)


@pytest.fixture(scope="module")
def two_loop(tmp_path_factory):
    """The folder of a front, and what the command printed."""
    folder = tmp_path_factory.mktemp("front")
    outcome = pipesweep("front", "two-loop", *QUICK, "--out", folder, "--json")
    assert outcome.status == 0
    return folder, outcome.json


def test_the_points_are_feasible_undominated_and_as_evaluate_finds_them(two_loop):
    folder, found = two_loop
    points = pd.read_parquet(folder / "front.parquet")
    values = np.array([[each["cost"], each["resilience"]] for each in found["points"]])
    assert values.tolist() == points[["cost", "resilience"]].to_numpy().tolist()
    assert moocore.is_nondominated(values, maximise=[False, True]).all()
    assert (
        values[[0, -1], 0].tolist() == [419_000, 4_400_000] and (np.diff(values, axis=0) > 0).all()
    )
    for point in found["points"][::20]:
        again = sweep.evaluate("two-loop", point["design"]).as_dict()
        assert again["epanet_feasible"] and again["resilience"] == point["resilience"]
        assert again["cost"] == point["cost"]


def test_the_knee_is_furthest_above_the_line_between_the_ends(two_loop):
    folder, found = two_loop
    values = pd.DataFrame(found["points"])[["cost", "resilience"]]
    scaled = (values - values.min()) / (values.max() - values.min())
    assert found["knee"] == 1 + (scaled["resilience"] - scaled["cost"]).argmax()
    knee = found["points"][found["knee"] - 1]
    assert sweep.evaluate("two-loop", folder / "knee.csv").design == knee["design"]


def test_a_seed_gives_the_same_front_and_a_stored_one_is_not_searched_again(two_loop, tmp_path):
    folder, found = two_loop
    fresh = sweep.front("two-loop", effort=0.2, out=tmp_path, progress=False)
    assert fresh.as_dict()["points"] == found["points"]
    fresh.write_inp(1, tmp_path / "cheapest.inp")
    written = sweep.evaluate(tmp_path / "cheapest.inp", min_pressure=30)
    assert written.margin == pytest.approx(fresh.evaluate(1).margin, abs=1e-4)
    again = pipesweep("front", "two-loop", *QUICK, "--out", folder, "--json")
    assert again.json == found and "not repeated" in again.stderr


@pytest.mark.slow
def test_the_report_draws_the_front_and_exports_any_point(two_loop, tmp_path):
    folder, found = two_loop
    page = sweep.report(folder, tmp_path).read_text("utf-8")
    assert f"{found['knee']}: the knee" in page and "Point 1, the cheapest" in page

    assert pipesweep("report", folder, "--point", 40, "--out", tmp_path).status == 0
    expected = sweep.evaluate("two-loop", found["points"][39]["design"]).head[0]
    heads = epanet_heads((tmp_path / "point-40" / "design.inp").read_bytes(), 6)
    assert heads == pytest.approx(expected, abs=1e-3)
    wrong = pipesweep("report", folder, "--point", 0)
    assert wrong.status == 2 and f"from 1, the cheapest, to {len(found['points'])}" in wrong.stderr


def test_with_nothing_feasible_there_is_a_nearest_miss_and_no_point(tmp_path):
    flags = ("--min-pressure", 50, "--algorithm", "nsga2", "--evaluations", 500)
    outcome = pipesweep("front", "two-loop", *flags, "--out", tmp_path, "--json")
    assert (outcome.status, outcome.json["points"]) == (1, [])
    assert not sweep.evaluate("two-loop", tmp_path / "nearest-miss.csv", min_pressure=50).feasible


@pytest.mark.parametrize("budget", ["419000", "1,000,000", "1e9"])
def test_a_budget_buys_the_most_resilient_point_within_it(two_loop, tmp_path, budget):
    flags = ("--max-cost", budget, *QUICK)
    outcome = pipesweep("optimize", "two-loop", *flags, "--out", tmp_path, "--json")
    most = float(budget.replace(",", ""))
    point = [each for each in two_loop[1]["points"] if each["cost"] <= most][-1]
    assert outcome.json["cost"] <= most and outcome.json["resilience"] >= point["resilience"]
    assert all(each["cost"] <= most for each in outcome.json["runners_up"])
    assert json.loads(sweep.load(tmp_path)["design"][0]) == outcome.json["design"]


def test_a_budget_below_the_cheapest_design_is_told_that_cost(tmp_path):
    outcome = pipesweep("optimize", "two-loop", "--max-cost", 4e5, "--out", tmp_path, "--json")
    assert (outcome.status, outcome.json["feasible"]) == (1, False)
    assert "which costs 419,000" in outcome.stderr and not (tmp_path / "best.inp").exists()
    with pytest.warns(UserWarning, match="costs 419,000"):
        found = sweep.optimize("two-loop", max_cost=0, out=tmp_path, progress=False)
    assert found.nearest_miss.cost == builtin("two-loop").best_known


class HasItsOwn(sweep.Method):
    max_cost: float = 0.0

    def search(self, evaluate, rng):
        evaluate([evaluate.option_counts - 1])


def test_a_methods_own_max_cost_is_no_budget_and_another_method_is_steered_by_one(tmp_path):
    own = sweep.optimize("two-loop", HasItsOwn, max_cost=5.0, out=tmp_path, progress=False)
    assert (own.cost, own.over_budget) == (4_400_000, None)
    assert "budget" not in sweep.report(tmp_path).read_text("utf-8").partition("<body")[2][:3000]
    flags = ("--algorithm", "de", "--evaluations", 10_000, "--max-cost", 1e6, "--json")
    steered = pipesweep("optimize", "two-loop", *flags, "--out", tmp_path)
    assert 0.9e6 < steered.json["cost"] <= 1e6 and "warning" not in steered.stderr
    assert steered.json["lower_bound"] is None
    blind = pipesweep("front", "two-loop", *flags[:4], "--out", tmp_path / "front")
    assert "de does not search for resilience" in blind.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("optimize", "--max-cost", "7,5"), "--max-cost 7,5: give a cost of 0 or more"),
        (("optimize", "--max-cost", "nan"), "--max-cost nan: give a cost"),
        (("front", "--set", "objective=cost"), "asks for one design, not for a front"),
        (("front", "--set", "population=9"), "flow-front, which has no parameter 'population'"),
    ],
)
def test_a_wrong_flag_is_named(arguments, message):
    outcome = pipesweep(arguments[0], "two-loop", *arguments[1:])
    assert outcome.status == 2 and message in " ".join(outcome.stderr.split())


def test_a_frozen_folder_opens_and_is_not_searched_again(tmp_path):
    formats = ROOT / "tests" / "formats"
    folder = shutil.copytree(formats / "2" / "front", tmp_path / "front")
    stored = pd.read_parquet(folder / "front.parquet")
    assert sweep.load(folder)["front_costs"][0].tolist() == stored["cost"].tolist()
    assert sweep.compare(folder).summary["ranked_by"][0] == "hypervolume"
    assert sweep.report(folder, point="knee").with_name("design.inp").exists()

    (folder / "front.parquet").write_bytes(b"PAR1")
    assert "repeat the 'pipesweep front'" in " ".join(pipesweep("report", folder).stderr.split())
    town = formats / "1" / "town.toml"
    again = sweep.front(town, "nsga2", evaluations=300, out=folder, progress=False)
    assert again.seconds == sweep.load(formats / "2" / "front")["seconds"][0]
    pd.testing.assert_frame_equal(pd.read_parquet(folder / "front.parquet"), stored)

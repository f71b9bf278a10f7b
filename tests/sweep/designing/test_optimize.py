import csv
import os
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest

import sweep
from hydraulics.files.inp.wntr_models import bytes_to_model
from hydraulics.files.problems import load_problem
from hydraulics.solvers.choice import open_referee
from tests.support.commands import EXECUTABLE, pipesweep
from tests.support.networks import GRAVITY, PUMPED, plus
from tests.support.pages import words
from tests.support.plain_epanet import epanet_heads
from tests.support.runs import run

CATALOGUE = "Diameter (mm);Cost per m\n80;21,5\n100;27\n150;41\n200;63\n250;90\n"
QUICK = ("--algorithm", "simple-ga", "--evaluations", 1500)


@pytest.fixture
def town(tmp_path, monkeypatch):
    """The arguments for a network in the working folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pipes.csv").write_text(CATALOGUE)

    def arguments(network=GRAVITY, pressure=30):
        (tmp_path / "town.inp").write_text(network)
        return "town.inp", "--catalogue", "pipes.csv", "--min-pressure", pressure

    return arguments


@pytest.mark.parametrize(
    ("network", "pressure"), [(GRAVITY, 30), (PUMPED, 2)], ids=["flat", "pump"]
)
def test_epanet_finds_the_reported_pressures_in_best_inp(town, tmp_path, network, pressure):
    problem = town(network, pressure)
    outcome = pipesweep("optimize", *problem, *QUICK, "--out", "out", "--json")
    assert (outcome.status, outcome.json["feasible"], outcome.json["evaluations"]) == (
        0,
        True,
        1500,
    )
    assert f"at least {pressure} m" in outcome.stderr

    again = pipesweep("evaluate", *problem, "--design", "out/best.csv", "--json").json
    assert (again["cost"], again["design"]) == (outcome.json["cost"], outcome.json["design"])
    heads = list(again["loads"][0]["head_m"].values())
    best = (tmp_path / "out" / "best.inp").read_bytes()
    np.testing.assert_allclose(epanet_heads(best, len(heads)), heads, atol=1e-3)
    assert (tmp_path / "town.inp").read_text() == network


def test_a_network_a_catalogue_and_a_pressure_are_enough_for_the_optimum(town, tmp_path):
    outcome = pipesweep("optimize", *town())
    problem = load_problem("town.inp", catalogue="pipes.csv", min_pressure=30)
    every = np.indices([5] * 4).reshape(4, -1).T.copy()
    verdict = open_referee(problem).assess(every)
    assert outcome.status == 0
    assert f"Cost: {verdict.cost[verdict.feasible].min():,.0f}" in outcome.stdout
    assert "EPANET's verdict: feasible" in outcome.stdout
    assert "Algorithm: flow-milp (" in outcome.stderr
    assert (tmp_path / "results" / "town-design" / "best.inp").exists()


def test_the_folder_holds_the_row_that_a_study_has_for_that_seed(tmp_path):
    settings = ("--set", "population=30", "--set", "penalty=adaptive", "--seed", 7)
    outcome = pipesweep("optimize", "two-loop", *QUICK, *settings, "--out", tmp_path, "--json")
    expected = run("two-loop", "simple-ga", 1500, seed=7, population=30, penalty="adaptive")
    (row,) = pd.read_parquet(tmp_path / "runs").itertuples()
    assert (row.seed, row.best_cost) == (7, outcome.json["cost"])
    np.testing.assert_array_equal(np.stack(row.kept_options), expected.designs)
    np.testing.assert_array_equal(row.trace_evaluations, expected.trace_evaluations)

    with (tmp_path / "runners-up.csv").open() as file:
        assert [float(each["cost"]) for each in csv.DictReader(file)] == list(expected.costs[1:])
    second = outcome.json["design"] | outcome.json["runners_up"][0]["changes"]
    assert sweep.evaluate("two-loop", second).cost == expected.costs[1]


def test_with_nothing_feasible_the_nearest_miss_replaces_an_earlier_design(town, tmp_path):
    assert pipesweep("optimize", *town(), *QUICK, "--out", "out").status == 0
    problem = town(pressure=53.9)
    outcome = pipesweep("optimize", *problem, *QUICK, "--out", "out", "--json")
    assert outcome.status == 1
    assert [outcome.json[key] for key in ("feasible", "cost", "design")] == [False, None, None]
    assert not list((tmp_path / "out").glob("best.*"))
    miss = pipesweep("evaluate", *problem, "--design", "out/nearest-miss.csv", "--json").json
    assert miss["epanet_margin"] == outcome.json["nearest_miss"]["epanet_margin"] < 0
    assert "infeasible, by" in pipesweep("optimize", *problem, *QUICK, "--out", "out").stdout


def test_a_design_that_under_supplies_pressure_driven_demand_is_not_feasible(town, tmp_path):
    problem = town(plus(GRAVITY, "[OPTIONS]\nDemand Model PDA\nRequired Pressure 40"), pressure=5)
    outcome = pipesweep("optimize", *problem, *QUICK, "--out", "out")
    assert "pressure-driven" in outcome.stderr
    best = (tmp_path / "out" / "best.inp").read_text().replace("PDA", "DDA")
    assert (epanet_heads(best, 3) - [12.5, 17, 9]).min() >= 40


def test_a_best_design_with_negative_pressures_is_never_given_silently(town):
    outcome = pipesweep("optimize", *town()[:3], "--max-velocity", 9)
    assert outcome.stderr.count("no minimum pressure") == 1
    assert "the pressure is negative at 3 junctions" in outcome.stderr


def test_an_input_is_never_overwritten(town, tmp_path):
    pipesweep("optimize", *town(), *QUICK, "--out", "out")
    best = (tmp_path / "out" / "best.inp").read_bytes()
    outcome = pipesweep("optimize", "out/best.inp", *town(pressure=45)[1:], *QUICK, "--out", "out")
    assert outcome.status == 2
    assert "is an input" in outcome.stderr
    assert (tmp_path / "out" / "best.inp").read_bytes() == best


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--algorithm", "simpel-ga"), "Did you mean 'simple-ga'"),
        ((*QUICK, "--set", "populaton=9"), "Did you mean 'population'"),
        ((*QUICK, "--set", "population=[9, 10]"), "population"),
        ((*QUICK, "--set", "population"), "KEY=VALUE"),
        ((*QUICK, "--effort", 2), "unknown key 'effort'"),
        (("--set", "colour=red"), "has no parameter 'colour'"),
        (("--seed", -1), "--seed -1"),
        (("--evaluations", 0), "--evaluations 0"),
    ],
)
def test_a_wrong_setting_is_refused_before_anything_is_written(tmp_path, flags, words):
    outcome = pipesweep("optimize", "two-loop", *flags, "--out", tmp_path / "out")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert words in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_python_takes_a_wntr_model_and_gives_a_new_one_back(town, capsys):
    pytest.importorskip("wntr")
    model = bytes_to_model(GRAVITY.encode(), "town")
    found = sweep.optimize(
        model, "de", evaluations=900, catalogue="pipes.csv", min_pressure=30, progress=False,
        population=20,
    )  # fmt: skip
    sized = found.to_wntr()
    assert {name: f"{pipe.diameter * 1000:g} mm" for name, pipe in sized.pipes()} == found.design
    assert model.get_link("a").diameter == 0.22
    assert found.best.pressures.min().min() == pytest.approx(30 + found.best.margin)
    assert "evaluations" not in "".join(capsys.readouterr())


class Interrupting(sweep.Method):
    def search(self, evaluate, rng):
        evaluate(evaluate.option_counts[None] - 1)
        signal.raise_signal(signal.SIGINT)
        while True:
            evaluate(evaluate.option_counts[None] * 0)


@pytest.mark.slow
def test_python_writes_the_best_so_far_before_it_passes_an_interruption_on(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sweep.optimize("two-loop", Interrupting, evaluations=10**12, out=tmp_path)
    assert sweep.evaluate("two-loop", tmp_path / "best.csv").cost == 8 * 1000 * 550
    said = words(sweep.report(tmp_path, export="xlsx"))
    assert "when it was stopped" in said and "4,400,000" in said


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_best_so_far_and_stores_no_row_even_if_the_method_hangs(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import sys, time, sweep\n"
        "class Slow(sweep.Method):\n"
        "    def search(self, evaluate, rng):\n"
        "        evaluate(evaluate.option_counts[None] - 1)\n"
        "        print('asleep', file=sys.stderr, flush=True)\n"
        "        time.sleep(600)\n"
    )
    command = [EXECUTABLE, "optimize", "two-loop", "--algorithm", "slow.py:Slow", "--out", "out"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        try:
            assert any("asleep" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            stdout, stderr = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Interrupted after 1 evaluation" in stderr
    assert "Cost: 4,400,000" in stdout
    assert (tmp_path / "out" / "best.inp").exists()
    assert sweep.load(tmp_path / "out").empty

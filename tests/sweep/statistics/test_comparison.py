import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from hydraulics.files.problems import load_problem
from tests.support.commands import pipesweep
from tests.support.folders import contents, fill, study_of
from tests.support.sweeps import (
    FAILED,
    MISSING,
    index_of,
    made_up,
    of_costs,
    populations,
)

OPTIMUM = 419_000  # of two-loop


def said(outcome):
    assert outcome.status == 0, outcome.stderr
    return " ".join(outcome.stdout.split())


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    fill(folder, study_of("simple-ga", "random", seeds=10, evaluations=1_500))
    return folder


def test_the_figures_are_those_of_the_stored_rows(real):
    document = pipesweep("compare", real, "--json", "--tolerance", "40%").json
    runs = dict(list(pd.read_parquet(real / "runs").groupby("config")))
    assert len(document["summary"]) == 2
    for row in document["summary"]:
        costs = runs[row["config"]]["best_cost"]
        found = [row[name] for name in ("best", "median", "mean", "worst", "std")]
        assert found == pytest.approx(costs.agg(["min", "median", "mean", "max", "std"]).tolist())
        assert row["cv"] == pytest.approx(stats.variation(costs, ddof=1))
        assert row["success_rate"] == (costs <= 1.4 * OPTIMUM).mean()
    (pair,) = document["pairs"]
    a, b = (runs[pair[side]]["best_cost"].to_numpy() for side in "ab")
    assert pair["p"] == pair["p_adjusted"] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    assert pair["a12"] == pytest.approx(np.mean((a[:, None] < b) + (a[:, None] == b) / 2))


def test_a_smaller_budget_gives_what_runs_of_that_budget_give(real, tmp_path):
    fill(tmp_path, study_of("simple-ga", seeds=10, evaluations=430))
    early, short = sweep.compare(real, evaluations=430), sweep.compare(tmp_path)
    names = ["budget", "best", "median", "mean", "worst", "mean_evaluations"]
    rows = [each.summary.set_index("config").loc["simple-ga", names] for each in (early, short)]
    assert rows[0].tolist() == rows[1].tolist()
    assert "the first 430 evaluations of longer runs" in early.cautions[0]
    assert not short.cautions


def test_a_copy_of_the_folder_gives_the_same_answer_and_is_left_as_it_was(real, tmp_path):
    copy = shutil.copytree(real, tmp_path / "copy")
    before = contents(copy)
    assert pipesweep("compare", copy, "--json").json == pipesweep("compare", real, "--json").json
    assert contents(copy) == before


def test_alternatives_are_the_cheapest_distinct_designs_of_all_runs(real):
    kept = pd.read_parquet(real / "runs").explode(["kept_costs", "kept_options"])
    distinct = dict(zip(kept["kept_options"].map(tuple), kept["kept_costs"], strict=True))
    found = sweep.compare(real).alternatives
    assert found["cost"].tolist() == sorted(distinct.values())[:20]
    assert found["design"].is_unique


def test_runs_with_no_feasible_design_rank_last_and_are_never_dropped(tmp_path):
    lucky, steady = [OPTIMUM, OPTIMUM, *[None] * 10], [5e5 + seed for seed in range(12)]
    comparison = sweep.compare(of_costs(tmp_path, [lucky, steady]))
    leader, last = comparison.summary.to_dict("records")
    assert leader["config"] == comparison.pairs["a"][0] == "de population=11"
    assert (last["runs"], last["median"], last["mean"]) == (12, np.inf, OPTIMUM)
    assert last["feasible_rate"] == last["success_rate"] == 2 / 12
    assert last["expected_evaluations"] == (2 * 500 + 10 * 1000) / 2
    assert last["expected_seconds"] == (2 * 5 + 10 * 10) / 2
    expected = stats.mannwhitneyu(steady, [cost or 1e99 for cost in lucky]).pvalue
    assert comparison.pairs.loc[0, ["p", "a12"]].tolist() == pytest.approx([expected, 10 / 12])
    assert pipesweep("compare", tmp_path, "--json").json["summary"][1]["median"] is None


def test_costs_that_differ_by_round_off_tie(tmp_path):
    pairs = sweep.compare(of_costs(tmp_path, [[5e5] * 9, [5e5 + 1e-10] * 9])).pairs
    assert pairs.loc[0, ["p", "a12"]].tolist() == [1, 0.5]


@pytest.mark.parametrize(
    "costs, words",
    [
        ([[5e5], [6e5]], "too few seeds for any difference to be significant: among 2 "),
        ([[5e5, 6e5]], "is the only configuration"),
        ([[None] * 3] * 2, "no run has found a feasible design"),
        ([[5e5, None, None], [None] * 3], "feasible design in only 1 of 3 runs"),
        ([[MISSING]], "No run has finished yet"),
        ([[5e5] * 9, [6e5] * 9], "significantly better than de population=11."),
        ([[5e5] * 9, [5e5] * 9, [6e5] * 9], "do not separate it from de population=11. It is sig"),
        ([[5e5] * 9, [6e5] * 9], "set first_seed = 1000"),
        ([[4e5]], "below the proven optimum of 419,000"),
        ([[5e5, MISSING], [MISSING] * 2], "unfinished: 1 of 4 runs are done"),
        ([[5e5, FAILED]], "1 run failed"),
        ([[5e5] * 51 + [None] * 49, [4.5e5] * 49 + [5.1e5] * 51], "loses run against run to"),
    ],
)
def test_the_verdict_is_plain_about_what_the_runs_can_show(tmp_path, costs, words):
    assert words in said(pipesweep("compare", of_costs(tmp_path, costs)))
    assert pipesweep("compare", tmp_path, "--json").json["verdict"]


def test_hundreds_of_configurations_are_each_tested_against_the_leader(tmp_path):
    costs = np.random.default_rng(0).normal(6e5, 1e3, (120, 16))
    costs[77] -= 1e5
    comparison = sweep.compare(of_costs(tmp_path, costs))
    assert set(comparison.pairs["a"]) == {"de population=87"}
    assert comparison.pairs["p_adjusted"].min() == pytest.approx(
        stats.mannwhitneyu(costs[77], costs[0]).pvalue * 120 * 119 / 2
    )
    assert "better than all 119 others" in comparison.verdict


@pytest.mark.parametrize(
    "problem, keys, flags, expected",
    [
        ({}, {}, [], (OPTIMUM, "proven", 0)),
        ({"best_known": 5e5, "best_known_is_proven": False}, {}, [], (5e5, "best known", 1)),
        ({"best_known": None}, {}, [], (5e5 + 0.25, "best seen", 1)),
        ({}, {"targets": {"two-loop": 6e5}}, [], (6e5, "given", 2)),
        ({}, {"targets": {"two-loop": 6e5}}, ["--target", "7e5"], (7e5, "given", 3)),
        ({}, {}, ["--target", "two-loop=5e5", "--tolerance", "0.2"], (5e5, "given", 2)),
    ],
)
def test_the_target_is_named_for_what_it_is(tmp_path, problem, keys, flags, expected):
    problems = [replace(load_problem("two-loop"), **problem)]
    of_costs(tmp_path, [[5e5 + 0.25, 6e5, 7e5]], problems=problems, **keys)
    (row,) = pipesweep("compare", tmp_path, "--json", *flags).json["summary"]
    assert (row["target"], row["target_kind"], row["successes"]) == expected


def test_unequal_budgets_are_flagged_until_they_are_made_equal(tmp_path):
    blocks = {"name": "de"}, {"name": "random", "evaluations": 200}
    made_up(tmp_path, lambda each, seed: {100: 6e5, each.evaluations: 5e5}, *blocks)
    outcome = pipesweep("compare", tmp_path, "--json")
    assert outcome.json["pairs"][0]["equal_budgets"] is False
    assert "budgets are unequal" in outcome.stderr
    assert "--evaluations 200" in outcome.json["cautions"][0]
    equal = sweep.compare(tmp_path, evaluations=200)
    assert equal.pairs["equal_budgets"].all()
    assert equal.summary["median"].tolist() == [5e5, 6e5]
    assert not any("unequal" in caution for caution in equal.cautions)


def test_runs_on_an_earlier_version_of_a_problem_are_left_out_aloud(tmp_path):
    problem = load_problem("two-loop")
    of_costs(tmp_path, [[4.5e5] * 3], problems=[problem])
    stricter = replace(problem.loads[0], min_head=problem.loads[0].min_head + 1)
    of_costs(tmp_path, [[5e5] * 2], problems=[replace(problem, loads=(stricter,))])
    comparison = sweep.compare(tmp_path)
    assert comparison.summary[["runs", "best"]].to_numpy().tolist() == [[2, 5e5]]
    assert "earlier version of the problem two-loop" in comparison.cautions[0]


def test_a_method_that_solves_programs_is_judged_by_seconds_too(tmp_path):
    made_up(tmp_path, lambda each, seed: OPTIMUM, "ilp", "random")
    text = said(pipesweep("compare", tmp_path))
    assert "equal evaluations are not equal work" in text
    assert "seconds a run" in text
    assert "LPs and MILPs" in text.partition("Caution")[0]
    assert "get there in about 5.00 seconds" in text


def test_a_run_that_minimised_something_else_is_judged_by_the_cost_that_it_ended_with(tmp_path):
    block = {"name": "hga", "objective": ["cost", "cost-velocity"]}
    traces = {"cost": {500: 4.5e5}, "cost-velocity": {500: OPTIMUM, 900: 5e5}}
    made_up(tmp_path, lambda each, seed: traces[each.method.params["objective"]], block)
    comparison = sweep.compare(tmp_path)
    found = comparison.summary[["median", "successes", "minimises_cost"]]
    assert found.to_numpy().tolist() == [[4.5e5, 0, True], [5e5, 0, False]]
    assert "minimised something other than the cost" in comparison.cautions[0]


def test_curves_count_every_run(tmp_path):
    traces = [{10: 9e5, 200: OPTIMUM}, {10: 7e5, 400: OPTIMUM}, {50: 6e5}, {50: 5e5}, None]
    comparison = sweep.compare(of_costs(tmp_path, [traces]))
    quartiles = comparison.convergence[["evaluations", "q1", "median", "q3", "feasible_rate"]]
    assert quartiles.iloc[0].tolist() == [10, 9e5, np.inf, np.inf, 0.4]
    assert quartiles.iloc[-1].tolist() == [1000, OPTIMUM, 5e5, 6e5, 0.8]
    assert comparison.distributions.iloc[0, 2:].tolist() == [
        OPTIMUM,
        OPTIMUM,
        5e5,
        6e5,
        np.inf,
        0.8,
    ]
    assert comparison.success_by_evaluations.iloc[:, 2:].to_numpy().tolist() == [
        [200, 0.2],
        [400, 0.4],
    ]
    assert comparison.success_by_seconds["seconds"].tolist() == [2, 4]


def test_parameters_are_weighed_as_kruskal_and_wallis_weigh_them(tmp_path):
    rng = np.random.default_rng(5)
    block = populations(3, "simple-ga") | {
        "penalty": ["worst-deficit", "adaptive"],
        "coefficient": [1e4, 1e5],
    }
    made_up(tmp_path, lambda each, seed: 5e5 - 2 * index_of(each) + rng.integers(6), block, seeds=8)
    comparison, runs = sweep.compare(tmp_path), sweep.load(tmp_path)
    assert comparison.importance.loc[0, ["parameter", "best_value"]].tolist() == [
        "population",
        "12",
    ]
    assert len(comparison.importance) == 3
    for name, share, p in comparison.importance[["parameter", "share", "p"]].to_numpy():
        groups = [costs for _, costs in runs.groupby(name)["best_cost"]]
        assert (share * (runs[name].count() - 1), p) == pytest.approx(tuple(stats.kruskal(*groups)))

    maps = {frozenset(pair): cells for pair, cells in comparison.heat_maps.groupby(["x", "y"])}
    # The coefficient applies under one penalty alone, so those two make no map.
    assert set(maps) == {frozenset({"population", other}) for other in ("penalty", "coefficient")}
    for cell in maps[frozenset({"population", "coefficient"})].itertuples():
        inside = (runs[cell.x] == float(cell.x_value)) & (runs[cell.y] == float(cell.y_value))
        assert (cell.runs, cell.median) == (8, runs["best_cost"][inside].median())


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--target", "6,1"], "is no number"),
        (["--target", "nan"], "cannot serve 2 problems"),
        (["--target", "hanoi=nan"], "a cost of 0 or more"),
        (["--target", "hanio=6e6"], "Did you mean 'hanoi'"),
        (["--target", "hanoi=1", "--target", "2"], "twice"),
        (["--tolerance", "1"], "give 0.01 for 1%"),
        (["--tolerance", "much"], "is no share"),
        (["--evaluations", "0"], "from 1 to 1,000"),
        (["--evaluations", "1001"], "from 1 to 1,000"),
    ],
)
def test_a_wrong_flag_is_refused_with_its_cure(tmp_path, flags, words):
    outcome = pipesweep(
        "compare", of_costs(tmp_path, [[7e6]], problems=["two-loop", "hanoi"]), *flags
    )
    assert (outcome.status, outcome.stdout) == (2, "")
    assert words in outcome.stderr


@pytest.mark.slow
def test_tables_fit_100_columns_and_a_sweep_ends_without_the_slow_imports(tmp_path):
    block = populations(4, "simple-ga") | {"mutation": [0.01, 0.0125], "crossover": [0.55, 0.75]}
    blocks = (
        block | {"penalty": ["worst-deficit", "feasibility-first"]},
        {"name": "ilp", "evaluations": 50},
    )
    made_up(tmp_path, lambda each, seed: 125e6 + 1e6 * seed, *blocks, problems=["kadu"])
    script = (
        "import sys, pathlib; from sweep.cli.compare import print_summary;"
        f"print_summary(pathlib.Path({json.dumps(str(tmp_path))}));"
        "assert not {'scipy.stats', 'matplotlib'} & set(sys.modules)"
    )
    ending = subprocess.run(
        [sys.executable, "-Xutf8", "-c", script], capture_output=True, check=True
    )
    for text in (ending.stdout.decode(), pipesweep("compare", tmp_path).stdout):
        assert "125,000,000" in text
        assert max(len(line) for line in text.splitlines() if str(tmp_path) not in line) <= 100


def test_the_tables_have_the_columns_that_the_manual_lists(real):
    manual = (Path(__file__).parents[3] / "docs" / "statistics.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", manual.partition("## From Python")[2], re.M)
    comparison = sweep.compare(real)
    assert {name for name, _ in rows} | {"verdict", "cautions", "friedman"} == {
        name for name in dir(comparison) if not name.startswith("_")
    }
    for name, columns in rows:
        listed = ["problem"] * (name != "ranks") + re.findall(r"\w+", columns)
        assert getattr(comparison, name).columns.tolist() == listed

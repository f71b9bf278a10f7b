"""Comparisons that could mislead: failed runs, and a choice of rivals or of time."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sweep
from algorithms.search import Search
from sweep.store.writing import RunWriter
from tests.support.commands import pipesweep
from tests.support.folders import study_of
from tests.support.pumped_town import town_file
from tests.support.runs import solvers
from tests.support.sweeps import (
    FAILED,
    RATE,
    index_of,
    made_up,
    made_up_result,
    of_costs,
    populations,
)

COSTS = 5e5 + np.random.default_rng(0).normal([[0], [1e3], [2e3], [9e3]], 1e3, (4, 12)).round()
NAMES = [f"de population={10 + index}" for index in range(4)]


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    return of_costs(tmp_path_factory.mktemp("four"), COSTS.tolist())


def test_failed_runs_rank_as_if_they_had_found_nothing(tmp_path):
    def comparison(name, lost):
        def outcome(each, seed):
            return lost if index_of(each) and seed % 3 else 5e5 + seed - 1e4 * index_of(each)

        return sweep.compare(
            made_up(tmp_path / name, outcome, populations(2), seeds=30), target=5e5
        )

    crashed, infeasible = comparison("crashed", FAILED), comparison("infeasible", None)
    assert crashed.summary["failed"].tolist() == [0, 20]
    assert crashed.summary.drop(columns="failed").equals(infeasible.summary.drop(columns="failed"))
    assert crashed.pairs.equals(infeasible.pairs)
    assert "20 runs of de population=11 failed" in crashed.verdict


def test_a_configuration_whose_runs_all_failed_comes_last(tmp_path):
    made_up(tmp_path, lambda c, s: 5e5 + s if index_of(c) else FAILED, populations(2), seeds=6)
    summary = sweep.compare(tmp_path).summary
    assert summary[["config", "runs", "failed"]].values.tolist() == [
        [NAMES[1], 6, 0],
        [NAMES[0], 6, 6],
    ]


def test_only_corrects_for_the_pairs_that_it_keeps(four):
    found = sweep.compare(four, only=["*=11", "de population=?2"])
    assert sorted(found.summary["config"]) == NAMES[1:3]
    assert set(found.alternatives["config"]) <= set(NAMES[1:3])
    assert found.pairs["p_adjusted"].tolist() == [pytest.approx(stats.mannwhitneyu(*COSTS[1:3])[1])]


def test_against_turns_every_pair_to_one_configuration_and_changes_no_p(four):
    found, usual = sweep.compare(four, against=NAMES[2]), sweep.compare(four).pairs
    assert found.pairs["a"].tolist() == [NAMES[2]] * 3
    for pair in found.pairs.itertuples():
        rival = COSTS[NAMES.index(pair.b)]
        assert pair.a12 == pytest.approx(stats.mannwhitneyu(rival, COSTS[2])[0] / 144)
        same = usual[usual[["a", "b"]].isin([pair.a, pair.b]).all(axis=1)]
        assert same["p_adjusted"].tolist() == [pytest.approx(pair.p_adjusted)]
    assert f"{NAMES[2]} is significantly better than {NAMES[3]}." in found.verdict
    assert f"{NAMES[2]} is significantly worse than {NAMES[0]}" in found.verdict


def test_the_command_takes_both_flags_and_keeps_the_reference(four):
    done = pipesweep("compare", four, "--only", "*13", "--against", NAMES[1], "--json")
    assert [(p["a"], p["b"]) for p in json.loads(done.stdout)["pairs"]] == [(NAMES[1], NAMES[3])]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"only": "de populaton=11"}, "Did you mean 'de population=11'"),
        ({"only": "de population=1[01]"}, "unknown configuration"),
        ({"against": "de"}, "several configurations. Name one"),
        ({"against": "ga"}, "against: unknown configuration 'ga'"),
        ({"seconds": 0}, "a number above 0"),
        ({"seconds": float("nan")}, "a number above 0"),
        ({"seconds": 1, "evaluations": 10}, "one of the two"),
    ],
)
def test_a_wrong_choice_is_told_how(four, given, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.compare(four, **given)


def test_seconds_judge_each_run_by_what_it_had_found_by_then(tmp_path):
    traces = [{100: 6e5, 900: 4.5e5}, {300: 5e5}]
    made_up(tmp_path, lambda each, _: traces[index_of(each)], populations(2), seeds=5)
    found = sweep.compare(tmp_path, seconds=300 / RATE)
    assert found.summary[["median", "mean_seconds", "mean_evaluations"]].values.tolist() == [
        [5e5, 3, 300],
        [6e5, 3, 300],
    ]
    assert found.convergence["seconds"].max() == 3
    assert not any("machines" in text or "time was up" in text for text in found.cautions)
    assert f"{NAMES[0]} used 50%" in " ".join(sweep.compare(tmp_path, seconds=20).cautions)


def test_equal_seconds_on_unlike_machines_bring_the_ratio_of_their_speeds(tmp_path):
    study = study_of(populations(2), seeds=8, evaluations=50)
    result = Search(*solvers("two-loop"), study.configurations[0].method.build(), 50, 0).run()
    with RunWriter(tmp_path, study) as writer:
        for each, seeds in writer.pending.items():
            for seed in seeds:
                # The slow host has most of the quick configuration's runs, which hides nothing.
                slow = seed > (5 if index_of(each) else 1)
                vars(result)["seconds"] = (1 + 9 * index_of(each)) * (3 if slow else 1)
                writer.add(each, seed, result, "laptop" if slow else "server")
    assert "laptop took 3.00 times as long as server" in str(sweep.compare(tmp_path, seconds=1))
    assert "machines" not in str(sweep.compare(tmp_path))


def test_where_energy_has_a_price_runs_are_ranked_by_pipes_plus_pumping(tmp_path):
    town = town_file(tmp_path, "[limits]\nmin_pressure = 20\n[energy]\nyears = 25")
    blocks = populations(2), {"name": "de", "objective": "cost-resilience"}
    study = study_of(*blocks, problems=[str(town), "two-loop"], seeds=10, evaluations=1000)
    with RunWriter(tmp_path / "out", study) as writer:
        for each, seeds in writer.pending.items():
            # The first has the cheaper pipes, and pays for them twice over in pumping.
            pipes, pumping = (1e5, 9e5) if index_of(each) == 0 else (3e5, 5e5)
            for seed in seeds:
                result = made_up_result(each, {100: 2 * pipes, 500: pipes + seed})
                if each.problem.energy and each.minimises_cost:
                    totals = result.trace_costs + pumping
                    result = replace(result, objectives=totals[-1:], trace_objectives=totals)
                writer.add(each, seed, result, "here")

    found = sweep.compare(tmp_path / "out", only=NAMES[:2])
    assert found.summary[["config", "best", "target", "ranked_by"]].values.tolist()[:3] == [
        [NAMES[1], 8e5, 8e5, "cost and pumping"],
        [NAMES[0], 1e6, 8e5, "cost and pumping"],
        [NAMES[0], 1e5, 419_000, "cost"],
    ]
    assert "plus the present value of pumping" in " ".join(found.cautions)
    assert found.alternatives[["config", "cost"]].values.tolist()[0] == [NAMES[1], 3e5]
    early = sweep.compare(tmp_path / "out", only=NAMES[:2], evaluations=100)
    assert early.summary["median"].tolist()[:2] == [1.1e6, 1.1e6]

    mixed = sweep.compare(tmp_path / "out")
    assert mixed.summary[["config", "best", "minimises_cost"]].values.tolist()[0] == [
        NAMES[0],
        1e5,
        False,
    ]
    assert "leave out pumping" in " ".join(mixed.cautions)


def test_a_study_refuses_a_budget_whose_runs_it_would_rank_backwards():
    with pytest.raises(sweep.InputError, match="max_cost asks for one design"):
        study_of({"name": "nsga2", "max_cost": 5e5})


def test_equal_seconds_are_said_to_favour_the_runs_that_share_their_solves(tmp_path):
    made_up(tmp_path, lambda _, seed: 5e5 + seed, "annealing", "de", "random")
    said = "the runs of annealing and de are solved many seeds at a time"
    assert said in " ".join(sweep.compare(tmp_path, seconds=8).cautions)
    for keys in ({}, {"seconds": 8, "only": ["annealing", "de"]}):
        assert "at a time" not in " ".join(sweep.compare(tmp_path, **keys).cautions)

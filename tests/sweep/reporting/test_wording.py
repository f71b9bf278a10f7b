"""Sentences are made from findings, and labels from fields."""

import json
from dataclasses import replace

import pytest

from sweep.reporting.reproduction import optimize_flags
from sweep.reporting.wording.cautions import shared_settings
from sweep.reporting.wording.verdict import verdict
from sweep.statistics.analysis import Analysis
from sweep.statistics.findings import Fastest, Separation, findings
from tests.support.folders import study_of
from tests.support.sweeps import made_up, of_costs


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    costs = [[419_000.0] * 9, [6e5] * 9, [419_000.0] * 8 + [5e5]]
    return findings(Analysis(of_costs(tmp_path_factory.mktemp("found"), costs)))


def test_findings_hold_the_figures_and_no_sentences(found):
    (problem,) = found.problems
    assert problem.leader[:6] == ("de population=10", 9, 9, 419_000, 419_000, 9)
    assert problem.tests == Separation(["de population=11"], ["de population=12"], [], False)
    assert problem.fastest == Fastest("de population=10", "evaluations", 500)


@pytest.mark.parametrize(
    "worse, level, better, words",
    [
        ("ab", "", "", "It is significantly better than all 2 others."),
        ("a", "b", "", "separate it from b. It is significantly better than the remaining one."),
        ("", "a", "b", "from a. For all its better median, it loses run against run to b."),
    ],
)
def test_the_verdict_says_what_the_findings_hold(found, worse, level, better, words):
    tests = Separation(list(worse), list(level), list(better), False)
    assert words in verdict(found._replace(problems=[found.problems[0]._replace(tests=tests)]))[0]


def test_a_label_has_no_say_in_the_parameters_that_are_reported():
    (plain,) = study_of({"name": "de", "population": 12}).configurations
    renamed = replace(plain, label="mine penalty=feasibility-first")
    assert shared_settings([renamed]) == ["de ran with population=12."]
    assert optimize_flags(renamed, 0) == optimize_flags(plain, 0)


def test_a_folder_of_the_first_release_gets_its_non_default_parameters_back(tmp_path):
    block = {"name": "simple-ga", "penalty": ["adaptive", "worst-deficit"], "population": [10, 100]}
    blocks = block | {"coefficient": [1e4, 7e4], "evaluations": [10, 20]}, "de"
    made_up(tmp_path, lambda each, seed: 5e5, *blocks)
    expected = [each.non_default for each in Analysis(tmp_path).study.configurations]
    assert {(), ("population", "penalty")} < set(expected)
    document = json.loads((tmp_path / "study.json").read_text())
    for entry in document["configurations"]:
        del entry["non_default"]
    (tmp_path / "study.json").write_text(json.dumps(document))
    assert [each.non_default for each in Analysis(tmp_path).study.configurations] == expected

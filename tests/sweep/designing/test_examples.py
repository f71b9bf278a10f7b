"""The worked examples, and the snippets of docs/problems.md and docs/criteria.md."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sweep
from hydraulics.files.problems import load_problem
from tests.support.commands import pipesweep

ROOT = Path(__file__).parents[3]
DISTRICT = ROOT / "examples" / "district" / "district.toml"
TOWN = ROOT / "examples" / "rehabilitation" / "town.toml"
PUMPED = ROOT / "examples" / "pumped-town" / "town.toml"
CRITERIA = (ROOT / "docs" / "criteria.md").read_text(encoding="utf-8")
PAGE = (ROOT / "docs" / "problems.md").read_text(encoding="utf-8")


def snippets(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize("path", [DISTRICT, TOWN, PUMPED], ids=lambda path: path.parent.name)
def test_an_example_is_checked_optimised_and_read_back(tmp_path, path):
    inspection = sweep.check(path)
    assert inspection.warnings == ()
    assert np.isfinite(inspection.problem.network.coordinates).all()
    search = (
        "--algorithm",
        "de",
        "--evaluations",
        300 if path == PUMPED else 2000,
        "--out",
        tmp_path,
    )
    best = pipesweep("optimize", path, *search, "--json").json
    again = pipesweep("evaluate", path, "--design", tmp_path / "best.csv", "--json").json
    assert (again["cost"], again["feasible"]) == (best["cost"], True)


def test_the_fires_set_the_districts_sizes():
    problem = load_problem(DISTRICT)
    smallest = np.zeros(len(problem.decisions), dtype=np.int64)
    smallest[0] = 2  # a trunk of 12 in
    assert sweep.evaluate(replace(problem, loads=problem.loads[:1]), smallest).feasible
    assert not sweep.evaluate(problem, smallest).feasible


def test_the_town_fails_as_it_stands_and_passes_with_three_duplicates():
    assert not sweep.evaluate(TOWN).feasible
    design = {"M1": 200, "M2": 200, "M3": 150, "wharf loop": 80, "N1": 200, "N2": 80}
    found = sweep.evaluate(TOWN, design)
    assert (found.cost, found.feasible, found.solver) == (886_500, True, "native")


@pytest.mark.parametrize("snippet", snippets("toml"), ids=lambda text: text.split()[0])
def test_each_problem_file_of_the_manual_loads(tmp_path, snippet):
    shutil.copytree(TOWN.parent, tmp_path, dirs_exist_ok=True)
    whole = snippet.startswith(("network", "base"))
    (tmp_path / "page.toml").write_text(snippet if whole else f'base = "town.toml"\n{snippet}')
    problem = load_problem(tmp_path / "page.toml")
    assert (problem.has_limits, bool(problem.decisions), problem.warnings) == (True, True, ())


@pytest.mark.parametrize("snippet", snippets("toml", CRITERIA), ids=lambda text: text.split()[0])
def test_each_snippet_of_the_design_criteria_loads(tmp_path, snippet):
    (tmp_path / "page.toml").write_text(f"base = '{PUMPED}'\n{snippet}")
    problem = load_problem(tmp_path / "page.toml")
    assert (problem.has_period, problem.warnings) == (True, ())


def test_each_table_of_the_manual_is_read(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in ("catalogue", "limits", "design")]
    for path, snippet in zip(paths, snippets("csv"), strict=True):
        path.write_text(snippet)
    problem = load_problem(TOWN.with_suffix(".inp"), catalogue=paths[0], limits=paths[1])
    assert (problem.space, problem.has_limits) == (3**16, True)
    assert sweep.evaluate(TOWN, paths[2]).design["M2"] == "clean"

"""A leading ~ is the home folder in every path: in flags, in files and in Python."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from hydraulics import builtin
from hydraulics.files.paths import located, user_path
from sweep.studies.reader import load_study
from tests.support.commands import pipesweep
from tests.support.folders import fill, study_of

PLUGIN = Path(__file__).parents[2] / "examples" / "plugins" / "hill_climber.py"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home with a network and a catalogue. Nothing may appear in the working directory."""
    home, here = tmp_path / "home", tmp_path / "here"
    home.mkdir()
    here.mkdir()
    for suffix in (".inp", ".csv"):
        shutil.copy(builtin.path_of("two-loop").with_suffix(suffix), home / f"town{suffix}")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.chdir(here)
    yield home
    assert not list(here.iterdir())


@pytest.mark.slow
def test_in_flags(home):
    problem = ["~/town.inp", "--catalogue=~/town.csv", "--min-pressure=30"]
    found = pipesweep(
        "optimize", *problem, "--algorithm=random", "--evaluations=500", "--out=~/x", "--json"
    )
    assert found.json["folder"] == str(home / "x")
    checked = pipesweep("evaluate", *problem, "--design=~/x/best.csv", "--json")
    assert checked.json["cost"] == found.json["cost"]
    assert pipesweep("status", "~/x", "--json").json["done"] == 1


@pytest.mark.slow
def test_in_python(home):
    problem = {"catalogue": Path("~/town.csv"), "min_pressure": 30}
    found = sweep.optimize(
        "~/town.inp", "random", evaluations=500, out="~/x", progress=False, **problem
    )
    assert found.folder == home / "x"
    assert sweep.evaluate(Path("~/town.inp"), "~/x/best.csv", **problem).cost == found.cost
    assert sweep.load("~/x").best_cost.tolist() == [found.cost]
    assert sweep.report("~/x", "~/pages") == home / "pages" / "report.html"


def test_in_a_study_and_its_job(home):
    shutil.copy(PLUGIN, home)
    (home / "studies").mkdir()
    (home / "studies" / "town.toml").write_text(
        'network = "~/town.inp"\ncatalogue = "~/town.csv"\nlimits.min_pressure = 30\n'
    )
    (home / "studies" / "one.toml").write_text(
        'problems = ["town.toml"]\nseeds = 1\nevaluations = 10\n'
        '[[algorithms]]\nname = "~/hill_climber.py:HillClimber"\n'
    )
    assert load_study("~/studies/one.toml").planned == 1
    job = pipesweep("submit", "~/studies/one.toml", "--nodes=1", "--out=~/x", "--dry-run", "--json")
    assert job.json["folder"] == str(home / "x")
    assert "~/" not in job.json["script"]


def test_a_folder_that_is_named_so_can_still_be_opened(home):
    fill(Path("~/x").absolute(), study_of())
    assert len(sweep.load("./~/x")) == 3
    assert pipesweep("status", Path("~/x").absolute(), "--json").json["done"] == 3
    assert f"{home / 'x'} is no result folder" in pipesweep("status", "~/x").stderr
    shutil.rmtree(Path.cwd() / "~")


@given(st.lists(st.sampled_from(["~", ".", "a", "~old.csv", ".."]), min_size=1, max_size=4))
def test_a_path_is_expanded_once(names):
    path = user_path("/".join(names))
    assert user_path(path) == path
    assert located("/".join(names), Path()) == path
    assert path.is_absolute() or names[0] != "~"


@pytest.mark.parametrize("folder", [3, None, "a\0b"])
def test_what_is_no_path_is_refused(folder):
    with pytest.raises(sweep.InputError, match="is no path"):
        sweep.load(folder)

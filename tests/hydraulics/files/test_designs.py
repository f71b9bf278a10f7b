"""Designs as tables, and the guards on everything that is written."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydraulics.errors import InputError
from hydraulics.files.designs import read_design, write_design
from hydraulics.files.outputs import csv_text, refuse_overwrite, unguarded
from hydraulics.files.problems import load_problem
from tests.support.town import save, town

EVERY_ACTION = """decisions = [
    {pipes = ["P1", "007"], group = "main"},
    {action = "rehabilitate", pipes = ["P2", "7"]},
    {action = "replace", pipes = ["@x"], leave = true},
]"""


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_every_written_design_is_read_back_and_its_costs_add_up(tmp_path, units):
    problem, path = town(tmp_path, EVERY_ACTION, units=units), tmp_path / "best.csv"
    for design in np.random.default_rng(0).integers(problem.option_counts, size=(40, 4)):
        write_design(path, problem, design)
        assert read_design(path, problem).tolist() == design.tolist()
        assert read_design(problem.labels(design), problem).tolist() == design.tolist()
    table = pd.read_csv(path, dtype={"pipe": str})
    assert table["pipe"].tolist() == ["P1", "P2", "007", "7", "'@x"]
    assert table["cost"].sum() == pytest.approx(problem.cost(design[None])[0], abs=0.03)
    assert read_design(table, problem).tolist() == design.tolist()


@pytest.mark.parametrize(
    "table",
    [
        "pipe,option\nmain,250 mm\nP2,Duplicate 100mm\n@x,150\nTotal,\n",
        "pipe,option,diameter\nmain,250 mm,\nP2,dup 100,\n@x,150,\nTotal,3 pipes,=SUM(C2:C4)\n",
        "pipe,option,cost\nmain,250 mm,1\nP2,dup 100,2\n@x,150,3\n,Grand total,6\n",
        "Link ID;Diameter (m)\nP1;0,25\n007;0,25\nP2;dup 0,1\n7;keep\n@x;0,15\n",
        "id,diameter\nP1,250\nP2,100\n7,0\n@x,150\n",
        "pipe,diameter_in,parallel_in\n007,9.84,\nP2,5.9,3.94\n@x,5.9,\n",
    ],
)
def test_a_design_is_read_as_people_write_it(tmp_path, table):
    problem = town(tmp_path, EVERY_ACTION)
    labels = problem.labels(read_design(save(tmp_path, table), problem))
    assert labels == {
        "P1": "250 mm",
        "007": "250 mm",
        "P2": "duplicate 100 mm",
        "7": "leave",
        "@x": "150 mm",
    }


@pytest.mark.parametrize("size", ["18", "457.2", "457 mm"])
def test_the_catalogue_decides_between_inches_and_millimetres(tmp_path, size):
    table = "pipe,diameter\n" + "".join(f"{pipe},{size}\n" for pipe in range(1, 9))
    problem = load_problem("two-loop")
    assert set(problem.labels(read_design(save(tmp_path, table), problem)).values()) == {"18 in"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("pipe,option\nP2,clean\n", "no size for pipe main"),
        ("pipe,option\nP1,125 mm\n", "line 2: '125 mm' is no option of pipe 'P1'.*100 mm, 150 mm"),
        ("pipe,option\nP1,\n", "is no option"),
        ("pipe,option,diameter_mm\nP1,100 mm,150\n", "must agree"),
        ("pipe,option,diameter_mm\nP1,125 mm,125\n", "pipe 'P1'. Choose from"),
        ("pipe,option\nP1,100\n007,150\n", "line 3: 'main' has another option"),
        ("pipe,diameter\nP2,150\n", "could be 'leave' or 'clean' or 'duplicate 150 mm'"),
        ("pipe,option\nP9,100\n", "unknown pipe 'P9'"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_design(save(tmp_path, table), town(tmp_path, EVERY_ACTION))


def test_a_name_that_looks_like_a_unit_is_still_a_name(tmp_path):
    problem = town(tmp_path, 'decisions = [{action = "rehabilitate", pipes = ["P2"], group = "M"}]')
    assert problem.labels(read_design({"M": "clean"}, problem)) == {"P2": "clean"}


def test_a_pipe_that_is_not_decided_may_be_listed_but_not_changed(tmp_path):
    problem = town(tmp_path, '[[decisions]]\npipes = ["P1"]')
    assert read_design({"P1": 100, "P2": 150}, problem).tolist() == [0]
    with pytest.raises(InputError, match="'P2' is not decided"):
        read_design({"P1": 100, "P2": 200}, problem)


@given(st.lists(st.text("=+-@'\"\t\r\n ;,a1", max_size=5), min_size=2, max_size=4))
def test_no_text_becomes_a_formula_and_all_of_it_comes_back(texts):
    header, row = csv.reader(io.StringIO(csv_text(texts, [texts]), newline=""))
    assert not any(re.match(r"\s*[=+@-]|[\t\r]", cell) for cell in header + row)
    assert [unguarded(cell) for cell in row] == texts


def test_numbers_stay_numbers_in_a_csv():
    row = [-1.5, np.int64(-2), np.float64(0.25), None, np.nan, True, "-1"]
    assert csv_text("abcdefg", [row]).splitlines()[1] == "-1.5,-2,0.25,,,True,'-1"


def test_an_input_is_never_overwritten_under_any_name(tmp_path):
    problem = town(tmp_path)
    before = (tmp_path / "pipes.csv").read_bytes()
    (tmp_path / "best.csv").hardlink_to(tmp_path / "pipes.csv")
    with pytest.raises(InputError, match=r"best\.csv is an input"):
        write_design(tmp_path / "best.csv", problem, np.zeros(5, dtype=np.int64))
    with pytest.raises(InputError, match="Set out to another folder"):
        refuse_overwrite([tmp_path / ".." / tmp_path.name / "town.inp"], problem.inputs)
    assert (tmp_path / "pipes.csv").read_bytes() == before

"""Folders that the first release wrote. Never write them again: every later one must read them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import sweep
from algorithms.enumeration.enumerator import Enumerator
from sweep.store.rows import SCHEMA
from sweep.studies.reader import load_study
from tests.support.commands import pipesweep
from tests.support.folders import fill, pending


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).parents[2] / "formats" / "1", tmp_path / "old")


def test_a_study_of_format_1_opens_whole(old):
    status = pipesweep("status", old / "swept", "--json").json
    assert (status["planned"], status["done"], status["failed"]) == (6, 5, 1)
    runs = sweep.load(old / "swept")
    assert list(runs.columns) == [*SCHEMA.names, "batch"]
    assert runs.best_cost.min() == 800 * 130 + 500 * 70 + 400 * 70 + 600 * 30
    assert len(sweep.compare(old / "swept").summary) == 2


def test_a_study_of_format_1_resumes(old):
    writer = fill(old / "swept", load_study(old / "study.toml"))
    assert pending(writer) == {("guess.py:Guess batch=10", 2)}
    assert pd.read_parquet(old / "swept" / "runs").run_id.nunique() == 6


def test_an_enumeration_of_format_1_needs_no_more_work(old, monkeypatch):
    stored = pd.read_parquet(old / "enumerated" / "designs.parquet")
    monkeypatch.delattr(Enumerator, "enumerate")
    found = sweep.enumerate_designs(
        old / "town.toml", top=3, exhaustive=True, out=old / "enumerated"
    )
    assert (found.proven, found.solved) == (True, 3**4)
    pd.testing.assert_frame_equal(found.designs, stored)


def test_the_manual_names_every_column():
    page = (Path(__file__).parents[3] / "docs" / "results.md").read_text("utf-8")
    assert [name for name in SCHEMA.names if f"`{name}`" not in page] == []

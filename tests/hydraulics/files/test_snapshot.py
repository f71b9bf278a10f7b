"""The stored form of a problem, and the hash of its content."""

import dataclasses

import numpy as np
import pytest

from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import fingerprint, problem_from_json, problem_to_json
from tests.support.town import write_problem

SETTINGS = """best_known = 1
limits = {min_head = "100 ft", max_velocity = 2}
hazen_williams.constant = 10.9
loads = [{name = "a", hour = 2}, {name = "b", multiplier = 1.1}]
decisions = [{action = "rehabilitate", pipes = ["P1"]}, {group = "rest"}]
"""
PUMP = "[RESERVOIRS]\nS 20\n[PUMPS]\nU S A POWER 5 ;old\n"


def same(one, other):
    if dataclasses.is_dataclass(one):
        names = [field.name for field in dataclasses.fields(one) if field.name != "inputs"]
        return all(same(getattr(one, name), getattr(other, name)) for name in names)
    if isinstance(one, np.ndarray):
        alike = (one.dtype, one.shape) == (other.dtype, other.shape)
        return alike and np.array_equal(one, other, equal_nan=True)
    if isinstance(one, tuple):
        return isinstance(other, tuple) and len(one) == len(other) and all(map(same, one, other))
    return one == other


def edited(folder, name="", old="", new="", extra=""):
    path = write_problem(folder, SETTINGS)
    with (folder / "town.inp").open("a") as network:
        network.write(extra)
    if name:
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_bytes(text.replace(old, new).encode())
    return load_problem(path)


@pytest.mark.parametrize("extra", ["", PUMP, "Demand Model PDA\nRequired Pressure 25\n"])
def test_a_snapshot_gives_back_every_field_exactly(tmp_path, extra):
    problem = edited(tmp_path, extra=extra)
    text = problem_to_json(problem)
    assert same(problem_from_json(text), problem)
    assert fingerprint(problem_from_json(text)) == fingerprint(problem)


@pytest.mark.parametrize("extra", ["", PUMP])
@pytest.mark.parametrize(
    "edit",
    [
        ("town.inp", "\n", " ; remark\r\n"),
        ("town.inp", "[OPTIONS]", "[TITLE]\nNew\n[COORDINATES]\nA 1 2\n[options]"),
        ("town.toml", "best_known = 1", 'name = "other"\ndescription = "x"'),
        ("town.toml", 'name = "a"', 'name = "c"'),
        ("town.toml", '"100 ft"', "30.48"),
        ("pipes.csv", ",", ";"),
    ],
)
def test_the_fingerprint_ignores_what_cannot_change_a_result(tmp_path, edit, extra):
    (tmp_path / "elsewhere").mkdir()
    changed = edited(tmp_path / "elsewhere", *edit, extra)
    assert fingerprint(changed) == fingerprint(edited(tmp_path, extra=extra))


@pytest.mark.parametrize(
    ("edit", "extra"),
    [
        (("town.inp", "R 70", "R 70.001"), ""),
        (("town.inp", "1000 200 100", "1000 200 100 2"), ""),
        (("town.inp", "2.0 1.5", "2.1 1.5"), ""),
        (("town.inp", "POWER 5", "POWER 6"), PUMP),
        (("town.toml", "max_velocity = 2", "max_velocity = 3"), ""),
        (("town.toml", "10.9", "10.8"), ""),
        (("pipes.csv", "250,80", "250,81"), ""),
        (("pipes.csv", ",140", ",141"), ""),
    ],
)
def test_the_fingerprint_follows_what_can(tmp_path, edit, extra):
    assert fingerprint(edited(tmp_path, *edit, extra)) != fingerprint(edited(tmp_path, extra=extra))


def test_a_fingerprint_never_changes(tmp_path):
    """Stored runs are found by it, so a change would orphan every user's results."""
    assert fingerprint(load_problem("gessler"))[:16] == "d5f0433e48b94fcc"
    assert fingerprint(edited(tmp_path, extra=PUMP))[:16] == "db6a8b0a79cf9cf1"


def test_a_damaged_or_newer_snapshot_is_refused():
    text = problem_to_json(load_problem("two-loop"))
    with pytest.raises(InputError, match=r"^here: .*damaged"):
        problem_from_json(text[:-9], "here")
    with pytest.raises(InputError, match="format 3 is newer"):
        problem_from_json(text.replace('"format":2', '"format":3'))

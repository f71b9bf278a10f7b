"""Small networks, each with one kind of trouble, against what EPANET 2.3.5 finds."""

import json
import re

import pytest

import sweep
from tests.support import ROOT

FOLDER = ROOT / "tests" / "hydraulics" / "files" / "inp" / "equipment"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("solver", ["epanet", "auto"])
@pytest.mark.parametrize("name", EXPECTED)
def test_equipment_controls_and_odd_rows_give_the_right_verdict(name, solver):
    expected, found = EXPECTED[name], sweep.evaluate(FOLDER / name, solver=solver)
    if "pressure_m" in expected:
        pressures = found.as_dict()["loads"][0]["pressure_m"]
        assert pressures == pytest.approx(expected["pressure_m"], abs=0.002)
    assert found.feasible == expected.get("feasible", found.feasible)
    assert expected.get("warning_names", "") in "\n".join(found.warnings)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (
            "cut-off-by-closed-valve",
            r"junction Dogwood cannot be supplied \(the valve \w+ is closed",
        ),
        (
            "exempt-behind-fcv",
            r"junction Works cannot be supplied \(the valve \w+ passes too little",
        ),
        (
            "exempt-behind-stopped-pump",
            r"junction Farm cannot be supplied \(the pump \w+ is closed",
        ),
        ("psv-dead-end", r"cannot be supplied \(the valve \w+ passes too little"),
    ],
)
def test_a_demand_that_cannot_be_supplied_is_named_with_its_cause(name, cause):
    found = sweep.evaluate(FOLDER / f"{name}.toml", solver="epanet")
    assert found.feasible is False
    assert re.search(cause, "\n".join(found.warnings))

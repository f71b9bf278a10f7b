"""A program that has taken a locale with a decimal comma gets the results of any other."""

import inspect
import json
import os
import subprocess
import sys

import pytest

import sweep
from tests.support import SCRIPTS
from tests.support.locales import GERMAN, build_german_locale


@pytest.mark.ray
def test_every_public_function_works_and_leaves_the_locale_alone(tmp_path):
    build_german_locale(tmp_path)
    done = subprocess.run(
        [sys.executable, SCRIPTS / "comma_locale.py"],
        cwd=tmp_path,
        env=os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": GERMAN},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    before, after, told = json.loads(done.stdout)
    assert before == after == ","
    assert told.keys() == {
        each for each in sweep.__all__ if inspect.isfunction(getattr(sweep, each))
    }
    assert told["optimize"] == told["prove"] == 419_000  # the published optimum
    assert told["evaluate"] == sweep.evaluate("two-loop", tmp_path / "best/best.csv").margin
    assert sweep.evaluate(tmp_path / "best/best.inp", min_pressure=30).feasible
    assert told["compare"] == sweep.compare(tmp_path / "runs").verdict

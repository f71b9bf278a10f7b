import json
import os
import subprocess
import sys

import pytest

from sweep.cli.app import COMMANDS
from tests.support.commands import EXECUTABLE, pipesweep

HEAVY = {"matplotlib", "numba", "numpy", "ortools", "pandas", "pyarrow", "ray", "scipy", "wntr"}


def test_help_loads_no_heavy_package():
    command = [sys.executable, "-X", "importtime", "-m", "sweep", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & HEAVY


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_explains_itself(name):
    outcome = pipesweep(name, "--help")
    assert outcome.status == 0
    assert "Usage" in outcome.stdout


@pytest.mark.slow
def test_a_name_outside_the_outputs_code_page_does_not_stop_a_command(tmp_path):
    (tmp_path / "town.inp").write_text(
        "[JUNCTIONS]\n水 0 10\n[RESERVOIRS]\nR 50\n[PIPES]\nP R 水 100 200 130\n"
        "[OPTIONS]\nUnits LPS\n",
        encoding="utf-8",
    )
    # Nor do files of the user's that are named like our packages.
    for name in ("sweep.py", "algorithms.py"):
        (tmp_path / name).write_text("raise SystemExit(9)")
    done = subprocess.run(
        [EXECUTABLE, "evaluate", "town.inp"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert b"\\u6c34" in done.stdout


@pytest.mark.slow
def test_what_a_method_prints_stays_out_of_standard_output(tmp_path):
    (tmp_path / "loud.py").write_text(
        "import os, sweep\nprint('from Python')\nos.write(1, b'from C')\n"
        "class Loud(sweep.Method):\n    def search(self, evaluate, rng): ...\n"
    )
    (tmp_path / "study.toml").write_text(
        'problems = ["two-loop", "hanoi"]\nseeds = 1\nevaluations = 9\nalgorithms = "loud.py:Loud"'
    )
    command = [EXECUTABLE, "submit", "study.toml", "--nodes=1", "--json", "--dry-run"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["left"] == 2
    assert all(text in done.stderr for text in ("from Python", "from C", "hanoi:\nLimits"))

"""Small studies, and the rows that they give in one process with no Ray."""

import json
import shutil

import pyarrow.parquet as pq

from sweep.studies.reader import load_study
from tests.support import SCRIPTS
from tests.support.folders import fill

_VARYING = ["host", "seconds", "seconds_to_best", "trace_seconds", "front_trace_seconds"]


class Desk:
    """A study of `Probe` and a GA in `folder`, and the files in `desk` that steer the probe."""

    def __init__(self, folder, seeds, desk=None, settings=""):
        self.folder, self._desk = folder, desk or folder
        self.study, self.out = folder / "study.toml", folder / "out"
        shutil.copy(SCRIPTS / "probe.py", folder)
        self.study.write_text(f"""
            problems = ["two-loop"]
            seeds = {seeds}
            evaluations = 100
            {settings}
            [[algorithms]]
            name = "probe.py:Probe"
            desk = {json.dumps(str(self._desk))}
            [[algorithms]]
            name = "simple-ga"
            population = 25
        """)

    def order(self, *orders):
        """Replace the standing orders, such as "crash-7" for seed 7, and forget what has begun."""
        for path in [*self._desk.glob("[rch]*-*"), *self._desk.glob("begun")]:
            path.unlink()
        for order in orders:
            (self._desk / order).touch()

    def begun(self, seed=None, host=None):
        """The process of each try that the probe has begun."""
        path = self._desk / "begun"
        tries = [line.split() for line in path.read_text().splitlines()] if path.exists() else []
        return [int(pid) for at, on, pid in tries if seed in (None, int(at)) and host in (None, on)]


def rows(folder):
    """Every stored row, doubles included, without what may differ between two runs of it."""
    return pq.read_table(folder / "runs").drop_columns(_VARYING).sort_by("run_id").to_pylist()


def rows_without_ray(study, folder):
    fill(folder, load_study(study))
    return rows(folder)

"""Write `recorded/` from the pipesweep that is installed, which must be the first release.

To add a case, copy `tests/` into an empty folder, and there run `python -m tests.release.record`
with the release's Python. Then copy `recorded/` back: what was in it must not have changed.
"""

import itertools
import json
import tempfile
from pathlib import Path

from tests.release import interface, problems, runs

RECORDED = Path(__file__).with_name("recorded")


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text("utf-8"))


def _write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def _record(scratch):
    numbers = itertools.count()

    def folder():
        path = scratch / str(next(numbers))
        path.mkdir()
        return path

    sources = {name: problems.source(name, folder()) for name in problems.ALL}
    _write("fingerprints", {k: runs.observe_fingerprint(v, folder()) for k, v in sources.items()})
    _write("runs", {name: runs.observe_run(name, folder()) for name in runs.RUNS})
    _write("environments", {name: runs.environment(name) for name in runs.RUNS})
    for name, observe in interface.PARTS.items():
        facts = sorted(set(observe(folder())))
        (RECORDED / f"{name}.json").write_text(json.dumps(facts, indent=0) + "\n", "utf-8")


if __name__ == "__main__":
    RECORDED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        _record(Path(temporary))

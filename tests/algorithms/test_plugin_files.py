"""A plug-in's identity is all that decides its result, and nothing passes from run to run."""

import importlib
import pickle
import subprocess
import sys

import pytest

import sweep
from algorithms.registry import specify
from algorithms.search import Search
from sweep.store.metadata import stored_environments
from sweep.studies.reader import load_study
from tests.support.folders import fill, pending
from tests.support.runs import solvers

FILES = {
    "code/mine.py": """
from pathlib import Path

import hypothesis
import pydantic
import sweep
from steps import STEP

class Mine(sweep.Method):
    table: pydantic.FilePath = Path("data/sizes.txt")
    more: list[Path] = []

    def size(self):
        import tools.reading

        return sum(map(tools.reading.read, [self.table, *self.more])) - STEP

    def search(self, evaluate, rng):
        evaluate([[self.size()] * 8])
""",
    "code/steps.py": "STEP = 1",
    "code/unused.py": "",
    "code/tools/__init__.py": "",
    "code/tools/reading.py": "from . import parsing\ndef read(path): return parsing.parse(path)",
    "code/tools/parsing.py": "def parse(path): return int(path.read_text())",
    "data/sizes.txt": "13",
    "data/more.txt": "-1",
    "study.toml": 'problems = ["two-loop"]\nseeds = 2\nevaluations = 1\n'
    '[[algorithms]]\nname = "code/mine.py:Mine"\nmore = ["data/more.txt"]',
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return load_study(folder / "study.toml") if "study.toml" in files else None


def method_of(study):
    return study.configurations[0].method


@pytest.mark.parametrize(
    ("name", "text", "size"),
    [
        ("code/steps.py", "STEP = 2", 10),
        ("code/tools/parsing.py", "def parse(path): return 5", 9),
        ("data/sizes.txt", "12", 10),
        ("data/more.txt", "0", 12),
    ],
)
def test_an_edited_module_or_data_file_repeats_the_runs_and_both_are_kept(
    tmp_path, name, text, size
):
    first = write(tmp_path, FILES)
    fill(tmp_path / "out", first)
    edited = write(tmp_path, FILES | {name: text})
    assert len(pending(fill(tmp_path / "out", edited))) == 2
    assert [method_of(each).build().size() for each in (first, edited)] == [11, size]
    kept = (tmp_path / "out" / "plugins").rglob(name.rpartition("/")[2])
    assert {path.read_text() for path in kept} == {FILES[name], text}


def test_a_moved_study_keeps_its_runs_and_its_paths_as_written(tmp_path):
    here = write(tmp_path / "here", FILES).configurations[0]
    there = write(tmp_path / "there", FILES | {"code/unused.py": "1"}).configurations[0]
    assert here.id == there.id
    assert here.method.params == {"table": "data/sizes.txt", "more": ["data/more.txt"]}
    assert here.label == "mine.py:Mine more=[data/more.txt]"


def test_the_versions_of_imported_libraries_are_recorded(tmp_path):
    fill(tmp_path / "out", write(tmp_path, FILES))
    expected = importlib.metadata.version("hypothesis")
    assert stored_environments(tmp_path / "out")[0]["hypothesis"] == expected


@pytest.mark.slow
def test_modules_and_data_travel_to_a_process_that_has_none_of_them(tmp_path, monkeypatch):
    write(tmp_path / "path", {"my_sizes.py": "def size(): return 7"})
    monkeypatch.syspath_prepend(tmp_path / "path")
    cell = {"__name__": "__main__"}
    exec(FILES["code/mine.py"].split("from steps")[0] + FROM_PYTHON, cell)
    specs = [method_of(write(tmp_path / "gone", FILES)), specify(cell["Mine"], {}, "study")]
    (tmp_path / "gone").rename(tmp_path / "elsewhere")
    script = "import pickle, sys; print([s.build().size() for s in pickle.load(sys.stdin.buffer)])"
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(specs), capture_output=True, check=True
    )
    assert done.stdout.strip() == b"[11, 7]"

    monkeypatch.setattr(sys.modules["my_sizes"], "size", lambda: 8)
    assert specify(cell["Mine"], {}, "study").version != specs[1].version


FROM_PYTHON = """
import my_sizes

class Mine(sweep.Method):
    def size(self): return my_sizes.size()
    def search(self, evaluate, rng): ...
"""


def test_a_fault_in_a_module_is_given_with_its_file_and_line(tmp_path):
    with pytest.raises(sweep.InputError, match=r"mine.py: steps.py, line 2: ZeroDivisionError"):
        write(tmp_path, FILES | {"code/steps.py": "\nSTEP = 1 / 0"})


def test_a_file_beside_the_plugin_hides_no_library(tmp_path):
    hiding = {f"code/{name}.py": "raise SystemExit" for name in ("sweep", "pathlib", "pydantic")}
    versions = [method_of(write(tmp_path, files)).version for files in (FILES, FILES | hiding)]
    assert versions[0] == versions[1]


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (
            ("        import tools", "        np.random.default_rng()\n        import tools"),
            "line 14",
        ),
        (
            ("more: list[Path] = []", "more: list[Path]\n    log: Path = Path('log')"),
            "names no file",
        ),
        (("pydantic.FilePath = Path(", "str = ("), "Give the field the type Path"),
    ],
)
def test_what_escapes_the_identity_is_warned_of(tmp_path, edit, warning):
    assert write(tmp_path, FILES).warnings == ()
    study = write(tmp_path, FILES | {"code/mine.py": FILES["code/mine.py"].replace(*edit)})
    assert [warning in text for text in study.warnings] == [True]


COUNTERS = [
    "seen = []\ndef count():\n    seen.append(1)\n    return len(seen)",
    "runs = 0\ndef count():\n    global runs\n    runs += 1\n    return runs",
    "def count(seen=[]):\n    seen.append(1)\n    return len(seen)",
    "class Kept:\n    runs = 0\ndef count():\n    Kept.runs += 1\n    return Kept.runs",
    "count = (number for number in range(1, 99)).__next__",
    "import numpy\nrng = numpy.random.default_rng(0)\ndef count(): return 1 + rng.integers(9)",
    "import functools, itertools\n@functools.cache\ndef seen(key): ...\n"
    "def count():\n    seen(object())\n    return seen.cache_info().currsize",
    "from helper import count",
]
COUNTING = """
import sweep

class Mine(sweep.Method):
    def search(self, evaluate, rng):
        evaluate([[13] * 8] * count())
"""


@pytest.mark.parametrize("counter", COUNTERS)
def test_state_in_a_module_does_not_reach_the_next_run(tmp_path, counter):
    write(tmp_path, {"mine.py": counter + COUNTING, "helper.py": COUNTERS[0]})
    spec = specify(f"{tmp_path / 'mine.py'}:Mine", {}, "study")
    runs = [Search(*solvers("two-loop"), spec.build(), 99, 0).run() for _ in range(3)]
    assert len({each.evaluations for each in runs}) == 1


def test_a_plugin_with_no_state_is_imported_once(tmp_path):
    spec = method_of(write(tmp_path, FILES | {"code/steps.py": "import tools.reading\nSTEP = 1"}))
    first = spec.build()
    Search(*solvers("two-loop"), first, 1, 0).run()
    assert type(spec.build()) is type(first)

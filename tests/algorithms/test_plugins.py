import importlib
import os
import pickle
import subprocess
import sys

import pytest

import sweep
from algorithms.registry import require_fit, specify
from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem

SOURCE = """
import sweep

STEP = 1

class Mine(sweep.Method):
    batch: int = 8

    def search(self, evaluate, rng):
        evaluate(evaluate.option_counts[None] - STEP)
"""


def from_file(folder, source, name="mine.py", **parameters):
    (folder / name).write_bytes(source if isinstance(source, bytes) else source.encode())
    return specify(f"{folder / name}:Mine", parameters, "study.toml")


def from_notebook(source):
    cell = {"__name__": "__main__"}
    exec(source, cell)
    return specify(cell["Mine"], {}, "study")


def test_a_plugin_has_its_own_parameters_and_no_folder_in_its_name(tmp_path):
    spec = from_file(tmp_path, SOURCE, batch=3)
    assert (spec.name, spec.params, spec.build().batch) == ("mine.py:Mine", {"batch": 3}, 3)
    with pytest.raises(InputError, match="Did you mean 'batch'"):
        from_file(tmp_path, SOURCE, bach=3)


def test_a_plugins_version_follows_its_source_but_not_how_it_was_saved(tmp_path):
    version = from_file(tmp_path, SOURCE).version
    assert from_file(tmp_path, SOURCE.replace("\n", "\r\n").encode("utf-8-sig")).version == version
    assert from_file(tmp_path, SOURCE.replace("STEP = 1", "STEP = 2")).version != version


@pytest.mark.parametrize("edit", [("STEP = 1", "STEP = 2"), ("- STEP", "+ STEP"), ("= 8", "= 9")])
def test_a_class_from_a_notebook_changes_version_with_whatever_it_uses(edit):
    assert from_notebook(SOURCE).version == from_notebook(SOURCE).version
    assert from_notebook(SOURCE.replace(*edit)).version != from_notebook(SOURCE).version


def test_plugins_are_built_in_a_process_that_has_neither_file_nor_class(tmp_path):
    specs = [from_file(tmp_path, SOURCE, batch=3), from_notebook(SOURCE)]
    (tmp_path / "mine.py").unlink()
    script = "import pickle, sys; print([s.build().batch for s in pickle.load(sys.stdin.buffer)])"
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(specs), capture_output=True, check=True
    )
    assert done.stdout.strip() == b"[3, 8]"


@pytest.mark.parametrize("name", ["sweep.py", "algorithms.py"])
def test_a_plugin_may_have_the_name_of_one_of_our_packages(tmp_path, name):
    assert from_file(tmp_path, SOURCE, name).build().batch == 8


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (SOURCE.replace("STEP = 1", "STEP = = 1"), "mine.py, line 4: SyntaxError"),
        (SOURCE.replace("import sweep", "import swoop"), "line 2: ModuleNotFoundError"),
        (SOURCE.replace("class Mine", "class Mines"), "Did you mean 'Mines'"),
        (SOURCE.replace("(sweep.Method)", ""), "Derive it from sweep.Method"),
        (SOURCE.replace("def search", "def seek"), r"search\(self, evaluate, rng\)"),
        (SOURCE.replace(", rng)", ")"), "search must be a plain function"),
        (SOURCE.replace("evaluate(e", "yield (e"), "search must be a plain function"),
        (SOURCE.replace("= 1", "= __file__"), "line 4: NameError.* field of type Path"),
        (SOURCE.replace("int = 8", "set[str] = {'a', 'b'}"), "batch is a set"),
        (SOURCE.replace("int = 8", "object = print"), "cannot be built again"),
        (SOURCE.replace("int = 8", "'Unknown' = 8"), "not fully defined"),
        (SOURCE + "    def __init__(self): super().__init__()", "cannot be built again"),
        (SOURCE + "    def model_post_init(self, _): 1 / 0", "line 11: ZeroDivisionError"),
    ],
)
def test_a_broken_plugin_gets_one_message_with_the_cause(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, source)


def test_a_default_and_the_same_value_given_are_stored_alike(tmp_path):
    source = SOURCE.replace("batch: int", "batch: float")
    assert repr(from_file(tmp_path, source).params) == repr(
        from_file(tmp_path, source, batch=8).params
    )


class FromPython(sweep.Method):
    def search(self, evaluate, rng):
        evaluate(evaluate.option_counts[None] - 1)


def test_using_a_class_from_python_changes_neither_it_nor_its_version():
    search, spec = FromPython.search, specify(FromPython, {}, "study")
    spec.build()
    assert FromPython.search is search
    assert specify(FromPython, {}, "study").version == spec.version


def test_a_refusal_that_raises_is_bad_input_and_is_not_taken_for_a_refusal(tmp_path):
    spec = from_file(tmp_path, SOURCE + "    def refusal(self, problem): problem.pipez")
    with pytest.raises(InputError, match="line 11: AttributeError"):
        require_fit(spec, load_problem("two-loop"))
    with pytest.raises(AssertionError, match="line 11: AttributeError"):
        sweep.check_method(f"{tmp_path / 'mine.py'}:Mine")


# Ways in which a notebook may hold the number 11.
HOLDERS = [
    "import functools; STEP = functools.partial(max, 11)",
    "import types; STEP = types.SimpleNamespace(size=11, words={'a', 'b', 'c'})",
    "import numpy; STEP = numpy.vectorize(lambda size: 11)",
    "class Steps:\n    def size(self): return 11\nSTEP = Steps().size",
    "import dataclasses\n@dataclasses.dataclass\nclass Step:\n    size: int\nSTEP = Step(11)",
    "STEP = {'size': range(11)}; STEP['itself'] = STEP",
]


@pytest.mark.slow
def test_a_class_from_a_notebook_follows_the_content_of_objects_in_any_process():
    sources = [SOURCE.replace("STEP = 1", holder) for holder in HOLDERS]
    versions = [from_notebook(source).version for source in sources]
    for source, version in zip(sources, versions, strict=True):
        assert from_notebook(source.replace("11", "12")).version != version, source
    script = f"import {__name__} as t; print(*(t.from_notebook(s).version for s in {sources!r}))"
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split() == versions


def test_code_that_was_edited_but_not_reloaded_does_not_pass_for_the_new(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "edited_method.py").write_text(SOURCE)
    module = importlib.import_module("edited_method")
    (tmp_path / "edited_method.py").write_text(SOURCE.replace("- STEP", "- 2 * STEP"))
    stale = specify(module.Mine, {}, "study").version
    assert specify(importlib.reload(module).Mine, {}, "study").version != stale

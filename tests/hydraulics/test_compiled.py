"""Compiled code is made once, announced, and never stale."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hydraulics.compilation import folders, locking
from hydraulics.tested_versions import has_tested_version

CALLER = """
from hydraulics.compiled import kernel
from callee import inner
from constant import OFFSET

@kernel
def outer(x):
    return inner(x) + OFFSET

print(outer(1))
"""
CALLEE = """
from hydraulics.compiled import routine

@routine
def inner(x):
    return {} * x
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    (tmp_path / "constant.py").write_text("OFFSET = 1")
    return tmp_path


def run(project, copies=1, cache="cache"):
    """What the processes printed, and how many of them compiled."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(project / cache)}
    options = {"cwd": project, "env": environment, "stdout": -1, "stderr": -1, "text": True}
    started = [
        subprocess.Popen([sys.executable, "-B", "caller.py"], **options) for _ in range(copies)
    ]
    printed, notes = zip(*(process.communicate() for process in started), strict=True)
    return "".join(printed).split(), "".join(notes).count("Compiling")


@pytest.mark.skipif(not has_tested_version("numba"), reason="another Numba uses its own cache")
@pytest.mark.slow
def test_processes_compile_once_between_them_and_again_only_when_a_source_changes(project):
    assert run(project, copies=2) == (["11", "11"], 1)
    (project / "constant.py").write_text("OFFSET = 1\nUNRELATED = 5")
    assert run(project) == (["11"], 0)
    (project / "callee.py").write_text(CALLEE.format(20))
    assert run(project) == (["21"], 1)
    (project / "constant.py").write_text("OFFSET = 2")
    assert run(project) == (["22"], 1)

    (kept,) = (path for path in (project / "cache").iterdir() if path.suffix != ".lock")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert run(project) == (["22"], 1)


@pytest.mark.skipif(not has_tested_version("numba"), reason="another Numba uses its own cache")
@pytest.mark.slow
def test_a_kernel_runs_where_nothing_can_be_written(project):
    assert run(project, cache="caller.py/cache") == (["11"], 1)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, 524])
def test_without_locks_a_killed_compiler_holds_up_no_other_node(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "~")
    assert folders.cache_folder() == tmp_path
    with ThreadPoolExecutor() as other, locking._lock("kernel"):
        other.submit(lambda: locking._lock("kernel").close()).result(timeout=10)


def test_a_read_only_install_keeps_its_code_in_the_users_cache(tmp_path, monkeypatch):
    # No folder can be made below a file, even by root.
    (tmp_path / "install").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(folders, "__file__", str(tmp_path / "install" / "package" / "folders.py"))
    monkeypatch.setattr(folders, "user_cache_dir", lambda *_, **__: tmp_path / "user")
    assert folders.cache_folder() == tmp_path / "user"


OTHER_INTERNALS = """
from hydraulics.compilation import inlining
inlining.compile_extra = lambda renamed: None
"""
ANOTHER_NUMBA = """
from hydraulics import tested_versions
tested_versions.TESTED["numba"] = "none"
from hydraulics.compilation import public_cache
public_cache._ROOT, public_cache._PACKAGES = __import__("pathlib").Path.cwd(), ("ours",)
import ours.caller
assert "hydraulics.compilation.own_cache" not in __import__("sys").modules
"""


@pytest.mark.slow
def test_another_numba_uses_its_public_cache_which_is_never_stale_either(project):
    (ours := project / "ours").mkdir()
    (ours / "caller.py").write_text(CALLER.replace("from c", "from ours.c"))
    for name in ("callee.py", "constant.py"):
        (project / name).rename(ours / name)
    (project / "caller.py").write_text(ANOTHER_NUMBA)
    assert run(project, copies=2) == (["11", "11"], 1)
    (ours / "callee.py").write_text(CALLEE.format(20))
    (project / "caller.py").write_text(OTHER_INTERNALS + ANOTHER_NUMBA)
    assert run(project) == (["21"], 1)

"""Other cores help with a first use, and are left alone once the code is kept."""

import os
import time
from functools import partial

import psutil
import pytest

from clusters import warm_up
from hydraulics.compiled import kernel


def helpers():
    children = psutil.Process().children()
    return [each for each in children if each.status() != "zombie" and "-m" in each.cmdline()]


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.slow
def test_helpers_start_only_when_something_is_compiled_and_end_by_themselves(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "compiled"))
    monkeypatch.setattr(warm_up, "usable_cpus", lambda: 2)
    before = helpers()

    def doubled(x):
        return 2 * x

    for use in ("first", "second"):
        with warm_up.helped_by_other_cores([partial(os.mkdir, tmp_path / use)]):
            assert kernel(doubled)(21) == 42
    assert eventually((tmp_path / "first").exists)
    assert eventually(lambda: helpers() == before)
    assert not (tmp_path / "second").exists()

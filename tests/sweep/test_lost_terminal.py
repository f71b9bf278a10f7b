"""Work goes on when nothing reads the command's output any more."""

import os
import signal
import subprocess
import sys

import pytest

import sweep
from tests.support.commands import EXECUTABLE
from tests.support.processes import wait_until
from tests.support.studies import Desk

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="POSIX terminals")]
OWN_TERMINAL = "import os, sys; os.login_tty(int(sys.argv[1])); os.execv(sys.argv[2], sys.argv[2:])"

# Before any search, a method that then writes to the terminal itself.
WAIT_WHILE_LOADING = """
import pathlib, sys, time
pathlib.Path("begun").write_text("0 here 0\\n")
while pathlib.Path("hold-0").exists():
    time.sleep(0.05)
print("loaded", file=sys.stderr)
"""


@pytest.mark.ray
def test_a_sweep_outlives_the_reader_of_its_pipe(tmp_path):
    desk = Desk(tmp_path, seeds=2)
    command = [EXECUTABLE, "run", desk.study, "--out", desk.out, "--workers=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        run.stdout.close()
    assert run.returncode == 0
    assert len(sweep.load(desk.out)) == 4


@pytest.mark.parametrize(
    ("is_lost", "is_early"), [(True, False), (False, False), (True, True)], ids=str
)
def test_a_hang_up_stops_the_work_only_if_the_terminal_is_still_there(tmp_path, is_lost, is_early):
    desk = Desk(tmp_path, seeds=1)
    desk.order("hold-0")
    if is_early:
        with (tmp_path / "probe.py").open("a") as probe:
            probe.write(WAIT_WHILE_LOADING)
    command = [EXECUTABLE, "optimize", "two-loop", "--algorithm=probe.py:Probe", "--seed=0"]
    command += ["--set", f"desk={tmp_path}", "--evaluations=100", "--out=out"]
    screen, terminal = os.openpty()
    with (
        os.fdopen(screen, "rb") as window,
        subprocess.Popen(
            [sys.executable, "-c", OWN_TERMINAL, str(terminal), *command],
            pass_fds=[terminal],
            cwd=tmp_path,
            env=os.environ | {"TERM": "xterm"},
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        ) as run,
    ):
        os.close(terminal)
        os.set_blocking(screen, False)
        wait_until(lambda: (window.read(), desk.begun())[1])
        if is_lost:
            window.close()
            desk.order()
        else:
            run.send_signal(signal.SIGHUP)
    assert run.returncode == (0 if is_lost else 130)

"""Running the `pipesweep` command as a user does."""

import contextlib
import io
import json
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from sweep.cli.app import main

EXECUTABLE = str(Path(sysconfig.get_path("scripts"), "pipesweep"))


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


def pipesweep(*arguments):
    """Run the command in this process, which saves the imports. Use EXECUTABLE for a real one."""
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["pipesweep", *map(str, arguments)]),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, stdout.getvalue(), stderr.getvalue())

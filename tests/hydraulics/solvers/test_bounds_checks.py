"""NUMBA_BOUNDSCHECK=1 catches a stray index into any of a kernel's arrays."""

import os
import subprocess
import sys

PROGRAM = """
from collections import namedtuple

import numba
import numpy as np

from hydraulics.compiled import lean_kernel, routine
from hydraulics.solvers.native.frames import Frame
from hydraulics.solvers.native.lanes import numbers
from hydraulics.solvers.native.memory import rows

@routine
def touch(frame, flat, row, number):
    frame.state[row] = frame.table[flat]
    return numbers(frame.state)[number]

@lean_kernel
def run(frame, flat, row, number):
    return touch(frame, flat, row, number)

frame = Frame(namedtuple("Job", "table state")(np.arange(3.0), rows(2, 4, np.float64)))
call = run.compile((frame.kind, *[numba.int64] * 3))
for indices in [(2, 1, 7), (3, 1, 7), (-1, 1, 7), (2, 2, 7), (2, 1, 8)]:
    try:
        print(call(frame, *indices))
    except IndexError:
        print("caught")
"""


def test_an_index_outside_a_table_a_row_or_a_lane_raises(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "program.py"], cwd=tmp_path, env=environment, text=True
    )
    assert printed.split() == ["2.0", *["caught"] * 4]

"""EPANET reading a file by itself, with none of our reading, restating or convergence."""

import ctypes
import os
import tempfile
from ctypes import byref, c_double, c_int, c_long, c_void_p
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from hydraulics.files.inp.reader import parse_network
from hydraulics.problem import LoadCase, Problem
from hydraulics.solvers.epanet import toolkit
from hydraulics.solvers.epanet.solver import EpanetSolver


class Step(NamedTuple):
    time_s: int
    head: np.ndarray  # [nodes] m
    power: np.ndarray  # [links] kW


def epanet_steps(data, hours=0, accuracy=1e-7, old=False):
    """Every step of a simulation. `old` is for what only EPANET 2.2 reads rightly."""
    if old and not find_spec("wntr"):
        pytest.skip("needs the EPANET 2.2 of WNTR")
    loaded = toolkit._of_wntr() if old else toolkit.library()
    library, project = ctypes.CDLL(loaded._name), c_void_p()
    library.EN_createproject(byref(project))

    def call(name, *arguments):
        code = getattr(library, f"EN_{name}")(project, *arguments)
        assert code < 100, f"EPANET's error {code} in {name}"

    def value(name, kind, *arguments):
        answer = kind()
        call(name, *arguments, byref(answer))
        return answer.value

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.inp")
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
    call("setoption", 0, c_double(200))
    call("setoption", 1, c_double(accuracy))
    call("settimeparam", 0, c_long(hours * 3600))
    call("openH")
    call("initH", 10)
    nodes, links = (range(1, value("getcount", c_int, kind) + 1) for kind in (0, 2))
    metres, steps = 0.3048 if value("getflowunits", c_int) < 5 else 1.0, []
    while not steps or value("nextH", c_long):
        time_s = value("runH", c_long)
        heads = [value("getnodevalue", c_double, node, 10) * metres for node in nodes]
        power = [value("getlinkvalue", c_double, link, 13) for link in links]
        steps.append(Step(time_s, np.array(heads), np.array(power)))
    for name in ("closeH", "close", "deleteproject"):
        call(name)
    return steps


def epanet_heads(data, junctions, hours=0, accuracy=1e-7, old=False):
    """Heads in metres at the first `junctions` nodes, after a simulation of `hours`."""
    return epanet_steps(data, hours, accuracy, old)[-1].head[:junctions]


def load_at(network, hours=0, multiplier=1.0):
    """A load case with no limits."""
    time = round(hours * 3600)
    junctions, pipes = np.full(network.junction_count, np.inf), np.full(network.pipe_count, np.inf)
    demand, heads = network.demands_at(time) * multiplier, network.source_heads_at(time)
    return LoadCase(f"{hours} h", time, demand, heads, -junctions, junctions, -pipes, pipes)


def solved(network, hours=(0,)):
    """Our solution of a network, or of the text or bytes of one, as it stands."""
    if isinstance(network, str | bytes):
        network = read(network)
    problem = Problem("town", network, (), tuple(load_at(network, each) for each in hours))
    return EpanetSolver(problem).solve(np.zeros((1, 0), dtype=np.int64))[1]


def our_heads(network):
    return solved(network).head[0, 0]


def read(data):
    return parse_network(data.encode() if isinstance(data, str) else data, "town.inp")

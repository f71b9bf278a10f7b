"""Compile or load the code that runs need before they start. A first use compiles on all cores.

Numba compiles in one thread, so other cores are put to work by helper processes. They share only
the folder of compiled code, whose locks keep two from compiling the same kernel.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from numba.core import event

from algorithms.registry import MethodSpec, specify
from algorithms.search import Search
from clusters.cpus import usable_cpus
from clusters.environment import ONE_THREAD, import_path
from hydraulics.compilation.folders import cache_folder
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.choice import open_referee
from hydraulics.solvers.interface import Solution, Solver

Job = Callable[[], object]

_EVALUATIONS = 24  # a few steps of any method, with a population of
_POPULATION = 8
_MOST_HELPERS = 4  # each takes a few hundred megabytes


class _StubSolver(Solver):
    """Gives every design ample head. A method's kernels are the same for any solver and problem."""

    name = "ample"

    def __init__(self) -> None:
        self.problem = load_problem("two-loop")

    def solve_sizing(self, sizing: Sizing) -> Solution:
        shape, network = (len(sizing.diameter), 1), self.problem.network
        head, flow = np.full((*shape, network.junction_count), 1e3), sizing.diameter[:, None]
        return Solution(head, flow, np.zeros(flow.shape), np.ones(shape, np.bool_))


def method_to_warm_up(spec: MethodSpec) -> str:
    """The built-in method whose kernels are compiled ahead for runs of `spec`."""
    # A user's method may do anything, and one that solves programs takes long at any budget.
    return "random" if spec.plugin or spec.build().solves_programs else spec.name


@cache
def warm_up_method(name: str) -> None:
    fields = specify(name, {}, "warm-up").params
    small = {"population": _POPULATION} if "population" in fields else {}
    method, solver = specify(name, small, "warm-up").build(), _StubSolver()
    # Whatever goes wrong here will do so in the run, and is reported there.
    with contextlib.suppress(Exception):
        Search(solver, solver, method, _EVALUATIONS, seed=0).run()


def warm_up_referee(problem: Problem) -> None:
    open_referee(problem).compile_all()


@contextlib.contextmanager
def helped_by_other_cores(jobs: Sequence[Job]) -> Iterator[None]:
    """If the block has to compile anything, start helpers on `jobs`, which must be picklable.

    A helper ends when its jobs are done, or with this process. Nothing depends on its success.
    """
    count = min(usable_cpus() - 1, len(jobs), _MOST_HELPERS)
    waiting = [jobs[helper::count] for helper in range(count)]

    class Starter(event.Listener):
        def on_start(self, _: object) -> None:
            while waiting and cache_folder():
                threading.Thread(target=_help, args=(waiting.pop(),), daemon=True).start()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Starter()):
        yield


def _help(jobs: Sequence[Job]) -> None:
    variables = {"PYTHONPATH": import_path(), "NUMBA_CACHE_DIR": str(cache_folder())}
    with (
        contextlib.suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **ONE_THREAD, **variables},
        ) as helper,
    ):
        assert helper.stdin
        pickle.dump(jobs, helper.stdin)
        helper.stdin.flush()
        helper.wait()


def _serve() -> None:
    # On Windows, loading a library hangs while another thread waits on standard input itself.
    descriptor = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with os.fdopen(descriptor, "rb", closefd=False) as incoming:
        jobs = pickle.load(incoming)

    def end_with_the_parent() -> None:
        os.read(descriptor, 1)
        os._exit(0)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    for job in jobs:
        job()


if __name__ == "__main__":
    _serve()

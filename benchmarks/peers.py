"""What pipesweep is timed against: a Python loop over the EPANET 2.3 toolkit (owa-epanet).

That library can have the same name as the one that pipesweep loads, and a process can hold only
one of them. The peer therefore runs in a process of its own:

    with peer_process() as peer:
        seconds = peer.submit(time_loop, Task.of(problem), designs).result()
"""

import contextlib
import ctypes
import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem

# Start from the initial flows, as a result that depends on the design alone must, and save nothing.
_FRESH_START = 10


def peer_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


class Task(NamedTuple):
    """A problem that sizes single pipes for one load case, in the units of its file."""

    inp: bytes
    pipes: list[str]  # [decisions]
    diameters: Floats  # [decisions, options]
    costs: Floats  # [decisions, options]
    option_counts: Ints  # [decisions]
    min_head: Floats  # [junctions]
    metres: float  # in the file's unit of head
    duration_s: int = 0

    @classmethod
    def of(cls, problem: Problem) -> "Task":
        network, (load,) = problem.network, problem.loads
        pipes = [pipe for decision in problem.decisions for pipe in decision.pipes]
        assert len(pipes) == len(problem.decisions) and not network.minor_loss[pipes].any()
        metres, bore = (0.3048, 0.0254) if network.us_units else (1.0, 0.001)
        return cls(
            network.original,
            [network.link_ids[pipe] for pipe in pipes],
            problem.option_sizing.diameter.T[pipes] / bore,
            problem.option_costs,
            problem.option_counts,
            load.min_head / metres,
            metres,
            load.duration_s,
        )


class ToolkitLoop:
    """The loop as a careful user writes it: the project opened once, no report, no files, all
    heads read in one call, and EPANET at the accuracy that the file asks for."""

    def __init__(self, task: Task, project: object) -> None:
        from epanet import toolkit

        self.task, self._toolkit, self._project = task, toolkit, project
        self._links = [toolkit.getlinkindex(project, pipe) for pipe in task.pipes]
        self._decisions = np.arange(len(task.pipes))
        self._values = toolkit.doubleArray(toolkit.getcount(project, toolkit.NODECOUNT))
        junctions = (ctypes.c_double * len(task.min_head)).from_address(int(self._values.cast()))
        self._heads = np.ctypeslib.as_array(junctions)

    def heads(self, designs: Ints) -> Floats:
        """[designs, junctions] in the file's unit: the least of all steps, or NaN on an error."""
        toolkit, project, links = self._toolkit, self._project, self._links
        set_value, diameter = toolkit.setlinkvalue, toolkit.DIAMETER
        heads = np.empty((len(designs), len(self._heads)))
        for row, sizes in enumerate(self.task.diameters[self._decisions, designs].tolist()):
            for link, size in zip(links, sizes, strict=True):
                set_value(project, link, diameter, size)
            try:
                toolkit.initH(project, _FRESH_START)
                toolkit.runH(project)
                toolkit.getnodevalues(project, toolkit.HEAD, self._values)
                heads[row] = self._heads
                while self.task.duration_s and toolkit.nextH(project):
                    toolkit.runH(project)
                    toolkit.getnodevalues(project, toolkit.HEAD, self._values)
                    np.minimum(heads[row], self._heads, out=heads[row])
            except Exception:  # the wrapper raises nothing more exact
                heads[row] = np.nan
        return heads

    def __call__(self, designs: Ints) -> tuple[Floats, Floats]:
        """Each design's cost, and the sum of its head deficits in m."""
        deficits = np.maximum(self.task.min_head - self.heads(designs), 0.0).sum(axis=1)
        return self.task.costs[self._decisions, designs].sum(axis=1), deficits * self.task.metres

    def solve_again(self) -> None:
        toolkit, project = self._toolkit, self._project
        toolkit.initH(project, _FRESH_START)
        toolkit.runH(project)
        while self.task.duration_s and toolkit.nextH(project):
            toolkit.runH(project)


@contextlib.contextmanager
def toolkit_loop(task: Task) -> Iterator[ToolkitLoop]:
    """Call this in the peer's process only."""
    from epanet import toolkit

    # EPANET makes scratch files in the working folder, and its wrapper warns of low pressures.
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
    ):
        Path("network.inp").write_bytes(task.inp)
        project = toolkit.createproject()
        try:
            toolkit.open(project, "network.inp", "report.txt", "")
            toolkit.setstatusreport(project, toolkit.NO_REPORT)
            toolkit.setreport(project, "MESSAGES NO")
            toolkit.settimeparam(project, toolkit.DURATION, task.duration_s)
            toolkit.openH(project)
            yield ToolkitLoop(task, project)
        finally:
            toolkit.deleteproject(project)


class LoopTimes(NamedTuple):
    loop: float  # processor seconds a design, with setting its diameters and reading its heads
    solve_alone: float  # of those, within EPANET's initH and runH
    deficits: Floats  # [designs] m, to show that both sides solved the same thing


def time_loop(task: Task, designs: Ints) -> LoopTimes:
    with toolkit_loop(task) as loop:
        loop(designs[:2])
        start = time.process_time()
        deficits = loop(designs)[1]
        whole, solving = time.process_time() - start, 0.0
        for row in np.flatnonzero(np.isfinite(deficits)):
            loop.heads(designs[row : row + 1])
            start = time.process_time()
            loop.solve_again()
            solving += time.process_time() - start
    return LoopTimes(whole / len(designs), solving / len(designs), deficits)

"""Every steady state of one design in one load case, in SI."""

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.problem import LoadCase
from hydraulics.solvers.epanet import batch
from hydraulics.solvers.epanet.opening import OpenNetwork
from hydraulics.solvers.epanet.simulations import Steady, Timed
from hydraulics.solvers.epanet.steps import SOLVED, TOO_MANY_STEPS
from hydraulics.solvers.interface import States


def steady_states(
    simulation: Steady, size: Floats, case: batch.Moments | None, load: LoadCase
) -> States:
    outcome, head, flow, _ = simulation.run(size, case)
    return _of_moment(simulation.open, size, load, head[0], flow[0], outcome[0, 0] == SOLVED)


def timed_states(simulation: Timed, size: Floats, load: LoadCase) -> States:
    opened, log = simulation.open, simulation.new_log(simulation.line.step_limit, states=True)
    kept = simulation.run(size, log)
    solved = kept.outcome[0] == SOLVED
    if not load.duration_s:
        return _of_moment(opened, size, load, kept.head[0, :1], kept.flow, solved)
    steps = slice(kept.steps[0] - (kept.outcome[0] not in (SOLVED, TOO_MANY_STEPS)))
    head = log.head[steps] * opened.scales.length
    return _states(opened, size, log.time_s[steps].copy(), head, log.flow[steps], solved)


def _of_moment(
    opened: OpenNetwork, size: Floats, load: LoadCase, head: Floats, flow: Floats, solved: bool
) -> States:
    head, rows = np.hstack([head * opened.scales.length, load.source_head[None]]), int(solved)
    return _states(opened, size, np.zeros(rows, np.int64), head[:rows], flow[:rows], solved)


def _states(
    opened: OpenNetwork, size: Floats, time_s: Ints, head: Floats, flow: Floats, solved: bool
) -> States:
    """`flow` is the toolkit's, with the duplicates between the pipes and the other links."""
    pipes, laid = opened.network.pipe_count, size.shape[1]
    flow = flow * opened.scales.flow
    flow[:, :laid] *= size[0, :, 0] > 0
    flow[:, opened.problem.duplicated_pipes] += flow[:, pipes:laid]
    flow = np.delete(flow, slice(pipes, laid), axis=1)
    return States(np.zeros_like(time_s), time_s, head, flow, np.array([solved]))

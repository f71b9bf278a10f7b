"""Network resilience (Prasad and Park, 2004). This defines it, and the kernels are tested by it.

    Σ C Q (H - H*) / (power supplied - Σ Q H*)

The sums run over the junctions: Q is the demand, H the head, H* the required head, and C the
uniformity of the pipes that meet there. Power is flow × head, in m⁴/s: that of the sources, and
what the pumps add. A design's resilience is the least of all its cases and their steps.
"""

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem, Sizing

# The resilience of a design that has no solution, or less power than its junctions require.
NO_RESILIENCE = -1e9
# Where demands are found from flows, no water is drawn unless one exceeds this round-off, in m³/s.
LEAST_DEMAND = 1e-6


def required_heads(problem: Problem) -> Floats:
    """[loads, junctions] m: the minimum head, or the elevation of a junction that has none."""
    network, least = problem.network, np.array([load.min_head for load in problem.loads])
    return np.where(np.isfinite(least), least, network.elevation[: network.junction_count])


def has_resilience(problem: Problem) -> bool:
    """Whether any water is drawn. A load case in which none is has no resilience."""
    return not problem.has_only_pipes or any(load.draws.any() for load in problem.loads)


def pipe_ends(problem: Problem) -> tuple[Ints, Ints]:
    """Each junction at which a pipe ends, in order, and that pipe.

    The duplicate that a pipe may have counts too, as the number of pipes plus that pipe's index.
    """
    network, pipes = problem.network, problem.network.pipe_count
    duplicated = np.flatnonzero(problem.option_sizing.duplicate_diameter.any(axis=0))
    pipe = np.concatenate([np.arange(pipes), pipes + duplicated])
    node = np.concatenate([network.start[pipe % pipes], network.end[pipe % pipes]])
    order = np.argsort(node, kind="stable")[: (node < network.junction_count).sum()]
    return node[order], np.tile(pipe, 2)[order]


def uniformity(problem: Problem, sizing: Sizing) -> Floats:
    """[designs, junctions] the mean diameter of a junction's pipes over their largest, or 1."""
    junction, pipe = pipe_ends(problem)
    diameter = np.hstack([sizing.diameter, sizing.duplicate_diameter])[:, pipe].T
    total, count, largest = np.zeros((3, problem.network.junction_count, diameter.shape[1]))
    np.add.at(total, junction, diameter)
    np.add.at(count, junction, diameter > 0)
    np.maximum.at(largest, junction, diameter)
    return np.divide(total, count * largest, out=np.ones(total.shape), where=count > 0).T


def steady_resilience(problem: Problem, sizing: Sizing, head: Floats, flow: Floats) -> Floats:
    """[designs, loads] in a network of pipes and fixed heads alone.

    `head` is [designs, loads, junctions], and `flow` [designs, loads, pipes] with duplicates'.
    """
    network, demand = problem.network, np.array([load.demand for load in problem.loads])
    fixed = np.zeros((len(demand), len(network.node_ids)))
    fixed[:, network.junction_count :] = [load.source_head for load in problem.loads]
    supplied = _sum(flow * (fixed[:, network.start] - fixed[:, network.end]))
    weights = uniformity(problem, sizing)[:, None]
    return _ratio(weights, demand, head, required_heads(problem), supplied)


def state_resilience(
    problem: Problem, sizing: Sizing, load: Ints, head: Floats, flow: Floats
) -> Floats:
    """[states] of one design in any network, from `head` [states, nodes], `flow` [states, links].

    A junction's demand is all that leaves the network there, through an emitter or a leak too. A
    tank is a source, whose outflow is negative while it fills.
    """
    network, junctions = problem.network, problem.network.junction_count
    inflow = np.zeros(head.shape[::-1])
    np.add.at(inflow, network.end, flow.T)
    np.subtract.at(inflow, network.start, flow.T)
    demand = inflow[:junctions].T
    demand = demand * (np.abs(demand).max(axis=1, keepdims=True) > LEAST_DEMAND)
    pumps = [pump.link for pump in network.equipment.pumps]
    lift = head[:, network.end[pumps]] - head[:, network.start[pumps]]
    supplied = _sum(np.hstack([-inflow[junctions:].T * head[:, junctions:], flow[:, pumps] * lift]))
    required = required_heads(problem)[load]
    return _ratio(uniformity(problem, sizing), demand, head[:, :junctions], required, supplied)


def _ratio(
    uniformity: Floats, demand: Floats, head: Floats, required: Floats, supplied: Floats
) -> Floats:
    """It is infinite where no water is drawn, so that such a state is never the least."""
    surplus = _sum(uniformity * demand * (head - required))
    spare = supplied - _sum(demand * required)
    found = np.divide(surplus, spare, out=np.full(spare.shape, NO_RESILIENCE), where=spare > 0)
    return np.where(demand.any(axis=-1), np.maximum(found, NO_RESILIENCE), np.inf)


def _sum(values: Floats) -> Floats:
    """Along the last axis, in order, so that no design's bits depend on its batch."""
    return np.cumsum(values, axis=-1)[..., -1]

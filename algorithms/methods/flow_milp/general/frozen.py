"""A stand-in of pipes and fixed heads alone, on which the search for flows can run.

It is one state of a design, with the pumps and valves frozen as they then work. Its designs are
only starts: they are solved, and repaired, in the real problem.
"""

import math
from dataclasses import replace

import numpy as np

from algorithms.methods.flow_milp.general.links import NO_FLOW, NO_LOSS
from hydraulics.arrays import Floats
from hydraulics.equipment import Equipment
from hydraulics.loads import LoadCase
from hydraulics.network import Network
from hydraulics.problem import Decision, Problem
from hydraulics.topology import Graph

_LEAST_LOSS = 0.01  # m, in a link that stands for a valve
_THIN = 0.3  # of the smallest size: what stands for no pipe


def frozen_problem(problem: Problem, load: LoadCase, head: Floats, flow: Floats) -> Problem:
    """From one state of `load`: `head` [nodes] and `flow` [links]. The decisions stay as they are.

    A pump, or a PRV that throttles, becomes a demand at its inlet and a new source for its outlet.
    The pump's source is at its shut-off head, behind a loss. Another valve is a loss.
    """
    network, junctions = problem.network, problem.network.junction_count
    pumps = {pump.link for pump in network.equipment.pumps}
    reducing = {valve.link for valve in network.equipment.valves if valve.kind == "PRV"}
    demand, min_head = Graph.of(network).incidence @ flow, load.min_head.copy()
    heads, added = head.tolist(), []
    for link in range(network.pipe_count, len(flow)):
        start, end, size = int(network.start[link]), int(network.end[link]), abs(flow[link])
        loss = heads[start] - heads[end]
        if size < NO_FLOW:
            continue
        if link in pumps or (link in reducing and loss > _LEAST_LOSS):
            if start < junctions:
                demand[start] += size
                min_head[start] = max(min_head[start], min(heads[start], heads[end]))
            # A typical pump's shut-off head is a third above its working head.
            loss, start = max(-loss / 3, 0.0), len(heads)
            heads.append(heads[end] + loss)
        added.append((start, end, max(abs(loss), _LEAST_LOSS) / (size * size)))

    across = np.abs(head[network.start] - head[network.end])
    shut = ((np.abs(flow) < NO_FLOW) & (across > NO_LOSS))[: network.pipe_count]
    shut &= problem.option_sizing.diameter.all(axis=0)
    more = (0, len(added))
    case = LoadCase(
        load.name,
        0,
        demand,
        np.array(heads[junctions:]),
        min_head,
        load.max_head,
        np.pad(load.min_velocity, more, constant_values=-np.inf),
        np.pad(load.max_velocity, more, constant_values=np.inf),
        max_gradient=np.pad(load.max_gradient, more, constant_values=np.inf)
        if len(load.max_gradient)
        else load.max_gradient,
    )
    decisions = tuple(map(_always_laid, problem.decisions))
    network = _with_losses(replace(network, closed=shut), len(heads), added)
    return Problem("", network, decisions, (case,), problem.hazen_williams)


def _with_losses(network: Network, nodes: int, added: list[tuple[int, int, float]]) -> Network:
    """The pipes alone, and a stub of 1 m bore for each (start, end, m of loss at 1 m³/s)."""
    pipes, more, sources = network.pipe_count, (0, len(added)), nodes - len(network.node_ids)
    start, end, resistance = np.reshape(added, (-1, 3)).T
    return replace(
        network,
        node_ids=(*network.node_ids, *[""] * sources),
        elevation=np.pad(network.elevation, (0, sources)),
        link_ids=(*network.pipe_ids, *[""] * len(added)),
        pipe_count=pipes + len(added),
        start=np.append(network.start[:pipes], start).astype(np.int64),
        end=np.append(network.end[:pipes], end).astype(np.int64),
        length=np.pad(network.length, more, constant_values=1e-3),
        diameter=np.pad(network.diameter, more, constant_values=1.0),
        roughness=np.pad(network.roughness, more, mode="edge"),
        minor_loss=np.append(network.minor_loss, resistance * 2 * 9.81 * (math.pi / 4) ** 2),
        closed=np.pad(network.closed, more),
        equipment=Equipment(),
    )


def _always_laid(decision: Decision) -> Decision:
    first, *others = decision.options
    if first.action != "none" or not others:
        return decision
    thin = replace(first, diameter=_THIN * (others[0].diameter or 0.1))
    return replace(decision, options=(thin, *others))

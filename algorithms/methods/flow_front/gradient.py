"""What another size in any pipe would do to the resilience, from one solve of the adjoint system.

A change of option adds head loss to a pipe, which moves heads and the outflow of the sources. It
also changes the uniformity of the junctions at its ends, which needs no hydraulics.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.laplacian import banded_order, factorise, substitute
from algorithms.methods.flow_milp.model import Model, loss_and_slope, losses
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, lean_kernel, routine
from hydraulics.problem import Problem
from hydraulics.resilience import required_heads
from hydraulics.topology import Graph

# A pipe at rest has no resistance to a change, so its slope is taken at no less than this, m/s.
_LEAST_VELOCITY = 0.02


class Layout(NamedTuple):
    """What the gradient needs beside flow-milp's model. A pipe's duplicate counts with it."""

    place: Ints  # [nodes] row in the Laplacian
    required_head: Floats  # [loads, junctions] m
    diameters: Floats  # [pipes, ranks] m, summed
    laid: Floats  # [pipes, ranks] how many diameters that is
    level: Ints  # [pipes, ranks] the largest of them, as an index of the next
    reciprocal: Floats  # [levels] 1/m, of each diameter that occurs, from the smallest


class Gradient(NamedTuple):
    """A design, linearised in one load case."""

    ranks: Ints  # [decisions + 1]
    flow: Floats  # [pipes] m³/s, without its sign
    loss: Floats  # [pipes, ranks] m, at that flow
    conductance: Floats  # [pipes] m³/s for a metre
    shed: Floats  # [pipes] the flow that leaves it for a metre of added loss
    gain: Floats  # [pipes] the resilience that a metre of added loss brings
    uniformity: Floats  # [nodes]
    weight: Floats  # [nodes] the resilience that a unit of uniformity brings, over its pipes' count
    speeds: Floats  # [2, pipes] the least and most m/s at 1 m³/s that keep its velocity limits


def build_layout(problem: Problem, graph: Graph, model: Model) -> Layout:
    sizing, ranked = problem.option_sizing, model.option[model.decision]
    both = np.array([sizing.diameter, sizing.duplicate_diameter])[:, ranked, model.pipes[:, None]]
    sizes, level = np.unique(both.max(axis=0), return_inverse=True)
    return Layout(
        place=banded_order(graph),
        required_head=required_heads(problem),
        diameters=both.sum(axis=0),
        laid=(both > 0).sum(axis=0).astype(np.float64),
        level=level.reshape(ranked.shape),
        reciprocal=1 / np.maximum(sizes, 1e-9),
    )


def linearise(model: Model, layout: Layout, ranks: Ints, head: Floats, flow: Floats) -> Gradient:
    """At a design with `head` [loads, junctions] and `flow` [loads, pipes], in its worst case."""
    pipes, nodes = len(model.pipes), len(layout.place)
    at = Gradient(
        ranks=ranks,
        **{name: np.empty(pipes) for name in ("flow", "conductance", "shed", "gain")},
        **{name: np.empty(nodes) for name in ("uniformity", "weight")},
        loss=np.empty(layout.laid.shape),
        speeds=np.empty((2, pipes)),
    )
    load, resilience, spare = _measure(model, layout, at, head, flow)
    one_load = model._replace(demand=model.demand[load : load + 1])
    factor = factorise(one_load, layout.place, at.conductance[None])[0]
    _solve_adjoint(model, layout, at, factor, load, flow[load], resilience, spare)
    return at


@kernel
def _measure(
    model: Model, layout: Layout, at: Gradient, head: Floats, flow: Floats
) -> tuple[int, float, float]:
    """Fill what needs no linear algebra. Returns the worst load case, its resilience and the
    denominator of that."""
    junctions, worst, least, divisor = head.shape[1], 0, np.inf, 1.0
    for node in range(len(at.weight)):
        total, count, level = 0.0, 0.0, 0
        for pipe in model.touching[model.first_touching[node] : model.first_touching[node + 1]]:
            rank = at.ranks[model.decision[pipe]]
            total, count = total + layout.diameters[pipe, rank], count + layout.laid[pipe, rank]
            level = max(level, layout.level[pipe, rank])
        at.uniformity[node] = total * layout.reciprocal[level] / count if count else 1.0
        at.weight[node] = 1 / max(count, 1.0) if node < junctions else 0.0
    for load in range(len(head)):
        surplus = spare = 0.0
        for node in range(junctions):
            demand, required = model.demand[load, node], layout.required_head[load, node]
            surplus += at.uniformity[node] * demand * (head[load, node] - required)
            spare -= demand * required
        for pipe in range(len(at.flow)):
            spare += flow[load, pipe] * _fall(model, load, pipe)
        if spare > 0 and surplus != 0 and surplus / spare < least:
            worst, least, divisor = load, surplus / spare, spare
    for node in range(junctions):
        above = head[worst, node] - layout.required_head[worst, node]
        at.weight[node] *= max(model.demand[worst, node] * above / divisor, 0.0)
    _measure_pipes(model, at, flow, worst)
    return worst, min(least, 1.0), divisor


@routine
def _measure_pipes(model: Model, at: Gradient, flow: Floats, worst: int) -> None:
    table, spacing = model.table, model.knot_spacing
    for pipe in range(len(at.flow)):
        rank, slowest, fastest = at.ranks[model.decision[pipe]], 0.0, np.inf
        at.flow[pipe] = max(abs(flow[worst, pipe]), 1e-12)
        losses(table, spacing, pipe, at.flow[pipe], at.loss[pipe])
        moving = max(at.flow[pipe], _LEAST_VELOCITY / model.fastest[pipe, rank])
        at.conductance[pipe] = 1 / loss_and_slope(table, spacing, pipe, rank, moving)[1]
        for load in range(len(flow)):
            size = max(abs(flow[load, pipe]), 1e-12)
            slowest = max(slowest, model.min_velocity[load, pipe] / size)
            fastest = min(fastest, model.max_velocity[load, pipe] / size)
        at.speeds[0, pipe], at.speeds[1, pipe] = slowest, fastest


@routine
def _fall(model: Model, load: int, pipe: int) -> float:
    """The power that the sources give for each m³/s in a pipe."""
    junctions = model.demand.shape[1]
    start, end = model.start[pipe] - junctions, model.end[pipe] - junctions
    given = model.source_head[load, start] if start >= 0 else 0.0
    return given - (model.source_head[load, end] if end >= 0 else 0.0)


@kernel
def _solve_adjoint(
    model: Model,
    layout: Layout,
    at: Gradient,
    factor: Floats,
    load: int,
    flow: Floats,
    resilience: float,
    spare: float,
) -> None:
    """Fill `gain` and `shed`."""
    place, sources = layout.place, len(factor) - 1
    adjoint, inverse = np.zeros((len(factor), 1)), np.zeros(factor.shape)
    for node in range(sources):
        adjoint[place[node], 0] = at.uniformity[node] * model.demand[load, node] / spare
    for pipe in range(len(flow)):
        drawn = resilience / spare * _fall(model, load, pipe) * at.conductance[pipe]
        adjoint[place[model.start[pipe]], 0] -= drawn
        adjoint[place[model.end[pipe]], 0] += drawn
    substitute(factor, adjoint)
    _invert_band(factor, inverse)
    for pipe in range(len(flow)):
        start, end = place[model.start[pipe]], place[model.end[pipe]]
        conductance, first, last = at.conductance[pipe], min(start, end), max(start, end)
        gain = adjoint[start, 0] - adjoint[end, 0] + resilience / spare * _fall(model, load, pipe)
        at.gain[pipe] = conductance * (gain if flow[pipe] >= 0 else -gain)
        shared = inverse[first, last - first] if last < sources else 0.0
        resistance = inverse[first, 0] + inverse[last, 0] - 2 * shared
        at.shed[pipe] = conductance * min(max(1 - conductance * resistance, 0.0), 1.0)


@lean_kernel
def _invert_band(factor: Floats, inverse: Floats) -> None:
    """The entries of the inverse that lie within the band, by Takahashi's recurrence."""
    band = factor.shape[1]
    for row in range(len(factor) - 2, -1, -1):
        diagonal = 1 / factor[row, 0]
        for step in range(1, band):
            multiplier = factor[row, step]
            if multiplier == 0:
                continue
            for column in range(1, step):
                inverse[row, column] -= multiplier * inverse[row + column, step - column]
            for column in range(band - step):
                inverse[row, step + column] -= multiplier * inverse[row + step, column]
        for step in range(1, band):
            diagonal -= factor[row, step] * inverse[row, step]
        inverse[row, 0] = diagonal


@routine
def added_loss(at: Gradient, pipe: int, old: int, new: int, alone: float) -> tuple[float, float]:
    """The loss in the linearised pipe that stands for a change of rank, and the share of its flow
    that then stays. The pipe's own loss is taken as quadratic, and the rest as linear.

    With `alone` at 1 water shifts freely to or from the pipe. At 0 it keeps its flow, as it does
    when the pipes beside it change too.
    """
    flow, loss, shed = at.flow[pipe], at.loss[pipe, new], alone * at.shed[pipe]
    rise = loss - at.loss[pipe, old]
    middle = 2 * loss * shed + flow * (1 - shed / at.conductance[pipe])
    added = 2 * flow * rise / (middle + math.sqrt(max(middle**2 - 4 * loss * rise * shed**2, 0.0)))
    return added, 1 - added * shed / flow

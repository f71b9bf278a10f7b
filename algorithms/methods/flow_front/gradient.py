"""What another size in any pipe would do to the resilience, from one solve of the adjoint system.

A change of option acts as a flow forced across its pipe, which moves the heads and the power of
the sources and pumps. It also changes the uniformity of the junctions at its ends, which needs no
hydraulics. Only the least resilient state counts, and in it the tanks keep their levels.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.general import nodal_matrix
from algorithms.methods.flow_milp.general.links import (
    POWER_PUMP,
    Links,
    fill_conductances,
    links_of,
    resized,
)
from algorithms.methods.flow_milp.general.nodal_matrix import NodalPattern
from algorithms.methods.flow_milp.model import Model, losses
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine
from hydraulics.problem import Problem
from hydraulics.resilience import LEAST_DEMAND, required_heads


class GradientTables(NamedTuple):
    """The gradient's arrays, beside flow-milp's model. A pipe's duplicate counts with it."""

    required_head: Floats  # [loads, junctions] m
    min_velocity: Floats  # [loads, pipes] where it holds in every state, and so not in a period
    diameters: Floats  # [pipes, ranks] m, summed
    laid: Floats  # [pipes, ranks] how many diameters that is
    level: Ints  # [pipes, ranks] the largest of them, as an index of the next
    reciprocal: Floats  # [levels] 1/m, of each diameter that occurs, from the smallest


class Gradient(NamedTuple):
    """A design, linearised in its least resilient state."""

    ranks: Ints  # [decisions + 1]
    flow: Floats  # [pipes] m³/s, without its sign
    drop: Floats  # [pipes] m, along the flow
    loss: Floats  # [pipes, ranks] m, at that flow
    conductance: Floats  # [pipes] m³/s for a metre; 0 if it is closed or not laid
    resistance: Floats  # [pipes] m for a m³/s, of the whole network between its ends
    gain: Floats  # [pipes] the resilience that a m³/s forced along it brings
    uniformity: Floats  # [nodes]
    weight: Floats  # [nodes] the resilience that a unit of uniformity brings, over its pipes' count
    speeds: Floats  # [2, pipes] the least and most m/s at 1 m³/s that keep its velocity limits


class Adjoint:
    """The gradients of one problem. `model` has every pipe."""

    def __init__(self, problem: Problem, model: Model) -> None:
        sizing, ranked = problem.option_sizing, model.option[model.decision]
        both = np.array([sizing.diameter, sizing.duplicate_diameter])
        both = both[:, ranked, model.pipes[:, None]]
        sizes, level = np.unique(both.max(axis=0), return_inverse=True)
        is_period = np.array([load.duration_s > 0 for load in problem.loads])
        self.model, self._rank = model, np.argsort(model.option, axis=1, kind="stable")
        self.tables = GradientTables(
            required_head=required_heads(problem),
            min_velocity=np.where(is_period[:, None], 0.0, model.min_velocity),
            diameters=both.sum(axis=0),
            laid=(both > 0).sum(axis=0).astype(np.float64),
            level=level.reshape(ranked.shape),
            reciprocal=1 / np.maximum(sizes, 1e-9),
        )
        self._links = links_of(problem.network, model)
        self._pattern = nodal_matrix.nodal_pattern(problem.network)

    def ranks(self, decisions: Ints, options: Ints) -> Ints:
        return self._rank[decisions, options]

    def at(self, design: Ints, load: Ints, head: Floats, flow: Floats) -> tuple[Gradient, int]:
        """From states as `Evaluator.states` gives them. Also returns the least resilient."""
        pipes, nodes = len(self.model.pipes), head.shape[1]
        by_pipe = ("flow", "drop", "conductance", "resistance", "gain")
        at = Gradient(
            ranks=self.ranks(np.arange(len(design) + 1), np.append(design, 0)),
            **{name: np.empty(pipes) for name in by_pipe},
            **{name: np.empty(nodes) for name in ("uniformity", "weight")},
            loss=np.empty(self.tables.laid.shape),
            speeds=np.empty((2, pipes)),
        )
        head, flow = np.ascontiguousarray(head), np.ascontiguousarray(flow)
        system = self.model, self.tables, self._links, self._pattern
        return at, _linearise(*system, at, load, head, flow)


@kernel
def _linearise(
    model: Model,
    tables: GradientTables,
    links: Links,
    pattern: NodalPattern,
    at: Gradient,
    load: Ints,
    heads: Floats,
    flows: Floats,
) -> int:
    """Fill `at`, and return the state that it is of."""
    rank, demand = np.empty(len(at.flow), np.int64), np.empty(heads.shape[1])
    _measure_pipes(model, tables, at, load, flows, rank)
    worst, least = 0, np.inf
    for state in range(len(load)):
        required = tables.required_head[load[state]]
        resilience = _resilience(links, at, required, heads[state], flows[state], demand)[0]
        if resilience < least:
            worst, least = state, resilience
    head, flow, required = heads[worst], flows[worst], tables.required_head[load[worst]]
    _solve_adjoint(model, links, pattern, at, rank, required, head, flow)
    return worst


@kernel
def _solve_adjoint(
    model: Model,
    links: Links,
    pattern: NodalPattern,
    at: Gradient,
    rank: Ints,
    required: Floats,
    head: Floats,
    flow: Floats,
) -> None:
    """Fill the rest of `at`, for this state."""
    demand = np.empty(len(head))
    resilience, spare = _resilience(links, at, required, head, flow, demand)
    by_power = -min(resilience, 1.0) / spare
    a, b = np.empty(len(flow)), np.empty(len(flow))
    factors, inverse = np.empty((len(pattern.rows), 2)), np.empty((len(pattern.rows), 2))
    adjoint, every = np.zeros((len(head), 1)), np.full(len(head), True)
    fill_conductances(model, links, rank, head, flow, a, b)
    nodal_matrix.factorise(pattern, a, b, factors)
    nodal_matrix.select_inverse(pattern, factors, every, inverse)
    for node in range(len(required)):
        adjoint[pattern.place[node], 0] = at.uniformity[node] * demand[node] / spare
        at.weight[node] *= max(demand[node] * (head[node] - required[node]) / spare, 0.0)
    _weigh_power(links, pattern, head, flow, a, b, by_power, adjoint)
    nodal_matrix.solve_transposed(pattern, factors, every, adjoint)

    for pipe in range(len(rank)):
        way, start, end = math.copysign(1.0, flow[pipe]), pattern.start[pipe], pattern.end[pipe]
        given = by_power * _power_of_flow(links, len(required), head, pipe)
        at.gain[pipe] = way * (given + adjoint[end, 0] - adjoint[start, 0])
        at.drop[pipe] = way * (head[links.start[pipe]] - head[links.end[pipe]])
        at.flow[pipe], at.conductance[pipe] = max(abs(flow[pipe]), 1e-12), a[pipe]
        at.resistance[pipe] = nodal_matrix.resistance_across(pattern, inverse, pipe)
        losses(model.table, model.knot_spacing, pipe, at.flow[pipe], at.loss[pipe])


@routine
def _measure_pipes(
    model: Model, tables: GradientTables, at: Gradient, load: Ints, flows: Floats, rank: Ints
) -> None:
    """Fill each pipe's `rank` and `speeds`, and each node's `uniformity` and share of `weight`."""
    for pipe in range(len(rank)):
        rank[pipe], slowest, fastest = at.ranks[model.decision[pipe]], 0.0, np.inf
        for state in range(len(load)):
            size = abs(flows[state, pipe])
            if size > 0:
                slowest = max(slowest, tables.min_velocity[load[state], pipe] / size)
                fastest = min(fastest, model.max_velocity[load[state], pipe] / size)
        at.speeds[0, pipe], at.speeds[1, pipe] = slowest, fastest
    for node in range(len(at.weight)):
        total, count, level = 0.0, 0.0, 0
        for end in range(model.first_touching[node], model.first_touching[node + 1]):
            pipe = model.touching[end]
            total += tables.diameters[pipe, rank[pipe]]
            count += tables.laid[pipe, rank[pipe]]
            level = max(level, tables.level[pipe, rank[pipe]])
        at.uniformity[node] = total * tables.reciprocal[level] / count if count else 1.0
        at.weight[node] = 1 / max(count, 1.0) if node < model.demand.shape[1] else 0.0


@routine
def _resilience(
    links: Links, at: Gradient, required: Floats, head: Floats, flow: Floats, demand: Floats
) -> tuple[float, float]:
    """Of one state, with its denominator; infinite and 1 if it has none. Fills `demand`."""
    surplus = spare = most = 0.0
    for node in range(len(demand)):
        demand[node] = 0.0
    for link in range(len(flow)):
        demand[links.start[link]] -= flow[link]
        demand[links.end[link]] += flow[link]
        spare += flow[link] * _power_of_flow(links, len(required), head, link)
    for node in range(len(required)):
        surplus += at.uniformity[node] * demand[node] * (head[node] - required[node])
        spare, most = spare - demand[node] * required[node], max(most, abs(demand[node]))
    return (surplus / spare, spare) if spare > 0 and most > LEAST_DEMAND else (np.inf, 1.0)


@routine
def _is_pump(links: Links, link: int) -> bool:
    device = link - len(links.absent)
    return device >= 0 and links.kind[device] <= POWER_PUMP


@routine
def _power_of_flow(links: Links, junctions: int, head: Floats, link: int) -> float:
    """What the sources and pumps supply for each m³/s in a link."""
    start, end = links.start[link], links.end[link]
    given = head[start] * (start >= junctions) - head[end] * (end >= junctions)
    return given + head[end] - head[start] if _is_pump(links, link) else given


@routine
def _weigh_power(
    links: Links,
    pattern: NodalPattern,
    head: Floats,
    flow: Floats,
    a: Floats,
    b: Floats,
    by_power: float,
    adjoint: Floats,
) -> None:
    """Add what each junction's head does to the resilience through the power that is supplied."""
    for link in range(len(flow)):
        given = _power_of_flow(links, pattern.junctions, head, link)
        lifted = flow[link] if _is_pump(links, link) else 0.0
        adjoint[pattern.start[link], 0] += by_power * (given * a[link] - lifted)
        adjoint[pattern.end[link], 0] -= by_power * (given * b[link] - lifted)
    for source in range(pattern.junctions, len(head)):
        adjoint[source, 0] = 0.0


@routine
def hydraulic_gain(
    model: Model, at: Gradient, pipe: int, new: int, alone: float
) -> tuple[float, float]:
    """The resilience that another rank brings, uniformity apart, and the share of the flow that
    then stays. The pipe's own loss is taken as quadratic, and the rest of the network as linear.

    With `alone` at 1 water shifts freely to or from the pipe. At 0 it keeps its flow, as it does
    when the pipes beside it change too.
    """
    old, flow, conductance = at.ranks[model.decision[pipe]], at.flow[pipe], at.conductance[pipe]
    if not conductance:
        if model.fastest[pipe, old] or not model.fastest[pipe, new]:
            return 0.0, 1.0  # it is closed, or there is still no pipe
        law = model.table, model.knot_spacing
        laid = resized(law[0], law[1], pipe, new, 0.0, at.drop[pipe], at.resistance[pipe], 1.0)
        return at.gain[pipe] * laid[0], 1.0
    share = alone * min(max(1 - conductance * at.resistance[pipe], 0.0), 1.0)
    loss, shed = at.loss[pipe, new], share * conductance
    rise, kept = loss - at.loss[pipe, old], flow * (1 - share)
    # The root of that quadratic, in a form that holds where no water is shed.
    root = math.sqrt(kept * kept + 4 * loss * shed * (kept + at.loss[pipe, old] * shed))
    added = 2 * flow * rise / (2 * loss * shed + kept + root)
    return -at.gain[pipe] * conductance * added, 1 - added * shed / flow

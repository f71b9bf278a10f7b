"""Build a proof's model of a problem, and the box that holds all its feasible designs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.proof.arrays import HIGH, LOW, NONE, Box, Model
from algorithms.proof.cycles import Cycles, cycles_of, flow_bounds
from algorithms.proof.loss_tables import capacity, flows_within_limits, loss_table
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.headloss import head_loss
from hydraulics.loads import LoadCase
from hydraulics.problem import Problem
from hydraulics.solvers.verifier import CLOSE_MARGIN
from hydraulics.topology import Graph

# Every limit is widened by this much (m or m/s), so that a bound also holds for the designs that
# EPANET's inexact solution puts just inside a limit.
TOLERANCE = CLOSE_MARGIN
KNOTS = 500_000  # in all the tables
_LEAST_SEGMENTS, _MOST_SEGMENTS = 24, 768


class _Case(NamedTuple):
    """One load case, with its own numbering of nodes, chains and components."""

    cycles: Cycles
    head: Floats  # [nodes, 2]
    source_drop: Floats  # [arcs]
    flow_limits: Floats  # [arcs, options, 2]


def build_model(problem: Problem, knots: int = KNOTS) -> tuple[Model, Box]:
    """The model of a problem whose load cases are all plain, and its root box."""
    absent, loads = problem.option_sizing.diameter.T == 0, problem.loads
    problem = _with_stand_ins(problem)
    cases = [_case(problem, load, absent) for load in loads]
    cycles = _joined([case.cycles for case in cases], len(problem.network.node_ids))
    head = np.concatenate([case.head for case in cases])
    flow_limits = np.concatenate([case.flow_limits for case in cases])
    arcs, looped = len(cycles.pipe), cycles.component != NONE
    scale = max(flow_limits[..., HIGH].max(), *(np.abs(load.demand).sum() for load in loads), 1e-6)
    rounding = (arcs + len(head) + 64) * 2.0**-50
    flow_limits[..., HIGH] += rounding * scale

    continuity = np.full(len(head), NONE)
    continuity[cycles.balanced] = arcs + np.arange(len(cycles.balanced))
    first_energy = arcs + len(cycles.balanced)
    decision, cost = _decisions(problem, cycles.pipe)
    model = Model(
        start=cycles.start,
        end=cycles.end,
        pipe=cycles.pipe,
        decision=decision,
        chain=cycles.chain,
        sign=cycles.sign,
        base_flow=cycles.base_flow,
        source_drop=np.concatenate([case.source_drop for case in cases]),
        flow_limits=np.ascontiguousarray(flow_limits),
        continuity=continuity,
        energy=np.where(looped, first_energy + cycles.component, NONE),
        equations=first_energy + int(cycles.component.max()) + 1,
        cost=cost,
        arc_count=np.bincount(decision, minlength=len(cost)),
        **_tables(problem, cycles.pipe, flow_limits[..., HIGH], absent, knots),
        flow_scale=float(scale),
        rounding=rounding,
    )
    shift = np.zeros((cycles.chain.max() + 1, 2))
    shift[cycles.chain[looped]] = -3 * scale, 3 * scale
    return model, Box(shift, head, np.isfinite(cost))


def _with_stand_ins(problem: Problem) -> Problem:
    """With a wide pipe for each option that lays none, so that every option has a curve."""
    decisions = []
    for decision in problem.decisions:
        options = (
            replace(each, diameter=1.0, roughness=None) if each.action == "none" else each
            for each in decision.options
        )
        decisions.append(replace(decision, options=tuple(options)))
    return replace(problem, decisions=tuple(decisions))


def _case(problem: Problem, load: LoadCase, absent: Bools) -> _Case:
    """`absent` [pipes, options] is where no pipe is laid."""
    network, graph = problem.network, Graph.of(problem.network)
    graph = replace(graph, open=graph.open & (np.arange(len(graph.open)) != load.closed_link))
    cycles = cycles_of(graph.shortest_path_forest(network.length), load.demand)
    always_fed, junctions = (
        replace(graph, open=graph.open & ~absent.any(axis=1)).fed,
        graph.junction_count,
    )
    head = _head_bounds(problem, load, graph.fed, always_fed) - load.source_head.max()
    source = np.where(np.arange(len(head)) < junctions, 0.0, head[:, LOW])

    def largest_flow(loss: Floats) -> Floats:
        by_pipe = np.zeros(network.pipe_count)
        by_pipe[cycles.pipe] = loss
        return capacity(problem, by_pipe)[:, cycles.pipe]

    start, end = head[cycles.start], head[cycles.end]
    fall = np.maximum(start[:, HIGH] - end[:, LOW], end[:, HIGH] - start[:, LOW])
    drawn, between_sources = flow_bounds(cycles, load.source_head, junctions)
    most = np.maximum(drawn, largest_flow(between_sources) if between_sources.any() else 0.0)
    limits = flows_within_limits(problem, load, TOLERANCE)[:, :, cycles.pipe]
    limits[HIGH] = np.minimum(np.minimum(limits[HIGH], most), largest_flow(fall + TOLERANCE))
    limits[:, absent[cycles.pipe].T] = 0.0
    return _Case(cycles, head, source[cycles.start] - source[cycles.end], limits.T)


def _head_bounds(problem: Problem, load: LoadCase, fed: Bools, always_fed: Bools) -> Floats:
    """[nodes, 2] The lowest head is at a source or a demand, and the highest at a source or an
    inflow. Below the lowest source no pipe carries more than all the demands, and above the
    highest none carries more than all the inflows.

    Junctions with no demand that a design cuts off are all put at the highest source's head.
    """
    demand, sources, sides = load.demand, load.source_head, []
    for sign, limit in (-1.0, load.min_head), (1.0, load.max_head):
        extreme, level = fed & (sign * demand < 0), (sign * sources).max()
        flow = np.full(problem.network.pipe_count, np.abs(demand[extreme]).sum())
        losses = head_loss(problem, problem.option_sizing, flow)[0].max(axis=0).sum()
        bound = np.minimum(sign * limit, level + 1.001 * losses) + TOLERANCE
        bound = np.minimum(bound, bound[extreme].max(initial=level + TOLERANCE))
        may_be_idle = ~always_fed & (demand == 0)
        bound[may_be_idle] = np.maximum(bound[may_be_idle], sign * sources.max())
        sides.append(np.concatenate([np.where(fed, sign * bound, sources.max()), sources]))
    return np.stack(sides, axis=1)


def _joined(cases: list[Cycles], nodes: int) -> Cycles:
    """The load cases side by side, as one network."""
    moved, chains, components = [], 0, 0
    for index, each in enumerate(cases):
        first = index * nodes
        component = np.where(each.component == NONE, NONE, each.component + components)
        ends = {name: getattr(each, name) + first for name in ("start", "end", "balanced")}
        moved.append(each._replace(chain=each.chain + chains, component=component, **ends))
        chains, components = chains + each.chain.max() + 1, components + each.component.max() + 1
    return Cycles(*map(np.concatenate, zip(*moved, strict=True)))


def _decisions(problem: Problem, pipe: Ints) -> tuple[Ints, Floats]:
    """Each arc's decision, and the options' costs. The problem's own decisions come first."""
    decision, costs = problem.decision_of_pipe[pipe], problem.option_costs
    fixed = decision < 0
    decision[fixed] = len(costs) + np.arange(fixed.sum())
    free = np.full((fixed.sum(), costs.shape[1]), np.inf)
    free[:, 0] = 0.0
    return decision, np.concatenate([costs, free])


def _tables(
    problem: Problem, pipe: Ints, most_flow: Floats, absent: Bools, knots: int
) -> dict[str, Floats]:
    reach = np.full((problem.network.pipe_count, most_flow.shape[1]), most_flow.min())
    np.maximum.at(reach, pipe, most_flow)
    segments = min(max(knots // reach.size, _LEAST_SEGMENTS), _MOST_SEGMENTS)
    losses, error = loss_table(problem, reach.T, segments)
    return {"knots": losses, "reach": reach, "error": np.where(absent, np.inf, error)}

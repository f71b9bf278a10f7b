"""The problem as flat arrays for the kernels, with head loss as a look-up table."""

import math
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import routine
from hydraulics.gradients import velocity_at_gradient
from hydraulics.headloss import duplicate_flow, head_loss
from hydraulics.limits import GRADIENT, HEAD, VELOCITY
from hydraulics.problem import Problem, Sizing
from hydraulics.topology import Graph

# Under every formula, loss / flow^(15/8) is nearly a straight line in flow^(1/8). So a short table
# serves all formulas, duplicates and minor losses, and a look-up needs square roots alone.
_KNOTS = 32
_NO_PIPE = 1e20  # in the table


class Model(NamedTuple):
    """A decision's options are ranked from the most head loss to the least.

    A pipe that stays as it is belongs to one last decision, whose only option is free.
    """

    # Pipes that can carry water. Nodes are junctions, then sources.
    pipes: Ints  # [pipes] index in the network
    start: Ints  # [pipes]
    end: Ints  # [pipes]
    first_touching: Ints  # [nodes + 1] where a node's pipes begin in `touching`
    touching: Ints

    decision: Ints  # [pipes]
    first_member: Ints  # [decisions + 2] where a decision's pipes begin in `members`
    members: Ints
    ranks: Ints  # [decisions + 1] how many options it has
    option: Ints  # [decisions + 1, ranks] the problem's index of each
    cost: Floats  # [decisions + 1, ranks] above the decision's cheapest option

    table: Floats  # [pipes, knots, ranks]
    knot_spacing: float
    fastest: Floats  # [pipes, ranks] m/s at 1 m³/s in the faster of pipe and duplicate, or 0
    slowest: Floats  # [pipes, ranks] and in the slower

    demand: Floats  # [loads, junctions]
    source_head: Floats  # [loads, sources]
    min_head: Floats  # [loads, junctions]
    max_head: Floats  # [loads, junctions]
    min_velocity: Floats  # [loads, pipes]
    max_velocity: Floats  # [loads, pipes]
    head_range: float  # m, the most head that there is to spend


def build_model(problem: Problem, graph: Graph, every_pipe: bool = False) -> Model:
    """Without `every_pipe`, those that are closed or have no path to a source are left out."""
    network, loads, decisions = problem.network, problem.loads, len(problem.decisions)
    fed = np.concatenate([graph.fed, np.ones(graph.node_count - graph.junction_count, bool)])
    pipes = np.flatnonzero((graph.open & fed[graph.start] | every_pipe)[: network.pipe_count])
    start, end = network.start[pipes], network.end[pipes]
    first_touching, touching = _lists(np.concatenate([start, end]), graph.node_count)
    decision = problem.decision_of_pipe[pipes] % (decisions + 1)
    first_member, members = _lists(decision, decisions + 1)

    demand = np.array([load.demand for load in loads])
    most_flow = max(float(np.abs(demand).sum(axis=1).max()), 1e-3)
    # Pumps, tanks and fires can drive more than the demands.
    spacing = math.pow(most_flow * (8 if every_pipe else 1), 1 / 8) / (_KNOTS - 1)
    roots = spacing * np.maximum(np.arange(_KNOTS), 0.5)
    flows, (sizing, absent) = np.float_power(roots, 8), laid_pipes(problem)
    every = np.ones(network.pipe_count)
    table = np.array([head_loss(problem, sizing, flow * every)[0][:, pipes] for flow in flows])
    table /= np.float_power(roots, 15)[:, None, None]
    table[:, absent[:, pipes]] = _NO_PIPE

    share = duplicate_flow(problem, sizing, most_flow / 10 * every) / (most_flow / 10)
    own = (1 - share) / (math.pi / 4 * np.square(sizing.diameter))
    area = math.pi / 4 * np.square(sizing.duplicate_diameter)
    beside = np.divide(share, area, out=own.copy(), where=area > 0)
    own[absent] = beside[absent] = 0.0

    cost = np.pad(problem.option_costs, ((0, 1), (0, 0)), constant_values=np.inf)
    cost[-1, 0] = 0.0
    resistance = np.zeros(cost.shape)
    np.add.at(resistance, decision, table[_KNOTS * 3 // 4].T)
    option = np.lexsort((cost, np.where(np.isfinite(cost), -resistance, np.inf)), axis=1)
    ranked = option[decision]

    source_head = np.array([load.source_head for load in loads])
    heads, velocities = problem.limits[HEAD], problem.limits[VELOCITY]
    fastest, max_velocity = np.maximum(own, beside), velocities.upper
    if problem.limits[GRADIENT].kinds and not every_pipe:
        fastest, max_velocity = _with_gradient(problem, fastest)
    min_head = np.where(graph.fed, heads.lower, -np.inf)
    lowest = np.where(np.isfinite(min_head), min_head, network.elevation[: len(graph.fed)]).min()
    return Model(
        pipes=pipes,
        start=start,
        end=end,
        first_touching=first_touching,
        touching=touching % max(len(pipes), 1),
        decision=decision,
        first_member=first_member,
        members=members,
        ranks=np.append(problem.option_counts, 1),
        option=option,
        cost=np.take_along_axis(cost - cost.min(axis=1, keepdims=True), option, 1),
        table=np.take_along_axis(table.transpose(2, 0, 1), ranked[:, None], 2).copy(),
        knot_spacing=spacing,
        fastest=np.take_along_axis(fastest.T[pipes], ranked, 1).copy(),
        slowest=np.take_along_axis(np.minimum(own, beside).T[pipes], ranked, 1).copy(),
        demand=demand,
        source_head=source_head,
        min_head=min_head,
        max_head=np.where(graph.fed, heads.upper, np.inf),
        min_velocity=velocities.lower.take(pipes, axis=1),
        max_velocity=max_velocity.take(pipes, axis=1),
        head_range=max(float(source_head.max() - lowest), 1.0),
    )


def laid_pipes(problem: Problem) -> tuple[Sizing, Bools]:
    """[options, pipes] the pipes that can carry water, and where there is none.

    A duplicate takes the place of a pipe that stays closed. Any pipe stands in for none.
    """
    network, sizing = problem.network, problem.option_sizing
    operated = np.isin(np.arange(network.pipe_count), list(network.equipment.operated_links))
    closed = network.closed & ~operated
    diameter = np.where(closed, sizing.duplicate_diameter, sizing.diameter)
    roughness = np.where(closed, sizing.duplicate_roughness, sizing.roughness)
    absent = diameter == 0
    diameter[absent], roughness = 1.0, np.where(absent, network.roughness, roughness)
    beside = np.where(closed, 0.0, sizing.duplicate_diameter)
    return Sizing(diameter, roughness, beside, sizing.duplicate_roughness), absent


def flow_at_gradient(problem: Problem, load: int) -> Floats:
    """[options, pipes] m³/s at the load case's `max_gradient`, in a pipe and its duplicate."""
    sizing = laid_pipes(problem)[0]
    own, beside = velocity_at_gradient(problem, sizing, load)
    beside = np.where(sizing.duplicate_diameter > 0, beside, 0.0)
    squares = own * np.square(sizing.diameter) + beside * np.square(sizing.duplicate_diameter)
    return math.pi / 4 * squares


def _with_gradient(problem: Problem, fastest: Floats) -> tuple[Floats, Floats]:
    """`fastest` and the maximum velocities, changed so that they hold the gradient too."""
    most_flow, most = flow_at_gradient(problem, 0), problem.limits[VELOCITY].upper
    by_gradient = np.isfinite(most_flow[0]) & ~np.isfinite(most[0])
    most = np.where(by_gradient, 1.0, most)
    equivalent = np.where(np.isfinite(most[0]), most[0], 0.0) / most_flow
    return np.where(by_gradient, equivalent, np.maximum(fastest, equivalent)), most


def members_of(model: Model, decisions: Ints) -> tuple[Ints, Ints]:
    """For each pipe of `decisions`: its decision's place in that list, and the pipe."""
    first = model.first_member[decisions]
    sizes = model.first_member[decisions + 1] - first
    owner = np.repeat(np.arange(len(decisions)), sizes)
    return owner, model.members[(first - np.cumsum(sizes) + sizes)[owner] + np.arange(len(owner))]


def _lists(owner: Ints, owners: int) -> tuple[Ints, Ints]:
    """The indices that each owner has, end to end, and where each owner's begin."""
    order = np.argsort(owner, kind="stable")
    return np.searchsorted(owner[order], np.arange(owners + 1)), order


@routine
def _eighth_root(value: float) -> float:
    return math.sqrt(math.sqrt(math.sqrt(value)))


@routine
def loss_and_slope(
    table: Floats, spacing: float, pipe: int, rank: int, flow: float
) -> tuple[float, float]:
    """Head loss in m, with the sign of `flow`, and its slope in m per m³/s."""
    size = max(abs(flow), 1e-12)
    root = _eighth_root(size)
    place = root / spacing
    knot = min(int(place), _KNOTS - 2)
    rise = table[pipe, knot + 1, rank] - table[pipe, knot, rank]
    factor, scale = table[pipe, knot, rank] + rise * (place - knot), size / root
    return factor * scale * flow, max(15 * factor + rise * place, 8 * factor) / 8 * scale


@routine
def losses(table: Floats, spacing: float, pipe: int, flow: float, found: Floats) -> None:
    """Fill `found` with the head loss under each option, at a flow above zero."""
    root = _eighth_root(flow)
    place = root / spacing
    knot, scale = min(int(place), _KNOTS - 2), flow * flow / root
    for rank in range(table.shape[2]):
        rise = table[pipe, knot + 1, rank] - table[pipe, knot, rank]
        found[rank] = (table[pipe, knot, rank] + rise * (place - knot)) * scale

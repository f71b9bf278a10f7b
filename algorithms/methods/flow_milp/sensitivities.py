"""The slack of each limit, and its sensitivity to a change of option.

A change of option adds head loss to a pipe at its present flow, and the linearised network gives
the effect. The effects of several changes add up, so choosing among them is an integer program.
"""

from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.laplacian import banded_order, factorise, substitute
from algorithms.methods.flow_milp.model import Model, loss_and_slope, members_of
from algorithms.methods.flow_milp.neighbourhoods import Moves
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel
from hydraulics.topology import Graph

# A pipe at rest has no resistance to a change, so its slope is taken at no less than this, m/s.
_LEAST_VELOCITY = 0.02


class Limits(NamedTuple):
    """The limits that exist, by load case. A slack is `sign × (head or velocity - bound)`."""

    place: Ints  # [nodes] row in the Laplacian
    first: Ints  # [loads + 1] where each load case's limits begin
    entry: Ints  # [limits] into `_side_by_side`
    sign: Floats  # [limits]
    bound: Floats  # [limits]
    pipe: Ints  # [limits] the pipe, or one at the junction
    across: Ints  # [limits, 2] the two rows whose difference in head moves it
    of_pipe: Ints  # [loads, 2, pipes] a pipe's minimum and maximum velocity; -1 if it has none


class Linearised(NamedTuple):
    ranks: Ints  # [decisions + 1]
    flow: Floats  # [loads, pipes]
    conductance: Floats  # [loads, pipes] m³/s for a metre
    factors: Floats
    rate: Floats  # [limits] the slack that a metre across it gives


def _side_by_side(*parts: np.ndarray) -> np.ndarray:
    """Values for minimum heads, maximum heads, minimum and maximum velocities, by load case."""
    return np.concatenate(parts, axis=1).ravel()


def list_limits(model: Model, graph: Graph) -> Limits:
    (loads, junctions), pipes = model.demand.shape, len(model.pipes)
    least_velocity = np.where(model.min_velocity > 0, model.min_velocity, -np.inf)
    bound = _side_by_side(model.min_head, model.max_head, least_velocity, model.max_velocity)
    entry, place = np.flatnonzero(np.isfinite(bound)), banded_order(graph)
    load, kind = np.divmod(entry, len(bound) // loads)

    def spread(at_junctions: Ints, at_pipes: Ints) -> Ints:
        return np.concatenate([at_junctions, at_junctions, at_pipes, at_pipes])[kind]

    number = np.full(len(bound), -1)
    number[entry] = np.arange(len(entry))
    touching = model.touching.take(model.first_touching[:junctions], mode="clip")
    one = spread(place[:junctions], place[model.start])
    other = spread(np.full(junctions, junctions), place[model.end])
    return Limits(
        place=place,
        first=np.searchsorted(load, np.arange(loads + 1)),
        entry=entry,
        sign=np.repeat([1.0, -1.0, 1.0, -1.0], [junctions, junctions, pipes, pipes])[kind],
        bound=bound[entry],
        pipe=spread(touching, np.arange(pipes)),
        across=np.column_stack([one, other]),
        of_pipe=number.reshape(loads, -1)[:, 2 * junctions :].reshape(loads, 2, pipes).copy(),
    )


def slacks(model: Model, limits: Limits, ranks: Ints, head: Floats, flow: Floats) -> Floats:
    """[limits] in m or m/s, negative where a limit is missed."""
    chosen, size = (np.arange(flow.shape[1]), ranks[model.decision]), np.abs(flow)
    values = _side_by_side(head, head, size * model.slowest[chosen], size * model.fastest[chosen])
    return limits.sign * (values[limits.entry] - limits.bound)


def linearise(model: Model, limits: Limits, ranks: Ints, flow: Floats) -> Linearised:
    chosen = np.arange(flow.shape[1]), ranks[model.decision]
    sizes = np.maximum(np.abs(flow), _LEAST_VELOCITY / model.fastest[chosen])
    conductance = _conductances(model.table, model.knot_spacing, chosen[1], sizes)
    gain, ones = np.copysign(conductance, flow), np.ones(model.demand.shape)
    rate = _side_by_side(ones, ones, gain * model.slowest[chosen], gain * model.fastest[chosen])
    factors = factorise(model, limits.place, conductance)
    return Linearised(ranks, flow, conductance, factors, limits.sign * rate[limits.entry])


def effects(model: Model, limits: Limits, at: Linearised, moves: Moves, alone: float) -> Floats:
    """[moves, limits] the change in each slack.

    With `alone` at 1 a move is judged by itself, so water shifts to or from its pipe. At 0 the
    pipe keeps its flow, as it does when several changes offset one another.
    """
    owner, pipes = members_of(model, moves.region)
    columns = np.arange(len(pipes))
    start, end = limits.place[model.start[pipes]], limits.place[model.end[pipes]]
    found = np.zeros((len(moves.rank), len(limits.bound)))
    for load, factor in enumerate(at.factors):
        # The change in heads for a metre of loss in each pipe.
        heads, conductance = np.zeros((len(factor), len(pipes))), at.conductance[load, pipes]
        heads[start, columns], heads[end, columns] = conductance, -conductance
        substitute(factor, heads)
        shed = alone * conductance * np.maximum(1 - heads[start, columns] + heads[end, columns], 0)
        _add_effects(model, limits, at, moves, load, owner, pipes, heads, shed, found)
    return found


@kernel
def _conductances(table: Floats, spacing: float, rank: Ints, flow: Floats) -> Floats:
    found = np.empty(flow.shape)
    for load in range(len(flow)):
        for pipe in range(len(rank)):
            slope = loss_and_slope(table, spacing, pipe, rank[pipe], flow[load, pipe])[1]
            found[load, pipe] = 1 / slope
    return found


@kernel
def _add_effects(
    model: Model,
    limits: Limits,
    at: Linearised,
    moves: Moves,
    load: int,
    owner: Ints,
    pipes: Ints,
    heads: Floats,
    shed: Floats,
    found: Floats,
) -> None:
    """One load case's share. `shed` is the flow that leaves a pipe for a metre of added loss."""
    first, last = limits.first[load], limits.first[load + 1]
    unit = np.empty((len(pipes), last - first))
    for row in range(first, last):
        one, other, rate = heads[limits.across[row, 0]], heads[limits.across[row, 1]], at.rate[row]
        for column in range(len(pipes)):
            unit[column, row - first] = rate * (one[column] - other[column])

    table, spacing = model.table, model.knot_spacing
    for column, pipe in enumerate(pipes):
        index, flow, rank = owner[column], at.flow[load, pipe], at.ranks[model.decision[pipe]]
        loss, slope = loss_and_slope(table, spacing, pipe, rank, flow)
        for move in range(moves.first[index], moves.first[index + 1]):
            new = moves.rank[move]
            if new == rank:
                continue
            new_loss, new_slope = loss_and_slope(table, spacing, pipe, new, flow)
            added = (new_loss - loss) / max(1 + shed[column] * (new_slope - slope), 1e-3)
            target, source = found[move, first:last], unit[column]
            for row in range(last - first):
                target[row] += added * source[row]
            # The pipe's own flow feels the added loss, and its size moves its own velocity limits.
            for side, speed in enumerate((model.slowest, model.fastest)):
                row = limits.of_pipe[load, side, pipe]
                if row >= 0:
                    room = limits.bound[row] * (1 - speed[pipe, rank] / speed[pipe, new])
                    found[move, row] += limits.sign[row] * room - at.rate[row] * added

"""The arrays that a proof's kernels share, and the reading of the head-loss tables.

An arc is an open pipe in one load case, and a node is a junction or a source in one load case. The
flow in an arc is its base flow, which meets the demands along a spanning forest, plus a shift. The
shifts form a circulation. Arcs that lie in the same loops form a chain, and have one shift.
"""

import math
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import routine

LOW, HIGH = 0, 1
NONE = -1


class Model(NamedTuple):
    """A problem as a proof sees it, in SI. Heads count from the load case's highest source."""

    # [arcs]
    start: Ints  # node
    end: Ints  # node
    pipe: Ints
    decision: Ints  # an arc whose pipe is not decided has one of its own, with one option
    chain: Ints  # the arcs that are in no loop make a chain whose shift is zero
    sign: Floats  # the arc's shift is this times its chain's
    base_flow: Floats
    source_drop: Floats  # the head at its start less that at its end, counting only sources
    flow_limits: Floats  # [arcs, options, 2] the least and the most flow in either direction

    # The equations, numbered as their multipliers are. That of arc a's head loss is a.
    continuity: Ints  # [nodes] or NONE
    energy: Ints  # [arcs] that of its biconnected component, or NONE
    equations: int

    cost: Floats  # [decisions, options]
    arc_count: Ints  # [decisions]

    # The tables of `loss_tables`.
    knots: Floats  # [pipes, options, segments + 1]
    reach: Floats  # [pipes, options] the flow at the last knot
    error: Floats  # [pipes, options] infinite for an option that lays no pipe

    flow_scale: float  # no flow and no sum of demands is larger
    rounding: float  # more than the relative error of any sum over the arcs and nodes


class Box(NamedTuple):
    """A set of designs: those of allowed options whose shifts and heads lie in these intervals."""

    shift: Floats  # [chains, 2] m³/s
    head: Floats  # [nodes, 2] m
    allowed: Bools  # [decisions, options]

    def copy(self) -> "Box":
        return Box(self.shift.copy(), self.head.copy(), self.allowed.copy())

    def of_design(self, design: Ints) -> "Box":
        """A copy in which the problem's own decisions have only this design's options."""
        alone = self.copy()
        alone.allowed[: len(design)] = design[:, None] == np.arange(self.allowed.shape[1])
        return alone


@routine
def table_loss(model: Model, pipe: int, option: int, flow: float) -> float:
    """The tabulated loss, with the sign of `flow`."""
    segments = model.knots.shape[2] - 1
    place = abs(flow) / model.reach[pipe, option] * (segments * segments)
    knot = int(min(math.sqrt(place), segments - 1))
    before, after = model.knots[pipe, option, knot], model.knots[pipe, option, knot + 1]
    return math.copysign(before + (after - before) * (place - knot * knot) / (2 * knot + 1), flow)


@routine
def table_flow(model: Model, pipe: int, option: int, loss: float) -> float:
    """The inverse of `table_loss`. Both continue the last segment beyond the table."""
    segments = model.knots.shape[2] - 1
    knot, beyond = 0, segments
    while beyond - knot > 1:
        middle = (knot + beyond) // 2
        if model.knots[pipe, option, middle] <= abs(loss):
            knot = middle
        else:
            beyond = middle
    before, after = model.knots[pipe, option, knot], model.knots[pipe, option, knot + 1]
    place = knot * knot + (abs(loss) - before) / (after - before) * (2 * knot + 1)
    return math.copysign(place / (segments * segments) * model.reach[pipe, option], loss)


@routine
def arc_flows(model: Model, arc: int, low: float, high: float) -> tuple[float, float]:
    """The flows of an arc whose chain's shift is from `low` to `high`, rounded outward."""
    one, other = model.sign[arc] * low, model.sign[arc] * high
    base, slack = model.base_flow[arc], model.rounding * model.flow_scale
    return base + min(one, other) - slack, base + max(one, other) + slack


@routine
def arc_losses(model: Model, box: Box, arc: int) -> tuple[float, float]:
    """The least and the most loss that the heads at an arc's ends allow, rounded outward."""
    start, end = model.start[arc], model.end[arc]
    least = box.head[start, LOW] - box.head[end, HIGH]
    most = box.head[start, HIGH] - box.head[end, LOW]
    return least - model.rounding * abs(least), most + model.rounding * abs(most)

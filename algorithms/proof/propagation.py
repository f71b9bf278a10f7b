"""Tighten a box by interval propagation through the head losses and continuity."""

import numpy as np

from algorithms.proof.arrays import (
    HIGH,
    LOW,
    NONE,
    Box,
    Model,
    arc_flows,
    arc_losses,
    table_flow,
    table_loss,
)
from hydraulics.arrays import Floats
from hydraulics.compiled import kernel, routine

_MOST_SWEEPS = 12
_WORTH_A_SWEEP = 0.05  # the share of an interval that must have been cut


@kernel
def propagate(model: Model, box: Box) -> tuple[bool, Floats]:
    """Cut from `box` what no steady state can take.

    Returns:
        Whether anything is left, and the spans [arcs, options, 2, 2]: the flows that each option
        can still carry, backward and forward. An empty span ends before it starts.
    """
    arcs = len(model.start)
    spans = np.empty((arcs, model.cost.shape[1], 2, 2))
    inflow = np.empty((model.equations, 2))
    for sweep in range(_MOST_SWEEPS):
        cut = _balance(model, box, inflow)
        # Arcs are in order of distance from the sources, so heads travel far in either sweep.
        for step in range(arcs):
            arc = arcs - 1 - step if sweep % 2 else step
            cut = max(cut, _tighten_arc(model, box, spans, arc))
            if cut > 1:
                return False, spans
        if cut < _WORTH_A_SWEEP:
            break
    return True, spans


@routine
def _narrow(intervals: Floats, index: int, low: float, high: float) -> float:
    """Intersect an interval with another. Returns the share that was cut, or 2 if none is left."""
    width = intervals[index, HIGH] - intervals[index, LOW]
    low, high = max(intervals[index, LOW], low), min(intervals[index, HIGH], high)
    if low > high:
        return 2.0
    intervals[index, LOW], intervals[index, HIGH] = low, high
    return 1 - (high - low) / width if width > 0 else 0.0


@routine
def _narrow_shift(model: Model, box: Box, arc: int, one: float, other: float) -> float:
    """Keep an arc's shift between two values, given in either order."""
    one, other = model.sign[arc] * one, model.sign[arc] * other
    slack = model.rounding * model.flow_scale
    return _narrow(box.shift, model.chain[arc], min(one, other) - slack, max(one, other) + slack)


@routine
def _tighten_arc(model: Model, box: Box, spans: Floats, arc: int) -> float:
    """Find an arc's spans, and keep its flow and the heads at its ends to what they permit."""
    decision, pipe = model.decision[arc], model.pipe[arc]
    least_flow = least_loss = np.inf
    most_flow = most_loss = -np.inf
    for option in range(model.cost.shape[1]):
        low, high = _set_spans(model, box, spans, arc, option)
        if low > high:
            box.allowed[decision, option] = False
            continue
        error = model.error[pipe, option]
        least_flow, most_flow = min(least_flow, low), max(most_flow, high)
        least_loss = min(least_loss, table_loss(model, pipe, option, low) - error)
        most_loss = max(most_loss, table_loss(model, pipe, option, high) + error)
    if least_flow > most_flow:
        return 2.0
    base, start, end = model.base_flow[arc], model.start[arc], model.end[arc]
    return max(
        _narrow_shift(model, box, arc, least_flow - base, most_flow - base),
        _narrow_head(model, box, start, end, least_loss, most_loss),
        _narrow_head(model, box, end, start, -most_loss, -least_loss),
    )


@routine
def _narrow_head(model: Model, box: Box, node: int, other: int, least: float, most: float) -> float:
    """Keep the head at `node` from `least` to `most` above that at `other`."""
    low, high = box.head[other, LOW] + least, box.head[other, HIGH] + most
    return _narrow(
        box.head, node, low - model.rounding * abs(low), high + model.rounding * abs(high)
    )


@routine
def _set_spans(model: Model, box: Box, spans: Floats, arc: int, option: int) -> tuple[float, float]:
    """Set an option's backward and forward span, and return the interval that holds both."""
    low, high = np.inf, -np.inf
    pipe, chain = model.pipe[arc], model.chain[arc]
    slowest, fastest = model.flow_limits[arc, option, LOW], model.flow_limits[arc, option, HIGH]
    if box.allowed[model.decision[arc], option]:
        low, high = arc_flows(model, arc, box.shift[chain, LOW], box.shift[chain, HIGH])
        low, high = max(low, -fastest), min(high, fastest)
    if low <= high:
        least, most = arc_losses(model, box, arc)
        error = model.error[pipe, option]
        if table_loss(model, pipe, option, low) < least - error:
            low = table_flow(model, pipe, option, least - error)
        if table_loss(model, pipe, option, high) > most + error:
            high = table_flow(model, pipe, option, most + error)
    backward_end, forward_start = min(high, -slowest), max(low, slowest)
    spans[arc, option, 0, LOW], spans[arc, option, 0, HIGH] = low, backward_end
    spans[arc, option, 1, LOW], spans[arc, option, 1, HIGH] = forward_start, high
    return (
        low if low <= backward_end else forward_start,
        high if forward_start <= high else backward_end,
    )


@routine
def _balance(model: Model, box: Box, inflow: Floats) -> float:
    """Keep each shift to what the others at its junctions can balance. `inflow` is scratch."""
    for equation in range(model.equations):
        inflow[equation, LOW] = inflow[equation, HIGH] = 0.0
    cut = 0.0
    for narrowing in range(2):
        for arc in range(len(model.start)):
            for side in range(2):
                equation = model.continuity[model.end[arc] if side else model.start[arc]]
                if equation == NONE or model.energy[arc] == NONE:
                    continue
                inward, chain = 2.0 * side - 1, model.chain[arc]
                one = inward * model.sign[arc] * box.shift[chain, LOW]
                other = inward * model.sign[arc] * box.shift[chain, HIGH]
                if narrowing:
                    # If this shift has narrowed since it was added, these only come out wider.
                    low = max(one, other) - inflow[equation, HIGH]
                    high = min(one, other) - inflow[equation, LOW]
                    cut = max(cut, _narrow_shift(model, box, arc, inward * low, inward * high))
                else:
                    inflow[equation, LOW] += min(one, other)
                    inflow[equation, HIGH] += max(one, other)
    return cut

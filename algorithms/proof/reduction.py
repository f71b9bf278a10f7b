"""Raise a Lagrangian bound chain by chain, and cut from a box what would cost too much.

The Lagrangian lets each arc choose its own flow, though the arcs of a chain have one shift. So each
chain's interval is cut into cells, and in each cell its arcs' excesses over their least terms are
added up. A decision's reduced cost is shared equally among its arcs, so that none counts twice.
"""

import numpy as np

from algorithms.proof.arrays import HIGH, LOW, Box, Model, arc_flows
from algorithms.proof.lagrangian import Lagrangian, cell_bound
from hydraulics.arrays import Floats
from hydraulics.compiled import kernel, routine

CELLS = 12


@kernel
def reduce(model: Model, box: Box, spans: Floats, dual: Lagrangian, cutoff: float) -> float:
    """Cut from `box` the options, shifts and heads with which no design costs less than `cutoff`.

    Returns a bound on the designs that cost less. If it reaches `cutoff`, there are none.
    """
    arcs, options = spans.shape[:2]
    excess = np.empty((arcs, CELLS, options))
    arc_excess, chain_excess = np.empty((arcs, CELLS)), np.zeros((len(box.shift), CELLS))
    for arc in range(arcs):
        for cell in range(CELLS):
            arc_excess[arc, cell] = _set_excess(model, box, spans, dual, excess, arc, cell, cutoff)
            chain_excess[model.chain[arc], cell] += arc_excess[arc, cell]
    gain = _subtract_least(chain_excess)
    bound = dual.bound + gain * (1 - model.rounding)
    if bound < cutoff:
        room = cutoff - bound + model.rounding * (abs(cutoff) + abs(dual.bound))
        _cut_options(model, box, dual, excess, arc_excess, chain_excess, room)
        _cut_dear_options(box, dual, room + gain)
        _cut_shifts(box, chain_excess, room)
        _cut_heads(model, box, dual, room)
    return bound


@kernel
def excess_at(model: Model, box: Box, spans: Floats, dual: Lagrangian, shift: Floats) -> Floats:
    """[chains] about what each would add to the bound if its shift were held at `shift`."""
    excess, near = np.zeros(len(shift)), 1e-7 * model.flow_scale
    for arc in range(len(spans)):
        chain, decision, least = model.chain[arc], model.decision[arc], np.inf
        flow = model.base_flow[arc] + model.sign[arc] * shift[chain]
        for option in range(spans.shape[1]):
            above = _above_least(model, box, spans, dual, arc, option, flow - near, flow + near)
            share = dual.reduced_cost[decision, option] / model.arc_count[decision]
            least = min(least, above + share)
        excess[chain] += least
    return excess


@routine
def _above_least(
    model: Model,
    box: Box,
    spans: Floats,
    dual: Lagrangian,
    arc: int,
    option: int,
    first: float,
    last: float,
) -> float:
    """No more than the excess of an option's term over its least, at any flow between the two."""
    above = np.inf
    for side in range(2):
        low = max(spans[arc, option, side, LOW], first)
        high = min(spans[arc, option, side, HIGH], last)
        if low <= high:
            term = cell_bound(model, box, dual.prices, arc, option, low, high)[0]
            above = min(above, max(term - dual.least[arc, option], 0.0))
    return above


@routine
def _edge(box: Box, chain: int, cell: int) -> float:
    low, high = box.shift[chain, LOW], box.shift[chain, HIGH]
    return high if cell == CELLS else low + (high - low) * cell / CELLS


@routine
def _set_excess(
    model: Model,
    box: Box,
    spans: Floats,
    dual: Lagrangian,
    excess: Floats,
    arc: int,
    cell: int,
    cutoff: float,
) -> float:
    """Set how far each option's term lies above its least within a cell. Returns the arc's excess:
    the least of those, each with the arc's share of the option's reduced cost."""
    chain, decision = model.chain[arc], model.decision[arc]
    first, last = arc_flows(model, arc, _edge(box, chain, cell), _edge(box, chain, cell + 1))
    fixed, least = box.shift[chain, LOW] == box.shift[chain, HIGH], np.inf
    for option in range(excess.shape[2]):
        reduced_cost, above = dual.reduced_cost[decision, option], np.inf
        if fixed:
            above = 0.0
        elif dual.bound + reduced_cost < cutoff + model.rounding * abs(cutoff):
            above = _above_least(model, box, spans, dual, arc, option, first, last)
        excess[arc, cell, option] = above
        least = min(least, above + reduced_cost / model.arc_count[decision])
    return least


@routine
def _subtract_least(chain_excess: Floats) -> float:
    """Subtract from each chain's cells the least of them, and return the sum of those."""
    gain = 0.0
    for chain in range(len(chain_excess)):
        least = np.inf
        for cell in range(CELLS):
            least = min(least, chain_excess[chain, cell])
        for cell in range(CELLS):
            chain_excess[chain, cell] -= least if least < np.inf else 0.0
        gain += least
    return gain


@routine
def _cut_options(
    model: Model,
    box: Box,
    dual: Lagrangian,
    excess: Floats,
    arc_excess: Floats,
    chain_excess: Floats,
    room: float,
) -> None:
    """Keep an option only if each of its arcs has a cell in which it adds no more than `room`."""
    for arc in range(len(excess)):
        decision, chain = model.decision[arc], model.chain[arc]
        for option in range(excess.shape[2]):
            reduced_cost, fits = dual.reduced_cost[decision, option], False
            for cell in range(CELLS):
                if chain_excess[chain, cell] <= room:
                    own = excess[arc, cell, option] + reduced_cost / model.arc_count[decision]
                    fits |= chain_excess[chain, cell] + own - arc_excess[arc, cell] <= room
            if not fits:
                box.allowed[decision, option] = False


@routine
def _cut_dear_options(box: Box, dual: Lagrangian, room: float) -> None:
    for decision in range(len(box.allowed)):
        for option in range(box.allowed.shape[1]):
            if dual.reduced_cost[decision, option] > room:
                box.allowed[decision, option] = False


@routine
def _cut_shifts(box: Box, chain_excess: Floats, room: float) -> None:
    for chain in range(len(chain_excess)):
        first, last = 0, CELLS - 1
        while chain_excess[chain, first] > room:
            first += 1
        while chain_excess[chain, last] > room:
            last -= 1
        low, high = _edge(box, chain, first), _edge(box, chain, last + 1)
        box.shift[chain, LOW], box.shift[chain, HIGH] = low, high


@routine
def _cut_heads(model: Model, box: Box, dual: Lagrangian, room: float) -> None:
    for node in range(len(box.head)):
        low, high, price = box.head[node, LOW], box.head[node, HIGH], dual.prices.head[node]
        if abs(price) * (high - low) > room:
            width = room / abs(price) + model.rounding * (abs(low) + abs(high))
            if price > 0:
                box.head[node, HIGH] = min(low + width, high)
            else:
                box.head[node, LOW] = max(high - width, low)

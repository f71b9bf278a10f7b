"""The Lagrangian bound of a box, and the parts of the box that it rules out.

Every steady state meets three kinds of equation, where z is an arc's shift and Δ its head loss:

- head loss: Δ - head at the start + head at the end = 0, for each arc;
- continuity: the shifts into a junction add up to 0;
- energy (Tellegen's theorem): Σ z (Δ - source drop) = 0 over each biconnected component.

So subtracting any multiples of them changes no design's cost. Subtracting positive multiples of the
surpluses in `cut_sets` can only lower it. The least value of that difference over the box is thus a
lower bound, and it separates into one term for each decision and head.
The bound is true for any multipliers: good ones only make it higher.
"""

from typing import NamedTuple

import numpy as np

from algorithms.proof.arrays import HIGH, LOW, NONE, Box, Model, arc_losses, table_loss
from algorithms.proof.cut_sets import CutSets, inflow
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine

_MOST_HALVINGS = 10


class Prices(NamedTuple):
    """An arc's term at the flow q is `flow` × z + (`loss` + `energy` × z) × Δ, less
    `weight` × min(inflow / `need`, 1) for each cut set that the flow enters."""

    flow: Floats  # [arcs]
    loss: Floats
    energy: Floats
    head: Floats  # [nodes] a head's term is this times the head
    # As in `CutSets`, but only those with a positive multiplier, and by entry.
    origin: Floats
    first: Ints
    weight: Floats
    need: Floats


class Lagrangian(NamedTuple):
    bound: float
    prices: Prices
    least: Floats  # [arcs, options] no more than the least value of the arc's term
    best_flow: Floats  # [arcs, options, 2] about where it is least, in each span
    reduced_cost: Floats  # [decisions, options] what taking the option adds to the bound


@kernel
def lagrangian(
    model: Model, box: Box, spans: Floats, cuts: CutSets, multipliers: Floats, accuracy: float
) -> Lagrangian:
    """The bound, to within about `accuracy` for each arc, and less an allowance for rounding.

    `multipliers` are those of the equations, and then those of the cut sets.
    """
    arcs, options = spans.shape[:2]
    by_arc, by_entry = np.zeros((3, arcs)), np.empty((2, len(cuts.entered)))
    head, first = np.zeros(len(box.head)), np.zeros(2 * arcs + 1, np.int64)
    prices = Prices(
        by_arc[0], by_arc[1], by_arc[2], head, cuts.origin, first, by_entry[0], by_entry[1]
    )
    constant, size = _set_cut_prices(model, cuts, multipliers, prices)
    size += _set_prices(model, box, multipliers, prices)
    least, best_flow = np.full((arcs, options), np.inf), np.zeros((arcs, options, 2))
    value = model.cost.copy()
    for arc in range(arcs):
        for option in range(options):
            for side in range(2):
                low, high = spans[arc, option, side, LOW], spans[arc, option, side, HIGH]
                if low <= high and box.allowed[model.decision[arc], option]:
                    term, flow = _minimise(model, box, prices, arc, option, low, high, accuracy)
                    least[arc, option] = min(least[arc, option], term)
                    best_flow[arc, option, side] = flow
            value[model.decision[arc], option] += least[arc, option]
    bound = constant + _sum_least_terms(model, box, prices, value) - model.rounding * size
    return Lagrangian(bound, prices, least, best_flow, value)


@routine
def _set_cut_prices(
    model: Model, cuts: CutSets, multipliers: Floats, prices: Prices
) -> tuple[float, float]:
    """Returns the sum of the sets' multipliers, and a bound on the sizes of their terms."""
    constant = size = 0.0
    for index in range(len(cuts.need)):
        constant += max(multipliers[model.equations + index], 0.0) * (cuts.need[index] > 0)
    count = 0
    for way in range(len(cuts.first) - 1):
        for entry in range(cuts.first[way], cuts.first[way + 1]):
            index = cuts.entered[entry]
            weight, need = multipliers[model.equations + index], cuts.need[index]
            if weight > 0:
                prices.weight[count], prices.need[count], count = weight, need, count + 1
                size += weight * (1 + 2 * model.flow_scale / need)
        prices.first[way + 1] = count
    return constant, size + constant


@routine
def _set_prices(model: Model, box: Box, multipliers: Floats, prices: Prices) -> float:
    """Returns a bound on the sum of the sizes of all the numbers that the Lagrangian adds up."""
    size = 0.0
    for arc in range(len(model.start)):
        start, end, loss = model.start[arc], model.end[arc], -multipliers[arc]
        prices.loss[arc] = loss
        prices.head[start] -= loss
        prices.head[end] += loss
        head = 0.0
        for side in range(2):
            head += abs(box.head[start, side]) + abs(box.head[end, side])
        size += abs(loss) * head
        if model.energy[arc] != NONE:
            leaving = multipliers[model.continuity[start]] if model.continuity[start] >= 0 else 0.0
            entering = multipliers[model.continuity[end]] if model.continuity[end] >= 0 else 0.0
            energy = prices.energy[arc] = -multipliers[model.energy[arc]]
            prices.flow[arc] = leaving - entering - energy * model.source_drop[arc]
            size += 2 * model.flow_scale * (abs(leaving) + abs(entering) + 2 * abs(energy) * head)
    return size


@routine
def _sum_least_terms(model: Model, box: Box, prices: Prices, value: Floats) -> float:
    """Add up each head's and each decision's least term, and make `value` the reduced costs."""
    bound = 0.0
    for node in range(len(box.head)):
        price = prices.head[node]
        bound += price * box.head[node, LOW if price > 0 else HIGH]
    for decision in range(len(value)):
        least, cost = np.inf, 0.0
        for option in range(value.shape[1]):
            if not box.allowed[decision, option]:
                value[decision, option] = np.inf
            elif value[decision, option] < least:
                least, cost = value[decision, option], model.cost[decision, option]
        for option in range(value.shape[1]):
            value[decision, option] -= least
        bound += least - model.rounding * abs(cost)
    return bound


@routine
def _minimise(
    model: Model,
    box: Box,
    prices: Prices,
    arc: int,
    option: int,
    low: float,
    high: float,
    accuracy: float,
) -> tuple[float, float]:
    """A lower bound on an arc's term over flows of one sign, and the best flow that was seen.

    It visits a binary tree of cells, and halves a cell until its bound is close to the best value.
    """
    least, best, best_flow = np.inf, np.inf, low
    halvings, cell = 0, 0
    while True:
        width = (high - low) / (1 << halvings)
        first, last = low + cell * width, min(low + (cell + 1) * width, high)
        bound, value, flow = cell_bound(model, box, prices, arc, option, first, last)
        if value < best:
            best, best_flow = value, flow
        if bound < best - accuracy and halvings < _MOST_HALVINGS:
            halvings, cell = halvings + 1, 2 * cell
            continue
        least = min(least, bound)
        while cell % 2:
            halvings, cell = halvings - 1, cell // 2
        if halvings == 0:
            return least, best_flow
        cell += 1


@routine
def cell_bound(
    model: Model, box: Box, prices: Prices, arc: int, option: int, low: float, high: float
) -> tuple[float, float, float]:
    """A lower bound on an arc's term over flows of one sign, from its ends and its middle; the
    least of those three values; and its flow.

    On either side of zero the tabulated loss Δ and the power q Δ are each convex or concave, the
    cut sets' terms are convex, and the error's is concave. The concave parts lie above their
    chords. If the convex parts sag by s at the middle, then over each half they lie above a line
    that passes through the middle, and 2 s under the outer end.
    """
    pipe, middle, energy = model.pipe[arc], (low + high) / 2, prices.energy[arc]
    if model.error[pipe, option] == np.inf:
        value = _term_without_pipe(model, box, prices, arc)
        return value, value, 0.0
    first, first_loss = _term(model, prices, arc, option, low)
    centre, centre_loss = _term(model, prices, arc, option, middle)
    last, last_loss = _term(model, prices, arc, option, high)
    loss_price = prices.loss[arc] - energy * model.base_flow[arc]
    twice_sag = max(loss_price * (first_loss + last_loss - 2 * centre_loss), 0.0)
    twice_sag += max(energy * (low * first_loss + high * last_loss - 2 * middle * centre_loss), 0.0)
    one, two, three = _cut_terms(prices, arc, low, middle, high)
    first, centre, last = first + one, centre + two, last + three
    twice_sag += max(one + three - 2 * two, 0.0)
    value = min(first, centre, last)
    flow = low if value == first else high if value == last else middle
    return min(centre, min(first, last) - twice_sag), value, flow


@routine
def _term(model: Model, prices: Prices, arc: int, option: int, flow: float) -> tuple[float, float]:
    """An arc's term less the most that the table's error can be worth, and the table's loss."""
    pipe, shift = model.pipe[arc], flow - model.base_flow[arc]
    loss, price = table_loss(model, pipe, option, flow), prices.loss[arc]
    price += prices.energy[arc] * shift
    return prices.flow[arc] * shift + price * loss - abs(price) * model.error[pipe, option], loss


@routine
def _cut_terms(
    prices: Prices, arc: int, low: float, middle: float, high: float
) -> tuple[float, float, float]:
    forward, one, two, three = int(middle > 0), 0.0, 0.0, 0.0
    for entry in range(prices.first[2 * arc + forward], prices.first[2 * arc + forward + 1]):
        need = prices.need[entry]
        price = prices.weight[entry] / need
        one -= price * min(inflow(prices.origin, arc, forward, low), need)
        two -= price * min(inflow(prices.origin, arc, forward, middle), need)
        three -= price * min(inflow(prices.origin, arc, forward, high), need)
    return one, two, three


@routine
def _term_without_pipe(model: Model, box: Box, prices: Prices, arc: int) -> float:
    """Nothing flows, and the heads at the two ends may differ by anything."""
    shift = -model.base_flow[arc]
    price = prices.loss[arc] + prices.energy[arc] * shift
    least, most = arc_losses(model, box, arc)
    return prices.flow[arc] * shift + min(price * least, price * most)

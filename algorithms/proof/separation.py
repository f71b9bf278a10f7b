"""Find cut sets whose inequalities a linear program's solution misses, and give their entries."""

from typing import NamedTuple

import numpy as np

from algorithms.proof.arrays import NONE, Model
from algorithms.proof.columns import Columns
from algorithms.proof.cut_sets import LEAST_NEED, CutSets, ends, inflow
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import kernel, routine

_SIZES = (2, 6, 16, 64)  # from each seed, the best set is kept in each range up to one of these
_VIOLATED = 0.9
_SETS_A_JUNCTION = 0.5
_MOST_SEEDS = 150


class _Flows(NamedTuple):
    """The columns that have weight, and flow beyond their origin. Arrays are [columns]."""

    source: Ints
    target: Ints
    flow: Floats
    weight: Floats


def violated_sets(model: Model, cuts: CutSets, columns: Columns, weight: Floats) -> Bools:
    """[sets, nodes] the most violated of those that grow greedily from each junction."""
    arc, forward = columns.arc, columns.flow > 0
    flow = np.where(forward, 1, -1) * (columns.flow - cuts.origin[arc])
    kept = (weight > 1e-9) & (flow > 0) & (model.energy[arc] != NONE)
    source, target = np.where(
        forward, [model.start[arc], model.end[arc]], [model.end[arc], model.start[arc]]
    )
    flows = _Flows(source[kept], target[kept], flow[kept], weight[kept])
    seeds = np.flatnonzero(
        (model.continuity != NONE) & (cuts.demand > LEAST_NEED * model.flow_scale)
    )
    most = max(int(_SETS_A_JUNCTION * len(seeds)), 4)
    member, supply = _grown_sets(
        model, cuts.demand, flows, seeds[:: 1 + len(seeds) // _MOST_SEEDS].copy(), np.array(_SIZES)
    )
    order = np.argsort(supply, kind="stable")[: np.count_nonzero(supply < _VIOLATED)]
    distinct = {member[index].tobytes(): index for index in order.tolist()}
    return member[list(distinct.values())[:most]]


@kernel
def cut_entries(cuts: CutSets, columns: Columns) -> tuple[Ints, Ints, Floats]:
    """The sets, the columns and the entries of the inequalities' rows."""
    count = 0
    for column in range(len(columns.arc)):
        way = 2 * columns.arc[column] + (columns.flow[column] > 0)
        count += cuts.first[way + 1] - cuts.first[way]
    rows, places, entries = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    count = 0
    for column in range(len(columns.arc)):
        arc, forward = columns.arc[column], int(columns.flow[column] > 0)
        flow = inflow(cuts.origin, arc, forward, columns.flow[column])
        for entry in range(cuts.first[2 * arc + forward], cuts.first[2 * arc + forward + 1]):
            rows[count], places[count] = cuts.entered[entry], column
            entries[count] = min(flow / cuts.need[rows[count]], 1.0)
            count += entries[count] > 1e-7
    return rows[:count], places[:count], entries[:count]


@kernel
def _grown_sets(
    model: Model, demand: Floats, flows: _Flows, seeds: Ints, sizes: Ints
) -> tuple[Bools, Floats]:
    """Sets [seeds × sizes, nodes], and the left sides of their inequalities."""
    nodes = len(demand)
    best, supply = (
        np.zeros((len(seeds) * len(sizes), nodes), np.bool_),
        np.ones(len(seeds) * len(sizes)),
    )
    change = np.empty(nodes)
    for index in range(len(seeds)):
        inside, beside = np.zeros(nodes, np.bool_), np.zeros(nodes, np.bool_)
        node, need, slot = seeds[index], 0.0, index * len(sizes)
        for size in range(1, sizes[-1] + 1):
            need += demand[node]
            if need <= LEAST_NEED * model.flow_scale:
                break
            _take_in(model, node, inside, beside)
            value, node = _next_junction(demand, flows, need, inside, beside, change)
            if size > sizes[slot % len(sizes)]:
                slot += 1
            if value < supply[slot]:
                supply[slot] = value
                for each in range(nodes):
                    best[slot, each] = inside[each]
            if node == NONE:
                break
    return best, supply


@routine
def _take_in(model: Model, node: int, inside: Bools, beside: Bools) -> None:
    inside[node], beside[node] = True, False
    for arc in range(len(model.start)):
        if model.start[arc] == node or model.end[arc] == node:
            other = ends(model, arc, model.end[arc] == node)[0]
            beside[other] = not inside[other] and model.continuity[other] != NONE


@routine
def _next_junction(
    demand: Floats, flows: _Flows, need: float, inside: Bools, beside: Bools, change: Floats
) -> tuple[float, int]:
    """A set's left side, and the junction beside it that would lower that most.

    `change` is scratch.
    """
    value = unsaturated = 0.0
    for node in range(len(change)):
        change[node] = 0.0
    for column in range(len(flows.flow)):
        source, target, flow = flows.source[column], flows.target[column], flows.flow[column]
        if inside[target] and not inside[source]:
            share = flows.weight[column] * min(flow / need, 1.0)
            value, change[source] = value + share, change[source] - share
            unsaturated += share * (flow < need)
        elif beside[target] and not inside[source]:
            change[target] += flows.weight[column] * min(
                flow / (need + max(demand[target], 0.0)), 1.0
            )
    least, chosen = np.inf, NONE
    for node in range(len(change)):
        if beside[node] and need + demand[node] > 0:
            expected = change[node] - (unsaturated + 0.01) * demand[node] / (need + demand[node])
            if expected < least:
                least, chosen = expected, node
    return value, chosen

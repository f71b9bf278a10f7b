"""The columns of a box's linear program: points on the head-loss curves, chosen by their price."""

from typing import NamedTuple

import numpy as np

from algorithms.programming.simplex import AT_LOWER
from algorithms.proof.arrays import HIGH, LOW, Box, Model, arc_losses, table_loss
from algorithms.proof.lagrangian import Lagrangian
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import kernel, routine

_NEW = int(AT_LOWER)


class Columns(NamedTuple):
    """Arrays are [columns]."""

    arc: Ints
    option: Ints
    flow: Floats
    loss: Floats
    status: Ints  # in the simplex basis

    def where(self, kept: Bools) -> "Columns":
        return Columns._make(each[kept] for each in self)


class Pricing(NamedTuple):
    """Which new columns to make."""

    options: int  # of each decision: those of least reduced cost
    with_ends: bool  # the ends of each span, besides its best point
    with_error: bool  # as far from the table as the true curve can lie


class _Growing(NamedTuple):
    """Columns with room for more. Those of one arc and option are a linked list."""

    columns: Columns
    size: Ints  # [1]
    first: Ints  # [arcs, options]
    following: Ints


@kernel
def priced_columns(
    model: Model, box: Box, spans: Floats, dual: Lagrangian, old: Columns, pricing: Pricing
) -> Columns:
    """The `old` columns, moved into their spans, and then new ones."""
    arcs, options = spans.shape[:2]
    room = len(old.arc) + 6 * arcs * min(pricing.options, options)
    whole, real = np.zeros((4, room), np.int64), np.empty((2, room))
    columns = Columns(whole[0], whole[1], real[0], real[1], whole[2])
    new = _Growing(columns, np.zeros(1, np.int64), np.full((arcs, options), -1), whole[3])
    for column in range(len(old.arc)):
        arc, option, flow = old.arc[column], old.option[column], old.flow[column]
        if box.allowed[model.decision[arc], option]:
            off_table = old.loss[column] - table_loss(model, model.pipe[arc], option, flow)
            flow = _nearest(spans, arc, option, flow)
            _add(model, box, new, arc, option, flow, off_table, old.status[column])
    for arc in range(arcs):
        for option in range(options):
            if _is_among_best(box, dual, model.decision[arc], option, pricing.options):
                _add_priced(model, box, spans, dual, pricing, new, arc, option)
    end = new.size[0]
    return Columns(whole[0, :end], whole[1, :end], real[0, :end], real[1, :end], whole[2, :end])


@routine
def _is_among_best(box: Box, dual: Lagrangian, decision: int, option: int, most: int) -> bool:
    own, better = dual.reduced_cost[decision, option], 0
    for other in range(box.allowed.shape[1]):
        cost = dual.reduced_cost[decision, other]
        better += box.allowed[decision, other] and (cost < own or (cost == own and other < option))
    return box.allowed[decision, option] and better < most


@routine
def _nearest(spans: Floats, arc: int, option: int, flow: float) -> float:
    nearest = np.inf
    for side in range(2):
        low, high = spans[arc, option, side, LOW], spans[arc, option, side, HIGH]
        inside = min(max(flow, low), high)
        if low <= high and abs(inside - flow) < abs(nearest - flow):
            nearest = inside
    return nearest


@routine
def _add_priced(
    model: Model,
    box: Box,
    spans: Floats,
    dual: Lagrangian,
    pricing: Pricing,
    new: _Growing,
    arc: int,
    option: int,
) -> None:
    error = model.error[model.pipe[arc], option]
    error = error if pricing.with_error or error == np.inf else 0.0
    for point in range(6 if pricing.with_ends else 2):
        side, kind = point % 2, point // 2
        if spans[arc, option, side, LOW] <= spans[arc, option, side, HIGH]:
            flow = spans[arc, option, side, kind - 1] if kind else dual.best_flow[arc, option, side]
            price = dual.prices.loss[arc] + dual.prices.energy[arc] * (flow - model.base_flow[arc])
            _add(model, box, new, arc, option, flow, -error if price > 0 else error, _NEW)


@routine
def _add(
    model: Model,
    box: Box,
    new: _Growing,
    arc: int,
    option: int,
    flow: float,
    off_table: float,
    status: int,
) -> None:
    """Add a column, unless there is one like it."""
    columns, pipe, place = new.columns, model.pipe[arc], new.size[0]
    loss = table_loss(model, pipe, option, flow) + off_table
    if model.error[pipe, option] == np.inf:
        least, most = arc_losses(model, box, arc)
        loss = min(max(loss, least), most)
    other = new.first[arc, option]
    while other >= 0:
        same_flow = abs(columns.flow[other] - flow) <= 1e-7 * model.flow_scale
        if same_flow and abs(columns.loss[other] - loss) <= 1e-5:
            return
        other = new.following[other]
    columns.arc[place], columns.option[place], columns.status[place] = arc, option, status
    columns.flow[place], columns.loss[place] = flow, loss
    new.following[place], new.first[arc, option] = new.first[arc, option], place
    new.size[0] += 1

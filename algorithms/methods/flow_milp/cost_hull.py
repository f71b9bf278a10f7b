"""The lower convex hull of cost against head loss, whose segments are the LP's columns."""

from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.model import Model, loss_and_slope
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, lean_kernel

# Missing a velocity limit by a fifth costs as much as the next larger option does.
_VELOCITY_PRICE = 5.0


class Tangent(NamedTuple):
    """Each option's loss and cost at the present flows, and their slopes with those flows."""

    loss: Floats  # [loads, pipes, ranks]
    cost: Floats  # [decisions + 1, ranks] with a fine for each velocity limit that is missed
    slope: Floats  # [loads, pipes] of the mix's head loss with its flow
    fine_slope: Floats  # [loads, pipes] of the mix's fines with its flow


class Upgrades(NamedTuple):
    """The program's variables: steps from one option of a decision to one that loses less."""

    base: Ints  # [decisions + 1] the rank with no upgrade
    decision: Ints  # [upgrades]
    lower: Ints  # [upgrades] from this rank
    upper: Ints  # [upgrades] to this one


def tangent_at(model: Model, flow: Floats, least: Floats, mix: Floats, unit: float) -> Tangent:
    """Slopes are taken at no less than `least`, since at no flow there is none."""
    loss = np.zeros((*flow.shape, model.cost.shape[1]))
    tangent = Tangent(loss, model.cost.copy(), np.zeros(flow.shape), np.zeros(flow.shape))
    _fill_tangent(model, flow, least, mix, unit, tangent)
    return tangent


def list_upgrades(
    model: Model, tangent: Tangent, mix: Floats, reach: int, most_price: float
) -> Upgrades:
    """Up to `reach` steps either side of `mix`, along the lower convex hull of cost against loss.

    Each step costs more for a metre than the one before, so the program takes them in order
    without being told to, and needs no row for a decision.
    """
    loss = np.zeros(model.cost.shape)
    np.add.at(loss, model.decision, np.abs(tangent.loss).sum(axis=0))
    most_loss = 2 * model.head_range * len(tangent.loss) * np.diff(model.first_member)
    centre = (mix * np.arange(mix.shape[1])).sum(axis=1)
    base, steps = tangent.cost.argmin(axis=1), np.zeros((3, loss.size), np.int64)
    count = _walk_hulls(tangent.cost, loss, most_loss, most_price, centre, reach, base, steps)
    return Upgrades(base, *steps[:, :count])


@lean_kernel
def _fill_tangent(
    model: Model, flow: Floats, least: Floats, mix: Floats, unit: float, tangent: Tangent
) -> None:
    table, spacing = model.table, model.knot_spacing
    for load in range(len(flow)):
        for pipe in range(flow.shape[1]):
            decision, size = model.decision[pipe], abs(flow[load, pipe])
            ranks, way = model.ranks[decision], 1.0 if flow[load, pipe] >= 0 else -1.0
            members = model.first_member[decision + 1] - model.first_member[decision]
            most, fewest = model.max_velocity[load, pipe], model.min_velocity[load, pipe]
            for rank in range(ranks):
                share = mix[decision, rank]
                loss, slope = loss_and_slope(table, spacing, pipe, rank, size)
                if share > 0 and size < least[load, pipe]:
                    slope = loss_and_slope(table, spacing, pipe, rank, least[load, pipe])[1]
                tangent.loss[load, pipe, rank] = way * loss
                tangent.slope[load, pipe] += share * slope

                larger = model.cost[decision, min(rank + 1, ranks - 1)] / members
                price, rate, fine = _VELOCITY_PRICE * max(larger, unit), 0.0, 0.0
                if size * model.fastest[pipe, rank] > most:
                    rate = price * model.fastest[pipe, rank] / max(most, 1e-3)
                    fine = rate * size - price
                elif size * model.slowest[pipe, rank] < fewest:
                    rate = -price * model.slowest[pipe, rank] / fewest
                    fine = rate * size + price
                tangent.cost[decision, rank] += fine
                tangent.fine_slope[load, pipe] += share * way * rate


@kernel
def _walk_hulls(
    cost: Floats,
    loss: Floats,
    most_loss: Floats,
    most_price: float,
    centre: Floats,
    reach: int,
    base: Ints,
    steps: Ints,
) -> int:
    """`base` comes as each decision's cheapest rank. Returns the number of `steps` filled."""
    hull, count = np.empty(cost.shape[1], np.int64), 0
    for decision in range(len(cost)):
        length, larger = 0, base[decision]
        while larger >= 0:
            rank, larger, threshold = larger, -1, most_price
            hull[length], length = rank, length + 1
            for other in range(rank + 1, len(hull)):
                extra = cost[decision, other] - cost[decision, rank]
                gain = loss[decision, rank] - loss[decision, other]
                if gain > 0 and extra < threshold * gain:
                    larger, threshold = other, extra / gain
        middle = 0
        while middle + 1 < length and hull[middle] + hull[middle + 1] < 2 * centre[decision]:
            middle += 1
        first, last = max(middle - reach, 0), min(middle + reach, length - 1)
        # Absurd losses would only spoil the program's scaling.
        while first < last and loss[decision, hull[first + 1]] > most_loss[decision]:
            first += 1
        base[decision] = hull[first]
        for index in range(first, last):
            steps[0, count], steps[1, count] = decision, hull[index]
            steps[2, count], count = hull[index + 1], count + 1
    return count

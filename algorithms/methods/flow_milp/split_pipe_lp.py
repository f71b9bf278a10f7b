"""The cheapest design when a pipe may be a mix of sizes, by a sequence of linear programs.

At fixed flows, head loss is linear in the mix (Alperovits and Shamir's split pipes). Each program
also takes a bounded step in the flow round each loop. It has a row for each pipe and load case:

    head at start - head at end = the mix's head loss + its slope × the step in flow + slack

The slack is dear, and keeps every program feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.cost_hull import Tangent, Upgrades, list_upgrades, tangent_at
from algorithms.methods.flow_milp.model import Model, members_of
from algorithms.programming import simplex
from hydraulics.arrays import Floats
from hydraulics.topology import Graph

_MOST_PROGRAMS = 25
_SETTLED = 1e-4  # a change in cost, as a share of the scale
_REACH = 2  # options on offer either side of the present mix
# Bold steps pass over the many shallow optima that lie between one size and the next.
_FIRST_STEP, _GROWTH, _SHRINKAGE = 0.5, 2.0, 0.7
# Cheap slack lets the flows move freely at first. Slack that lingers is made ever dearer.
_SLACK_PRICE, _PATIENCE = 5.0, 8


class Relaxed(NamedTuple):
    cost: float  # above the cheapest options, with the price of any slack
    flow: Floats  # [loads, pipes]
    mix: Floats  # [decisions + 1, ranks] shares that add up to 1


def relax(
    model: Model, graph: Graph, flow: Floats, mix: Floats | None, scale: float, evaluate: Evaluator
) -> Relaxed | None:
    """Descend from `flow`, which meets the demands, to a local optimum. `mix` is a first guess."""
    programs = _Programs(model, graph, flow, scale)
    bound = programs.first_bounds(flow)
    last, found, price = np.zeros(bound.shape), None, _SLACK_PRICE * scale / model.head_range
    for count in range(_MOST_PROGRAMS):
        answer = programs.solve(flow, mix, bound, price)
        evaluate.count_programs(lp=1)
        if answer is None:
            break
        cost, mix, step, slack = answer
        flow = programs.moved(flow, step * bound)
        before, found = found, Relaxed(cost, flow, mix)
        settled = before is not None and abs(before.cost - cost) < _SETTLED * scale
        if slack > 1e-6 and (settled or count >= _PATIENCE):
            price *= 1.5
        elif settled:
            break
        # A bound grows while its loop presses on it, and shrinks when the loop turns back or rests.
        size, turned = np.abs(step), step * last < 0
        factor = np.where(size > 0.99, _GROWTH, np.maximum(size, _SHRINKAGE))
        bound, last = bound * np.where(turned, _SHRINKAGE, factor), step
    return found


class _Programs:
    """The columns are heads, loop steps from -1 to 1, slack either way, and then upgrades."""

    def __init__(self, model: Model, graph: Graph, flow: Floats, scale: float) -> None:
        self._model, self._unit = model, scale / len(model.pipes)
        weights = np.zeros(len(graph.start))
        weights[model.pipes] = -np.abs(flow).sum(axis=0)
        forest = graph.lightest_forest(weights)
        self._chords, loops = np.searchsorted(model.pipes, forest.chords), forest.loops()
        # One entry for each pipe of each loop.
        self._loop = np.repeat(np.arange(len(loops)), [len(each) for each in loops])
        self._pipe = np.searchsorted(model.pipes, [link for each in loops for link in each])
        self._sign = np.array([way for each in loops for way in each.values()], float)

        loads, junctions = model.demand.shape
        self._load = np.arange(loads)[:, None]
        self._row = row = np.arange(flow.size).reshape(flow.shape)
        self._steps = slice(model.demand.size, model.demand.size + loads * len(loops))
        self._slacks = slice(self._steps.stop, self._steps.stop + 2 * row.size)
        ends = np.concatenate([model.start, model.end])
        inner, both = ends < junctions, np.hstack([row, row])
        ways = np.repeat([1.0, -1.0], len(model.pipes)) * np.ones((loads, 1))
        self._fixed_entries = [
            (both[:, inner], self._load * junctions + ends[inner], ways[:, inner]),
            (both, np.arange(self._slacks.start, self._slacks.stop), ways),
        ]
        known = np.hstack([np.zeros((loads, junctions)), model.source_head])
        self._fall = known[:, model.start] - known[:, model.end]
        self._last: tuple[simplex.Basis, Upgrades] | None = None

    def first_bounds(self, flow: Floats) -> Floats:
        """[loads, loops] m³/s: a share of the smaller flows in each loop."""
        bound = np.zeros((len(flow), len(self._chords)))
        for loop in range(len(self._chords)):
            sizes = np.sort(np.abs(flow[:, self._pipe[self._loop == loop]]), axis=1)
            bound[:, loop] = sizes[:, min(1 + sizes.shape[1] // 4, sizes.shape[1] - 1)]
        return np.maximum(_FIRST_STEP * bound, 1e-2 * np.abs(flow).mean() + 1e-6)

    def moved(self, flow: Floats, step: Floats) -> Floats:
        flow = flow.copy()
        np.add.at(flow, (self._load, self._pipe), step[:, self._loop] * self._sign)
        return flow

    def solve(
        self, flow: Floats, mix: Floats | None, bound: Floats, price: float
    ) -> tuple[float, Floats, Floats, float] | None:
        """The cost, the mix, the steps as shares of `bound`, and the metres of slack."""
        model, least = self._model, np.zeros(flow.shape)
        reach = model.cost.shape[1] if mix is None else _REACH
        mix = np.zeros(model.cost.shape) if mix is None else mix
        least[:, self._chords] = bound / 2
        tangent = tangent_at(model, flow, least, mix, self._unit)
        upgrades = list_upgrades(model, tangent, mix, reach, price)
        program = self._program(tangent, upgrades, bound, price)
        vertex = simplex.solve(program, self._basis(upgrades, mix))
        if vertex is None:
            return None
        self._last = vertex.basis, upgrades

        base, taken = (np.arange(len(mix)), upgrades.base), vertex.x[self._slacks.stop :]
        mix = np.zeros(mix.shape)
        mix[base] = 1.0
        mix[upgrades.decision, upgrades.upper] += taken
        mix[upgrades.decision, upgrades.lower] -= taken
        cost = math.fsum(program.cost * vertex.x) * self._unit + math.fsum(tangent.cost[base])
        step = vertex.x[self._steps].reshape(bound.shape)
        return cost, np.maximum(mix, 0.0), step, math.fsum(vertex.x[self._slacks])

    def _program(
        self, tangent: Tangent, upgrades: Upgrades, bound: Floats, price: float
    ) -> simplex.Program:
        model, row, (base, decision, lower, upper) = self._model, self._row, upgrades
        owner, pipe = members_of(model, decision)
        gain = tangent.loss[:, pipe, lower[owner]] - tangent.loss[:, pipe, upper[owner]]

        stride = self._sign * bound[:, self._loop]
        step = self._steps.start + self._load * bound.shape[1] + self._loop
        entries = [
            *self._fixed_entries,
            (row[:, self._pipe], step, -tangent.slope[:, self._pipe] * stride),
            (row[:, pipe], np.tile(self._slacks.stop + owner, len(row)), gain),
        ]
        rows, columns, values = (
            np.concatenate([each.ravel() for each in part]) for part in zip(*entries, strict=True)
        )

        cost, low, high = np.zeros((3, self._slacks.stop + len(decision)))
        low[: self._steps.start] = model.min_head.ravel()
        high[: self._steps.start] = np.maximum(model.max_head, model.min_head).ravel()
        np.add.at(cost, step, tangent.fine_slope[:, self._pipe] * stride)
        low[self._steps], high[self._steps] = -1.0, 1.0
        cost[self._slacks], high[self._slacks] = price, np.inf
        cost[self._slacks.stop :] = tangent.cost[decision, upper] - tangent.cost[decision, lower]
        high[self._slacks.stop :] = 1.0
        right = tangent.loss[:, np.arange(len(model.decision)), base[model.decision]] - self._fall
        return simplex.Program(cost / self._unit, low, high, rows, columns, values, right.ravel())

    def _basis(self, upgrades: Upgrades, mix: Floats) -> simplex.Basis | None:
        """The last program's basis, carried over to the upgrades that are now on offer."""
        if self._last is None:
            return None
        (columns, rows), before = self._last
        basic = np.zeros(mix.shape, bool)
        basic[before.decision, before.upper] = columns[self._slacks.stop :] == simplex.BASIC
        taken = np.cumsum(mix, axis=1)[upgrades.decision, upgrades.lower] < 0.5
        status = np.where(taken, simplex.AT_UPPER, simplex.AT_LOWER)
        status[basic[upgrades.decision, upgrades.upper]] = simplex.BASIC
        # Where a basic upgrade is on offer no more, a row of its pipes takes its place.
        basic[upgrades.decision, upgrades.upper] = False
        orphaned = np.tile(basic[self._model.decision].any(axis=1), len(self._row))
        rows[np.lexsort((~orphaned, rows == simplex.BASIC))[: basic.sum()]] = simplex.BASIC
        return simplex.Basis(np.concatenate([columns[: self._slacks.stop], status]), rows)

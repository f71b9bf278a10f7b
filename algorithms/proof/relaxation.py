"""Bound a box: propagate, generate columns until the Lagrangian bound settles, and reduce."""

import math
from typing import NamedTuple

from algorithms.programming.simplex import BASIC
from algorithms.proof.arrays import Box, Model
from algorithms.proof.columns import Pricing, priced_columns
from algorithms.proof.lagrangian import Lagrangian, lagrangian
from algorithms.proof.master import Master, Solved, Start
from algorithms.proof.propagation import propagate
from algorithms.proof.reduction import reduce
from hydraulics import clock
from hydraulics.arrays import Floats

_MOST_PROGRAMS = 25
# Columns are added until they could gain no more than this share of the distance to the cutoff.
_SETTLED = 0.15
_FIRST_OPTIONS, _LATER_OPTIONS = 3, 2  # of each decision, that get new columns
_LEAST_PENALTY, _MOST_PENALTY = 0.1, 1000.0


class Relaxed(NamedTuple):
    """What is left of a box. No feasible design in it costs less than `bound`."""

    bound: float
    box: Box
    start: Start
    solved: Solved | None  # None if no linear program was solved
    spans: Floats
    dual: Lagrangian


class Relaxation:
    def __init__(self, model: Model) -> None:
        self.model, self.master = model, Master(model)
        self.deadline = math.inf  # by `clock.now`; no linear program is begun after it

    def relax(self, box: Box, bound: float, start: Start | None, cutoff: float) -> Relaxed | None:
        """Raise the `bound` of `box`, and drop from a copy of it the designs that are infeasible
        or cost `cutoff` or more. Returns None if that leaves none."""
        model, box, penalty = self.model, box.copy(), _LEAST_PENALTY
        start, solved = start or self.master.cold_start(), None
        for programs in range(_MOST_PROGRAMS + 1):
            possible, spans = propagate(model, box)
            if not possible:
                return None
            accuracy = 0.01 * min(cutoff - bound, 0.2 * cutoff) / len(model.start)
            dual = lagrangian(model, box, spans, start.multipliers, accuracy)
            raised = dual.bound if dual.bound >= cutoff else reduce(model, box, spans, dual, cutoff)
            if (bound := max(bound, raised)) >= cutoff:
                return None
            if solved and solved.value - bound <= _SETTLED * (cutoff - bound):
                if not solved.elastic or penalty >= _MOST_PENALTY:
                    break
                penalty *= 10
            if programs == _MOST_PROGRAMS or clock.now() > self.deadline:
                break
            options = _LATER_OPTIONS if programs else _FIRST_OPTIONS
            pricing = Pricing(options, with_ends=not programs, with_error=penalty > _LEAST_PENALTY)
            new = priced_columns(model, box, spans, dual, start.columns, pricing)
            if not (latest := self.master.solve(box, start._replace(columns=new), penalty, cutoff)):
                break
            solved, start = latest, latest.start
        start = start._replace(columns=start.columns.where(start.columns.status == BASIC))
        return Relaxed(bound, box, start, solved, spans, dual)

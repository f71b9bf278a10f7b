"""Bound a box: propagate, generate columns and cut sets until the bound settles, and reduce."""

import math
from typing import NamedTuple

from algorithms.proof.arrays import Box, Model
from algorithms.proof.columns import Pricing, priced_columns
from algorithms.proof.cut_sets import CutSets, cut_sets
from algorithms.proof.lagrangian import Lagrangian, lagrangian
from algorithms.proof.master import Master, Solved, Start
from algorithms.proof.propagation import propagate
from algorithms.proof.reduction import reduce
from algorithms.proof.separation import violated_sets
from hydraulics import clock
from hydraulics.arrays import Floats

_MOST_PROGRAMS = 100
# Both are shares of the distance to the cutoff. Columns are added until they could gain less than
# the first, and then cut sets, until a round of them has gained less than the second.
_SETTLED, _WORTH_CUTS = 0.15, 0.15
_THOROUGH = 0.3  # times those two, at the root
_FIRST_OPTIONS, _LATER_OPTIONS = 3, 2  # of each decision, that get new columns
_SPARE_COLUMNS, _INHERITED_COLUMNS = 6, 2  # for each arc, that are kept outside the basis
_LEAST_PENALTY, _MOST_PENALTY = 0.1, 1000.0


class Relaxed(NamedTuple):
    """What is left of a box. No feasible design in it costs less than `bound`."""

    bound: float
    box: Box
    start: Start
    solved: Solved | None  # None if no linear program was solved
    spans: Floats
    cuts: CutSets
    dual: Lagrangian


class Relaxation:
    def __init__(self, model: Model) -> None:
        self.model, self.master = model, Master(model)
        self.deadline = math.inf  # by `clock.now`; no linear program is begun after it
        self.programs = 0  # that have been begun
        self.last_solved: Solved | None = None

    def relax(
        self, box: Box, bound: float, start: Start | None, cutoff: float, is_root: bool = False
    ) -> Relaxed | None:
        """Raise the `bound` of `box`, and drop from a copy of it the designs that are infeasible
        or cost `cutoff` or more. Returns None if that leaves none."""
        self._cutoff, self._share = cutoff, _THOROUGH if is_root else 1.0
        self._last_program, self._penalty = self.programs + _MOST_PROGRAMS, _LEAST_PENALTY
        now = self._tightened(box.copy(), bound, start or self.master.cold_start(), None)
        before = -math.inf, -math.inf
        while now and (now := self._with_columns(now)) and (solved := now.solved):
            if not (self.last_solved and self._may_go_on()):
                break
            if solved.elastic and self._penalty < _MOST_PENALTY:
                self._penalty *= 10
                continue
            gain = max(now.bound - before[0], solved.value - before[1])
            if gain < _WORTH_CUTS * self._share * (cutoff - now.bound):
                break
            sets = violated_sets(self.model, now.cuts, solved.start.columns, solved.weight)
            if not len(sets):
                break
            before, start = (now.bound, solved.value), now.start.with_sets(sets)
            now = now._replace(start=start, cuts=cut_sets(self.model, now.box, start.sets))
        return now._replace(start=self.inherited(now.solved)) if now and now.solved else now

    def inherited(self, solved: Solved) -> Start:
        """As much of a solution as is worth keeping for another box."""
        start = solved.pruned(_INHERITED_COLUMNS * len(self.model.start))
        return start.with_sets(start.sets[:0])

    def _with_columns(self, now: Relaxed) -> Relaxed | None:
        """Add columns until the bound settles. Only then is the box cut, since that moves the
        columns and spoils the basis."""
        model, box, spans, cuts, cutoff = self.model, now.box, now.spans, now.cuts, self._cutoff
        reduced = box
        while self._may_go_on() and (solved := self._solve(now)):
            dual = self._dual(box, spans, cuts, solved.start, now.bound)
            reduced = box.copy()
            if (bound := self._reduce(reduced, spans, dual, now.bound)) >= cutoff:
                return None
            start = solved.pruned(_SPARE_COLUMNS * len(model.start))
            if self._is_settled(now := Relaxed(bound, box, start, solved, spans, cuts, dual)):
                break
        return self._tightened(reduced, now.bound, now.start, now.solved)

    def _solve(self, now: Relaxed) -> Solved | None:
        options = _LATER_OPTIONS if now.solved else _FIRST_OPTIONS
        pricing = Pricing(
            options, with_ends=not now.solved, with_error=self._penalty > _LEAST_PENALTY
        )
        columns = priced_columns(
            self.model, now.box, now.spans, now.dual, now.start.columns, pricing
        )
        start, self.programs = now.start._replace(columns=columns), self.programs + 1
        self.last_solved = self.master.solve(now.box, now.cuts, start, self._penalty, self._cutoff)
        return self.last_solved

    def _tightened(
        self, box: Box, bound: float, start: Start, solved: Solved | None
    ) -> Relaxed | None:
        """Cut `box` in place, and raise its bound by the multipliers of `start`."""
        possible, spans = propagate(self.model, box)
        if not possible:
            return None
        cuts = cut_sets(self.model, box, start.sets)
        dual = self._dual(box, spans, cuts, start, bound)
        bound = self._reduce(box, spans, dual, bound)
        return (
            Relaxed(bound, box, start, solved, spans, cuts, dual) if bound < self._cutoff else None
        )

    def _dual(
        self, box: Box, spans: Floats, cuts: CutSets, start: Start, bound: float
    ) -> Lagrangian:
        accuracy = 0.01 * min(self._cutoff - bound, 0.2 * self._cutoff) / len(spans)
        return lagrangian(self.model, box, spans, cuts, start.multipliers, accuracy)

    def _reduce(self, box: Box, spans: Floats, dual: Lagrangian, bound: float) -> float:
        if dual.bound >= self._cutoff:
            return dual.bound
        return max(bound, reduce(self.model, box, spans, dual, self._cutoff))

    def _is_settled(self, now: Relaxed) -> bool:
        room = self._share * (self._cutoff - now.bound)
        return now.solved is not None and now.solved.value - now.bound <= _SETTLED * room

    def _may_go_on(self) -> bool:
        return self.programs < self._last_program and clock.now() <= self.deadline

"""Solve a design in some of its cases, and remember which cases of a family bind, and where.

A survey solves every case. Between surveys a region is sized for a working set: the plain load
cases, the family's cases that load the region's pipes most, and the tightest of all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.general.effects import System, effects
from algorithms.methods.flow_milp.general.limits import (
    MAX_HEAD,
    MIN_FLOW,
    Rows,
    Slacks,
    choose_rows,
    fill_slacks,
    find_critical,
    tight_rows,
)
from algorithms.methods.flow_milp.general.storage import Course, Storage
from algorithms.methods.flow_milp.model import members_of
from algorithms.methods.flow_milp.neighbourhoods import Moves
from hydraulics.arrays import Floats, Ints
from hydraulics.periods import regular_steps
from hydraulics.solvers.interface import States

# The violation of a case with no solution. A period that fails early has up to twice this.
_FAILED = 1e5
# A working set's cases: the tightest of all, the tightest in the region, and all together.
_TIGHTEST, _TIGHTEST_HERE, _MOST_CASES, _FEWEST_CASES = 8, 16, 48, 6
# States times links: in a working set, and in one part of a survey.
_WORKING_VALUES, _SURVEYED_VALUES = 200_000, 500_000


@dataclass(eq=False)
class Solved:
    """The heads, flows and slacks of one design in some of its cases."""

    _system: System
    _storage: Storage
    rank: Ints  # [pipes]
    cases: Ints
    states: States
    load: Ints  # [states]
    slacks: Slacks
    missed: Floats  # [cases] the sum of violations

    def program(self, moves: Moves, alone: float) -> tuple[Rows, Floats, Floats]:
        """The rows for these moves, and what `effects` gives for them."""
        model, links, limits, _ = self._system
        pipes = members_of(model, moves.region)[1]
        rows = choose_rows(limits, links, self.states.head, self.slacks, self.tight, pipes)
        return rows, *self.effects(rows, moves, alone)

    def effects(self, rows: Rows, moves: Moves, alone: float) -> tuple[Floats, Floats]:
        at = self.rank, self.states, self.load, self.course
        return effects(self._system, *at, rows, moves, alone)

    @cached_property
    def course(self) -> Course:
        return self._storage.course(self.states, self.load)

    @cached_property
    def tight(self) -> tuple[Ints, Rows]:
        return tight_rows(self._system.limits, self.slacks)


class Cases:
    """Cases are numbered as `Evaluator.states` takes them."""

    def __init__(self, evaluate: Evaluator, system: System, storage: Storage) -> None:
        self._evaluate, self._system, self._storage = evaluate, system, storage
        self._loads, network = evaluate.problem.loads, evaluate.problem.network
        counts = [len(load.family) if load.family else 1 for load in self._loads]
        self._load = np.repeat(np.arange(len(counts)), counts)
        self._first = np.cumsum([0, *counts])
        self._duration_s = np.array([load.duration_s for load in self._loads])[self._load]
        self.all = np.arange(len(self._load))

        steps = np.array([regular_steps(network, load.duration_s) for load in self._loads])
        values = steps[self._load] * len(network.link_ids)
        in_family = np.array([bool(load.family) for load in self._loads])[self._load]
        largest = int(values[in_family].max(initial=1))
        self._most = min(max(_WORKING_VALUES // largest, _FEWEST_CASES), _MOST_CASES)
        self._plain = self.all[~in_family] if in_family.sum() > self._most else self.all
        self._part = max(_SURVEYED_VALUES // largest, 1)
        self.is_partial = len(self._plain) < len(self.all)
        # Work is states times links: of a survey, of all so far, and of a working set.
        self.survey_work = int(values.sum())
        self.done = 0
        self.work = int(values[self._plain].sum()) + self.is_partial * self._most * largest

        # As last seen: each case's least slack, and a pipe at that limit.
        self._margin, self.place = np.zeros(len(self.all)), np.zeros(len(self.all), np.int64)
        # At the last survey: the case in which each pipe has least room to shrink, and its flows.
        self._loading = np.zeros(network.pipe_count, np.int64)
        self.peak_flow = np.zeros(network.pipe_count)
        # And its design, with each limit's least slack in each load case, and the case of that.
        self._surveyed, self._tightest = np.arange(0), np.zeros(len(self.all), np.int64)
        self._least = np.zeros((len(self._loads), len(system.limits.kind)))
        self._governing = np.zeros(self._least.shape, np.int64)

    def solve(self, ranks: Ints, cases: Ints) -> Solved:
        model, links, limits, _ = self._system
        design = model.option[np.arange(len(ranks) - 1), ranks[:-1]]
        states = States._make(map(np.ascontiguousarray, self._evaluate.states(design, cases)))
        load, (count, nodes) = self._load[cases[states.case]], states.head.shape
        self.done += max(count, len(cases)) * states.flow.shape[1]
        found = Slacks(
            np.empty((count, len(limits.kind))),
            np.empty((count, nodes), np.int64),
            np.empty((count, len(model.pipes))),
        )
        fill_slacks(limits, rank := ranks[model.decision], load, states, found.slack)
        self._excuse(cases[states.case], load, found.slack)
        failed = _FAILED * 2.0 * ~states.solved
        for place in np.flatnonzero(self._duration_s[cases]):
            steps = slice(*np.searchsorted(states.case, [place, place + 1]))
            if steps.stop > steps.start:
                self._storage.judge_period(
                    limits, states, steps, load[steps.start], found.slack[steps]
                )
                failed[place] *= (
                    1 - states.time_s[steps.stop - 1] / self._duration_s[cases[place]] / 2
                )
        find_critical(limits, links, states, found, np.empty((4, nodes)))
        missed = np.bincount(states.case, -np.minimum(found.slack, 0.0).sum(axis=1), len(cases))
        if self.is_partial:
            self._note_margins(cases, states, found.slack)
        return Solved(
            self._system, self._storage, rank, cases, states, load, found, missed + failed
        )

    def survey(self, ranks: Ints) -> Floats:
        """Solve the design in every case, and note what binds. Returns each case's violation."""
        missed, least = [], np.full(len(self._loading), np.inf)
        self.peak_flow, pipes = np.zeros(len(least)), np.arange(len(least))
        self._surveyed, self._least[:] = ranks, np.inf
        for first in range(0, len(self.all), self._part):
            part = self.solve(ranks, self.all[first : first + self._part])
            missed.append(part.missed)
            if not len(part.load):
                continue
            self._note_governing(part)
            headroom, flow = part.slacks.headroom, np.abs(part.states.flow[:, : len(pipes)])
            state = headroom.argmin(axis=0)
            less = headroom[state, pipes] < least
            least[less] = headroom[state, pipes][less]
            self._loading[less] = part.cases[part.states.case[state[less]]]
            self.peak_flow = np.maximum(self.peak_flow, flow.max(axis=0))
        return np.concatenate(missed)

    def governing(self, ranks: Ints, within: float) -> tuple[Ints, Ints]:
        """Pairs of a case, rising, and a limit that has less slack in it than `within`.

        Each limit has its tightest case of each load, and each missed case its tightest limit.
        """
        if not np.array_equal(ranks, self._surveyed):
            self.survey(ranks)
        load, limit = np.nonzero(self._least < within)
        count, missed = self._least.shape[1], np.flatnonzero(self._margin < 0)
        pairs = self._governing[load, limit] * count + limit
        return np.divmod(np.union1d(pairs, missed * count + self._tightest[missed]), count)

    def in_parts(
        self, ranks: Ints, case: Ints, limit: Ints, most_rows: int
    ) -> Iterator[tuple[Solved, Rows]]:
        """Solve the cases of such pairs, and give each limit in its case's tightest state."""
        cases = np.unique(case)
        for first in range(0, len(cases), self._part):
            at = self.solve(ranks, some := cases[first : first + self._part])
            states, pairs = np.searchsorted(at.states.case, np.arange(len(some) + 1)), []
            for each, begin, end in zip(some, states, states[1:], strict=False):
                if end > begin:
                    limits = limit[slice(*np.searchsorted(case, [each, each + 1]))]
                    state = begin + at.slacks.slack[begin:end, limits].argmin(axis=0)
                    pairs.append(np.array([state, limits])[:, np.argsort(state, kind="stable")])
            rows = np.hstack([np.empty((2, 0), np.int64), *pairs])
            self.done += at.states.flow.size
            for row in range(0, rows.shape[1], most_rows):
                yield at, Rows(*rows[:, row : row + most_rows].copy())

    def working_set(self, pipes: Ints, missed: Floats) -> Ints:
        """The cases to size these pipes for. The first pipes count most. `missed` is by case."""
        if not self.is_partial:
            return self.all
        order = np.lexsort((self._margin, -missed))
        here = order[np.isin(self.place[order], pipes)][: min(_TIGHTEST_HERE, self._most // 3)]
        tightest = order[missed[order] == 0][: min(_TIGHTEST, self._most // 3)]
        wanted = np.concatenate([here, tightest, self._loading[pipes]])
        first = np.sort(np.unique(wanted, return_index=True)[1])
        return np.union1d(self._plain, wanted[first[: self._most]])

    def with_worst(self, cases: Ints, missed: Floats) -> Ints:
        """These cases, and a few of those that are missed most."""
        worst = np.argsort(-missed, kind="stable")[: min(_TIGHTEST, self._most // 3)]
        return np.union1d(cases, worst[missed[worst] > 0])

    def _excuse(self, cases: Ints, load: Ints, slack: Floats) -> None:
        """Lift the limits of the junctions that a family's case excuses. All are by state."""
        limits = self._system.limits
        for index, each in enumerate(self._loads):
            if each.family and (each.family.kind == "outage" or each.family.idle.any()):
                rows = np.flatnonzero(load == index)
                excused = each.family.excused(cases[rows] - self._first[index])
                capped = limits.element[limits.first[MAX_HEAD] : limits.first[MIN_FLOW]]
                state, limit = np.nonzero(np.hstack([excused, excused[:, capped]]))
                slack[rows[state], limit] = np.inf

    def _note_governing(self, part: Solved) -> None:
        for load in np.unique(part.load):
            first, last = np.searchsorted(part.load, [load, load + 1])
            slack = part.slacks.slack[first:last]
            less = np.flatnonzero((least := slack.min(axis=0)) < self._least[load])
            self._least[load, less] = least[less]
            state = first + slack[:, less].argmin(axis=0)
            self._governing[load, less] = part.cases[part.states.case[state]]

    def _note_margins(self, cases: Ints, states: States, slack: Floats) -> None:
        limit = slack.argmin(axis=1)
        least = slack[np.arange(len(slack)), limit]
        # Of a period's states, the tightest is written last.
        order = np.argsort(-least, kind="stable")
        self._margin[cases[states.case[order]]] = least[order]
        self._tightest[cases[states.case[order]]] = limit[order]
        self.place[cases[states.case[order]]] = self._system.limits.pipe[limit[order]]

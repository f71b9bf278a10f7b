"""The restricted linear program of a box, whose duals are the Lagrangian's multipliers.

Its variables are the heads, an elastic pair for each equation, and a weight for each column. Its
rows are the model's equations; one for each decision, in which the weights of its leading arc add
up to 1; and one for each option of every other arc, which gives it the leading arc's weight. Last
comes a row for each cut set, with a surplus and an elastic variable.
"""

from typing import NamedTuple

import numpy as np

from algorithms.programming import simplex
from algorithms.programming.simplex import AT_LOWER, BASIC, Basis, Program, Vertex
from algorithms.proof.arrays import HIGH, LOW, NONE, Box, Model
from algorithms.proof.columns import Columns
from algorithms.proof.cut_sets import CutSets
from algorithms.proof.separation import cut_entries
from hydraulics.arrays import Bools, Floats, Ints

_NEGLIGIBLE = 1e-9
_CUT_PENALTY = 10.0  # times `penalty`, in mean costs of a decision: low, to keep the duals steady
_CONTINUITY_PENALTY = 100.0  # for the largest flow, in those for a metre of head


class Start(NamedTuple):
    """Where a program's solution was, for the next one to start from."""

    multipliers: Floats  # [equations + sets]
    columns: Columns
    fixed: np.ndarray  # the statuses of the heads and the elastic variables
    rows: np.ndarray  # the statuses of all the rows that a program can have
    sets: Bools  # [sets, nodes] the members of each cut set
    set_status: np.ndarray  # [sets, 3] of its row, its surplus and its elastic variable

    def with_sets(self, new: Bools) -> "Start":
        """Without the cut sets that have a surplus, and with the `new` ones, which are missed."""
        kept = (self.set_status[:, :2] != BASIC).all(axis=1)
        equations = len(self.multipliers) - len(kept)
        old = self.multipliers[:equations], self.multipliers[equations:][kept]
        missed = np.tile(np.array([AT_LOWER, AT_LOWER, BASIC], np.int8), (len(new), 1))
        return self._replace(
            multipliers=np.concatenate([*old, np.zeros(len(new))]),
            sets=np.concatenate([self.sets[kept], new]),
            set_status=np.concatenate([self.set_status[kept], missed]),
        )


class Solved(NamedTuple):
    start: Start
    value: float
    weight: Floats  # [columns]
    elastic: bool  # whether an equation is missed
    reduced_cost: Floats  # [columns]

    def pruned(self, spare: int) -> Start:
        """The start with its basic columns, and the `spare` others of least reduced cost."""
        columns = self.start.columns
        kept = columns.status == BASIC
        others = np.flatnonzero(~kept)
        kept[others[np.argsort(self.reduced_cost[others], kind="stable")[:spare]]] = True
        return self.start._replace(columns=columns.where(kept))


class Master:
    def __init__(self, model: Model) -> None:
        self._model = model
        arc, equation = np.arange(len(model.start)), np.arange(model.equations)
        nodes, continuity = len(model.continuity), model.continuity
        self._fixed_count = nodes + 2 * len(equation)
        self._fixed_entries = (
            np.concatenate([arc, arc, equation, equation]),
            np.concatenate([model.start, model.end, np.arange(nodes, self._fixed_count)]),
            np.repeat([-1.0, 1.0, 1.0, -1.0], [len(arc), len(arc), len(equation), len(equation)]),
        )
        self._row_unit = np.where(equation < len(arc), 1.0, model.flow_scale)
        self._penalty = np.where(np.isin(equation, continuity), _CONTINUITY_PENALTY, 1.0)
        self._entering, self._leaving = (
            np.where(model.energy != NONE, continuity[node], NONE)
            for node in (model.end, model.start)
        )
        self._number_rows_of_decisions()

    def cold_start(self) -> Start:
        whole, real = np.empty(0, np.int64), np.empty(0)
        return Start(
            np.zeros(self._model.equations),
            Columns(whole, whole, real, real, whole),
            np.full(self._fixed_count, AT_LOWER, np.int8),
            np.full(self._row_count, BASIC, np.int8),
            np.empty((0, len(self._model.continuity)), np.bool_),
            np.empty((0, 3), np.int8),
        )

    def solve(
        self, box: Box, cuts: CutSets, start: Start, penalty: float, cutoff: float
    ) -> Solved | None:
        """Solve with the columns of `start`. To miss an equation by 1 m costs `penalty` × `cutoff`.

        Returns None if the solver fails, both from `start` and afresh.
        """
        model, fixed, unit = self._model, self._fixed_count, cutoff / len(self._model.cost)
        program, used = self._program(box, start.columns, penalty * len(model.cost), unit)
        program = _with_cut_sets(program, cuts, start.columns, penalty * _CUT_PENALTY)
        basis = _completed(
            np.concatenate([start.fixed, start.columns.status, *start.set_status.T[1:]]),
            np.concatenate([start.rows[used], start.set_status[:, 0]]),
        )
        vertex = simplex.solve(program, basis, duals=True, primal=True)
        vertex = vertex or simplex.solve(program, duals=True)
        if vertex is None or not (np.abs(vertex.duals) < 1e30).all():
            return None
        end = fixed + len(start.columns.arc)
        value = (program.cost * vertex.x).sum() * unit
        value += np.where(box.allowed, model.cost, np.inf)[self._without_arcs].min(axis=1).sum()
        elastic = vertex.x[len(box.head) : fixed]
        ended = self._ended(start, vertex, used, unit)
        return Solved(
            ended, value, vertex.x[fixed:end], elastic.max() > 1e-7, vertex.reduced_costs[fixed:end]
        )

    def means(self, solved: Solved) -> tuple[Floats, Floats]:
        """A solution's mean shift of each chain, and its weights [decisions, options]."""
        model, columns, weight = self._model, solved.start.columns, np.maximum(solved.weight, 0)
        arc, sizes = columns.arc, np.bincount(model.chain)
        shift = weight * model.sign[arc] * (columns.flow - model.base_flow[arc])
        weights = np.zeros(model.cost.shape)
        np.add.at(weights, (model.decision[arc], columns.option), weight * self._leads[arc])
        weights[self._without_arcs, model.cost[self._without_arcs].argmin(axis=1)] = 1.0
        return np.bincount(model.chain[arc], shift, len(sizes)) / sizes, weights

    def _ended(self, start: Start, vertex: Vertex, used: Ints, unit: float) -> Start:
        fixed, (columns, rows) = self._fixed_count, vertex.basis
        end, every_row = fixed + len(start.columns.arc), np.full_like(start.rows, BASIC)
        every_row[used] = rows[: len(used)]
        duals = vertex.duals[: self._model.equations] / self._row_unit, vertex.duals[len(used) :]
        return start._replace(
            multipliers=unit * np.concatenate(duals),
            columns=start.columns._replace(status=columns[fixed:end]),
            fixed=columns[:fixed].astype(np.int8),
            rows=every_row,
            set_status=np.vstack([rows[len(used) :], columns[end:].reshape(2, -1)]).T.astype(
                np.int8
            ),
        )

    def _number_rows_of_decisions(self) -> None:
        model, options = self._model, self._model.cost.shape[1]
        decisions, leaders = np.unique(model.decision, return_index=True)
        self._leads = np.isin(np.arange(len(model.start)), leaders)
        self._without_arcs = np.flatnonzero(model.arc_count == 0)
        self._convexity = model.equations + np.searchsorted(decisions, model.decision)
        self._always_used = model.equations + len(decisions)
        self._first_link = self._always_used + options * (np.cumsum(~self._leads) - 1)
        followers = np.flatnonzero(~self._leads)
        self._row_count = self._always_used + options * len(followers)
        self._followers = np.full((len(model.cost), model.arc_count.max() - 1), NONE)
        for decision in np.unique(model.decision[followers]):
            own = followers[model.decision[followers] == decision]
            self._followers[decision, : len(own)] = own

    def _program(
        self, box: Box, columns: Columns, penalty: float, unit: float
    ) -> tuple[Program, Ints]:
        """The program, with costs in `unit`s, and which of all the rows it has."""
        model, nodes, (rows, places, entries) = self._model, len(box.head), self._matrix(columns)
        used = np.arange(self._always_used)
        if self._row_count > len(used):
            used = np.union1d(used, rows)
            rows = np.searchsorted(used, rows)
        cost = model.cost[model.decision[columns.arc], columns.option] * self._leads[columns.arc]
        elastic, others = penalty * self._penalty, self._fixed_count - nodes + len(cost)
        program = Program(
            np.concatenate([np.zeros(nodes), elastic, elastic, cost / unit]),
            np.concatenate([box.head[:, LOW], np.zeros(others)]),
            np.concatenate([box.head[:, HIGH], np.full(others, np.inf)]),
            rows,
            places,
            entries,
            ((used >= model.equations) & (used < self._always_used)).astype(np.float64),
        )
        return program, used

    def _matrix(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        model, arc, option = self._model, columns.arc, columns.option
        shift = (columns.flow - model.base_flow[arc]) / model.flow_scale
        leads, ones = self._leads[arc], np.ones(len(arc))
        parts = [
            (arc, columns.loss),
            (self._entering[arc], shift),
            (self._leaving[arc], -shift),
            (model.energy[arc], shift * (columns.loss - model.source_drop[arc])),
            (np.where(leads, self._convexity[arc], self._first_link[arc] + option), ones),
        ]
        for follower in self._followers[model.decision[arc]].T:
            linked = leads & (follower != NONE)
            parts.append((np.where(linked, self._first_link[follower] + option, NONE), -ones))
        rows, entries = (np.array(each) for each in zip(*parts, strict=True))
        kept = (rows != NONE) & (np.abs(entries) > _NEGLIGIBLE)
        own = rows[kept], np.nonzero(kept)[1] + self._fixed_count, entries[kept]
        rows, places, entries = map(np.concatenate, zip(self._fixed_entries, own, strict=True))
        return rows, places, entries


def _with_cut_sets(program: Program, cuts: CutSets, columns: Columns, penalty: float) -> Program:
    sets, first_row, end = len(cuts.need), len(program.right), len(program.cost)
    rows, places, entries = cut_entries(cuts, columns)
    own = np.arange(2 * sets)
    added = Program(
        np.repeat([0.0, penalty], sets),
        np.zeros(2 * sets),
        np.full(2 * sets, np.inf),
        first_row + np.concatenate([rows, own % max(sets, 1)]),
        np.concatenate([places + end - len(columns.arc), own + end]),
        np.concatenate([entries, np.repeat([-1.0, 1.0], sets)]),
        (cuts.need > 0).astype(np.float64),
    )
    return Program._make(map(np.concatenate, zip(program, added, strict=True)))


def _completed(columns: Ints, rows: Ints) -> Basis | None:
    """A basis that has lost columns takes rows in their place. One that has too many is no use."""
    lacking = len(rows) - np.count_nonzero(columns == BASIC) - np.count_nonzero(rows == BASIC)
    rows[np.flatnonzero(rows != BASIC)[: max(lacking, 0)]] = BASIC
    return Basis(columns, rows) if lacking >= 0 else None

"""One program for the whole network, in which every decision may move by one option.

Regions would take thousands of programs to cross a large network, or to mend the misses of a
thousand fires. This program has each limit in the state that governs it, and keeps only the
effects that matter.
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.methods.flow_milp.general.cases import Cases
from algorithms.methods.flow_milp.general.multipliers import (
    DOWN,
    STAY,
    UP,
    SparseProgram,
    solve_by_multipliers,
)
from algorithms.methods.flow_milp.model import Model
from algorithms.methods.flow_milp.neighbourhoods import Moves
from hydraulics.arrays import Bools, Floats, Ints

_EFFECTS_AT_A_TIME, _MOST_ENTRIES = 2_000_000, 5_000_000
_LEAST_EFFECT = 1e-3  # m
_ENDS = [DOWN, UP]
_TO_NONE = 0.3  # the chance that a pipe that may be left out is offered that
_ALONE = 0.85  # see `effects`
# To mend a design: the slack to aim for, and the most that a limit may have to be a row, in m.
_MARGIN, _NEAR = 0.02, 2.0


def resized_everywhere(
    cases: Cases,
    model: Model,
    ranks: Ints,
    may_omit: Bools,
    inertia: float,
    rng: np.random.Generator,
) -> Ints:
    """Other ranks, which are expected to meet every limit at the least cost.

    A move is charged `inertia` times its change of cost besides. Above 1, none is made but to
    mend a limit.
    """
    region, only_mends = np.flatnonzero(model.ranks > 1), inertia > 1
    own, first = ranks[region], 2 * np.arange(len(region) + 1)
    rank: Ints = np.clip(own[:, None] + [-1, 0, 1], 0, model.ranks[region, None] - 1)
    # A first pipe is seldom a small one, nor is the last size before none.
    leaps = may_omit[region] & (rng.random(len(region)) < np.where(own, _TO_NONE, 1.0))
    rank[leaps, DOWN] = 0
    unlaid = np.flatnonzero(leaps & (own == 0))
    rank[unlaid, UP] = rng.integers(1, model.ranks[region[unlaid]])
    cost = model.cost[region[:, None], rank] - model.cost[region, own][:, None]
    moves = Moves(region, first, first[:-1], rank[:, _ENDS].ravel(), cost[:, _ENDS].ravel())
    program = _program(cases, ranks, moves, _NEAR if only_mends else np.inf)
    program.cost[:] += inertia * np.abs(cost)
    program.slack[:] -= _MARGIN * only_mends
    chosen = solve_by_multipliers(program, np.abs(cost).mean() / model.head_range or 1.0)
    ranks = ranks.copy()
    ranks[region] = rank[np.arange(len(region)), chosen]
    return ranks


def _program(cases: Cases, ranks: Ints, moves: Moves, within: float) -> SparseProgram:
    case, limit = cases.governing(ranks, within)
    cost, done, most = moves.cost, 0, _MOST_ENTRIES // max(len(case), 1) + 10
    parts = [(*_largest_entries(np.empty((len(cost), 0)), 0, 0), np.empty(0))]
    for at, rows in cases.in_parts(ranks, case, limit, _EFFECTS_AT_A_TIME // len(cost) + 1):
        effect, pumping = at.effects(rows, moves, _ALONE)
        cost = moves.cost + pumping if pumping.any() else cost
        parts.append((*_largest_entries(effect, most, done), at.slacks.slack[rows]))
        done += len(rows.limit)
    decision, row, entries, slack = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(decision, kind="stable")
    first = np.searchsorted(decision[order], np.arange(len(moves.region) + 1))
    cost = np.insert(cost.reshape(-1, 2), STAY, 0.0, axis=1)
    return SparseProgram(cost, first, row[order], entries[order], slack)


def _largest_entries(
    effect: Floats, most: int, first_row: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float32]]:
    """Their decisions, rows and effects. There are `most` for a row, on average."""
    down, up = effect[::2], effect[1::2]
    size = np.abs(down - up).ravel()
    kept = np.flatnonzero(size > _LEAST_EFFECT)
    if (extra := len(kept) - most * effect.shape[1]) > 0:
        kept = kept[size[kept] > np.partition(size[kept], extra)[extra]]
    decision, row = np.divmod(kept, max(effect.shape[1], 1))
    entries = np.zeros((len(row), 3), np.float32)
    entries[:, DOWN], entries[:, UP] = down[decision, row], up[decision, row]
    return decision.astype(np.int32), (first_row + row).astype(np.int32), entries

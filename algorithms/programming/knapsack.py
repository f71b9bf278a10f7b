"""The multiple-choice multidimensional knapsack problem, solved with OR-Tools' CP-SAT.

On these programs CP-SAT is faster than SCIP, CBC or HiGHS, and it works in exact integers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hydraulics import clock
from hydraulics.arrays import Bools, Floats, Ints

# Integers for CP-SAT: usage in hundredths of a millimetre, and the dearest option as this cost.
_USAGE_UNITS = 1e5
_COST_UNITS = 1e8
# Metres. It keeps the integers small, and no option that loses as much is of any use.
_MOST_USAGE = 1e4
# Where limits conflict, missing one by a unit costs a hundredth of the dearest option.
_MISS_PRICE = 10**6
# The programs are too small to repay presolve or cuts. The limit counts work, not seconds, and
# only a program of hundreds of pipes meets it, after about a second.
_SETTINGS = """
    num_workers: 1  max_deterministic_time: 0.1  catch_sigint_signal: false
    cp_model_presolve: false  cp_model_probing_level: 0  symmetry_level: 0
    cut_level: 0  add_lp_constraints_lazily: false  use_sat_inprocessing: false
"""


class Knapsack(NamedTuple):
    """Choose one option per decision at least cost. In each row, usage must not exceed room.

    An entry is one decision's term in one row. Entries are distinct, and sorted by row.
    """

    costs: Floats  # [decisions, options], infinite for an option that is ruled out
    row: Ints  # [entries]
    decision: Ints  # [entries]
    usage: Floats  # [entries, options] m
    room: Floats  # [rows] m


def cheapest_choice(program: Knapsack) -> Ints:
    """[decisions] the optimal options, or if none are feasible, those with a small violation."""
    costs, row, decision, usage, room = program
    allowed = np.isfinite(costs)
    costs = np.rint(costs * (_COST_UNITS / costs[allowed].max(initial=1.0)))
    usage = np.rint(usage.clip(-_MOST_USAGE, _MOST_USAGE) * _USAGE_UNITS)

    # Measure from each entry's least usage. A row that nothing meets is met as nearly as can be.
    least = np.where(allowed[decision], usage, np.inf).min(axis=1)
    room = np.rint(room * _USAGE_UNITS) - np.bincount(row, least, len(room))
    program = Knapsack(costs, row, decision, usage - least[:, None], np.maximum(room, 0.0))

    fits = allowed.copy()
    entry, option = np.nonzero(program.usage > program.room[row, None])
    fits[decision[entry], option] = False
    choice = _solve_parts(program, fits, elastic=False) if fits.any(axis=1).all() else None
    if choice is None:
        choice = _solve_parts(program, allowed, elastic=True)
    return np.where(allowed, costs, -np.inf).argmax(axis=1) if choice is None else choice


def _solve_parts(program: Knapsack, allowed: Bools, elastic: bool) -> Ints | None:
    """Solve apart the decisions that share no row, such as two branches of a tree.

    Together, the search trees of the parts would multiply.
    """
    _, row, decision, usage, room = program
    costs = np.where(allowed, program.costs, np.inf)
    most = np.where(allowed[decision], usage, 0.0).max(axis=1)
    binds = (np.bincount(row, most, len(room)) > room)[row] & (most > 0)
    size = len(costs) + len(room)
    links = coo_array((most[binds], (decision[binds], len(costs) + row[binds])), (size, size))
    part = connected_components(links, directed=False)[1]

    choice = costs.argmin(axis=1)
    for label in np.unique(part[decision[binds]]):
        inside = binds & (part[decision] == label)
        members, local = np.unique(decision[inside], return_inverse=True)
        piece = Knapsack(costs[members], row[inside], local, usage[inside], room)
        chosen = _solve(piece, elastic)
        if chosen is None:
            return None
        choice[members] = chosen
    return choice


def _solve(program: Knapsack, elastic: bool) -> Ints | None:
    """A decision's options are a ladder from cheap to dear, with a Boolean for each step up.

    Branching on "at least this size" halves the choice, where "exactly this size" hardly cuts it.
    """
    with clock.paused():
        from algorithms.programming.or_tools import CpSat

    costs, row, decision, usage, room = program
    ladder = np.argsort(costs, axis=1, kind="stable")
    costs = np.take_along_axis(costs, ladder, axis=1)
    usage = np.take_along_axis(usage, ladder[decision], axis=1).astype(np.int64)
    is_step = np.isfinite(costs[:, 1:])
    owner, rung = np.nonzero(is_step)
    variable = np.cumsum(is_step).reshape(is_step.shape) - 1

    proto = (model := CpSat()).proto
    for _ in owner:
        proto.variables.add().domain.extend((0, 1))
    proto.objective.vars.extend(range(len(owner)))
    proto.objective.coeffs.extend(
        (costs[owner, rung + 1] - costs[owner, rung]).astype(int).tolist()
    )
    for step in np.flatnonzero(rung).tolist():
        proto.constraints.add().bool_or.literals.extend((~step, step - 1))

    change = np.diff(usage, axis=1)
    starts = np.flatnonzero(np.diff(row, prepend=-1, append=-1))
    for first, last in pairwise(starts):
        members, linear = decision[first:last], proto.constraints.add().linear
        linear.vars.extend(variable[members][is_step[members]].tolist())
        linear.coeffs.extend(change[first:last][is_step[members]].tolist())
        linear.domain.extend((-(2**62), int(room[row[first]] - usage[first:last, 0].sum())))
        if elastic:
            miss = len(proto.variables)
            proto.variables.add().domain.extend((0, int(_MOST_USAGE * _USAGE_UNITS) // 10))
            for terms, weight in ((linear, -1), (proto.objective, _MISS_PRICE)):
                terms.vars.append(miss)
                terms.coeffs.append(weight)

    if (values := model.solve(_SETTINGS)) is None:
        return None
    taken = values[: len(owner)]
    return ladder[np.arange(len(ladder)), np.bincount(owner, taken, len(ladder)).astype(np.int64)]

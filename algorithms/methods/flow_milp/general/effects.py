"""What each move does to each limit and to the cost of pumping, to first order.

A change of option acts as a flow forced across its pipe. One transposed solve tells how such a
flow, in any pipe, moves one limit. In a period it also changes the tanks' inflows, so each move's
effect on their levels is carried from step to step, and on to the heads of later steps.
"""

from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.general.adjoint import Work, weigh_rows, weigh_stores
from algorithms.methods.flow_milp.general.limits import (
    MAX_FLOW,
    MIN_FLOW,
    Limits,
    Rows,
    flow_slack,
)
from algorithms.methods.flow_milp.general.links import Links, fill_conductances, resized
from algorithms.methods.flow_milp.general.nodal_matrix import (
    NodalPattern,
    factorise,
    mark_ancestors,
    resistance_across,
    select_inverse,
    solve_transposed,
)
from algorithms.methods.flow_milp.general.storage import Course
from algorithms.methods.flow_milp.model import Model, members_of
from algorithms.methods.flow_milp.neighbourhoods import Moves
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import kernel, routine
from hydraulics.solvers.interface import States

# The most that a move is taken to shift an event, in s, and a tank's level, in m.
_MOST_DELAY, _MOST_SHIFT = 4 * 3600.0, 100.0


class System(NamedTuple):
    """What is the same for every design."""

    model: Model
    links: Links
    limits: Limits
    pattern: NodalPattern


def effects(
    system: System,
    rank: Ints,
    states: States,
    load: Ints,
    course: Course,
    rows: Rows,
    moves: Moves,
    alone: float,
) -> tuple[Floats, Floats]:
    """[moves, rows] the change in each slack, and [moves] that in the cost of pumping.

    With `alone` at 1 a move is judged by itself, so water shifts to or from its pipe. At 0 the
    pipe mostly keeps its flow, as it does when several changes offset one another.
    """
    pattern, count, stores = system.pattern, len(moves.rank), len(course.tank) + 1
    owner, pipes = members_of(system.model, moves.region)
    needed, watched = np.zeros(len(pattern.place), np.bool_), np.append(pipes, course.tank_link)
    needed[pattern.start[watched]] = needed[pattern.end[watched]] = True
    mark_ancestors(pattern, needed)
    first_row = np.searchsorted(rows.state, np.arange(len(load) + 1))
    (a, b), (factors, inverse) = (
        np.empty((2, len(pattern.start))),
        np.empty((2, len(pattern.rows), 2)),
    )
    effect, (shift, change) = np.zeros((count, len(rows.limit))), np.zeros((2, count, stores))
    program = rank, load, first_row, rows.limit, owner, pipes, alone, needed
    work = Work(*program, a, b, factors, inverse, effect, shift, change, np.zeros(count))
    _sweep(*system, states, course, moves, work)
    return work.effect, work.shift[:, -1]


@kernel
def _sweep(
    model: Model,
    links: Links,
    limits: Limits,
    pattern: NodalPattern,
    states: States,
    course: Course,
    moves: Moves,
    work: Work,
) -> None:
    tanks = len(course.tank)
    for state in range(len(work.load)):
        rows, stores = work.first_row[state + 1] - work.first_row[state], 0
        if course.continues[state] or course.rate[state, tanks] > 0:
            stores = tanks + 1
        if rows + stores:
            head, flow = states.head[state], states.flow[state]
            fill_conductances(model, links, work.rank, head, flow, work.a, work.b)
            factorise(pattern, work.a, work.b, work.factors)
            select_inverse(pattern, work.factors, work.needed, work.inverse)
            adjoint = np.zeros((len(head), rows + stores))
            by_level = np.zeros((len(head) - pattern.junctions, rows + stores))
            weigh_rows(limits, pattern, flow, work, state, adjoint, by_level)
            if stores:
                weigh_stores(links, pattern, states, course, work, state, adjoint, by_level)
            solve_transposed(pattern, work.factors, work.needed, adjoint)
            _through_levels(pattern, course, work, state, adjoint, by_level)
            _through_pipes(model, links, limits, pattern, states, moves, work, state, adjoint)
        _advance(course, work, state)


@routine
def _through_levels(
    pattern: NodalPattern,
    course: Course,
    work: Work,
    state: int,
    adjoint: Floats,
    by_level: Floats,
) -> None:
    """Add the effects of the levels that each move has changed in earlier steps."""
    if not state or not course.continues[state - 1]:
        return
    width, first = adjoint.shape[1], work.first_row[state]
    rows = work.first_row[state + 1] - first
    for link in course.tank_link:
        start, end = pattern.start[link], pattern.end[link]
        for column in range(width):
            forced = adjoint[end, column] - adjoint[start, column]
            if start >= pattern.junctions:
                by_level[start - pattern.junctions, column] += work.a[link] * forced
            if end >= pattern.junctions:
                by_level[end - pattern.junctions, column] -= work.b[link] * forced
    for tank in range(len(course.tank)):
        source = course.tank[tank] - pattern.junctions
        for move in range(len(work.shift)):
            shift = work.shift[move, tank]
            for column in range(rows):
                work.effect[move, first + column] += shift * by_level[source, column]
            for column in range(rows, width):
                work.change[move, column - rows] += shift * by_level[source, column]


@routine
def _through_pipes(
    model: Model,
    links: Links,
    limits: Limits,
    pattern: NodalPattern,
    states: States,
    moves: Moves,
    work: Work,
    state: int,
    adjoint: Floats,
) -> None:
    """Add the effects of each move's own pipes in this state."""
    width, first, load = adjoint.shape[1], work.first_row[state], work.load[state]
    rows, table, spacing = work.first_row[state + 1] - first, model.table, model.knot_spacing
    for member in range(len(work.pipe)):
        pipe, index = work.pipe[member], work.owner[member]
        rank, conductance, flow = work.rank[pipe], work.a[pipe], states.flow[state, pipe]
        if conductance == 0 and not links.absent[pipe, rank]:
            continue
        start, end = pattern.start[pipe], pattern.end[pipe]
        loss = states.head[state, links.start[pipe]] - states.head[state, links.end[pipe]]
        resistance = resistance_across(pattern, work.inverse, pipe)
        shed = max(1 - conductance * resistance, 0.0)
        slow = _column_of(work.limit, first, rows, limits.of_pipe[0, pipe])
        fast = _column_of(work.limit, first, rows, limits.of_pipe[1, pipe])
        for move in range(moves.first[index], moves.first[index + 1]):
            new = moves.rank[move]
            if new == rank:
                continue
            kept = 0.0 if links.absent[pipe, new] else 1 - work.alone
            across, elsewhere = resistance * (1 + kept * shed), shed * (1 - kept * (1 - shed))
            new_flow, new_loss = resized(table, spacing, pipe, new, flow, loss, across, elsewhere)
            forced = conductance * (loss - new_loss) + new_flow - flow
            for column in range(rows):
                if column in (slow, fast):
                    kind = MIN_FLOW if column == slow else MAX_FLOW
                    gained = flow_slack(limits, load, kind, pipe, new, new_flow)
                    gained -= flow_slack(limits, load, kind, pipe, rank, flow)
                else:
                    gained = forced * (adjoint[end, column] - adjoint[start, column])
                work.effect[move, first + column] += gained
            for column in range(rows, width):
                gained = forced * (adjoint[end, column] - adjoint[start, column])
                work.change[move, column - rows] += gained


@routine
def _column_of(limit: Ints, first: int, rows: int, wanted: int) -> int:
    for column in range(rows if wanted >= 0 else 0):
        if limit[first + column] == wanted:
            return column
    return -1


@routine
def _advance(course: Course, work: Work, state: int) -> None:
    """Carry each move's shifts on to the next state.

    A control that fires at a level fires later if the tank is further from it. For that time the
    stores change at the rates from before the event, and not at those from after it.
    """
    tanks, continues = len(course.tank), course.continues[state]
    event = course.event[state + 1] if continues else -1
    for move in range(len(work.shift)):
        for store in range(tanks + 1):
            step = work.change[move, store] - course.rate[state, store] * work.delay[move]
            work.shift[move, store] += step
            work.change[move, store] = 0.0
        delay = -work.shift[move, event] / course.rate[state, event] if event >= 0 else 0.0
        delay = work.delay[move] = min(max(delay, -_MOST_DELAY), _MOST_DELAY)
        work.shift[move, tanks] += course.rate[state, tanks] * delay
        for tank in range(tanks):
            shift = work.shift[move, tank] + course.rate[state, tank] * delay
            work.shift[move, tank] = min(max(shift, -_MOST_SHIFT), _MOST_SHIFT) * continues

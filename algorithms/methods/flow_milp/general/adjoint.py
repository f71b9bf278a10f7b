"""The right-hand sides of one state's transposed solve: how each row depends on the heads.

`adjoint` is [nodes, columns] by place. What depends on a source's head goes to `by_level`
[sources, columns] instead, since a tank's level is no unknown of the state.
"""

import math
from typing import NamedTuple

from algorithms.methods.flow_milp.general.limits import (
    MAX_FLOW,
    MAX_HEAD,
    MIN_FLOW,
    VALVE_HEAD,
    Limits,
)
from algorithms.methods.flow_milp.general.links import Links
from algorithms.methods.flow_milp.general.nodal_matrix import (
    NodalPattern,
)
from algorithms.methods.flow_milp.general.storage import Course
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import routine
from hydraulics.solvers.interface import States


class Work(NamedTuple):
    """One program. The columns of a state's transposed solve are its rows, then the stores."""

    rank: Ints  # [pipes]
    load: Ints  # [states]
    first_row: Ints  # [states + 1]
    limit: Ints  # [rows]
    owner: Ints  # [members] a place in the region
    pipe: Ints  # [members]
    alone: float
    needed: Bools  # [nodes] by place
    a: Floats  # [links]
    b: Floats
    factors: Floats
    inverse: Floats
    effect: Floats  # [moves, rows]
    shift: Floats  # [moves, stores] the change in each tank's level, and in the cost so far
    change: Floats  # [moves, stores] what the present state's step adds to that
    delay: Floats  # [moves] s by which the event that began the present state comes later


@routine
def _add_weight(adjoint: Floats, by_level: Floats, place: int, column: int, weight: float) -> None:
    """The column's quantity changes by `weight` for a metre of head at a node."""
    source = place - (len(adjoint) - len(by_level))
    if source < 0:
        adjoint[place, column] += weight
    else:
        by_level[source, column] += weight


@routine
def weigh_rows(
    limits: Limits,
    pattern: NodalPattern,
    flow: Floats,
    work: Work,
    state: int,
    adjoint: Floats,
    by_level: Floats,
) -> None:
    first = work.first_row[state]
    for column in range(work.first_row[state + 1] - first):
        kind, element = (
            limits.kind[work.limit[first + column]],
            limits.element[work.limit[first + column]],
        )
        if kind in (MIN_FLOW, MAX_FLOW):
            weight = math.copysign(limits.weight[element, work.rank[element]], flow[element])
            weight *= work.a[element] if kind == MIN_FLOW else -work.a[element]
            _add_weight(adjoint, by_level, pattern.start[element], column, weight)
            _add_weight(adjoint, by_level, pattern.end[element], column, -weight)
        else:
            place = pattern.start[element] if kind == VALVE_HEAD else pattern.place[element]
            _add_weight(adjoint, by_level, place, column, -1.0 if kind == MAX_HEAD else 1.0)


@routine
def weigh_stores(
    links: Links,
    pattern: NodalPattern,
    states: States,
    course: Course,
    work: Work,
    state: int,
    adjoint: Floats,
    by_level: Floats,
) -> None:
    """A tank's column is its gain of level over the step, and the last is the step's cost."""
    last = adjoint.shape[1] - 1
    for tank in range(len(course.tank)):
        node, column, gain = (
            course.tank[tank],
            last - len(course.tank) + tank,
            course.gain[state, tank],
        )
        adjoint[node, column] = gain
        for link in course.tank_link:
            start, end = pattern.start[link], pattern.end[link]
            if end == node and start < pattern.junctions:
                adjoint[start, column] += gain * work.a[link]
            elif start == node and end < pattern.junctions:
                adjoint[end, column] += gain * work.b[link]
    for pump in range(len(course.pump)):
        link, price = course.pump[pump], course.price[state, pump]
        lift = states.head[state, links.end[link]] - states.head[state, links.start[link]]
        weight = price * (states.flow[state, link] - lift * work.a[link])
        _add_weight(adjoint, by_level, pattern.start[link], last, -weight)
        _add_weight(adjoint, by_level, pattern.end[link], last, weight)

"""Network resilience on lanes, as `hydraulics/resilience.py` defines it.

Its room in a block is a row for the least resilience so far, then one for each junction's
uniformity, then one for the diameter of each pipe and duplicate.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.compiled import routine
from hydraulics.resilience import NO_RESILIENCE
from hydraulics.solvers.native.lanes import Lanes, Rows, filled, fma, maximum, minimum, where
from hydraulics.solvers.native.option_lookup import look_up
from hydraulics.solvers.native.sparse import Indices

LEAST = 0  # the row


class Terms(NamedTuple):
    """The constants of the formula. By default there are none, and resilience is not computed."""

    junctions: int = 0
    pipes: int = 0  # with the duplicates
    decision: Indices = np.empty(0, np.uint32)  # [pipes] its row of the block's options
    diameter: Floats = np.empty(0)  # [pipes × options] m, packed; 0 if it is not built
    first_end: Indices = np.empty(0, np.uint32)  # [junctions + 1] where its pipes begin in the next
    end_row: Indices = np.empty(0, np.uint32)  # the row of each one's diameter
    demand: Floats = np.empty(0)  # [loads × junctions] m³/s
    required_head: Floats = np.empty(0)  # [loads × junctions] m
    required_power: Floats = np.empty(0)  # [loads] m⁴/s; NaN where no water is drawn
    outlets: int = 0  # links at a source
    outlet_link: Indices = np.empty(0, np.uint32)
    outlet_head: Floats = np.empty(0)  # [loads × outlets] m, negative if it runs into the source

    @property
    def rows(self) -> int:
        return self.junctions and 1 + self.junctions + self.pipes


@routine
def start_resilience(terms: Terms, length: int, option: Rows, room: Rows) -> None:
    """Find each junction's uniformity. `length` is that of a table's row of options."""
    room[LEAST] = np.inf
    for pipe in range(terms.pipes):
        diameter = look_up(terms.diameter, length, pipe, option, terms.decision[pipe])
        room[1 + terms.junctions + pipe] = diameter
    for junction in range(terms.junctions):
        total = count = largest = filled(room, 0.0)
        for end in range(terms.first_end[junction], terms.first_end[junction + 1]):
            diameter = room[terms.end_row[end]]
            total, largest = total + diameter, maximum(diameter, largest)
            count += where(-diameter < 0.0, 1.0, 0.0)
        room[1 + junction] = where(-count < 0.0, total / (count * largest), 1.0)


@routine
def add_resilience(
    terms: Terms, load: int, head: Rows, supplied: Lanes, solved: Lanes, room: Rows
) -> None:
    """Lower the least resilience to that of one load case, whose sources give this power."""
    surplus, first = filled(room, 0.0), load * terms.junctions
    for junction in range(terms.junctions):
        above = head[junction] - terms.required_head[first + junction]
        surplus = fma(room[1 + junction] * terms.demand[first + junction], above, surplus)
    spare = supplied - terms.required_power[load]
    found = where(-spare < 0.0, maximum(surplus / spare, NO_RESILIENCE), NO_RESILIENCE)
    if np.isnan(terms.required_power[load]):
        found = filled(room, np.inf)
    room[LEAST] = minimum(where(solved, found, NO_RESILIENCE), room[LEAST])

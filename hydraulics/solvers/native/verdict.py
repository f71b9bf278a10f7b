"""An assessment's rows on lanes, added up in the order of `interface.assess_solution`."""

import math

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.compiled import routine
from hydraulics.solvers.interface import CONVERGED, COUNT, FAILED_VIOLATION, MARGIN, TOTAL, WORST
from hydraulics.solvers.native.lanes import Lanes, Rows, minimum, where

# What a kernel returns if a design has the wrong length, or an option that does not exist.
NO_SUCH_DESIGN = -1

# Of one load case: the margin, the total violation, and the count of limits missed.
Tally = tuple[Lanes, Lanes, Lanes]


@routine
def start_verdict(verdict: Rows) -> None:
    verdict[WORST] = verdict[TOTAL] = verdict[COUNT] = 0.0
    verdict[MARGIN], verdict[CONVERGED] = math.inf, 1.0


@routine
def minimum_slack(least: Lanes, greatest: Lanes, lower: float, upper: float) -> Lanes:
    return minimum(least - lower, upper - greatest)


@routine
def tallied(tally: Tally, slack: Lanes) -> Tally:
    margin, total, count = tally
    return minimum(slack, margin), total - minimum(slack, 0.0), count + where(slack < 0.0, 1.0, 0.0)


@routine
def add_load_case(verdict: Rows, tally: Tally, solved: Lanes, junctions: int) -> None:
    margin = where(solved, tally[0], -FAILED_VIOLATION)
    verdict[WORST] -= minimum(margin, 0.0)
    verdict[TOTAL] += where(solved, tally[1], FAILED_VIOLATION)
    verdict[COUNT] += where(solved, tally[2], junctions)
    verdict[MARGIN] = minimum(margin, verdict[MARGIN])
    verdict[CONVERGED] = where(solved, verdict[CONVERGED], 0.0)


@routine
def write_row(rows: Rows, row: int, out: Floats, target: int, first: int, last: int) -> None:
    """The lanes of one row go to the columns from `first` up to `last`."""
    for lane in range(last - first):
        out[np.uint64(target), np.uint64(first + lane)] = rows[row, lane]

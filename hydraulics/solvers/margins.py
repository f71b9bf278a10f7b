"""A design's margin: in each load case, and in the units of whichever limit is tightest."""

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.arrays import Floats
from hydraulics.limits import Quantity
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.interface import FAILED_VIOLATION, Solution
from hydraulics.wording import shown_as


def load_margins(problem: Problem, sizing: Sizing, solved: Solution) -> Floats:
    """[designs, loads] the least slack; -FAILED_VIOLATION with no solution."""
    least = _least_slacks(problem, sizing, solved)[1].min(axis=0)
    return np.where(solved.converged, least, -FAILED_VIOLATION)


def margin_texts(problem: Problem, designs: ArrayLike, margins: ArrayLike) -> list[str]:
    """As in "0.426 psi". The designs are solved only if more than one quantity has limits."""
    options = np.array(designs, dtype=np.int64)
    quantities = [each for each, limits in problem.limits.items() if limits.kinds] * len(options)
    if len(quantities) != len(options):
        # EPANET needs no compiling, but would take minutes over a thousand cases of each design.
        solver = open_solver(problem, "auto") if problem.has_families else open_referee(problem)
        measured, least = _least_slacks(problem, problem.sizing(options), solver.solve(options)[1])
        quantities = [measured[at] for at in least.min(axis=2).argmin(axis=0)]
    as_heads = all(load.stated_as_heads for load in problem.loads)
    return [
        shown_as(problem.network, quantity, as_heads)[0].show(margin, _form(margin))
        for quantity, margin in zip(quantities, np.ravel(margins).tolist(), strict=True)
    ]


def _least_slacks(
    problem: Problem, sizing: Sizing, solved: Solution
) -> tuple[list[Quantity], Floats]:
    """What is measured, and [those, designs, loads] the least slack of each."""
    measured = solved.measured(problem, sizing)
    slacks = (problem.limits[each].slack(low, high) for each, low, high in measured)
    least = [each.min(axis=2, initial=np.inf) for each in slacks]
    return [each[0] for each in measured], np.array(least)


def _form(margin: float) -> str:
    """A miss never shows as zero."""
    return ".1g" if -0.001 < margin < 0 else ".3f"

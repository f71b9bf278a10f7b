"""A design's margin in the user's units. It is one number, but of whichever limit is tightest."""

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.wording import shown_as


def margin_texts(problem: Problem, designs: ArrayLike, margins: ArrayLike) -> list[str]:
    """As in "0.426 psi". The designs are solved only if more than one quantity has limits."""
    options = np.array(designs, dtype=np.int64)
    quantities = [each for each, limits in problem.limits.items() if limits.kinds] * len(options)
    if len(quantities) != len(options):
        # EPANET needs no compiling, but would take minutes over a thousand cases of each design.
        solver = open_solver(problem, "auto") if problem.has_families else open_referee(problem)
        solution = solver.solve(options)[1]
        measured = solution.measured(problem, problem.sizing(options))
        slacks = [problem.limits[each].slack(low, high) for each, low, high in measured]
        least = np.array([each.min(axis=(1, 2), initial=np.inf) for each in slacks])
        quantities = [measured[at][0] for at in least.argmin(axis=0)]
    as_heads = all(load.stated_as_heads for load in problem.loads)
    return [
        shown_as(problem.network, quantity, as_heads)[0].show(margin, _form(margin))
        for quantity, margin in zip(quantities, np.ravel(margins).tolist(), strict=True)
    ]


def _form(margin: float) -> str:
    """A miss never shows as zero."""
    return ".1g" if -0.001 < margin < 0 else ".3f"

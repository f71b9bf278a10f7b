"""What an enumeration must find, by a plain loop over EPANET."""

import itertools

import numpy as np

from hydraulics.solvers.epanet.solver import EpanetSolver


def every_design(problem):
    """The designs in the order of their options, with their costs and EPANET's margins."""
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    assessment = EpanetSolver(problem).assess(designs)
    return designs, assessment.cost.round(5), assessment.margin


def ranking(problem):
    designs, costs, margins = every_design(problem)
    feasible = zip(costs[margins >= 0], map(tuple, designs[margins >= 0].tolist()), strict=True)
    return [design for _, design in sorted(feasible)]

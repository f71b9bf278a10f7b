"""The least and the greatest value of a lower bound, and when it proves a design optimal."""

import math

from hydraulics.problem import Problem

# Designs whose costs differ by a smaller share are equally cheap.
TIE = 1e-9


def cheapest_cost(problem: Problem) -> float:
    """No design costs less, in whatever order its cost is summed."""
    return math.fsum(problem.option_costs.min(axis=1)) * (1 - TIE / 2)


def beyond_all(problem: Problem) -> float:
    """A cost above every design's. As a lower bound, it says that none is feasible."""
    return problem.dearest_cost * 1.001 + 1


def reported_bound(problem: Problem, bound: float, cost: float | None) -> float | None:
    """`cost` itself if `bound` ties with it, and None if it shows that no design is feasible."""
    if cost is None:
        return None if bound >= beyond_all(problem) else bound
    return cost if bound >= cost * (1 - TIE) else bound

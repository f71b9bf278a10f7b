"""The flow bounds of Reca, Martínez and López (2017): only sizes that suit a pipe's likely flow.

Two extreme ways of meeting the demands bracket each pipe's flow, and two velocities turn that
range into sizes. It is a heuristic: the optimum can lie outside the bounds, as Hanoi's does.
"""

import math
from functools import lru_cache

import numpy as np

from algorithms.evaluator import Bounds
from algorithms.flow_distributions import concentrated_flows, dispersed_flows
from hydraulics.problem import Problem

CAUTION = "Flow bounds are a heuristic: the cheapest design may lie outside them."


@lru_cache(maxsize=16)
def flow_bounds(problem: Problem, min_velocity: float, max_velocity: float) -> Bounds:
    """Each decision's first and last option, both included. Velocities are in m/s.

    A pipe is sized for its busiest load case, and a group keeps what suits any of its pipes.
    """
    network, sizing = problem.network, problem.option_sizing
    extremes = [
        np.max([np.abs(flows(network, load.demand)) for load in problem.loads], axis=0)
        for flows in (dispersed_flows, concentrated_flows)
    ]
    least_area, most_area = (
        np.minimum(*extremes) / max_velocity,
        np.maximum(*extremes) / min_velocity,
    )
    areas = math.pi / 4 * (np.square(sizing.diameter) + np.square(sizing.duplicate_diameter))

    lower, upper = [], []
    for decision in problem.decisions:
        pipes = list(decision.pipes)
        area = areas[: len(decision.options), pipes]
        # Round outward to sizes that exist. Cleaning adds no area, so areas need not be in order.
        smallest = np.where(area <= least_area[pipes], area, area.min(axis=0)).max(axis=0)
        largest = np.where(area >= most_area[pipes], area, area.max(axis=0)).min(axis=0)
        suited = np.flatnonzero(((area >= smallest) & (area <= largest)).any(axis=1))
        lower.append(int(suited[0]))
        upper.append(int(suited[-1]))
    return tuple(lower), tuple(upper)

"""The flow bounds of Reca, Martínez and López (2017): only sizes that suit a pipe's likely flow.

Two extreme ways of meeting the demands bracket each pipe's flow, and two velocities turn that
range into sizes. It is a heuristic: the optimum can lie outside the bounds, as Hanoi's does.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from algorithms.evaluator import Bounds
from algorithms.flow_distributions import concentrated_flows, dispersed_flows
from algorithms.method import Rounding
from hydraulics.arrays import Floats
from hydraulics.network import Network
from hydraulics.problem import LoadCase, Problem

CAUTION = "Flow bounds are a heuristic: the cheapest design may lie outside them."


@lru_cache(maxsize=16)
def extreme_flows(problem: Problem) -> Floats:
    """[2, pipes] m³/s: the most uniform flows and the most concentrated, in the busiest case."""
    network = problem.network
    return np.array(
        [
            np.max([_busiest(flows, network, load) for load in problem.loads], axis=0)
            for flows in (dispersed_flows, concentrated_flows)
        ]
    )


def _busiest(
    flows: Callable[[Network, Floats], Floats], network: Network, load: LoadCase
) -> Floats:
    """At the greatest demands of a period. Any pipe may have to carry a fire's flow."""
    least, most = load.demand_range
    found = np.abs(flows(network, np.where(most > 0, most, least)))
    return found + load.family.flow.max() if load.family else found


@lru_cache(maxsize=16)
def flow_bounds(
    problem: Problem, min_velocity: float, max_velocity: float, rounding: Rounding = "outward"
) -> Bounds:
    """Each decision's first and last option, both included. Velocities are in m/s.

    A pipe is sized for its busiest load case, and a group keeps what suits any of its pipes.
    """
    sizing, extremes = problem.option_sizing, extreme_flows(problem)
    least_area, most_area = extremes.min(axis=0) / max_velocity, extremes.max(axis=0) / min_velocity
    areas = math.pi / 4 * (np.square(sizing.diameter) + np.square(sizing.duplicate_diameter))

    lower, upper = [], []
    for decision in problem.decisions:
        pipes = list(decision.pipes)
        # Cleaning adds no area, so areas need not be in order.
        area, least, most = (
            areas[: len(decision.options), pipes],
            least_area[pipes],
            most_area[pipes],
        )
        if rounding == "nearest":
            smallest, largest = _nearest(area, least), _nearest(area, most)
        else:
            smallest = np.where(area <= least, area, area.min(axis=0)).max(axis=0)
            largest = np.where(area >= most, area, area.max(axis=0)).min(axis=0)
        suited = np.flatnonzero(((area >= smallest) & (area <= largest)).any(axis=1))
        lower.append(int(suited[0]))
        upper.append(int(suited[-1]))
    return tuple(lower), tuple(upper)


def _nearest(areas: Floats, wanted: Floats) -> Floats:
    """[pipes] of `areas` [options, pipes], the one whose diameter is nearest to the wanted one."""
    option = np.abs(np.sqrt(areas) - np.sqrt(wanted)).argmin(axis=0)
    return areas[option, np.arange(len(wanted))]

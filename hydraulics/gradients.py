"""Friction loss for each length of pipe, which `max_gradient` limits. It is in m a km."""

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.headloss import HeadLossCurve, pipe_curve
from hydraulics.limits import GRADIENT
from hydraulics.problem import Problem, Sizing

_ITERATIONS = 30


def gradient(problem: Problem, diameter: Floats, roughness: Floats, flow: Floats) -> Floats:
    """NaN where the diameter is 0. The arrays broadcast, and their last axis is the pipes."""
    loss = _friction(problem, diameter, roughness)(np.abs(flow))[0]
    return np.where(diameter > 0, 1000 * loss / problem.network.length, np.nan)


def velocity_at_gradient(problem: Problem, sizing: Sizing, load: int) -> tuple[Floats, Floats]:
    """m/s in each pipe, and in its duplicate, at the load case's `max_gradient`.

    So that limit is a greatest velocity that depends on the option. It is infinite where there is
    no limit, or no pipe.
    """
    most = problem.limits[GRADIENT].in_load(load)[1]
    most = most if len(most) else np.full(problem.network.pipe_count, np.inf)
    loss = np.where(np.isfinite(most), most, 1.0) * problem.network.length / 1000
    found = []
    for diameter, roughness in (sizing[:2], sizing[2:]):
        curve, area = _friction(problem, diameter, roughness), np.pi / 4 * diameter**2
        flow = np.where(diameter > 0, area, 1.0)
        # Newton's method on the logarithms, which is exact at once for a pure power.
        for _ in range(1 if curve.reynolds is None else _ITERATIONS):
            now, slope = curve(flow)
            flow = flow * np.float_power(loss / now, now / (slope * flow))
        is_limited = np.isfinite(most) & (diameter > 0)
        found.append(np.divide(flow, area, out=np.full(flow.shape, np.inf), where=is_limited))
    return found[0], found[1]


def _friction(problem: Problem, diameter: Floats, roughness: Floats) -> HeadLossCurve:
    """The curve without minor losses. Any pipe stands in for one that is absent."""
    is_absent = diameter == 0
    diameter = np.where(is_absent, 1.0, diameter)
    roughness = np.where(is_absent, problem.network.roughness, roughness)
    curve = pipe_curve(problem, Sizing(diameter, roughness, diameter, roughness))
    return curve._replace(minor=np.zeros_like(curve.minor))

"""A pipe's head loss as `hydraulics.headloss` has it, on lanes."""

import math
from typing import Any

from hydraulics.compiled import routine
from hydraulics.headloss import LAMINAR_END, TURBULENT_START
from hydraulics.solvers.native.lanes import Lanes, any_lane, fma, maximum, where
from hydraulics.solvers.native.vector_math import log2, power

_SWAMEE_JAIN = math.log2(10) ** 2 / 4
_ELASTICITY = 1.8 / math.log(2)


@routine
def pipe_terms(
    pipes: Any, link: int, flow: Lanes, exponent: float, darcy: int, minors: int
) -> tuple[Lanes, Lanes, Lanes]:
    """The loss over the flow squared, the loss over the flow, and its slope, at a flow > 0.

    `pipes` has the rows `resistance`, `minor`, `reynolds` and `wall`.
    """
    if darcy:
        law = pipes.resistance[link], pipes.reynolds[link], pipes.wall[link]
        curvature, secant, tangent = _darcy_weisbach(flow, law[0], law[1], law[2])
    else:
        curvature = pipes.resistance[link] * power(flow, exponent - 2)
        secant = curvature * flow
        tangent = secant * exponent
    if minors:
        minor = pipes.minor[link] * flow
        curvature += pipes.minor[link]
        secant, tangent = secant + minor, fma(minor, 2.0, tangent)
    return curvature, secant, tangent


@routine
def _darcy_weisbach(
    flow: Lanes, resistance: Lanes, reynolds: Lanes, wall: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    # Laminar loss is linear in the flow, so loss over flow is the same as where it ends.
    laminar = flow * reynolds < LAMINAR_END
    if any_lane(laminar):
        flow = where(laminar, LAMINAR_END / reynolds, flow)
    factor, elasticity = _friction_factor(flow * reynolds, wall)
    curvature = resistance * factor
    secant = curvature * flow
    return curvature, secant, where(laminar, secant, secant * (elasticity + 2.0))


@routine
def _friction_factor(reynolds: Lanes, wall: Lanes) -> tuple[Lanes, Lanes]:
    """Darcy's f and d ln f / d ln Re, for a flow that is not laminar."""
    viscous = 5.74 * power(maximum(reynolds, TURBULENT_START), -0.9)
    argument = wall + viscous
    inverse = 1.0 / (argument * log2(argument))
    over_logarithm = argument * inverse
    factor = _SWAMEE_JAIN * over_logarithm * over_logarithm
    elasticity = _ELASTICITY * viscous * inverse

    # Dunlop's cubic, from 64/Re at t = 0 to the turbulent curve at t = 1.
    transitional = reynolds < TURBULENT_START
    if any_lane(transitional):
        t = fma(reynolds, 1 / LAMINAR_END, -1.0)
        rise, end_slope = factor - 0.032, 0.5 * factor * elasticity
        square, cube = fma(rise, 3.0, 0.064) - end_slope, fma(rise, -2.0, end_slope) - 0.032
        cubic = fma(fma(fma(cube, t, square), t, -0.032), t, 0.032)
        cubic_slope = fma(fma(3.0 * cube, t, square + square), t, -0.032)
        factor = where(transitional, cubic, factor)
        elasticity = where(transitional, (t + 1.0) * cubic_slope / cubic, elasticity)
    return factor, elasticity

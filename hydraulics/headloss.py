"""Head loss in a pipe, with EPANET's constants, in NumPy.

Every array's last axis is the pipes, and the other axes broadcast: `problem.option_sizing` with
flows [pipes] gives the loss of each pipe under each option.

Powers and logarithms come from the C library. NumPy's own `power` and `log` round differently on
processors with AVX-512, and a result must have the same bits on every node of a cluster.
"""

import math
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network import Network
from hydraulics.problem import HazenWilliams, Problem, Sizing

FOOT = 0.3048
_GALLON = 3.785411784e-3
_DAY = 86400.0
# Each flow unit in m³/s, times EPANET's rounded count of that unit in a cubic foot a second.
_EPANET_CFS = {
    "CFS": FOOT * FOOT * FOOT,
    "GPM": _GALLON / 60 * 448.831,
    "MGD": 1e6 * _GALLON / _DAY * 0.64632,
    "IMGD": 4546.09 / _DAY * 0.5382,
    "AFD": 1233.48183754752 / _DAY * 1.9837,
    "LPS": 28.317e-3,
    "LPM": 1699.0e-3 / 60,
    "CMH": 101.94 / 3600,
    "CMD": 2446.6 / _DAY,
    "MLD": 2446.6 / _DAY,
    "CMS": 0.028317,
}

# Darcy-Weisbach: flow is laminar up to the first Reynolds number, and turbulent from the second.
LAMINAR_END, TURBULENT_START = 2000.0, 4000.0

_SPLIT_ITERATIONS = 60


class HeadLossCurve(NamedTuple):
    """Head loss at a flow q > 0 is `resistance × f × q^exponent + minor × q²`, in SI.

    The friction factor f is 1, except under Darcy-Weisbach, where the last two fields give it.
    """

    exponent: float
    resistance: Floats
    minor: Floats
    reynolds: Floats | None = None  # the Reynolds number at 1 m³/s
    wall: Floats | None = None  # roughness height / (3.7 × diameter)

    def __call__(self, flow: Floats) -> tuple[Floats, Floats]:
        """The loss in m, with the sign of `flow`, and its slope in m per m³/s."""
        size = np.abs(flow)
        if self.reynolds is None or self.wall is None:
            friction = self.resistance * np.float_power(size, self.exponent - 1)
            slope = self.exponent * friction
        else:
            # Laminar loss is linear in the flow, so loss over flow is the same as where it ends.
            lifted = np.maximum(size, LAMINAR_END / self.reynolds)
            factor, elasticity = _friction_factor(lifted * self.reynolds, self.wall)
            friction = self.resistance * factor * lifted
            slope = friction * np.where(lifted > size, 1.0, 2 + elasticity)
        return (friction + self.minor * size) * flow, slope + 2 * self.minor * size


def cubic_foot(network: Network) -> float:
    """The m³/s that EPANET takes for one cubic foot a second, in this network's flow unit."""
    return _EPANET_CFS[network.flow_units]


def hazen_williams(problem: Problem) -> HazenWilliams:
    """The problem's own constants, or else EPANET's for the file's flow unit."""
    cfs = cubic_foot(problem.network)
    return problem.hazen_williams or HazenWilliams(4.727 * FOOT**4.871 / cfs**1.852)


def pipe_curve(problem: Problem, sizing: Sizing) -> HeadLossCurve:
    """The head-loss curve of each pipe itself, without its duplicate."""
    return _curve(problem, sizing.diameter, sizing.roughness, problem.network.minor_loss)


def duplicate_curve(problem: Problem, sizing: Sizing) -> HeadLossCurve:
    """The head-loss curve of each duplicate. Where there is none, the pipe's own size stands in."""
    present = sizing.duplicate_diameter > 0
    diameter = np.where(present, sizing.duplicate_diameter, sizing.diameter)
    roughness = np.where(present, sizing.duplicate_roughness, sizing.roughness)
    return _curve(problem, diameter, roughness, np.zeros(problem.network.pipe_count))


def head_loss(problem: Problem, sizing: Sizing, flow: Floats) -> tuple[Floats, Floats]:
    """Head at the start minus head at the end, and its slope, when a pipe and its duplicate
    together carry `flow`."""
    beside = duplicate_flow(problem, sizing, flow)
    loss, slope = pipe_curve(problem, sizing)(flow - beside)
    if not beside.any():
        return loss, slope
    other = duplicate_curve(problem, sizing)(beside)[1]
    return loss, np.divide(slope * other, slope + other, out=slope.copy(), where=beside != 0)


def duplicate_flow(problem: Problem, sizing: Sizing, flow: Floats) -> Floats:
    """The part of `flow` that takes the duplicate, so that both pipes lose the same head."""
    shared = (sizing.duplicate_diameter > 0) & (flow != 0)
    if not shared.any():
        return np.zeros(shared.shape)
    own, other = pipe_curve(problem, sizing), duplicate_curve(problem, sizing)
    total = np.where(shared, np.abs(flow), 1.0)
    # Exact for a pure power law. Otherwise the start of Newton's method, kept inside (0, total).
    beside = total * duplicate_share(own, other)
    moving = shared & ((own.minor > 0) | (own.reynolds is not None))
    for _ in range(_SPLIT_ITERATIONS):
        if not moving.any():
            break
        (own_loss, own_slope), (loss, slope) = own(total - beside), other(beside)
        step = np.where(moving, (own_loss - loss) / (own_slope + slope), 0.0)
        beside = np.clip(beside + step, beside / 2, (beside + total) / 2)
        moving = np.abs(step) > 1e-13 * total
    return np.where(shared, np.sign(flow) * beside, 0.0)


def duplicate_share(own: HeadLossCurve, duplicate: HeadLossCurve) -> Floats:
    """The duplicate's share of any flow, if both curves are pure powers."""
    return 1 / (1 + np.float_power(duplicate.resistance / own.resistance, 1 / own.exponent))


def _curve(
    problem: Problem, diameter: Floats, roughness: Floats, minor_loss: Floats
) -> HeadLossCurve:
    """EPANET works in feet and cubic feet a second, and its constants are rounded in those."""
    network, power = problem.network, np.float_power
    cfs, feet = cubic_foot(network), diameter / FOOT
    per_velocity_squared = 1 / np.square(math.pi / 4 * feet * feet * cfs)
    minor = 0.02517 * FOOT * minor_loss / np.square(feet * feet * cfs)
    if network.formula == "H-W":
        constants = hazen_williams(problem)
        capacity = power(roughness, constants.flow_exponent) * power(
            diameter, constants.diameter_exponent
        )
        return HeadLossCurve(
            constants.flow_exponent, constants.constant * network.length / capacity, minor
        )
    if network.formula == "C-M":
        gradient = np.square(roughness / 1.49) * power(feet / 4, -1.333)
        return HeadLossCurve(2.0, network.length * gradient * per_velocity_squared, minor)
    resistance = network.length / (2 * 32.2 * feet) * per_velocity_squared
    reynolds = 4 * FOOT * FOOT / (math.pi * network.viscosity * feet * cfs)
    return HeadLossCurve(2.0, resistance, minor, reynolds, roughness / (3.7 * diameter))


def _friction_factor(reynolds: Floats, wall: Floats) -> tuple[Floats, Floats]:
    """Swamee and Jain's f, or Dunlop's cubic below turbulence, and d ln f / d ln Re."""
    from scipy.special import xlogy

    viscous = 5.74 * np.float_power(np.maximum(reynolds, TURBULENT_START), -0.9)
    logarithm = xlogy(1.0, wall + viscous)
    turbulent = np.square(math.log(10) / 2 / logarithm)
    elasticity = 1.8 * viscous / ((wall + viscous) * logarithm)

    # The cubic meets 64/Re at t = 0 and the turbulent curve at t = 1, in value and in slope.
    t = np.minimum(reynolds, TURBULENT_START) / LAMINAR_END - 1
    rise, end_slope = turbulent - 0.032, turbulent * elasticity / 2
    square, cube = 3 * rise + 0.064 - end_slope, end_slope - 0.032 - 2 * rise
    cubic = 0.032 + t * (-0.032 + t * (square + t * cube))
    cubic_elasticity = (t + 1) * (-0.032 + t * (2 * square + 3 * t * cube)) / cubic
    return np.where(t < 1, cubic, turbulent), np.where(t < 1, cubic_elasticity, elasticity)

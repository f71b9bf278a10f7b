"""Convex piecewise-linear head-loss curves, each with a bound on its distance from the true one.

Arrays are [options, pipes] unless they say otherwise. A curve is that of a pipe with its duplicate.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.headloss import (
    TURBULENT_START,
    HeadLossCurve,
    duplicate_curve,
    duplicate_flow,
    head_loss,
    pipe_curve,
)
from hydraulics.loads import LoadCase
from hydraulics.problem import Problem

Curve = HeadLossCurve | Callable[[Floats], tuple[Floats, Floats]]  # a flow's loss and its slope

# Far more than the relative error of a computed loss, or of a flow found from one.
_ROUNDING = 1e-9
_NEWTON_STEPS = 6


def loss_table(problem: Problem, reach: Floats, segments: int) -> tuple[Floats, Floats]:
    """Tabulate each curve at the flows `reach` × (i / `segments`)², for i from 0 to `segments`.

    Returns:
        The knots' losses [pipes, options, segments + 1], and the most by which the true loss
        differs from their interpolation [pipes, options], both in m.
    """
    flow = reach * np.square(np.linspace(0, 1, segments + 1))[:, None, None]
    loss, slope = head_loss(problem, problem.option_sizing, flow)
    step = np.diff(flow, axis=0)
    # The transition to turbulence is not convex, so no slope may pass the ones after it.
    secant = np.minimum.accumulate((np.diff(loss, axis=0) / step)[::-1])[::-1]
    knots = np.concatenate([np.zeros_like(loss[:1]), np.cumsum(secant * step, axis=0)])

    # A convex curve lies between its chord and the tangents at the chord's ends.
    between = np.abs(np.diff(slope, axis=0)) * step / 4
    error = between.max(axis=0) + np.abs(loss - knots).max(axis=0)
    if problem.network.formula == "D-W":
        error = np.maximum(error, _error_below_turbulence(problem, flow, knots))
    error += _ROUNDING * (1 + loss[-1])
    return np.ascontiguousarray(knots.T), np.ascontiguousarray(error.T)


def flow_at_loss(curve: Curve, loss: Floats) -> tuple[Floats, Floats]:
    """Two flows that enclose the one at which `curve` loses `loss`, which is finite.

    Loss over flow never falls as the flow rises. So whatever Newton's method has reached, the
    answer lies between it and the flow at which a straight line through zero would lose `loss`.
    """
    wanted, flow = np.maximum(loss, 1e-30), np.full(np.shape(loss), 0.01)
    for _ in range(_NEWTON_STEPS):
        value, slope = curve(flow)
        flow = flow * np.float_power(wanted / value, value / (slope * flow))
    other = flow * wanted / curve(flow)[0]
    least = np.where(loss > 1e-30, np.minimum(flow, other), 0.0)
    return least * (1 - _ROUNDING), np.maximum(flow, other) * (1 + _ROUNDING)


def capacity(problem: Problem, loss: Floats) -> Floats:
    """No less than the flow at which each option loses `loss` [pipes]."""
    sizing = problem.option_sizing
    wanted = np.broadcast_to(loss, sizing.diameter.shape)
    return flow_at_loss(partial(head_loss, problem, sizing), wanted)[1]


def flows_within_limits(problem: Problem, load: LoadCase, tolerance: float) -> Floats:
    """[2, options, pipes] the least and the most flow at which a pipe and its duplicate both come
    within `tolerance` of the limits on their velocity and their gradient, rounded outward."""
    sizing, gradient = problem.option_sizing, load.max_gradient
    curves = pipe_curve(problem, sizing), duplicate_curve(problem, sizing)
    least, most = [], []
    for curve, diameter in zip(curves, (sizing.diameter, sizing.duplicate_diameter), strict=True):
        area = np.pi / 4 * np.square(np.where(diameter > 0, diameter, sizing.diameter))
        fastest = area * load.max_velocity
        if len(gradient):
            limited = np.isfinite(gradient)
            loss = np.where(limited, gradient + tolerance, 1.0) * problem.network.length / 1000
            steepest = flow_at_loss(curve._replace(minor=0 * curve.minor), loss + 0 * area)[1]
            fastest = np.minimum(fastest, np.where(limited, steepest, np.inf))
        least.append(area * np.maximum(load.min_velocity - tolerance, 0.0))
        most.append(fastest + area * tolerance)
    if (doubled := sizing.duplicate_diameter > 0).any():
        least[0] = np.where(doubled, np.maximum(*_flows_in_both(curves, least, 0)), least[0])
        most[0] = np.where(doubled, np.minimum(*_flows_in_both(curves, most, 1)), most[0])
    return np.array([least[0] * (1 - _ROUNDING), most[0] * (1 + _ROUNDING)])


def _flows_in_both(curves: Sequence[Curve], flows: list[Floats], side: int) -> list[Floats]:
    """The flow in a pipe and its duplicate, when the one and when the other has its `flows`."""
    return [
        flow + flow_at_loss(other, curve(np.where(np.isfinite(flow), flow, 1.0))[0])[side]
        for flow, curve, other in zip(flows, curves, curves[::-1], strict=True)
    ]


def _error_below_turbulence(problem: Problem, flow: Floats, knots: Floats) -> Floats:
    """The table's error up to the first knot at which a pipe and its duplicate are both turbulent.

    There a Darcy-Weisbach curve is only known to rise, so it lies between its values at the ends
    of any short step.
    """
    sizing, segments = problem.option_sizing, len(flow) - 1
    own, other = pipe_curve(problem, sizing).reynolds, duplicate_curve(problem, sizing).reynolds
    assert own is not None and other is not None
    beside = duplicate_flow(problem, sizing, flow)
    reynolds = np.minimum(
        (flow - beside) * own, np.where(sizing.duplicate_diameter > 0, beside * other, np.inf)
    )
    last = np.minimum((reynolds < TURBULENT_START * (1 + _ROUNDING)).sum(axis=0), segments)
    place = np.square(last) * np.linspace(0, 1, segments + 1)[:, None, None]
    knot = np.minimum(np.sqrt(place).astype(np.int64), segments - 1)
    before, after = (np.take_along_axis(knots, each, axis=0) for each in (knot, knot + 1))
    table = before + (after - before) * (place - knot * knot) / (2 * knot + 1)
    loss = head_loss(problem, sizing, flow[-1] * place / segments**2)[0]
    return np.maximum(loss[1:] - table[:-1], table[1:] - loss[:-1]).max(axis=0)

"""Emitters, leaks and pressure-driven demands, as lines for Newton's method."""

import math

from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.records import LEAST_SLOPE, Outflows, State
from hydraulics.solvers.native.lanes import Lanes, filled, fma, maximum, minimum, where
from hydraulics.solvers.native.vector_math import power

# The pressure that an emitter or a leak is started at, in m.
_USUAL_PRESSURE = 30.0
# An outflow that is off by a share of itself counts as that share of this many m.
_HEAD_OF_A_SHARE = 100.0


@routine
def scale_outflows(outflows: Outflows, state: State) -> None:
    """Make each positive demand that depends on pressure the scale of its outflow."""
    for outflow in range(outflows.size):
        state.outflow_scale[outflow], node = outflows.scale[outflow], outflows.node[outflow]
        if outflows.scale[outflow] == 0:
            state.outflow_scale[outflow] = maximum(state.demand[node], 0.0)
            state.demand[node] = minimum(state.demand[node], 0.0)


@routine
def reset_outflows(outflows: Outflows, state: State) -> None:
    """Start with every demand met in full, and the rest at a usual pressure."""
    for outflow in range(outflows.size):
        pressure = outflows.span[outflow] + _USUAL_PRESSURE
        state.head[outflows.node[outflow]] = outflows.datum[outflow] + pressure
        share = _signed_power(filled(state.head, pressure), outflows.exponent[outflow])
        share = minimum(share, math.inf if outflows.scale[outflow] else 1.0)
        state.outflow[outflow] = state.outflow_scale[outflow] * share


@routine
def find_outflows(outflows: Outflows, state: State) -> None:
    for outflow in range(outflows.size):
        head, conductance = state.head[outflows.node[outflow]], state.outflow_conductance[outflow]
        state.outflow[outflow] = fma(conductance, head, state.outflow_intercept[outflow])


@stage
def linearise_outflows(outflows: Outflows, state: State) -> Lanes:
    """Draw each one's next line, and return how far the worst is off its law, in m.

    The line joins the law's points at the present flow and at the present pressure. Unlike a
    tangent, it does not leap between no flow and full flow.
    """
    error = filled(state.head, 0.0)
    for outflow in range(outflows.size):
        exponent, span = outflows.exponent[outflow], outflows.span[outflow]
        least = -math.inf if outflows.reverses[outflow] else 0.0
        most = math.inf if outflows.scale[outflow] else 1.0
        # Flows as shares of the scale, and pressures as shares of the span.
        scale, head = state.outflow_scale[outflow], state.head[outflows.node[outflow]]
        share = where(scale > 0.0, state.outflow[outflow] / scale, 0.0)
        pressure = (head - outflows.datum[outflow]) * (1 / span)
        at_pressure = minimum(maximum(_signed_power(pressure, exponent), least), most)
        within = minimum(maximum(share, least), most)
        apart = pressure - _signed_power(within, 1 / exponent)
        inside = (at_pressure > least) & (at_pressure < most)
        tangent = where(
            inside, (abs(at_pressure) + 1e-30) / (abs(pressure) + 1e-30) * exponent, 0.0
        )
        slope = where(abs(apart) > 1e-6 * abs(pressure), (at_pressure - within) / apart, tangent)
        conductance = minimum(maximum(slope * scale * (1 / span), 0.0), 1 / LEAST_SLOPE)
        state.next_outflow_conductance[outflow] = conductance
        state.next_outflow_intercept[outflow] = fma(-conductance, head, at_pressure * scale)
        by_flow = abs(share - at_pressure) / maximum(abs(at_pressure), 1.0) * _HEAD_OF_A_SHARE
        by_head = fma(abs(share - within), _HEAD_OF_A_SHARE, abs(apart) * span)
        error = maximum(where(scale > 0.0, minimum(by_flow, by_head), 0.0), error)
    return error


@routine
def adopt_outflows(outflows: Outflows, state: State, moving: Lanes) -> None:
    for outflow in range(outflows.size):
        new, old = state.next_outflow_conductance[outflow], state.outflow_conductance[outflow]
        state.outflow_conductance[outflow] = where(moving, new, old)
        new, old = state.next_outflow_intercept[outflow], state.outflow_intercept[outflow]
        state.outflow_intercept[outflow] = where(moving, new, old)


@routine
def _signed_power(x: Lanes, exponent: float) -> Lanes:
    # The bounds keep the result in range for exponents up to 10, which is all that is taken.
    size = power(minimum(maximum(abs(x), 1e-28), 1e28), exponent)
    return where(x > 0.0, size, where(x < 0.0, -size, 0.0))

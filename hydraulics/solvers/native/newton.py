"""Newton's method on the loop flows of a block of designs, in either precision.

Any loop flows meet every demand. The right ones also make the head losses round each loop add up
to its lift: zero, or for a path between two sources the difference of their heads.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydraulics.compiled import routine
from hydraulics.solvers.native.friction import pipe_terms
from hydraulics.solvers.native.lanes import (
    Lanes,
    Rows,
    any_lane,
    filled,
    fma,
    is_single,
    maximum,
    minimum,
    where,
)
from hydraulics.solvers.native.sparse import Indices, Pattern, Sparse, multiply, row_product, solve
from hydraulics.solvers.native.vector_math import rough_power

# Keeps the logarithm finite, and the matrix regular, where nothing flows. In m³/s.
LEAST_FLOW = 1e-20
_ROUGH_ITERATIONS, _FULL_STEPS, _MOST_ITERATIONS = 12, 40, 100
# A tolerance holds up to this head loss along one chain, in m, and grows in proportion beyond it.
_ORDINARY_LOSS = 100.0
# One more iteration in single precision is cheaper than the risk of one more in double.
_FORECAST_MARGIN = 0.2
ROOT_OF_USUAL_FRICTION = 0.14


class Equations(NamedTuple):
    """What all designs share. Looped links are numbered chain after chain."""

    links: int
    chains: int
    chain_starts: Indices  # [chains + 1] links
    exponent: float
    has_friction_factor: bool
    has_minor_loss: bool
    diagonal: float  # just over 1: a heavier diagonal keeps round-off from spoiling a pivot
    base_flow: NDArray[Any]  # [loads × links] m³/s when every loop flow is zero
    lift: NDArray[Any]  # [loads × loops] m
    to_chains: Sparse  # loop flows to chain flows, in the order of the chains
    to_loops: Sparse  # chain losses to loop losses
    to_matrix: Sparse  # chain slopes to the Jacobian's entries below the diagonal
    pattern: Pattern


class State(NamedTuple):
    """What differs by design."""

    resistance: Rows  # [links], and the next three: see `hydraulics.headloss.HeadLossCurve`
    minor: Rows
    reynolds: Rows
    wall: Rows
    link_loss: Rows  # [links] m; this and the next are kept in double precision only
    link_slope: Rows  # [links]
    flow: Rows  # [chains + 1] m³/s on top of the base flows; the last is 0, for links in no loop
    change: Rows  # [chains + 1] Newton's step in `flow`, in double precision only
    loss: Rows  # [chains] m
    slope: Rows  # [chains]
    bend: Rows  # [chains] times the step squared, it bounds how far the loss leaves its tangent
    loop_flow: Rows  # [loops]
    step: Rows  # [loops]
    matrix: Rows  # [entries]


@routine
def estimate(equations: Equations, state: State, load: int, tolerance: float) -> None:
    """Find loop flows near the solution. Single precision does this at twice the rate."""
    _linear_laws(equations, state, load)
    active = filled(state.flow, 0.0) < 1.0
    for _ in range(_ROUGH_ITERATIONS):
        _find_step(equations, state, load)
        error, largest = _step_and_forecast(equations, state, active)
        active &= ~(error < allowed_error(_FORECAST_MARGIN * tolerance, largest))
        if not any_lane(active):
            break
        _tangents(equations, state, load)


@routine
def converge(equations: Equations, state: State, load: int, tolerance: float) -> Lanes:
    """Iterate from `loop_flow`, and tell which lanes converged.

    A lane's last step is left in `change`, not taken. While it waits for slower lanes it finds
    the same step again, so its result does not depend on them.
    """
    multiply(equations.to_chains, state.loop_flow, state.flow)
    iteration = 0
    while True:
        _tangents(equations, state, load)
        _find_step(equations, state, load)
        error, largest = _tangent_error(equations, state)
        error += _closure_error(equations, state, load)
        allowed = allowed_error(tolerance, largest)
        active, iteration = allowed < error, iteration + 1
        if not any_lane(active) or iteration == _MOST_ITERATIONS:
            return error < allowed
        # Full steps can circle round a kink in the friction factor, which half steps settle into.
        _take_step(equations, state, active, 1.0 if iteration < _FULL_STEPS else 0.5)


@routine
def _linear_laws(equations: Equations, state: State, load: int) -> None:
    """Start from zero loop flows, with losses in proportion to flow × r^(1/n).

    These laws share a flow among parallel pipes exactly as the true ones do.
    """
    first, root = load * equations.links, 1 / equations.exponent
    scale = ROOT_OF_USUAL_FRICTION if equations.has_friction_factor else 1.0
    for loop in range(equations.pattern.size):
        state.loop_flow[loop] = 0.0
    for chain in range(equations.chains):
        loss = slope = filled(state.flow, 0.0)
        for link in range(equations.chain_starts[chain], equations.chain_starts[chain + 1]):
            linear = rough_power(state.resistance[link], root)
            loss, slope = fma(linear, equations.base_flow[first + link], loss), slope + linear
        state.loss[chain], state.slope[chain] = loss * scale, slope * scale
        # These are no tangents, so no forecast may pass the step that they give.
        state.flow[chain], state.bend[chain] = 0.0, np.inf


@routine
def _tangents(equations: Equations, state: State, load: int) -> None:
    """Each chain's loss, slope and bend at its present flow."""
    darcy, minors = equations.has_friction_factor, equations.has_minor_loss
    if darcy or minors:
        _sum_tangents(equations, state, load, darcy, minors)
    else:
        # The usual case gets a copy with no branches in it.
        _sum_tangents(equations, state, load, 0, 0)


@routine
def _sum_tangents(equations: Equations, state: State, load: int, darcy: int, minors: int) -> None:
    first, exponent = load * equations.links, equations.exponent
    # With one exponent throughout, the secants are summed, and scaled once.
    plain = not (darcy or minors) and is_single(state.flow[0])
    for chain in range(equations.chains):
        loss = slope = bend = filled(state.flow, 0.0)
        for link in range(equations.chain_starts[chain], equations.chain_starts[chain + 1]):
            flow = state.flow[chain] + equations.base_flow[first + link]
            size = abs(flow) + LEAST_FLOW
            curvature, secant, tangent = pipe_terms(state, link, size, exponent, darcy, minors)
            tangent = secant if plain else tangent
            if not is_single(flow):
                state.link_loss[link], state.link_slope[link] = secant * flow, tangent
            loss, slope, bend = fma(secant, flow, loss), slope + tangent, bend + curvature
        state.loss[chain], state.bend[chain] = loss, bend
        state.slope[chain] = slope * exponent if plain else slope


@routine
def _find_step(equations: Equations, state: State, load: int) -> None:
    """Assemble the Jacobian and the loops' gaps, and solve for `step`."""
    to_loops, to_matrix, loops = equations.to_loops, equations.to_matrix, equations.pattern.size
    for row in range(loops):
        loss = slope = filled(state.flow, 0.0)
        for entry in range(to_loops.starts[row], to_loops.starts[row + 1]):
            chain = to_loops.columns[entry]
            loss = fma(state.loss[chain], to_loops.weights[entry], loss)
            slope = fma(state.slope[chain], equations.diagonal, slope)
        loop = to_loops.order[row]
        state.step[loop], state.matrix[loop] = equations.lift[load * loops + loop] - loss, slope
    for row in range(to_matrix.rows):
        state.matrix[loops + to_matrix.order[row]] = row_product(to_matrix, row, state.slope)
    solve(equations.pattern, state.matrix, state.step)


@routine
def _take_step(equations: Equations, state: State, active: Lanes, share: float) -> None:
    for loop in range(equations.pattern.size):
        flow = state.loop_flow[loop]
        state.loop_flow[loop] = where(active, fma(state.step[loop], share, flow), flow)
    for chain in range(equations.chains):
        flow = state.flow[chain]
        state.flow[chain] = where(active, fma(state.change[chain], share, flow), flow)


@routine
def _tangent_error(equations: Equations, state: State) -> tuple[Lanes, Lanes]:
    """How far all losses together can lie off their tangents after the step, and the largest loss.

    Shifting one pipe's law by e moves no head by more than e, so this bounds every head's error.
    It fills `change`, and moves `loss` along the tangents to the step's end.
    """
    error = largest = filled(state.flow, 0.0)
    for chain in range(equations.chains):
        change = row_product(equations.to_chains, chain, state.step)
        loss = fma(state.slope[chain], change, state.loss[chain])
        state.change[chain], state.loss[chain] = change, loss
        error, largest = fma(state.bend[chain] * change, change, error), maximum(abs(loss), largest)
    return error, largest


@routine
def _step_and_forecast(equations: Equations, state: State, active: Lanes) -> tuple[Lanes, Lanes]:
    """Take the whole step, and in the same pass forecast `_tangent_error` one iteration on.

    Convergence is quadratic where a step is small beside the flow, and at least linear elsewhere.
    """
    for loop in range(equations.pattern.size):
        flow = state.loop_flow[loop]
        state.loop_flow[loop] = where(active, flow + state.step[loop], flow)
    error = largest = filled(state.flow, 0.0)
    for chain in range(equations.chains):
        change, flow = row_product(equations.to_chains, chain, state.step), state.flow[chain]
        state.flow[chain] = where(active, flow + change, flow)
        bent = state.bend[chain] * change
        relative = bent / state.slope[chain]
        error = fma(bent * change, minimum(relative * relative, 0.25), error)
        largest = maximum(abs(fma(state.slope[chain], change, state.loss[chain])), largest)
    return error, largest


@routine
def allowed_error(tolerance: float, largest_loss: Lanes) -> Lanes:
    return maximum(largest_loss * (tolerance / _ORDINARY_LOSS), tolerance)


@routine
def _closure_error(equations: Equations, state: State, load: int) -> Lanes:
    """How far the loops stay open along the tangents. It shows when round-off spoilt the step."""
    to_loops, error = equations.to_loops, filled(state.flow, 0.0)
    for loop in range(to_loops.rows):
        gap = filled(state.flow, -equations.lift[load * to_loops.rows + to_loops.order[loop]])
        for entry in range(to_loops.starts[loop], to_loops.starts[loop + 1]):
            gap = fma(state.loss[to_loops.columns[entry]], to_loops.weights[entry], gap)
        error += abs(gap)
    return error

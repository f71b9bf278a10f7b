"""Trees and chains of pipes: their demands, their lines in Newton's method, and their heads."""

import math

from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.records import LEAST_SLOPE, Hydraulics, Pipes, State
from hydraulics.solvers.native.friction import pipe_terms
from hydraulics.solvers.native.lanes import Lanes, filled, fma, maximum, minimum, sqrt, where
from hydraulics.solvers.native.newton import LEAST_FLOW, ROOT_OF_USUAL_FRICTION
from hydraulics.solvers.operation.tables import OPEN, OperatingState

# A drop that departs from the loss by more than this, in m, and four times the loss, is no guide.
_TRUSTED_DROP = 10.0


@routine
def gather_demands(model: Hydraulics, state: State) -> None:
    """Move the demands of trees and chains to the core. Half of a chain's goes to each end."""
    pipes, core, demand = model.pipes, model.core, state.demand
    for link in range(pipes.links - 1, pipes.chain_starts[pipes.chains] - 1, -1):
        demand[pipes.parent[link]] += demand[pipes.first_node + link]
    for chain in range(pipes.single, pipes.chains):
        first, last = pipes.chain_starts[chain], pipes.chain_starts[chain + 1] - 1
        if first < last:
            total = demand[pipes.first_node + first]
            for link in range(first + 1, last):
                total += demand[pipes.first_node + link]
            carried = total * 0.5
            demand[core.start[chain]] += carried
            demand[core.end[chain]] += carried
            for link in range(first, last):
                state.offset[link] = carried
                carried -= demand[pipes.first_node + link]
            state.offset[last] = carried


@routine
def start_chains(pipes: Pipes, state: State) -> None:
    """Lines through zero with slopes of √resistance, which share a flow as the true laws do."""
    scale = ROOT_OF_USUAL_FRICTION if pipes.has_friction_factor else 1.0
    for chain in range(pipes.chains):
        loss = slope = filled(state.flow, 0.0)
        for link in range(pipes.chain_starts[chain], pipes.chain_starts[chain + 1]):
            linear = sqrt(state.resistance[link])
            loss, slope = fma(linear, state.offset[link], loss), slope + linear
        inverse = 1.0 / maximum(slope, LEAST_SLOPE)
        state.conductance[chain], state.intercept[chain] = inverse * (1 / scale), -loss * inverse
        # These are no tangents, so no bound may pass the step that they give.
        state.flow[chain], state.bend[chain], state.tilt[chain] = 1.0, math.inf, 0.0


@stage
def linearise_chains(model: Hydraulics, state: State, moving: Lanes) -> None:
    """Take the last step in the lanes that are `moving`, and draw each chain's line there."""
    darcy, minors = model.pipes.has_friction_factor, model.pipes.has_minor_loss
    if darcy or minors:
        _linearise(model, state, moving, darcy, minors)
    else:
        # The usual case gets a copy with no branches in it.
        _linearise(model, state, moving, 0, 0)


@routine
def _linearise(model: Hydraulics, state: State, moving: Lanes, darcy: int, minors: int) -> None:
    pipes, core, exponent = model.pipes, model.core, model.pipes.exponent
    for chain in range(pipes.single):
        state.flow[chain] = flow = where(moving, state.new_flow[chain], state.flow[chain])
        size = abs(flow) + LEAST_FLOW
        curvature, secant, tangent = pipe_terms(state, chain, size, exponent, darcy, minors)
        state.intercept[chain], state.tilt[chain], state.bend[chain] = (
            secant * flow,
            tangent,
            curvature,
        )
        state.conductance[chain] = where(flow < 0.0, -curvature, curvature)
    for chain in range(pipes.single, pipes.chains):
        state.flow[chain] = shared = where(moving, state.new_flow[chain], state.flow[chain])
        loss = slope = bend = signed = filled(state.flow, 0.0)
        for link in range(pipes.chain_starts[chain], pipes.chain_starts[chain + 1]):
            flow = shared + state.offset[link]
            size = abs(flow) + LEAST_FLOW
            curvature, secant, tangent = pipe_terms(state, link, size, exponent, darcy, minors)
            state.link_loss[link], state.link_slope[link] = secant * flow, tangent
            loss, slope, bend = fma(secant, flow, loss), slope + tangent, bend + curvature
            signed += where(flow < 0.0, -curvature, curvature)
        state.intercept[chain], state.tilt[chain], state.bend[chain] = loss, slope, bend
        state.conductance[chain] = signed
    # A loop of its own, so that the square roots and divisions of several chains overlap.
    for chain in range(pipes.chains):
        loss, slope, signed = state.intercept[chain], state.tilt[chain], state.conductance[chain]
        drop = state.head[core.start[chain]] - state.head[core.end[chain]]
        state.drop[chain] = drop = where(moving, drop, state.drop[chain])
        chosen = secant_slope(loss, slope, signed * (exponent - 1), drop)
        state.conductance[chain] = conductance = 1.0 / chosen
        state.intercept[chain] = fma(-loss, conductance, state.flow[chain])
        state.tilt[chain] = abs(chosen - slope)


@routine
def secant_slope(loss: Lanes, slope: Lanes, curvature: Lanes, drop: Lanes) -> Lanes:
    """The slope from the present flow to the one at which a parabola loses `drop`.

    At the solution this is the tangent. Far from it, a tangent would overshoot from a small flow,
    and only halve a flow that should vanish.
    """
    trusted = fma(abs(loss), 4.0, _TRUSTED_DROP)
    excess = maximum(minimum(drop - loss, trusted), -trusted)
    other = sqrt(abs(fma(curvature * 4.0, excess, slope * slope)))
    return maximum((slope + other) * 0.5, LEAST_SLOPE)


@routine
def find_flows(model: Hydraulics, state: State, operating: OperatingState) -> None:
    """Each link's flow, along its chain or down its tree. A closed link has none."""
    pipes, switches = model.pipes, model.switches
    for chain in range(switches.first_branch):
        for link in range(pipes.chain_starts[chain], pipes.chain_starts[chain + 1]):
            state.link_flow[link] = state.new_flow[chain] + state.offset[link]
    for link in range(pipes.chain_starts[pipes.chains], pipes.links):
        state.link_flow[link] = state.demand[pipes.first_node + link]
    for switch in range(switches.size):
        branch, link = switches.first_branch + switch, pipes.links + switch - switches.pipes
        link = int(pipes.chain_starts[branch]) if switch < switches.pipes else link
        state.link_flow[link] = where(operating.status[switch] < OPEN, 0.0, state.new_flow[branch])


@routine
def spread_heads(model: Hydraulics, state: State) -> None:
    """From the core along the chains, taking the last step on the way, and down the trees."""
    pipes, head = model.pipes, state.head
    for chain in range(pipes.single, pipes.chains):
        change = state.new_flow[chain] - state.flow[chain]
        found = head[model.core.start[chain]]
        for link in range(pipes.chain_starts[chain], pipes.chain_starts[chain + 1] - 1):
            found -= fma(state.link_slope[link], change, state.link_loss[link])
            head[pipes.first_node + link] = found
    darcy, minors = pipes.has_friction_factor, pipes.has_minor_loss
    for link in range(pipes.chain_starts[pipes.chains], pipes.links):
        flow = state.demand[pipes.first_node + link]
        secant = pipe_terms(state, link, abs(flow) + LEAST_FLOW, pipes.exponent, darcy, minors)[1]
        head[pipes.first_node + link] = fma(-secant, flow, head[pipes.parent[link]])

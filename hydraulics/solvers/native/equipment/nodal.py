"""Solve the linearised network for the heads of its core.

The matrix is kept as conductances, all positive, and a pivot is found as their sum (Grassmann,
Taksar and Heyman). Nothing cancels, so closed links and wide-open ones can stand side by side.

An active PRV or PSV fixes the head of one end, and passes whatever flow balances that node. So
when that node is eliminated, its whole imbalance goes to the valve's other end. This keeps the
pattern, and Newton's convergence, at the price of an unsymmetric matrix.
"""

from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.records import LEAK, Hydraulics, State
from hydraulics.solvers.native.lanes import Lanes, filled, fma, maximum, where
from hydraulics.solvers.native.sparse import multiply, row_product
from hydraulics.solvers.operation.tables import ACTIVE, PRV, OperatingState


@stage
def solve_heads(model: Hydraulics, state: State, operating: OperatingState) -> tuple[Lanes, Lanes]:
    """Set the core's `head` and each branch's `new_flow`.

    Returns how far all the chains' losses together can lie off their lines there, and the largest
    drop. Shifting one pipe's law by e moves no head by more than e, so that bounds a head's error.
    """
    core, head = model.core, state.head
    _assemble(model, state)
    if core.has_pins:
        for entry in range(core.pattern.size, core.pattern.starts[core.pattern.size]):
            state.upper[entry] = state.matrix[entry]
        _eliminate(model, state, operating, 1)
    else:
        _eliminate(model, state, operating, 0)
    _substitute(model, state, operating)
    error = largest = filled(head, 0.0)
    for branch in range(core.branches):
        drop = head[core.start[branch]] - head[core.end[branch]]
        flow = fma(state.conductance[branch], drop, state.intercept[branch])
        if branch < model.pipes.chains:
            change = abs(flow - state.flow[branch])
            error = fma(fma(state.bend[branch], change, state.tilt[branch]), change, error)
        else:
            flow += state.pinned_flow[branch - model.switches.first_branch]
        state.new_flow[branch], largest = flow, maximum(abs(drop), largest)
    return error, largest


@routine
def _assemble(model: Hydraulics, state: State) -> None:
    core, outflows, matrix, inflow = model.core, model.outflows, state.matrix, state.inflow
    multiply(core.to_matrix, state.conductance, matrix)
    for row in range(core.to_nodes.rows):
        node = core.to_nodes.order[row]
        inflow[node] = row_product(core.to_nodes, row, state.intercept) - state.demand[node]
    for feed in range(core.feeds):
        conductance, node = state.conductance[core.feed_branch[feed]], core.feed_junction[feed]
        inflow[node] = fma(conductance, state.head[core.feed_source[feed]], inflow[node])
    for outflow in range(outflows.size):
        matrix[outflows.node[outflow]] += state.outflow_conductance[outflow]
        inflow[outflows.node[outflow]] -= state.outflow_intercept[outflow]


@routine
def _eliminate(model: Hydraulics, state: State, operating: OperatingState, pins: int) -> None:
    """Divide each node's row and column by its pivot, and pass them on to the later nodes."""
    pattern, lower, inflow, target = model.core.pattern, state.matrix, state.inflow, 0
    upper = state.upper if pins else lower
    for node in range(pattern.size):
        first, last = pattern.starts[node], pattern.starts[node + 1]
        pivot = lower[node]
        for entry in range(first, last):
            pivot += lower[entry]
        if pins and model.core.pin[node] >= 0:
            _pin(model, state, operating, node, pivot)
        inverse = 1.0 / pivot
        known, fixed = inflow[node] * inverse, lower[node] * inverse
        inflow[node] = known
        for entry in range(first, last):
            row, below, above = pattern.rows[entry], lower[entry], upper[entry]
            for earlier in range(first, entry):
                changed = pattern.targets[target]
                lower[changed] = fma(below, upper[earlier], lower[changed])
                if pins:
                    upper[changed] = fma(above, lower[earlier], upper[changed])
                target += 1
            inflow[row] = fma(below, known, inflow[row])
            lower[row] = fma(above, fixed, lower[row])
            lower[entry] = below * inverse
            if pins:
                upper[entry] = above * inverse


@routine
def _pin(
    model: Hydraulics, state: State, operating: OperatingState, node: int, pivot: Lanes
) -> None:
    """Where the valve is active, rewrite the node's column so that all goes to the other end."""
    core, lower, inflow = model.core, state.matrix, state.inflow
    switch = core.pin[node]
    active = operating.status[switch] == ACTIVE
    held = where(active, operating.setting[switch] + model.switches.datum[switch], 0.0)
    for entry in range(core.pattern.starts[node], core.pattern.starts[node + 1]):
        row = core.pattern.rows[entry]
        inflow[row] = fma(lower[entry], held, inflow[row])
        if entry == core.partner_entry[node]:
            lower[entry] = where(active, pivot, lower[entry])
            # The other end may have no other link, and still needs a head.
            lower[row] += where(active, LEAK, 0.0)
            inflow[row] = fma(held, LEAK, inflow[row])
        else:
            lower[entry] = where(active, 0.0, lower[entry])
    lower[node] = where(active, 0.0, lower[node])
    inflow[node] = fma(-pivot, held, inflow[node])
    state.pivot[switch] = pivot


@routine
def _substitute(model: Hydraulics, state: State, operating: OperatingState) -> None:
    core, pattern, head = model.core, model.core.pattern, state.head
    upper = state.upper if core.has_pins else state.matrix
    for turn in range(pattern.size):
        node = pattern.backward[turn]
        found = state.inflow[node]
        for entry in range(pattern.starts[node], pattern.starts[node + 1]):
            found = fma(upper[entry], head[pattern.rows[entry]], found)
        if core.pin[node] >= 0:
            found = _release(model, state, operating, core.pin[node], found)
        head[node] = found


@routine
def _release(
    model: Hydraulics, state: State, operating: OperatingState, switch: int, found: Lanes
) -> Lanes:
    """At a fixed head, what was `found` is the node's surplus over its pivot: the valve's flow."""
    switches, active = model.switches, operating.status[switch] == ACTIVE
    surplus = found * state.pivot[switch]
    flow = -surplus if switches.kind[switch] == PRV else surplus
    state.pinned_flow[switch] = where(active, flow, 0.0)
    return where(active, operating.setting[switch] + switches.datum[switch], found)

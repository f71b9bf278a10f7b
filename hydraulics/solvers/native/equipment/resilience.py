"""Network resilience of each state, as `hydraulics.resilience.state_resilience` finds it."""

import math
from typing import NamedTuple

from hydraulics.arrays import Ints
from hydraulics.compiled import routine
from hydraulics.resilience import LEAST_DEMAND, NO_RESILIENCE
from hydraulics.solvers.native.equipment.recording import Order
from hydraulics.solvers.native.equipment.records import Hydraulics, State
from hydraulics.solvers.native.lanes import Lanes, Rows, filled, fma, maximum, minimum, where
from hydraulics.solvers.native.resilience import LEAST, Terms
from hydraulics.solvers.native.sparse import Sparse, multiply


class StateTerms(NamedTuple):
    """With no `terms.junctions`, resilience is not computed. Nodes are in the network's order."""

    terms: Terms  # for the uniformity, and the required heads
    room: Rows  # as `native.resilience` lays it out
    inflow: Rows  # [nodes]
    to_nodes: Sparse  # from the links' flows to each node's inflow
    load: Ints  # [1] the index of the load case that is being solved


@routine
def lower_resilience(
    at: StateTerms, model: Hydraulics, order: Order, state: State, lanes: Lanes
) -> None:
    """Lower the least resilience of `lanes` to that of their present heads and flows."""
    junctions, first, head = at.terms.junctions, at.load[0] * at.terms.junctions, state.head
    multiply(at.to_nodes, state.link_flow, at.inflow)
    surplus = spare = most = filled(head, 0.0)
    for junction in range(junctions):
        demand, required = at.inflow[junction], at.terms.required_head[first + junction]
        above = head[order.node[junction]] - required
        surplus = fma(at.room[1 + junction] * demand, above, surplus)
        spare, most = fma(-demand, required, spare), maximum(abs(demand), most)
    for source in range(junctions, order.nodes):
        spare = fma(-at.inflow[source], head[order.node[source]], spare)
    for pump in range(model.pumps.size):
        switch = model.pumps.switch[pump]
        branch = model.switches.first_branch + switch
        lift = head[model.core.end[branch]] - head[model.core.start[branch]]
        spare = fma(state.link_flow[model.pipes.links + switch - model.switches.pipes], lift, spare)
    found = where(spare > 0.0, maximum(surplus / spare, NO_RESILIENCE), NO_RESILIENCE)
    at.room[LEAST] = minimum(where(lanes & (most > LEAST_DEMAND), found, math.inf), at.room[LEAST])

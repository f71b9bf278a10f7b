"""Table the constants of network resilience for the kernel."""

from typing import Any

import numpy as np

from hydraulics.solvers.native.equipment.network_tables import lane_rows
from hydraulics.solvers.native.equipment.numbering import Numbering
from hydraulics.solvers.native.equipment.recording import Order
from hydraulics.solvers.native.equipment.resilience import StateTerms
from hydraulics.solvers.native.resilience_terms import junction_terms
from hydraulics.solvers.native.sparse import Sparse


def state_terms(numbering: Numbering, order: Order) -> StateTerms:
    network, terms = numbering.problem.network, junction_terms(numbering.problem)
    to_nodes: list[Any] = [{} for _ in network.node_ids]
    for link, row, way in zip(numbering.along, order.link.tolist(), order.way, strict=True):
        if network.start[link] != network.end[link]:
            to_nodes[network.start[link]][row], to_nodes[network.end[link]][row] = -way, way
    room, inflow = lane_rows(terms.rows), lane_rows(len(to_nodes))
    return StateTerms(terms, room, inflow, Sparse.of(to_nodes, np.float64), np.zeros(1, np.int64))

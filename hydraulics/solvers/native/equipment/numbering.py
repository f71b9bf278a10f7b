"""How the kernel numbers a problem's nodes and links: see `records`."""

from itertools import accumulate
from typing import Any

import numpy as np

from hydraulics.controls import LINK_QUANTITIES
from hydraulics.network import Network
from hydraulics.problem import Problem
from hydraulics.solvers.native.equipment.reduction import Reduction, Step
from hydraulics.solvers.native.equipment.scope import pinned_nodes
from hydraulics.solvers.native.links import Links
from hydraulics.solvers.operation.building import sensors_of


class Numbering:
    """Links are those of `Links`, and then the pumps and valves. `switches` are among them.

    Attributes:
        order: For each of the kernel's pipe links, the link.
        way: For each of them, -1 if the kernel has turned it round, and else 1.
        place: For each link, the kernel's. Pumps and valves keep their numbers.
        node: For each node of the network, the kernel's.
        switch_of: For each link of the network that has a status, its switch.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        self.sensors, (plain, reviewed) = sensors_of(network), _switched_pipes(problem)
        self.plain, switched = len(plain), plain + reviewed
        self.links = links = Links(problem, switched)
        pipe_links, devices = len(links.pipe), np.arange(network.pipe_count, len(network.link_ids))
        # [links] the network's link that it is, or that it lies beside.
        self.along = np.concatenate([links.pipe, devices])
        start, end = network.start[self.along], network.end[self.along]
        self.switches = [*switched, *range(network.pipe_count, len(self.along))]
        self.switched_pipes = len(self.switches) - len(devices)
        self.switch_of = {link: switch for switch, link in enumerate(switched)}
        self.switch_of |= {int(link): self.switched_pipes + i for i, link in enumerate(devices)}

        sensed = (element for quantity, element in self.sensors if quantity in ("HEAD", "DEMAND"))
        kept = {*sensed, *_with_outflows(network)}
        self.reduction = reduction = Reduction(
            start, end, network.junction_count, self.switches, kept, pinned_nodes(network)
        )
        alone = self.switches[: self.switched_pipes]
        chains = reduction.chains + [[Step(link, start[link], end[link])] for link in alone]
        steps = [*(step for chain in chains for step in chain), *reduction.tree]
        self.chain_starts = list(accumulate(map(len, chains), initial=0))
        self.order, origin, _ = np.reshape(steps, (-1, 3)).T.astype(np.int64)
        self.way = np.where(start[self.order] == origin, 1.0, -1.0)
        self.place = np.append(np.argsort(self.order), np.arange(pipe_links, len(self.along)))

        ends = [*reduction.core, *range(network.junction_count, len(network.node_ids))]
        self.single = sum(len(chain) == 1 for chain in reduction.chains)
        self.first_node, self.nodes = len(ends), len(ends) + len(steps) - self.single
        self.node = np.zeros(len(network.node_ids), dtype=np.int64)
        self.node[[step.target for step in steps[self.single :]]] = range(len(ends), self.nodes)
        self.node[ends] = np.arange(len(ends))
        self.parent = self.node[origin]

    def by_node(self, of_junctions: Any, otherwise: float = 0.0) -> Any:
        """[the kernel's nodes], with `otherwise` for those that are no junction."""
        values = np.full(self.nodes, otherwise)
        values[self.node[: len(of_junctions)]] = of_junctions
        return values


def _switched_pipes(problem: Problem) -> tuple[list[int], list[int]]:
    """The pipes whose status is given, or read by a rule, and those whose status a solve sets."""
    network, equipment = problem.network, problem.network.equipment
    tanks = [tank.node for tank in equipment.tanks]
    at_tanks = (np.isin(network.start, tanks) | np.isin(network.end, tanks))[: network.pipe_count]
    reviewed = {*equipment.check_valves, *np.flatnonzero(at_tanks).tolist()}
    premises = (premise for rule in equipment.rules for premise in rule.premises)
    links = {premise.element for premise in premises if premise.quantity in LINK_QUANTITIES}
    links |= {*equipment.operated_links, *np.flatnonzero(network.closed).tolist()}
    links |= {*np.flatnonzero(~problem.option_sizing.diameter.all(axis=0)).tolist()}
    for load in problem.loads:
        is_outage = load.family is not None and load.family.kind == "outage"
        links.update(
            load.family.element.tolist() if load.family and is_outage else [load.closed_link]
        )
    return sorted(k for k in links - reviewed if 0 <= k < network.pipe_count), sorted(reviewed)


def _with_outflows(network: Network) -> set[int]:
    equipment = network.equipment
    if equipment.pressure_driven:
        return set(range(network.junction_count))
    leaking = [leak.pipe for leak in equipment.leaks]
    found = {*network.start[leaking].tolist(), *network.end[leaking].tolist()}
    return found | {emitter.junction for emitter in equipment.emitters}

"""Which junctions the outage of each link cuts off from every source.

A link cuts a junction off if it is on every path to it, that is, if it dominates the junction in
the graph of where water can flow. So what it cuts off is its subtree of the dominator tree, and in
that tree's preorder a subtree is one range. The method is Cooper, Harvey and Kennedy's.
"""

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.network import Network


def cut_off_ranges(network: Network) -> tuple[Ints, Ints, Ints]:
    """`rank` [junctions], and `first` and `last` [links], as in `Family`.

    A junction that has no way to a source anyway has the rank -1.
    """
    junctions, links = network.junction_count, len(network.link_ids)
    following = _flow_graph(network)
    order = _postorder(following, junctions)
    parent = _immediate_dominators(following, order)
    size = [1] * len(following)
    for node in order[:-1]:
        size[parent[node]] += size[node]
    rank, free = [-1] * len(following), {junctions: 1}
    for node in order[-2::-1]:
        rank[node] = free[parent[node]]
        free[parent[node]], free[node] = rank[node] + size[node], rank[node] + 1
    first, sizes = np.array(rank[-links:]), np.array(size[-links:])
    return np.array(rank[:junctions]), first, np.where(first < 0, first, first + sizes)


def _flow_graph(network: Network) -> list[list[int]]:
    """Where water can go next: from the junctions, from the sources as one, and from the links."""
    junctions, equipment = network.junction_count, network.equipment
    states = {action.link: action.state for action in equipment.statuses}
    opened = {link for link, state in states.items() if state == "OPEN"} | equipment.operated_links
    one_way = {*equipment.check_valves, *(pump.link for pump in equipment.pumps)}
    one_way |= {v.link for v in equipment.valves if v.kind in ("PRV", "PSV")} - opened
    closed = {link for link, state in states.items() if state == "CLOSED"}
    closed |= {pump.link for pump in equipment.pumps if states.get(pump.link, pump.speed) == 0}
    closed -= {pump.link for pump in equipment.pumps if pump.speed_pattern >= 0}
    closed = (closed - equipment.operated_links) | {*np.flatnonzero(network.always_closed).tolist()}
    following: list[list[int]] = [[] for _ in range(junctions + 1 + len(network.link_ids))]
    ends = np.minimum([network.start, network.end], junctions).T.tolist()
    for link, (start, end) in enumerate(ends):
        ways = () if link in closed else ((start, end), (end, start))[: 1 if link in one_way else 2]
        for source, target in ways:
            following[source].append(junctions + 1 + link)
            following[junctions + 1 + link].append(target)
    return following


def _postorder(following: list[list[int]], root: int) -> list[int]:
    order, seen, stack = [], {root}, [(root, iter(following[root]))]
    while stack:
        node, rest = stack[-1]
        if (unseen := next((each for each in rest if each not in seen), None)) is None:
            order.append(node)
            stack.pop()
        else:
            seen.add(unseen)
            stack.append((unseen, iter(following[unseen])))
    return order


def _immediate_dominators(following: list[list[int]], order: list[int]) -> dict[int, int]:
    number = {node: at for at, node in enumerate(order)}
    preceding: dict[int, list[int]] = {node: [] for node in order}
    for node in order:
        for each in following[node]:
            preceding[each].append(node)
    parent, changed = {order[-1]: order[-1]}, True
    while changed:
        changed = False
        for node in order[-2::-1]:
            common, *others = (each for each in preceding[node] if each in parent)
            for other in others:
                while common != other:
                    if number[common] < number[other]:
                        common = parent[common]
                    else:
                        other = parent[other]
            changed |= parent.get(node) != common
            parent[node] = common
    return parent

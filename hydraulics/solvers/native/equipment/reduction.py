"""Reduce a network to the junctions whose heads must be solved for together: its core.

Dead-end trees carry known flows, and pipes in series differ in flow by known demands. So both
leave the matrix, and a chain of pipes becomes one branch between two nodes of the core.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.solvers.native.sparse import minimum_degree


class Step(NamedTuple):
    """A link as it is walked."""

    link: int
    origin: int  # node
    target: int  # node


class Reduction:
    """The branches are the chains of plain pipes, and then the switches, each of one link.

    Attributes:
        core: The core's junctions, in the order of their elimination.
        columns: For each of them, the later ones that it shares a matrix entry with, by position.
        chains: Each chain's links, from its start to its end.
        tree: The links of the dead ends, each after the one that leads to it.
    """

    def __init__(
        self,
        start: Ints,
        end: Ints,
        junctions: int,
        switches: Sequence[int],
        kept: Collection[int],
        partners: Mapping[int, int],
    ) -> None:
        """`kept` junctions stay in the core. A key of `partners` is taken before its value."""
        self._junctions, switched = junctions, set(switches)
        self._kept = {*kept, *start[list(switches)].tolist(), *end[list(switches)].tolist()}
        self._plain: dict[int, dict[int, int]] = defaultdict(dict)  # {node: {link: other end}}
        for link, (one, other) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
            if link not in switched:
                self._plain[one][link], self._plain[other][link] = other, one
        self.tree = self._prune()
        self.chains = self._chains()
        self.branches = [(chain[0].origin, chain[-1].target) for chain in self.chains]
        self.branches += [(int(start[link]), int(end[link])) for link in switches]
        self.core, self.columns = self._order(partners)

    def _is_fixed(self, node: int) -> bool:
        return node >= self._junctions or node in self._kept

    def _prune(self) -> list[Step]:
        plain, removed = self._plain, []
        leaves = [node for node in range(self._junctions) if len(plain[node]) == 1]
        for node in leaves:
            if not self._is_fixed(node):
                link, parent = plain[node].popitem()
                del plain[parent][link]
                removed.append(Step(link, parent, node))
                if len(plain[parent]) == 1:
                    leaves.append(parent)
        return removed[::-1]

    def _chains(self) -> list[list[Step]]:
        plain, chains, walked = self._plain, [], set()
        ends = {node for node, links in plain.items() if self._is_fixed(node) or len(links) > 2}
        for node in sorted(ends):
            for link, other in plain[node].items():
                if link in walked:
                    continue
                chain = [Step(link, node, other)]
                while (here := chain[-1].target) not in ends:
                    onward = next(each for each in plain[here] if each != chain[-1].link)
                    chain.append(Step(onward, here, plain[here][onward]))
                walked.add(chain[-1].link)
                chains.append(chain)
        # With like chains together, the processor can predict where each ends.
        return sorted(chains, key=len)

    def _order(self, partners: Mapping[int, int]) -> tuple[list[int], list[list[int]]]:
        nodes = {*self._kept, *np.ravel(self.branches).tolist()}
        neighbours: dict[int, set[int]] = {n: set() for n in nodes if n < self._junctions}
        for one, other in self.branches:
            if one != other and max(one, other) < self._junctions:
                neighbours[one].add(other)
                neighbours[other].add(one)
        after = defaultdict(list)
        for pinned, partner in partners.items():
            after[partner].append(pinned)
        turns = _by_height(dict(minimum_degree(neighbours, after)))
        rank = {node: index for index, node in enumerate(turns)}
        return list(turns), [sorted(rank[other] for other in others) for others in turns.values()]


def _by_height(turns: dict[int, set[int]]) -> dict[int, set[int]]:
    """The same elimination, from the leaves of its tree up. Nodes of one height do not wait for
    each other, so the processor works on several at once."""
    height = dict.fromkeys(turns, 0)
    for node, others in turns.items():
        for other in others:
            height[other] = max(height[other], height[node] + 1)
    return dict(sorted(turns.items(), key=lambda turn: (height[turn[0]], len(turn[1]))))

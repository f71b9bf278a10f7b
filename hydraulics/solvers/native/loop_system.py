"""The loop equations of a network as the kernel reads them: unknowns, matrix, tables and state."""

from itertools import accumulate
from typing import Any

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.limits import HEAD, VELOCITY, Limits
from hydraulics.solvers.interface import ROWS
from hydraulics.solvers.native.isolated_junctions import unfed_heads
from hydraulics.solvers.native.kernel import Block, Bounds, Tables, Walk
from hydraulics.solvers.native.links import Links
from hydraulics.solvers.native.loops import chains_of
from hydraulics.solvers.native.memory import rows
from hydraulics.solvers.native.newton import Equations, State
from hydraulics.solvers.native.option_lookup import packed
from hydraulics.solvers.native.option_tables import Choices, option_tables
from hydraulics.solvers.native.resilience import Terms
from hydraulics.solvers.native.sparse import Sparse, analyse, indices, minimum_degree
from hydraulics.topology import Forest, Loop


class LoopSystem:
    """The kernel numbers the links its own way, and turns each looped one along its chain."""

    def __init__(self, links: Links, forest: Forest, loops: list[Loop]) -> None:
        self.links, self._forest = links, forest
        problem, graph = links.problem, links.graph
        loops, columns = _in_elimination_order(loops)
        self._chains = chains = chains_of(loops)
        self._pattern, self._entries = analyse(columns)

        ways = {link: way for chain in chains for link, way in chain.links.items()}
        self.looped = len(ways)
        ways |= {link: 1 for link in range(len(graph.start)) if link not in ways}
        self.order = np.array(list(ways))  # [the kernel's links] links
        self.place = np.argsort(self.order)  # [links] the kernel's links
        self.way = np.array(list(ways.values()), dtype=np.float64)  # [the kernel's links]
        flows = np.array([forest.flows(load.demand) for load in problem.loads])
        self.base_flow = flows[:, self.order] * self.way

        heads = np.zeros((len(problem.loads), graph.node_count))
        heads[:, graph.junction_count :] = [load.source_head for load in problem.loads]
        falls = (heads[:, graph.start] - heads[:, graph.end]).tolist()
        self._lift = [sum(f[link] * s for link, s in loop.items()) for f in falls for loop in loops]

        limited = problem.limits[VELOCITY].bounded
        # The pipes with a velocity limit, and those of them that may get a duplicate.
        self._limited = np.flatnonzero(limited), np.flatnonzero(limited & links.may_duplicate)
        self.walk = self._walk()

    def equations(self, dtype: Any) -> Equations:
        network, chains, size = self.links.problem.network, self._chains, self._pattern.size
        to_loops: list[Any] = [{} for _ in range(size)]
        to_matrix: list[Any] = [{} for _ in range(size, len(self._entries))]
        for index, chain in enumerate(chains):
            for row, sign in chain.loops.items():
                to_loops[row][index] = sign
                for column, other in chain.loops.items():
                    if column < row:
                        to_matrix[self._entries[row, column] - size][index] = sign * other
        return Equations(
            links=self.looped,
            chains=len(chains),
            chain_starts=indices(accumulate((len(chain.links) for chain in chains), initial=0)),
            exponent=self.links.exponent,
            has_friction_factor=network.formula == "D-W",
            has_minor_loss=bool(network.minor_loss.any()),
            diagonal=1 + 4 * float(np.finfo(dtype).eps),
            base_flow=self.base_flow[:, : self.looped].astype(dtype).ravel(),
            lift=np.array(self._lift, dtype=dtype),
            to_chains=Sparse.of([chain.loops for chain in chains], dtype, in_order=True),
            to_loops=Sparse.of(to_loops, dtype),
            to_matrix=Sparse.of(to_matrix, dtype),
            pattern=self._pattern,
        )

    def tables(self, choices: Choices) -> Tables:
        law = self.links.law(choices.sizing, self.order)
        options = option_tables(self.links, choices, self.order, self._limited, law)
        return Tables(options, packed(law(self.base_flow[:, None])[0].transpose(0, 2, 1)))

    def block(self, width: int, resilience: Terms) -> Block:
        decisions, nodes = len(self.links.problem.decisions), self.links.graph.node_count
        return Block(
            option=rows(1 + max(decisions, 1), width, np.uint32),
            rough=self._state(width, np.float32),
            exact=self._state(width, np.float64),
            head=rows(nodes, width, np.float64),
            unfed=rows(len(self.walk.unfed), width, np.float64),
            verdict=rows(ROWS + 1, width, np.float64),
            resilience=rows(resilience.rows, width, np.float64),
        )

    def _state(self, width: int, dtype: Any) -> State:
        network = self.links.problem.network
        minors, darcy = network.minor_loss.any(), network.formula == "D-W"
        double, links = dtype is np.float64, self.looped
        chains, loops = len(self._chains) + 1, self._pattern.size
        counts = {
            "resistance": links,
            "minor": links if minors else 0,
            **dict.fromkeys(("reynolds", "wall"), links if darcy else 0),
            **dict.fromkeys(("link_loss", "link_slope"), links if double else 0),
            **dict.fromkeys(("flow", "loss", "slope", "bend"), chains),
            "change": chains if double else 0,
            **dict.fromkeys(("loop_flow", "step"), loops),
            "matrix": len(self._entries),
        }
        return State(**{name: rows(count, width, dtype) for name, count in counts.items()})

    def _walk(self) -> Walk:
        forest, graph, loads = self._forest, self.links.graph, self.links.problem.loads
        fed, link = forest.order, self.place[forest.link[forest.order]]
        unfed = unfed_heads(graph)
        chain = [index for index, each in enumerate(self._chains) for _ in each.links]
        pipes, duplicates = self._limited
        carriers = np.concatenate([pipes, self.links.of_duplicate[duplicates]])
        limits = self.links.problem.limits
        return Walk(
            loads=len(loads),
            junctions=graph.junction_count,
            sources=graph.node_count - graph.junction_count,
            links=len(self.order),
            supplied=indices(not load.demand[list(unfed)].any() for load in loads),
            source_head=np.array([load.source_head for load in loads], dtype=np.float64).ravel(),
            base_flow=self.base_flow.ravel(),
            chain=indices(chain + [len(self._chains)] * (len(self.order) - self.looped)),
            steps=len(fed),
            junction=indices(fed),
            parent=indices(forest.parent[fed]),
            link=indices(link),
            sign=forest.sign[fed] * self.way[link],
            unfed=indices(unfed),
            unfed_heads=Sparse.of(list(unfed.values()), np.float64),
            head_limits=_bounds(limits[HEAD], np.arange(graph.junction_count)),
            velocity_limits=_bounds(limits[VELOCITY], np.concatenate(self._limited)),
            velocity_link=indices(self.place[carriers]),
        )


def _bounds(limits: Limits, elements: Ints) -> Bounds:
    return Bounds(
        elements=len(elements),
        first=indices(limits.row * len(elements)),
        lower=limits.lower_rows[:, elements].ravel(),
        upper=limits.upper_rows[:, elements].ravel(),
    )


def _in_elimination_order(loops: list[Loop]) -> tuple[list[Loop], list[list[int]]]:
    """The loops in an order that keeps the factor sparse, and the rows of each of its columns."""
    neighbours: dict[int, set[int]] = {index: set() for index in range(len(loops))}
    for chain in chains_of(loops):
        for loop in chain.loops:
            neighbours[loop] |= chain.loops.keys() - {loop}
    turns = dict(minimum_degree(neighbours))
    rank = {loop: index for index, loop in enumerate(turns)}
    columns = [sorted(rank[other] for other in others) for others in turns.values()]
    return [loops[index] for index in turns], columns

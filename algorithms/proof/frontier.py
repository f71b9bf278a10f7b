"""The state of a proof: its best design, its bound, and the open nodes of the present pass."""

import heapq
import itertools
import math
from collections.abc import Iterable

from algorithms.proof.bounds import TIE, beyond_all, cheapest_cost
from algorithms.proof.leaves import Design
from algorithms.proof.schedule import Schedule
from algorithms.proof.subtrees import Assignment, Explored, Node
from hydraulics.arrays import Floats
from hydraulics.problem import Problem

_MOST_BYTES = 300e6  # of open nodes, beyond which the search goes depth first
_BYTES_AN_ARRAY = 120
_MOST_ASSIGNED = 16
_FIRST_BOUND_S = 2.0


class Frontier:
    """Hands out open nodes, lowest bound first, and takes back what is left of them.

    At every moment, each feasible design that costs less than `cutoff` is in a node that is open
    or assigned. Within a pass the cutoff only falls, so what was cut from a box stays cut rightly.
    A node is put in its new place before it leaves the old, so an interruption loses none.
    """

    def __init__(self, problem: Problem, gap: float = 0.0) -> None:
        """The search is finished once the bound is within the share `gap` of the best cost."""
        self.gap, self._beyond_all = gap, beyond_all(problem)
        self._cheapest = self.bound = cheapest_cost(problem)
        self.best: Design | None = None
        self.unsolved: Design | None = None
        self.nodes = 0  # that have been relaxed
        self._work, self._actor_seconds = 0, 0.0  # in this call
        self.cutoff, self.schedule = self._beyond_all, Schedule()
        self.pseudo_costs: Floats | None = None
        self._order, self._node_bytes = itertools.count(), 0
        self._assigned: dict[int, list[Node]] = {}
        self._open: list[tuple[float, int, Node]] = []
        self._reopen([Node(self._cheapest, None)])

    @property
    def goal(self) -> float:
        """The bound at which the search is finished."""
        goal = self.best.cost * (1 - max(self.gap - TIE, TIE)) if self.best else self._beyond_all
        return min(goal, self.unsolved.cost) if self.unsolved else goal

    @property
    def finished(self) -> bool:
        return self.bound >= self.goal

    @property
    def at_root(self) -> bool:
        """Whether the root's bound, from which the first cutoff is planned, is still to come."""
        return math.isnan(self.schedule.last_cutoff) and not self.schedule.work

    @property
    def open_count(self) -> int:
        return len(self._open) + sum(map(len, self._assigned.values()))

    def open_nodes(self) -> list[Node]:
        """With those that are assigned."""
        return [*(node for *_, node in self._open), *itertools.chain(*self._assigned.values())]

    def resume(
        self, nodes: list[Node], cutoff: float, schedule: Schedule, pseudo_costs: Floats | None
    ) -> None:
        """Go on with a pass of an earlier call."""
        self.cutoff, self.schedule, self.pseudo_costs = cutoff, schedule, pseudo_costs
        self._reopen(nodes)
        self._raise_bound()

    def _reopen(self, nodes: Iterable[Node]) -> None:
        self._open = [(node.bound, next(self._order), node) for node in nodes]
        heapq.heapify(self._open)

    def offer(self, best: Design | None, unsolved: Design | None = None) -> None:
        """Keep either design, if it is the cheapest of its kind."""
        if best and best.cost < self.bound:
            raise RuntimeError(f"a design at {best.cost} refutes the lower bound {self.bound}.")
        if best and (not self.best or best.cost < self.best.cost):
            self.best = best
        if unsolved and (not self.unsolved or unsolved.cost < self.unsolved.cost):
            self.unsolved = unsolved

    def assign(
        self, actors: int, seconds: float, most_seconds: float
    ) -> tuple[int, Assignment] | None:
        """A key and a task for one of `actors`, or None until another has come back.

        The task is to take about `seconds`, and the whole search has `most_seconds` left.
        """
        rate = actors * self._work / self._actor_seconds if self._work else 0.0
        self._plan(rate * most_seconds if rate else math.inf)
        if not self._open or self.finished:
            return None
        share = len(self._open) // (3 * actors)
        if self.at_root:
            # The passes go on from where this stops, so a first bound is shown and stored soon.
            seconds, most_seconds = 0.0, min(most_seconds, _FIRST_BOUND_S)
        elif actors > 1:
            # While nodes are scarce, a task soon hands its own back for the other actors.
            seconds *= min((len(self._open) - 1) / (8 * actors), 1)
        crowded = len(self._open) * self._node_bytes > _MOST_BYTES
        count = 1 if crowded else min(max(share, 1), _MOST_ASSIGNED)
        key, nodes = next(self._order), [entry[2] for entry in heapq.nsmallest(count, self._open)]
        self._assigned[key] = nodes
        for _ in nodes:
            heapq.heappop(self._open)
        best_cost, timing = self.best.cost if self.best else math.inf, (seconds, most_seconds)
        return key, Assignment(nodes, self.cutoff, best_cost, self.pseudo_costs, *timing, crowded)

    def receive(self, key: int, explored: Explored) -> None:
        """Take in the result of the task with this key."""
        self.offer(explored.best, explored.unsolved)
        self._lower_cutoff(explored.cutoff)
        for node in explored.nodes:
            if node.bound < self.cutoff:
                heapq.heappush(self._open, (node.bound, next(self._order), node))
        del self._assigned[key]
        self._node_bytes = _size(explored.nodes[0]) if explored.nodes else self._node_bytes
        self.nodes += explored.relaxed
        self._work, self._actor_seconds = (
            self._work + explored.work,
            self._actor_seconds + explored.seconds,
        )
        self.schedule.work += explored.work
        known = 0 if self.pseudo_costs is None else self.pseudo_costs
        self.pseudo_costs = known + explored.pseudo_costs
        self._raise_bound()

    def _raise_bound(self) -> None:
        assigned = (node.bound for nodes in self._assigned.values() for node in nodes)
        lowest = min([self.cutoff, *assigned, *(entry[0] for entry in self._open[:1])])
        self.bound = max(self.bound, lowest)

    def _lower_cutoff(self, cutoff: float) -> None:
        if cutoff < self.cutoff:
            self.cutoff = cutoff
            self._reopen([node for bound, _, node in self._open if bound < cutoff])
            self._raise_bound()

    def _plan(self, work_left: float) -> None:
        """Begin the next pass if this one has ended, or else review its cutoff."""
        schedule = self.schedule
        has_ended = not self._open or math.isnan(schedule.last_cutoff)
        if self.at_root:
            self._lower_cutoff(self.goal)
        elif has_ended and not self._assigned and not self.finished:
            schedule.end_pass(self.bound)
            cutoff = schedule.begin_pass(
                self.bound, self.best.cost if self.best else self.goal, work_left
            )
            self._reopen([Node(self._cheapest, None)])
            # With no design to come near, only a pass over all costs can end the search.
            self.cutoff = min(cutoff, self.goal) if self.best else self.goal
        elif self.best:
            cutoff = schedule.review(self.cutoff, self.bound, self.open_count, work_left)
            self._lower_cutoff(min(cutoff, self.goal))


def _size(value: object) -> int:
    """About how many bytes a node takes."""
    if isinstance(value, tuple):
        return sum(map(_size, value))
    return getattr(value, "nbytes", 0) + _BYTES_AN_ARRAY

"""Explore subtrees of the branch and bound for a while. This is the task of an actor."""

import hashlib
import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from algorithms.proof.arrays import Box
from algorithms.proof.bounds import TIE
from algorithms.proof.branching import PseudoCosts, Splits, find_splits, halves, merit
from algorithms.proof.cases import case_margins_of, under_cases
from algorithms.proof.leaves import Design, Leaves
from algorithms.proof.master import Start
from algorithms.proof.model import KNOTS, build_model
from algorithms.proof.relaxation import Relaxation
from algorithms.proof.scope import modelled_cases
from hydraulics import clock
from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem

_MOST_TRIALS, _RELIABLE = (
    4,
    2,
)  # splits tried at a node, and trials that make a pseudo-cost reliable

_STALLED = 0.005  # of the distance to the cutoff: a gain that is as good as none


class Node(NamedTuple):
    """No feasible design in `box` costs less than `bound`, unless it costs the cutoff or more."""

    bound: float
    box: Box | None  # None is the root, which holds every design
    start: Start | None = None
    splits: Splits | None = None  # None until the node has been relaxed


class Assignment(NamedTuple):
    nodes: list[Node]
    cutoff: float
    best_cost: float  # infinite if no feasible design is known
    pseudo_costs: Floats | None  # the totals so far
    seconds: float  # after which no further node is begun
    most_seconds: float = math.inf  # after which no further linear program is
    depth_first: bool = False


class Explored(NamedTuple):
    """Every feasible design of the assigned nodes that costs less than `cutoff` is in `nodes`."""

    nodes: list[Node]
    cutoff: float
    best: Design | None  # if it is cheaper than the one that was known
    unsolved: Design | None  # the cheapest design that could neither be solved nor ruled out
    relaxed: int  # nodes
    work: int  # linear programs and nodes
    pseudo_costs: Floats  # what this task adds to the totals
    seconds: float


class Explorer:
    def __init__(
        self,
        problem: Problem,
        cases: tuple[int, ...],
        knots: int = KNOTS,
        root_start: Start | None = None,
    ) -> None:
        """The bounds come from the `cases` with these numbers. A design is solved in all."""
        modelled = under_cases(problem, cases)
        self._problem, self.leaves = problem, Leaves(problem, modelled)
        self._model, self._root = build_model(modelled, knots)
        self._relaxation = Relaxation(self._model)
        self.root_start = root_start  # from which a node without a start of its own begins

    @property
    def layout(self) -> str:
        """A digest of what a box's numbers mean. A stored box is of use only with the same."""
        model = self._model
        parts = (model.start, model.end, model.decision, model.chain, model.sign, model.base_flow)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def explore(self, assignment: Assignment) -> Explored:
        """Expand the lowest node first, or else the newest, and at least one."""
        began, order, chains = clock.now(), itertools.count(), len(self._root.shift)
        totals = assignment.pseudo_costs
        totals = np.zeros((chains + len(self._model.cost), 4)) if totals is None else totals
        self._pseudo_costs, self._relaxed = PseudoCosts(totals, chains), 0
        self._cutoff, self._best_cost = assignment.cutoff, assignment.best_cost
        self._best: Design | None = None
        self._unsolved: Design | None = None
        self._relaxation.deadline, self._relaxation.programs = began + assignment.most_seconds, 0
        queue: list[tuple[float, int, Node]] = []

        def push(nodes: list[Node]) -> None:
            for node in sorted(nodes, key=lambda node: -node.bound):
                heapq.heappush(
                    queue, (0 if assignment.depth_first else node.bound, -next(order), node)
                )

        push(assignment.nodes)
        while queue:
            push(self._expand(heapq.heappop(queue)[2]))
            if clock.now() - began >= assignment.seconds:
                break
        left = [node for *_, node in queue if node.bound < self._cutoff]
        learned = self._pseudo_costs.totals - totals
        work = (
            self._relaxed,
            self._relaxed + self._relaxation.programs,
            learned,
            clock.now() - began,
        )
        return Explored(left, self._cutoff, self._best, self._unsolved, *work)

    def _expand(self, node: Node) -> list[Node]:
        if node.bound >= self._cutoff:
            return []
        if node.box is None or not (node.start or self.root_start):
            self._relaxation.last_solved = None
            root = self._relax(self._root, 0.0 if node.box else node.bound, self.root_start)
            if solved := self._relaxation.last_solved:
                self.root_start = self._relaxation.inherited(solved)
            if not (root and node.box):
                return [root] if root else []
        if node.splits is None:
            children = [self._relax(node.box, node.bound, node.start or self.root_start)]
        else:
            children = self._branch(node, node.box, node.splits)
        return [child for child in children if child]

    def _branch(self, node: Node, box: Box, splits: Splits) -> list[Node | None]:
        """Reliability branching: try the splits whose pseudo-costs are still uncertain."""
        costs, room = self._pseudo_costs, self._cutoff - node.bound
        order = np.argsort(-merit(costs.expected_gains(splits), room), kind="stable").tolist()
        of_option = next(each for each in order if splits.variable[each] >= len(box.shift))
        tried: dict[int, tuple[Floats, list[Node | None]]] = {}
        for split in dict.fromkeys([*order[:_MOST_TRIALS], of_option]):
            reliable = costs.count(splits.variable[split]) >= _RELIABLE
            if tried and (reliable or clock.now() > self._relaxation.deadline):
                continue
            tried[split] = _, children = self._split(node, box, splits, split)
            if not all(children):
                return children
        gains, children = max(tried.values(), key=lambda each: float(merit(each[0], room)))
        # Shifts could be split for ever, but options run out. So a split of a shift must gain at a
        # pace that reaches the cutoff about as soon as halving the designs would reach the leaves.
        halvings = np.log2(box.allowed.sum(axis=1)).sum() - math.log2(self.leaves.most)
        if gains.max() > room * max(_STALLED, 1 / (1 + halvings)):
            return children
        return (tried.get(of_option) or self._split(node, box, splits, of_option))[1]

    def _split(
        self, node: Node, box: Box, splits: Splits, split: int
    ) -> tuple[Floats, list[Node | None]]:
        """The gains in the bound of the two halves, and their nodes."""
        variable, room = int(splits.variable[split]), max(self._cutoff - node.bound, 0.0)
        boxes = halves(box, variable, splits.at[split])
        children = [self._relax(half, node.bound, node.start) for half in boxes]
        gains = np.array([child.bound - node.bound if child else room for child in children])
        self._pseudo_costs.record(variable, splits.error[split], gains)
        return gains, children

    def _relax(self, box: Box, bound: float, start: Start | None) -> Node | None:
        """The node of a box, or None if nothing in it is left to explore."""
        if bound >= self._cutoff:
            return None
        self._relaxed += 1
        if not (
            relaxed := self._relaxation.relax(box, bound, start, self._cutoff, box is self._root)
        ):
            return None
        if self.leaves.is_leaf((box := relaxed.box).allowed):
            self._settle(box)
            return None
        shift, weight = box.shift.mean(axis=1), np.zeros(box.allowed.shape)
        if relaxed.solved:
            shift, weight = self._relaxation.master.means(relaxed.solved)
            self._try(_rounded(weight[: len(self._problem.decisions)]))
        splits = find_splits(self._model, relaxed, shift, weight)
        return Node(relaxed.bound, box, relaxed.start, splits)

    def _settle(self, box: Box) -> None:
        """Solve a leaf's designs. One whose solve fails must be ruled out by its own relaxation."""
        for design in self._try(self.leaves.designs(box.allowed)):
            cost = float(self._problem.cost(design[None])[0])
            if cost < self._cutoff and not self._is_ruled_out(design, box):
                self._unsolved, self._cutoff = Design(cost, tuple(design.tolist())), cost

    def _is_ruled_out(self, design: Ints, box: Box) -> bool:
        """In the modelled cases, or else in the one where its solve failed."""
        problem = self._problem
        if not self._relaxation.relax(box.of_design(design), 0.0, None, self._cutoff):
            return True
        # With no other options, the outage of a pipe that it does not duplicate can be modelled.
        cases = modelled_cases(alone := problem.narrowed(design, design))
        failed = int(cases[case_margins_of(problem, design)[cases].argmin()])
        model, root = build_model(under_cases(alone, [failed]), knots=0)
        return not Relaxation(model).relax(root, 0.0, None, self._cutoff)

    def _try(self, designs: Ints) -> Ints:
        """Keep the cheapest feasible design, if it is a new best. Returns those left unsolved."""
        best, unsolved = self.leaves.cheapest(designs, self._best_cost * (1 - TIE))
        if best:
            self._best, self._best_cost = best, best.cost
            self._cutoff = min(self._cutoff, best.cost * (1 - TIE))
        return unsolved


def _rounded(weight: Floats) -> Ints:
    """[3, decisions] the options at the median of each decision's weights, and further up."""
    return (weight.cumsum(axis=1) > np.array([0.5, 0.8, 0.99])[:, None, None]).argmax(axis=2)

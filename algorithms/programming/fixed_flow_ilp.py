"""Haghighi's integer program: once the flows are fixed, sizing the pipes of a tree is linear."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from algorithms.evaluator import Evaluator
from algorithms.programming.knapsack import Knapsack, cheapest_choice
from algorithms.programming.tree_sizing import cheapest_sizing
from hydraulics.arrays import Floats, Ints
from hydraulics.headloss import HeadLossCurve, duplicate_flow, head_loss, pipe_curve
from hydraulics.limits import GRADIENT, HEAD, VELOCITY
from hydraulics.network import Network
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.interface import Solution
from hydraulics.topology import Forest, Graph


class TreeProgram:
    """The program on one tree of paths from the sources, and the iteration around it.

    `evolved` are the decisions with no pipe in the tree. With `hold`, the program leaves them as
    it finds them. Otherwise it gives them their cheapest option within the velocity limits.
    With `dynamic`, dynamic programming solves the programs in place of CP-SAT where it can: under
    one load case, with no maximum head, and with no two pipes of a group in the tree.
    """

    def __init__(
        self, evaluate: Evaluator, ignored: Sequence[str], hold: bool, dynamic: bool
    ) -> None:
        self._evaluate, self._problem = evaluate, evaluate.problem
        problem = self._problem
        flows = _link_flows(problem, evaluate.solve(problem.option_counts[None] - 1)[1])
        forest = forest_without(problem.network, ignored, flows)
        self._junction, self._decision, self._paths = _paths(problem, forest)
        self.evolved: Ints = np.setdiff1d(np.arange(len(problem.decisions)), self._decision)
        self._held = np.isin(np.arange(len(problem.decisions)), self.evolved) & hold
        self._tree = _Tree.of(problem, forest) if dynamic else None
        # A design fixes the flows, and so the program: each is solved once.
        self._answers: dict[tuple[bytes, bool], Ints] = {}

    def iterate(self, design: Ints, iterations: int) -> float:
        """Solve the hydraulics and the program in turn until a design recurs.

        A cycle, or a large network, can leave the last design infeasible. From there pipes may
        only grow, which cannot cycle. Returns the least penalised value on the way.
        """
        best, seen, growing = math.inf, set(), False
        while True:
            scores, solution = self._evaluate.solve(design[None])
            best = min(best, float(scores.penalised[0]))
            seen.add(design.tobytes())
            if not scores.converged[0]:
                return best
            if not growing:
                following = self._following(design, solution, growing)
                growing = following.tobytes() in seen or len(seen) > iterations
            if growing:
                if scores.feasible[0] or len(seen) > 2 * iterations:
                    return best
                following = self._following(design, solution, growing)
                if np.array_equal(following, design):
                    return best
            design = following

    def _following(self, design: Ints, solution: Solution, growing: bool) -> Ints:
        key = design.tobytes(), growing
        if key not in self._answers:
            flows, heads = solution.flow[0] + solution.duplicate_flow[0], solution.head[0]
            # A junction that every outage cuts off has no head, and no limit to meet.
            heads = np.where(np.isnan(heads), np.inf, heads)
            costs = self._costs(design, flows, growing)
            if self._tree is None:
                self._answers[key] = cheapest_choice(self._program(design, flows, heads, costs))
            else:
                self._answers[key] = self._tree.cheapest(self._problem, design, flows, heads, costs)
            self._evaluate.count_programs(milp=1)
        return self._answers[key]

    def _costs(self, design: Ints, flows: Floats, growing: bool) -> Floats:
        """[decisions, options], infinite for an option that the program may not choose."""
        # Where no option meets the velocity limits, those that come nearest are left.
        missed, costs = _velocity_misses(self._problem, flows), self._problem.option_costs
        change = np.arange(costs.shape[1]) - design[:, None]
        missed[(change < 0) & growing | (change != 0) & self._held[:, None]] = np.inf
        return np.where(missed == missed.min(axis=1, keepdims=True), costs, np.inf)

    def _program(self, design: Ints, flows: Floats, heads: Floats, costs: Floats) -> Knapsack:
        """Equations 1 to 4, with a row for each junction, load case and head limit."""
        problem, junction, decision = self._problem, self._junction, self._decision
        junctions, entries = problem.network.junction_count, np.arange(len(decision))
        usages, rooms = [], []
        for load, (flow, head) in enumerate(zip(flows, heads, strict=True)):
            lowest, highest = problem.limits[HEAD].in_load(load)
            loss = self._paths @ head_loss(problem, problem.option_sizing, flow)[0].T
            # The head if the pipes to be sized lost none. Other pipes and pumps stay as they are.
            ideal = head + np.bincount(junction, loss[entries, design[decision]], junctions)
            usages.append(loss)
            rooms.append(ideal - lowest)
            if np.isfinite(highest).any():
                usages.append(-loss)
                rooms.append(np.subtract(highest, ideal, where=ideal < np.inf, out=ideal.copy()))
        rows = (junction + junctions * np.arange(len(rooms))[:, None]).ravel()
        return Knapsack(
            costs, rows, np.tile(decision, len(rooms)), np.vstack(usages), np.concatenate(rooms)
        )


class _Tree(NamedTuple):
    """The program in the form that `cheapest_sizing` takes. Junctions are in `order`."""

    order: Ints
    parent: Ints  # [junctions] a place in `order`, or -1
    sized: Ints  # the places of the junctions whose feeding pipe is a decision's
    pipe: Ints  # [sized]
    sign: Floats  # [sized, 1]
    curve: HeadLossCurve | None  # [options, pipes] where no option has a duplicate

    @classmethod
    def of(cls, problem: Problem, forest: Forest) -> Self | None:
        """None unless each decision is one pipe of the tree, and minimum heads alone bind them."""
        order, links = forest.order, forest.link[forest.order]
        sized = np.flatnonzero(np.isin(links, np.flatnonzero(problem.decision_of_pipe >= 0)))
        grouped = len(np.unique(problem.decision_of_pipe[links[sized]])) < len(sized)
        if grouped or len(problem.loads) > 1 or "max_head" in problem.limit_kinds:
            return None
        place = np.full(forest.graph.node_count, -1)
        place[order] = np.arange(len(order))
        sign = forest.sign[order[sized], None].astype(float)
        sizing = problem.option_sizing
        curve = None if sizing.duplicate_diameter.any() else pipe_curve(problem, sizing)
        return cls(order, place[forest.parent[order]], sized, links[sized], sign, curve)

    def cheapest(
        self, problem: Problem, design: Ints, flows: Floats, heads: Floats, costs: Floats
    ) -> Ints:
        decision = problem.decision_of_pipe[self.pipe]
        if self.curve is None:
            loss = head_loss(problem, problem.option_sizing, flows[0])[0]
        else:
            loss = self.curve(flows[0])[0]
        loss = self.sign * loss.T[self.pipe]
        # Losses count from the present ones, so the room of a junction is its present slack.
        change, prices = np.zeros((2, len(self.order), costs.shape[1]))
        change[self.sized] = loss - loss[np.arange(len(loss)), design[decision], None]
        prices[self.sized] = costs[decision]
        slack = (heads[0] - problem.limits[HEAD].in_load(0)[0])[self.order]
        choice = costs.argmin(axis=1)
        choice[decision] = cheapest_sizing(self.parent, prices, change, slack)[self.sized]
        return choice


def forest_without(network: Network, ignored: Sequence[str], flows: Floats) -> Forest:
    """Break each loop at an ignored pipe if it has one, and else where the flow is least."""
    # Flows that differ by the solver's round-off are ties.
    weights = -np.round(flows, 7)
    weights[[network.pipe_ids.index(pipe) for pipe in ignored]] = np.inf
    return Graph.of(network).lightest_forest(weights)


def _link_flows(problem: Problem, solution: Solution) -> Floats:
    """[links] each one's largest flow. A pump's or valve's is what the pipes leave unbalanced."""
    pipes, inflow = problem.network.pipe_count, Graph.of(problem.network).incidence
    flows = (solution.flow[0] + solution.duplicate_flow[0]).T
    unbalanced = np.array([load.demand for load in problem.loads]).T - inflow[:, :pipes] @ flows
    others = np.linalg.lstsq(inflow[:, pipes:].toarray(), unbalanced)[0]
    return np.abs(np.vstack([flows, others])).max(axis=1)


def _paths(problem: Problem, forest: Forest) -> tuple[Ints, Ints, csr_array]:
    """An entry for each junction and each decision with pipes on the junction's path.

    Returns the entries' junctions and decisions, and [entries, pipes] those pipes' directions.
    """
    network, count = problem.network, len(problem.decisions)
    others = len(network.link_ids) - network.pipe_count
    owner = np.pad(problem.decision_of_pipe, (0, others), constant_values=-1)
    steps, junction, node = [], forest.order, forest.order
    while len(node):
        step = np.array([junction, forest.link[node], forest.sign[node]])
        steps.append(step[:, owner[forest.link[node]] >= 0])
        onward = forest.parent[node] < network.junction_count
        junction, node = junction[onward], forest.parent[node[onward]]
    junction, pipe, sign = np.hstack(steps)
    keys, entry = np.unique(junction * count + owner[pipe], return_inverse=True)
    paths = csr_array((sign.astype(float), (entry, pipe)), (len(keys), network.pipe_count))
    return keys // count, keys % count, paths


def _velocity_misses(problem: Problem, flows: Floats) -> Floats:
    """[decisions, options] the misses of pipes' limits at these flows; infinite past the last."""
    sizing, owner = problem.option_sizing, problem.decision_of_pipe
    total = np.where(np.isfinite(problem.option_costs), 0.0, np.inf)
    if not {VELOCITY.lower, VELOCITY.upper, GRADIENT.upper} & {*problem.limit_kinds}:
        return total
    beside = duplicate_flow(problem, Sizing(*(part[:, None] for part in sizing)), flows)
    split = Solution(np.empty(0), flows - beside, beside, np.empty(0, dtype=bool))
    for quantity, values, _ in split.measured(problem, sizing)[1:]:
        missed = np.maximum(-problem.limits[quantity].slack(values), 0.0).sum(axis=1)
        np.add.at(total, owner[owner >= 0], missed.T[owner >= 0])
    return total

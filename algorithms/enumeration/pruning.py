"""Pruning rules: violations that follow from the pipes of fixed flow, with no solve.

A pipe in no loop carries the demand beyond it, whatever the design, so its velocity and its head
loss are known for each option. And where no junction feeds water in, head only falls on the way
from a source. So no junction is higher than the sources less the losses in such pipes on the way
to it. Nothing here assumes that a larger pipe is better, which is false within a loop.
"""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.headloss import duplicate_flow, head_loss
from hydraulics.limits import HEAD, VELOCITY
from hydraulics.problem import Problem
from hydraulics.topology import Forest, Graph

# Losses are trusted to this share, which is ten times what the two solvers may differ by.
_DOUBT = 1e-4


def fixed_flow_rules(problem: Problem) -> Floats:
    """[decisions, most options, rules].

    Under each rule, a design misses some limit by at least the sum of its options' entries.
    """
    network = problem.network
    may_reopen = problem.option_sizing.duplicate_diameter[:, network.closed].any()
    rules: list[Floats] = []
    # Pumps, emitters and the like move the flows, and so does a duplicate beside a closed pipe.
    if problem.has_only_pipes and not (may_reopen or {*problem.criteria} - {"max_gradient"}):
        forest = Graph.of(network).shortest_path_forest(np.ones(network.pipe_count))
        for load, case in enumerate(problem.loads):
            flow = forest.flows(case.demand)
            rules += _velocity_rules(problem, load, forest.graph, flow)
            rules += _head_rules(problem, load, forest, flow)
    breakable = [rule for rule in rules if rule.max(axis=1).sum() > 0]
    return np.stack(breakable, axis=-1) if breakable else np.zeros((*problem.option_costs.shape, 0))


def _velocity_rules(problem: Problem, load: int, graph: Graph, flow: Floats) -> Iterator[Floats]:
    sizing = problem.option_sizing
    slowest, fastest = problem.limits[VELOCITY].in_load(load)
    beside = duplicate_flow(problem, sizing, flow)
    missed = np.zeros(sizing.diameter.shape)
    for carried, diameter in (
        (flow - beside, sizing.diameter),
        (beside, sizing.duplicate_diameter),
    ):
        speed = np.abs(carried) / (np.pi / 4 * np.where(diameter > 0, diameter, np.nan) ** 2)
        missed = np.fmax(missed, speed * (1 - _DOUBT) - fastest)
        missed = np.fmax(missed, slowest - speed * (1 + _DOUBT))
    for pipe in np.flatnonzero(~graph.looped & graph.open & missed.any(axis=0)).tolist():
        yield _plus(problem, np.zeros(problem.option_costs.shape), pipe, missed[:, pipe])


def _head_rules(problem: Problem, load: int, forest: Forest, flow: Floats) -> Iterator[Floats]:
    junctions, looped = problem.network.junction_count, forest.graph.looped
    loss = head_loss(problem, problem.option_sizing, flow)[0]
    case, (min_head, max_head) = problem.loads[load], problem.limits[HEAD].in_load(load)
    only_falls = bool((case.demand >= 0).all())

    # A node's head is at most `start` less `drop`, and exactly that if no loop lies on its way.
    nothing = np.zeros(problem.option_costs.shape)
    way = {junctions + at: (head, nothing, True) for at, head in enumerate(case.source_head)}
    # The junctions of one loop share their bound, so only the highest limit among them counts.
    highest: dict[tuple[float, int], tuple[float, Floats]] = {}
    for junction in forest.order.tolist():
        pipe, parent = forest.link[junction], forest.parent[junction]
        start, drop, exact = way[parent]
        if not looped[pipe]:
            drop = _plus(problem, drop, pipe, forest.sign[junction] * loss[:, pipe])
        elif parent >= junctions:
            start = case.source_head.max()
        exact = exact and not looped[pipe]
        way[junction] = start, drop, exact
        if exact and np.isfinite(max_head[junction]):
            yield _rule(start - max_head[junction], -drop)
        if (exact or only_falls) and np.isfinite(min_head[junction]):
            limit = highest.get((start, id(drop)), (-np.inf, drop))[0]
            highest[start, id(drop)] = max(limit, min_head[junction]), drop
    for (start, _), (limit, drop) in highest.items():
        yield _rule(limit - start, drop)


def _plus(problem: Problem, table: Floats, pipe: int, by_option: Floats) -> Floats:
    """A pipe that is not decided is the same under every option, so any decision can bear it."""
    table = table.copy()
    table[max(problem.decision_of_pipe[pipe], 0)] += by_option
    return table


def _rule(constant: float, losses: Floats) -> Floats:
    rule = losses - _DOUBT * np.abs(losses)
    rule[0] += constant
    return rule

"""A proof in this process, with nothing stored: for a quick bound beside a search's design."""

import math
from collections.abc import Callable, Iterator

from algorithms.proof.bounds import reported_bound
from algorithms.proof.cases import binding_cases
from algorithms.proof.frontier import Frontier
from algorithms.proof.leaves import Design
from algorithms.proof.model import KNOTS
from algorithms.proof.subtrees import Explorer
from hydraulics import clock
from hydraulics.problem import Problem

_TASK_S = 0.25
_KNOTS_A_SECOND = 300_000  # so that the tables take a tenth of the time, or less


def bound_within(
    problem: Problem, best: Design, seconds: float, is_stopped: Callable[[], bool]
) -> float | None:
    """The lower bound that `seconds` of work give, or None if they relax no node."""
    began, frontier = clock.now(), Frontier(problem)
    frontier.offer(best)
    knots = min(int(_KNOTS_A_SECOND * seconds), KNOTS)
    explorer = Explorer(problem, binding_cases(problem, best), knots)
    for _ in advance(frontier, explorer, seconds - (clock.now() - began)):
        if is_stopped():
            break
    if not (frontier.nodes or frontier.finished):
        return None
    return reported_bound(problem, frontier.bound, (frontier.best or best).cost)


def advance(frontier: Frontier, explorer: Explorer, seconds: float = math.inf) -> Iterator[None]:
    """Work on `frontier` until it is finished or the time is up, and yield after each task."""
    began = clock.now()
    while (left := seconds - (clock.now() - began)) > 0:
        if not (task := frontier.assign(1, min(_TASK_S, seconds / 20), left)):
            return
        frontier.receive(task[0], explorer.explore(task[1]))
        yield

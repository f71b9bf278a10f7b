"""Choose the cases from which a proof's bounds come.

Leaving a case out can only lower a bound, and every design is still judged in all of them. Cases
are numbered as in `Problem.first_cases`.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from algorithms.proof.leaves import Design
from algorithms.proof.scope import modelled_cases
from hydraulics.arrays import Floats, Ints
from hydraulics.loads import LoadCase
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.families import case_margins

_MOST_ARCS, _MOST_CASES = 1200, 8
_CANDIDATES, _MOST_PIPES_SOLVED = 48, 1_000_000


def under_cases(problem: Problem, cases: Iterable[int]) -> Problem:
    """The problem with these cases alone, each as a plain load case."""

    def plain(number: int) -> LoadCase:
        load, index = problem.load_and_case(number)
        if index < 0:
            return problem.loads[load]
        unlimited = np.full(problem.network.pipe_count, -np.inf)
        return replace(problem.case(load, index), min_velocity=unlimited)

    return replace(problem, loads=tuple(map(plain, cases)))


def binding_cases(problem: Problem, best: Design | None) -> tuple[int, ...]:
    """All the cases if they are few. Otherwise those that between them fail the most designs next
    to the best one, and then those in which it has the least margin."""
    cases = modelled_cases(problem)
    most = min(max(_MOST_ARCS // problem.network.pipe_count, 1), _MOST_CASES)
    if len(cases) <= most:
        return tuple(cases.tolist())
    design = np.array(best.options) if best else problem.option_counts - 1
    cases = cases[np.argsort(case_margins_of(problem, design)[cases], kind="stable")[:_CANDIDATES]]
    smaller = (
        (design - np.eye(len(design), dtype=np.int64))[design > 0] if design.any() else design[None]
    )
    step = 1 + len(smaller) * len(cases) * problem.network.pipe_count // _MOST_PIPES_SOLVED
    fails = _margins(under_cases(problem, cases), np.ascontiguousarray(smaller[::step])) < 0
    chosen: list[int] = []
    while len(chosen) < most:
        counts = fails.sum(axis=0)
        counts[chosen] = -1
        chosen.append(int(counts.argmax()))
        fails = fails[~fails[:, chosen[-1]]]
    return tuple(sorted(cases[chosen].tolist()))


def case_margins_of(problem: Problem, design: Ints) -> Floats:
    """[cases] a design's least slack to any limit, which is lowest where its solve fails."""
    solver, plain = open_solver(problem), _margins(problem, design[None])[0]
    return np.hstack(
        [
            case_margins(solver, design, index).margin if load.family else plain[index]
            for index, load in enumerate(problem.loads)
        ]
    )


def _margins(problem: Problem, designs: Ints) -> Floats:
    """[designs, loads] the least slack to any limit."""
    solution = open_solver(problem).solve(designs)[1]
    slacks = [
        problem.limits[quantity].slack(*values).min(axis=2, initial=np.inf)
        for quantity, *values in solution.measured(problem, problem.sizing(designs))
    ]
    return np.where(solution.converged, np.min(slacks, axis=0), -np.inf)

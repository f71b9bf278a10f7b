"""Which limit, in which case and at which place, even the largest pipes miss."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.diagnostics import findings
from hydraulics.limits import HEAD
from hydraulics.problem import Option, Problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.families import case_margins
from hydraulics.solvers.verifier import Verifier


def largest_design(problem: Problem) -> Ints:
    smoother = 1 if problem.network.formula == "H-W" else -1

    def capacity(option: Option) -> tuple[float, ...]:
        roughness = option.duplicate_roughness or option.roughness or 0.0
        material = smoother * roughness if option.names_material else 0.0
        bore = -1.0 if option.action == "none" else option.diameter or 0.0
        return option.duplicate_diameter, bore, material, option.unit_cost

    largest = [each.options.index(max(each.options, key=capacity)) for each in problem.decisions]
    return np.array(largest, dtype=np.int64)


def largest_pipes(problem: Problem) -> list[findings.Finding]:
    """A strong hint and no proof: in a loop, a smaller pipe can raise a pressure elsewhere.

    Each family has its own findings, from its worst case. Otherwise each kind is told once.
    """
    design, found = largest_design(problem), dict[object, findings.Finding]()
    plain = problem.with_cases({})
    for finding in _misses(plain, design, len(problem.loads) > 1) if plain.loads else ():
        found.setdefault(getattr(finding, "quantity", None), finding)
    families = [load for load, each in enumerate(problem.loads) if each.family]
    solver, of_families = open_solver(problem) if families else None, []
    for load in families:
        assert solver is not None
        margin = case_margins(solver, design, load).margin
        if (failing := np.flatnonzero(margin < 0)).size:
            worst = failing[np.argsort(margin[failing], kind="stable")]
            case = replace(problem, loads=(problem.case(load, worst[0]),), energy=None)
            of_families += [*_misses(case, design, True)]
            of_families += [findings.MoreCasesFail(load, worst[1:])] * (len(worst) > 1)
    return [*found.values(), *of_families]


def _misses(problem: Problem, design: Ints, is_named: bool) -> Iterator[findings.Finding]:
    """In plain load cases. Larger pipes cannot lower a head or raise a velocity."""
    sizing = problem.sizing(design[None])
    solution = open_solver(problem, Verifier(problem).deciding_solver).solve_sizing(sizing)
    measured, has_failed = solution.measured(problem, sizing), False
    for load, case in enumerate(problem.loads):
        name = case.name if is_named else ""
        if not solution.converged[0, load]:
            if not has_failed:
                yield findings.NoSolution(name, open_referee(problem).trace(design, load).failure)
            has_failed = True
            continue
        for quantity in dict.fromkeys(each[0] for each in measured):
            lower, upper = problem.limits[quantity].in_load(load)
            parts = [(low[0, load], high[0, load]) for q, low, high in measured if q == quantity]
            excesses = [
                high - upper if quantity.element == "pipe" else lower - low for low, high in parts
            ]
            if (excess := np.nan_to_num(np.fmax.reduce(excesses), nan=-1.0)).max(initial=0) > 0:
                time_s = None
                if case.duration_s and quantity.element != "tank":
                    trace = open_referee(problem).trace(design, load)
                    times = trace.head_time_s[0] if quantity == HEAD else trace.flow_time_s  # type: ignore[index]
                    time_s = int(times[excess.argmax()])  # type: ignore[index]
                yield findings.LargestPipesFail(name, quantity, excess, case.draws, time_s)

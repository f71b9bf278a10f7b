"""Which limit, in which case and at which place, even the largest pipes miss."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.diagnostics import findings
from hydraulics.diagnostics.causes import time_of
from hydraulics.limits import HEAD, QUANTITIES, Quantity
from hydraulics.problem import Option, Problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.families import case_margins
from hydraulics.solvers.interface import Solution, Solver
from hydraulics.solvers.verifier import Verifier


def largest_pipes(problem: Problem) -> list[findings.Finding]:
    """A strong hint and no proof: in a loop, a smaller pipe can raise a pressure elsewhere.

    Each family has its own findings, from its worst case. Otherwise each kind is told once.
    """
    design, found = _extreme_design(problem, 1), dict[object, findings.Finding]()
    plain = problem.with_cases({})
    for finding in _misses(plain, design, len(problem.loads) > 1) if plain.loads else ():
        if isinstance(finding, findings.LargestPipesFail):
            found.setdefault((finding.quantity, finding.is_upper), finding)
        else:
            found.setdefault(None, finding)
    families = [load for load, each in enumerate(problem.loads) if each.family]
    solver, of_families = open_solver(problem) if families else None, []
    for load in families:
        assert solver is not None
        margins = case_margins(solver, design, load)
        failing = margins.margin < 0
        # A head that is too high may be the fault of these very pipes, so other misses come first.
        others = failing & ~(margins.is_upper & (margins.quantity == QUANTITIES.index(HEAD)))
        if (cases := np.flatnonzero(others if others.any() else failing)).size:
            worst = cases[np.argsort(margins.margin[cases], kind="stable")]
            case = replace(problem, loads=(problem.case(load, worst[0]),), energy=None)
            misses = [*_misses(case, design, True)]
            more = findings.MoreCasesFail(load, worst[1:])
            of_families += [*misses, more] if misses and others.sum() > 1 else misses
    return [*found.values(), *of_families]


def _extreme_design(problem: Problem, sign: int) -> Ints:
    """Every pipe laid, and with the most capacity for a `sign` of 1 or the least for -1."""
    smoother = 1 if problem.network.formula == "H-W" else -1

    def capacity(option: Option) -> tuple[float, ...]:
        roughness = option.duplicate_roughness or option.roughness or 0.0
        material = smoother * roughness if option.names_material else 0.0
        sizes = option.duplicate_diameter, option.diameter or 0.0, material, option.unit_cost
        return option.action != "none", *(sign * each for each in sizes)

    chosen = [each.options.index(max(each.options, key=capacity)) for each in problem.decisions]
    return np.array(chosen, dtype=np.int64)


def _misses(problem: Problem, design: Ints, is_named: bool) -> Iterator[findings.Finding]:
    """In plain load cases."""
    solver = open_solver(problem, Verifier(problem).deciding_solver)
    solution = solver.solve_sizing(problem.sizing(design[None]))
    excesses, has_failed = _excesses(solver, design, solution), False
    for load, case in enumerate(problem.loads):
        name = case.name if is_named else ""
        if not solution.converged[0, load]:
            if not has_failed:
                yield findings.NoSolution(name, open_referee(problem).trace(design, load).failure)
            has_failed = True
            continue
        for (quantity, is_upper), by_load in excesses.items():
            if (excess := np.nan_to_num(by_load[load], nan=-1.0)).max(initial=0) > 0:
                time_s = None
                if case.duration_s and quantity.element != "tank":
                    trace = open_referee(problem).trace(design, load)
                    time_s = time_of(trace, quantity, int(is_upper), int(excess.argmax()))
                yield findings.LargestPipesFail(
                    name, quantity, is_upper, excess, case.draws, time_s
                )


def _excesses(
    solver: Solver, design: Ints, solved: Solution
) -> dict[tuple[Quantity, bool], Floats]:
    """[loads, elements] beyond each lower or upper bound that smaller pipes are no cure for.

    Those would raise a velocity. They may lower a head, so its maximum counts only if the smallest
    pipes miss it too.
    """
    problem, found = solver.problem, dict[tuple[Quantity, bool], Floats]()
    for quantity, low, high in solved.measured(problem, problem.sizing(design[None])):
        limits, is_upper = problem.limits[quantity], quantity.element == "pipe"
        excess = high[0] - limits.upper if is_upper else limits.lower - low[0]
        found[quantity, is_upper] = np.fmax(excess, found.get((quantity, is_upper), np.nan))
        if quantity == HEAD and (high[0] > limits.upper).any():
            sizing = problem.sizing(_extreme_design(problem, -1)[None])
            smallest = solver.solve_sizing(sizing)
            least = np.minimum(high, smallest.measured(problem, sizing)[0][2])[0]
            found[HEAD, True] = np.where(smallest.converged.T, least - limits.upper, np.nan)
    return found

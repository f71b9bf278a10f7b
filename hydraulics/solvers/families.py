"""A family of load cases as a whole, from any solver's `solve_cases`. Memory stays bounded."""

import logging
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.limits import HEAD, QUANTITIES
from hydraulics.loads import Family
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.interface import FAILED_VIOLATION, Solution, Solver

# So many values are solved at a time, in whole chains of cases. A chain fills a solver's lanes.
_VALUES_AT_A_TIME, CASES_IN_A_CHAIN = 250_000, 32
_SILENCE_S = 10.0


class CaseMargins(NamedTuple):
    """One design in each case of a family."""

    margin: Floats  # [cases] the least slack; -FAILED_VIOLATION with no solution
    quantity: Ints  # [cases] index into QUANTITIES of the limit that sets it; -1 if none does
    is_upper: Bools  # [cases] which of its two bounds
    place: Ints  # [cases] the junction, pipe or tank
    head_slack: Floats  # [junctions] the least in any case that has a solution
    governing_case: Ints  # [junctions] that case; -1 for a junction with no limit

    @property
    def converged(self) -> Bools:
        return self.margin != -FAILED_VIOLATION  # absurd sizes can miss a limit by more


class Slacks(NamedTuple):
    """Every limit of one design in some cases. A column is one bound of one element."""

    slack: Floats  # [cases, columns], infinite where it does not apply
    converged: Bools  # [cases]
    quantity: Ints  # [columns]
    is_upper: Bools
    place: Ints


def family_of(problem: Problem, load: int) -> Family:
    family = problem.loads[load].family
    assert family is not None
    return family


def in_parts(problem: Problem, load: int, designs: int = 1) -> Iterator[Ints]:
    """The family's cases, as many at a time as should be solved together. Logs a long wait."""
    cases, values = np.arange(len(family_of(problem, load))), len(problem.network.link_ids)
    chains = max(_VALUES_AT_A_TIME // (max(designs, 1) * values * CASES_IN_A_CHAIN), 1)
    step, said = chains * CASES_IN_A_CHAIN, time.monotonic()
    for first in range(0, len(cases), step):
        if time.monotonic() - said > _SILENCE_S:
            name, said = problem.loads[load].name, time.monotonic()
            logging.getLogger("pipesweep").warning(f"{name}: {first:,} of {len(cases):,} cases")
        yield cases[first : first + step]


def solve_family(solver: Solver, sizing: Sizing, load: int) -> Solution:
    """The extremes over all its cases, as the solution of one load case."""
    parts = in_parts(solver.problem, load, len(sizing.diameter))
    whole = _extremes(_solved(solver, sizing, load, next(parts)))
    for cases in parts:
        pairs = zip(whole, _extremes(_solved(solver, sizing, load, cases)), strict=True)
        both: list[Any] = [None if a is None else np.hstack([a, b]) for a, b in pairs]  # type: ignore[list-item]
        whole = _extremes(Solution(*both))
    return whole


def case_margins(solver: Solver, design: Ints, load: int) -> CaseMargins:
    problem = solver.problem
    sizing, junctions = problem.sizing(design[None]), problem.network.junction_count
    head_slack, governing = np.full(junctions, np.inf), np.full(junctions, -1)
    parts = []
    for cases in in_parts(problem, load):
        found = slacks(solver, sizing, load, cases)
        parts.append(least_slacks(found))
        columns = np.flatnonzero(found.quantity == QUANTITIES.index(HEAD))
        for side in (columns[~found.is_upper[columns]], columns[found.is_upper[columns]]):
            slack, at = found.slack[:, side], found.place[side]
            is_less = slack.min(axis=0) < head_slack[at]
            head_slack[at[is_less]] = slack.min(axis=0)[is_less]
            governing[at[is_less]] = cases[slack.argmin(axis=0)][is_less]
    margin, quantity, is_upper, place = map(np.concatenate, zip(*parts, strict=True))
    return CaseMargins(margin, quantity, is_upper, place, head_slack, governing)


def least_slacks(found: Slacks) -> tuple[Floats, Ints, Bools, Ints]:
    """The first four fields of `CaseMargins`."""
    column = found.slack.argmin(axis=1)
    margin = np.where(found.converged, found.slack.min(axis=1), -FAILED_VIOLATION)
    quantity = np.where(found.converged & np.isfinite(margin), found.quantity[column], -1)
    return margin, quantity, found.is_upper[column], found.place[column]


def slacks(
    solver: Solver, sizing: Sizing, load: int, cases: Ints, flow: Floats | None = None
) -> Slacks:
    """Of one design. The first column is no limit at all, so that there is always one."""
    problem, solution = solver.problem, _solved(solver, sizing, load, cases, flow)
    columns, labels = [np.full((len(cases), 1), np.inf)], [np.array([[-1], [0], [0]])]
    for quantity, low, high in solution.measured(problem, sizing):
        for is_upper, bounds in enumerate(problem.limits[quantity].in_load(load)):
            at = np.flatnonzero(np.isfinite(bounds))
            columns.append(bounds[at] - high[0][:, at] if is_upper else low[0][:, at] - bounds[at])
            labels.append(np.array(np.broadcast_arrays(QUANTITIES.index(quantity), is_upper, at)))
    slack, converged = np.hstack(columns), solution.converged[0]
    slack[np.isnan(slack) | ~converged[:, None]] = np.inf
    quantities, sides, places = np.hstack(labels)
    return Slacks(slack, converged, quantities, sides.astype(np.bool_), places)


def _solved(
    solver: Solver, sizing: Sizing, load: int, cases: Ints, flow: Floats | None = None
) -> Solution:
    """With NaN for the head of each junction that is excused."""
    solution = solver.solve_cases(sizing, load, cases, flow)
    greatest = solution.head if solution.greatest_head is None else solution.greatest_head
    if not (excused := family_of(solver.problem, load).excused(cases)).any():
        return solution._replace(greatest_head=greatest)
    least, greatest = (np.where(excused, np.nan, each) for each in (solution.head, greatest))
    return solution._replace(head=least, greatest_head=greatest)


def _extremes(solution: Solution) -> Solution:
    def least(values: Any) -> Any:
        return None if values is None else np.fmin.reduce(values, axis=1, keepdims=True)

    def greatest(values: Any) -> Any:
        return None if values is None else np.fmax.reduce(values, axis=1, keepdims=True)

    def largest(flow: Floats) -> Floats:
        low, high = least(flow), greatest(flow)
        return np.where(high >= -low, high, low)

    return Solution(
        head=least(solution.head),
        flow=largest(solution.flow),
        duplicate_flow=largest(solution.duplicate_flow),
        converged=solution.converged.all(axis=1, keepdims=True),  # type: ignore[arg-type]
        greatest_head=greatest(solution.greatest_head),
        least_level=least(solution.least_level),
        final_level=least(solution.final_level),
        energy=greatest(solution.energy),
        energy_cost=greatest(solution.energy_cost),
    )

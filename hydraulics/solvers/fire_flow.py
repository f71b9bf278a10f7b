"""Available fire flow: the greatest at each hydrant at which the limits of its case hold."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.problem import Sizing
from hydraulics.solvers.families import family_of, in_parts, least_slacks, slacks
from hydraulics.solvers.interface import Solver

# A flow is found to this share of itself, or to this many m³/s.
_RELATIVE, _ABSOLUTE = 1e-4, 1e-6
_SECANT_STEPS, _MOST_STEPS = 15, 60
_UNLIMITED = 1e3  # m³/s
# Losses grow about as this power of the flow, so slacks are nearly linear in it.
_POWER = 1.5


class FireFlows(NamedTuple):
    """[cases] of one family. The other fields are those of `CaseMargins`, just above that flow."""

    flow: Floats  # m³/s; 0 if the limits fail without a fire, infinite if no flow breaks them
    quantity: Ints
    is_upper: Bools
    place: Ints


def available_fire_flow(solver: Solver, design: Ints, load: int) -> FireFlows:
    sizing = solver.problem.sizing(design[None])
    parts = [fire_flows_of(solver, sizing, load, cases) for cases in in_parts(solver.problem, load)]
    return FireFlows(*map(np.concatenate, zip(*parts, strict=True)))


def fire_flows_of(solver: Solver, sizing: Sizing, load: int, cases: Ints) -> FireFlows:
    """The secant method on every limit at once, inside a bracket that bisection safeguards."""
    count = len(cases)
    low, high = np.zeros(count), np.full(count, np.inf)
    quantity, is_upper, place = np.full(count, -1), np.zeros(count, np.bool_), np.zeros(count, int)
    active, before = np.arange(count), np.zeros(count)
    earlier = slacks(solver, sizing, load, cases, before).slack
    flow = family_of(solver.problem, load).flow[cases]
    for step in range(_MOST_STEPS):
        now = slacks(solver, sizing, load, cases[active], flow)
        margin, *limit = least_slacks(now)
        fails = margin < 0
        low[active[~fails]], high[active[fails]] = flow[~fails], flow[fails]
        for kept, found in zip((quantity, is_upper, place), limit, strict=True):
            kept[active[fails]] = found[fails]
        if not step:  # a limit that fails both with the fire and without it
            high[((earlier < 0) & (now.slack < 0)).any(axis=1)] = 0.0
        guess = _first_crossing(before, earlier, flow, now.slack)
        tolerance = _RELATIVE * low[active] + _ABSOLUTE
        # A little beyond, so that the bracket closes from both sides.
        guess += np.where(fails, -0.4, 0.4) * tolerance
        inside = (low[active] < guess) & (guess < high[active]) & (step < _SECANT_STEPS)
        halved = np.where(np.isfinite(high), (low + high) / 2, 10 * low)[active]
        goes_on = (high[active] - low[active] > tolerance) & (low[active] < _UNLIMITED)
        before, earlier, active = flow[goes_on], now.slack[goes_on], active[goes_on]
        flow = np.where(inside, np.minimum(guess, 10 * flow), halved)[goes_on]
        if not len(active):
            break
    return FireFlows(np.where(np.isfinite(high), low, np.inf), quantity, is_upper, place)


def _first_crossing(before: Floats, earlier: Floats, flow: Floats, slack: Floats) -> Floats:
    """[cases] the least flow at which a falling slack reaches zero, by the last two solves."""
    first, second = (np.float_power(each, _POWER)[:, None] for each in (before, flow))
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (slack - earlier) / (second - first)
        crossing = np.where(np.isfinite(slope) & (slope < 0), second - slack / slope, np.inf)
    return np.float_power(np.maximum(crossing.min(axis=1), 0.0), 1 / _POWER)

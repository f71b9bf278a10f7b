"""A design problem with continuous diameters and fitted cost curves."""

import math

import numpy as np
from scipy.special import boxcox, xlogy

from hydraulics.arrays import Floats, Ints
from hydraulics.headloss import head_loss
from hydraulics.limits import QUANTITIES
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.interface import Solution

# A cost curve is a + b D^p with the p that fits best, the first among equals. Simpson's two
# curves are p = 1, and p = 0, which stands for log D.
_EXPONENTS = (1.0, 0.0, 0.5, 1.5, 2.0, 2.5, 3.0)
# What every limit is missed by, in m or m/s, where the hydraulics were not solved.
_FAILED = 1e3


class ContinuousProblem:
    """A point has one entry for each decision: the logarithm of its equivalent diameter.

    For a group it is the mean over the pipes, whose diameters move together.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._logs = xlogy(1.0, equivalent_diameters(problem))
        # For each decision, the options worth having from narrow to wide, and their points.
        self._ladders: list[tuple[Ints, Floats]] = []
        curves = []
        for decision, costs in zip(problem.decisions, problem.option_costs, strict=True):
            sizes = self._logs[: len(decision.options), decision.pipes].mean(axis=1)
            options = _undominated(sizes, costs[: len(sizes)])
            self._ladders.append((options, sizes[options]))
            curves.append(_fit(_exp(sizes[options]), costs[options]))
        self._intercept, self._slope, self._exponent = np.transpose(curves)
        self.lower: Floats = np.array([sizes[0] for _, sizes in self._ladders])
        self.upper: Floats = np.array([sizes[-1] for _, sizes in self._ladders])

    def cost(self, point: Floats) -> tuple[float, Floats]:
        """The fitted cost and its gradient."""
        diameter = _exp(point)
        cost = math.fsum(self._intercept + self._slope * boxcox(diameter, self._exponent))
        return cost, self._slope * np.float_power(diameter, self._exponent)

    def point_of(self, design: Ints) -> Floats:
        pairs = zip(design, self._problem.decisions, strict=True)
        point = [self._logs[option, list(decision.pipes)].mean() for option, decision in pairs]
        return np.clip(point, self.lower, self.upper)

    def sizing(self, points: Floats) -> Sizing:
        """[points, pipes]"""
        problem = self._problem
        sizing = problem.sizing(np.zeros(points.shape, dtype=np.int64))
        for index, (options, sizes) in enumerate(self._ladders):
            for pipe in problem.decisions[index].pipes:
                logs = np.interp(points[:, index], sizes, self._logs[options, pipe])
                sizing.diameter[:, pipe], sizing.duplicate_diameter[:, pipe] = _exp(logs), 0.0
        return sizing

    def slacks(self, sizing: Sizing, solution: Solution) -> Floats:
        """[points, limits] m or m/s to spare."""
        limits, slacks = self._problem.limits, []
        measured = solution.measured(self._problem, sizing)
        # A relaxed design has no duplicates, whose values come second.
        measured = list({each[0]: each for each in reversed(measured)}.values())
        measured.sort(key=lambda each: QUANTITIES.index(each[0]))
        for load in range(len(self._problem.loads)):
            for quantity, least, greatest in measured:
                lower, upper = limits[quantity].in_load(load)
                slacks += [least[:, load] - lower, upper - greatest[:, load]]
        slack = np.hstack(slacks)
        solved = solution.converged.all(axis=1, keepdims=True)
        return np.where(solved, slack[:, np.isfinite(slack[0])], -_FAILED)

    def roundings(self, point: Floats) -> tuple[Ints, Ints]:
        """Each decision's option at or below the point, and at or above it."""
        down, up = [], []
        for value, (options, sizes) in zip(point, self._ladders, strict=True):
            down.append(options[max(np.searchsorted(sizes, value + 1e-4) - 1, 0)])
            up.append(options[min(np.searchsorted(sizes, value - 1e-4), len(sizes) - 1)])
        return np.array(down), np.array(up)


def equivalent_diameters(problem: Problem) -> Floats:
    """[options, pipes] m: a single pipe, as rough as under the first option, of the same loss.

    Where the flow matters (Darcy-Weisbach, minor losses), the losses are equal at about 1 m/s.
    """
    sizing = problem.option_sizing
    flow = math.pi / 4 * (np.square(sizing.diameter) + np.square(sizing.duplicate_diameter))
    target, none = head_loss(problem, sizing, flow)[0], np.zeros(flow.shape)
    diameter = sizing.diameter
    # Loss falls with about the fifth power of the diameter, so each round gains a digit or more.
    for _ in range(16):
        loss = head_loss(problem, Sizing(diameter, sizing.roughness[0], none, none), flow)[0]
        diameter = diameter * np.float_power(loss / target, 0.2)
    return diameter


def _undominated(sizes: Floats, costs: Floats) -> Ints:
    """From narrow to wide, the options that are cheaper than every one at least as wide."""
    order = np.lexsort((costs, -sizes))
    cheapest_wider = np.minimum.accumulate(np.concatenate([[np.inf], costs[order][:-1]]))
    return order[costs[order] < cheapest_wider][::-1]


def _fit(diameters: Floats, costs: Floats) -> tuple[float, float, float]:
    """The intercept, slope and exponent of the least-squares curve."""
    if len(costs) == 1:
        return costs[0], 0.0, 1.0
    curves, errors = [], []
    for exponent in _EXPONENTS:
        basis = boxcox(diameters, exponent)
        centred = basis - basis.mean()
        slope = (centred * costs).sum() / np.square(centred).sum()
        curves.append((costs.mean() - slope * basis.mean(), slope, exponent))
        errors.append(round(np.var(costs - slope * basis) / np.var(costs), 12))
    return curves[int(np.argmin(errors))]


def _exp(logs: Floats) -> Floats:
    """NumPy's own `exp` rounds differently on processors with AVX-512."""
    return np.float_power(math.e, logs)

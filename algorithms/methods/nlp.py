"""Nonlinear programming and rounding, as Simpson, Dandy and Murphy (1994) use them."""

import itertools
import math
import warnings
from typing import Any

import numpy as np
from pydantic import Field

from algorithms.archive import ContinuousOptimum
from algorithms.evaluator import Evaluator
from algorithms.method import Method
from algorithms.programming.continuous_relaxation import ContinuousProblem
from hydraulics import clock
from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem

# SLSQP's matrices are dense, and an iteration's time grows with the cube of this.
_MOST_DECISIONS = 500
# A finite difference in the logarithm of a diameter: far above the solvers' round-off.
_STEP = 1e-4


class NonlinearProgramming(Method):
    """Simpson's NLP: continuous diameters and fitted costs, then a search over the roundings."""

    iterations: int = Field(100, ge=1, description="most iterations of SLSQP")
    roundings: int = Field(4096, ge=1, le=65536, description="try all if there are no more")

    def refusal(self, problem: Problem) -> str | None:
        if "optional pipes" in problem.criteria:
            return "no pipe is no point on a continuous range of diameters. Use 'flow-milp'"
        if len(problem.decisions) <= _MOST_DECISIONS:
            return None
        return (
            f"its solver is dense, and takes up to {_MOST_DECISIONS} decisions, not "
            f"{len(problem.decisions)}. Group pipes, or use 'flow-milp'"
        )

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        relaxed = ContinuousProblem(evaluate.problem)
        # Wide pipes are nearly always feasible, and the seed decides which local optimum is found.
        start = rng.uniform((relaxed.lower + relaxed.upper) / 2, relaxed.upper)
        if evaluate.start is not None:
            start = relaxed.point_of(evaluate.start)
        # Half of the budget is kept for the rounding, which alone gives a design.
        iterations = min(self.iterations, evaluate.remaining // 2 // (len(start) + 3))
        point, converged = start, False
        if iterations:
            point, converged = continuous_optimum(evaluate, relaxed, start, iterations)
        if converged:
            diameters = np.float_power(math.e, point)
            evaluate.continuous_optimum = ContinuousOptimum(relaxed.cost(point)[0], diameters)
        down, up = relaxed.roundings(point)
        if 2 ** int((down != up).sum()) <= min(self.roundings, evaluate.remaining):
            choices = [sorted({*pair}, reverse=True) for pair in zip(down, up, strict=True)]
            designs = np.array(list(itertools.product(*choices)))
        else:
            designs = up[None]
        _descend(evaluate, designs, down, up)


def continuous_optimum(
    evaluate: Evaluator, relaxed: ContinuousProblem, start: Floats, iterations: int
) -> tuple[Floats, bool]:
    """SLSQP's last point, and whether it converged. A gradient of the limits is one batch."""
    with clock.paused():
        from scipy.optimize import Bounds, minimize
        from threadpoolctl import threadpool_limits

    # SLSQP starts from a unit Hessian, so the cost's gradient should be near one.
    scale = relaxed.cost(start)[1].mean() or 1.0

    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = relaxed.cost(point)
        return value / scale, gradient / scale

    def slacks(points: Floats) -> Floats:
        sizing = relaxed.sizing(points)
        return relaxed.slacks(sizing, evaluate.solve_continuous(sizing))

    def jacobian(point: Floats) -> Floats:
        steps = np.where(point + _STEP > relaxed.upper, -_STEP, _STEP)
        values = slacks(np.vstack([point, point + np.diag(steps)]))
        return (values[1:] - values[0]).T / steps

    limits: Any = {"type": "ineq", "fun": lambda point: slacks(point[None])[0], "jac": jacobian}
    # With more threads BLAS adds in another order, and the run would depend on their number.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        result = minimize(
            cost,
            start,
            jac=True,
            method="SLSQP",
            bounds=Bounds(relaxed.lower, relaxed.upper),
            constraints=limits,
            options={"maxiter": iterations, "ftol": 1e-5},
        )
    return result.x, bool(result.success)


def _descend(evaluate: Evaluator, designs: Ints, down: Ints, up: Ints) -> None:
    """From the best of `designs`, round one decision the other way for as long as that helps.

    While no design is feasible, a decision may also move to any neighbouring option.
    """
    best = np.inf
    while len(designs):
        scores = evaluate(designs)
        row = int(scores.penalised.argmin())
        if scores.penalised[row] >= best:
            return
        best, design = scores.penalised[row], designs[row]
        options = np.array(
            [down, up] if scores.feasible[row] else [down, up, design - 1, design + 1]
        )
        way, gene = np.nonzero(
            (options != design) & (options >= 0) & (options < evaluate.option_counts)
        )
        designs = np.tile(design, (len(gene), 1))
        designs[np.arange(len(gene)), gene] = options[way, gene]

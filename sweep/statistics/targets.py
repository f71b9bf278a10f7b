"""The cost that a run must reach to count as a success."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

from hydraulics.arrays import Floats
from hydraulics.errors import InputError, unknown_name
from hydraulics.spelling import setting, uses_flags
from sweep.plan import Study
from sweep.statistics.hypervolume import REFERENCE, value_of

# Two designs of one price can differ by this much, since their costs are summed in another order.
ROUND_OFF = 1e-12

_MOST_ROUNDING = 1e-3
_SAME_HYPERVOLUME = 1e-9

# One cost for a study of one problem, or a cost for each problem that is named.
GivenTarget = float | Mapping[str, float] | None


@dataclass(frozen=True)
class SuccessCriterion:
    """A target with its tolerance. The cost is NaN if there is none and no run was feasible."""

    cost: float
    kind: str  # "proven", "best known", "given", "best seen", or for a front "all runs"
    tolerance: float

    def excess(self, values: Any) -> Any:
        """The share of the target by which `values` are worse than it."""
        return values / self.cost - 1

    @property
    def slack(self) -> float:
        """The allowance for a rounded target: half of its last decimal place, at most 0.5."""
        noise = ROUND_OFF * self.cost
        if self.kind == "best seen":
            return noise
        last_place = min(int(Decimal(repr(self.cost)).normalize().as_tuple().exponent), 0)
        return min(0.5 * 10.0**last_place, _MOST_ROUNDING * self.cost) + noise

    @property
    def limit(self) -> float:
        return -math.inf if math.isnan(self.cost) else self.cost * (1 + self.tolerance) + self.slack


@dataclass(frozen=True)
class HypervolumeCriterion(SuccessCriterion):
    """Its `cost` is a hypervolume negated, as are the values of the runs that it judges."""

    def excess(self, values: Any) -> Any:
        return 1 - values / self.cost

    @property
    def slack(self) -> float:
        return _SAME_HYPERVOLUME

    @property
    def limit(self) -> float:
        return -math.inf if math.isnan(self.cost) else self.cost * (1 - self.tolerance) + self.slack


def success_criteria(
    study: Study,
    best_seen: Mapping[str, float],
    given: GivenTarget,
    tolerance: float,
    fronts: Mapping[str, Floats],
) -> dict[str, SuccessCriterion]:
    """For each problem the caller's target, else the study's, else the best cost of any run.

    `fronts` has the front of all runs for each problem that is judged by hypervolume.
    """
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(
            f"the tolerance {tolerance!r} is out of range. It is a share of the target, from 0 to "
            "below 1: give 0.01 for 1%."
        )
    criteria = {
        name: SuccessCriterion(cost if math.isfinite(cost) else math.nan, "best seen", tolerance)
        for name, cost in best_seen.items()
    }
    for name, target in study.targets.items():
        criteria[name] = SuccessCriterion(float(target.cost), target.kind, tolerance)
    for name, front in fronts.items():
        whole = value_of(front, front) if len(front) else math.nan
        criteria[name] = HypervolumeCriterion(whole, "all runs", tolerance)
    for name, cost in _by_problem(study, given).items():
        if name not in study.problems:
            raise InputError(
                f"{setting('target')}: {unknown_name('problem', name, study.problems)}"
            )
        if name in fronts:
            criteria[name] = HypervolumeCriterion(-_hypervolume(name, cost), "given", tolerance)
            continue
        if not (isinstance(cost, Real) and 0 <= cost < math.inf):
            raise InputError(f"the target for {name} is {cost!r}. Give a cost of 0 or more.")
        criteria[name] = SuccessCriterion(float(cost), "given", tolerance)
    return criteria


def _hypervolume(problem: str, given: float) -> float:
    if not (isinstance(given, Real) and 0 < given <= REFERENCE**2):
        raise InputError(
            f"the target for {problem} is {given!r}, but its runs keep fronts, so their target is "
            f"a hypervolume. Give a number above 0, and at most {REFERENCE**2:.2f}."
        )
    return float(given)


def _by_problem(study: Study, given: GivenTarget) -> Mapping[str, float]:
    if given is None or isinstance(given, Mapping):
        return given or {}
    first, *others = study.problems
    if others:
        example = setting("target", f"{first}={given}" if uses_flags() else {first: given})
        raise InputError(
            f"one target cannot serve {len(study.problems)} problems. "
            f"Name the problem that it is for, as in {example}."
        )
    return {first: given}

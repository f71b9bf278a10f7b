"""What a run minimises among feasible designs: cost, alone or with velocity or resilience."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.compiled import kernel
from hydraulics.equipment import Pump
from hydraulics.problem import Problem
from hydraulics.resilience import has_resilience
from hydraulics.solvers.interface import Assessment, Solution, energy_cost_of

# Arai's fitness is zero for a design that saves nothing, and its reciprocal must stay finite.
_LEAST_FITNESS = 1e-9
# Beyond the resilience of any real design, in either direction.
_MOST_RESILIENCE = 2.0


@dataclass(frozen=True)
class Objective:
    """The cost of the pipes. Other objectives override what differs.

    An objective gives each design one value or several, all to be minimised. The first one is
    penalised, orders the archive and is stored as the run's objective.
    """

    is_cost: ClassVar[bool] = True  # its only value is the cost, so the evaluator need not ask
    in_currency: ClassVar[bool] = True  # a penalty in currency can be added to its first value
    needs_solution: ClassVar[bool] = False  # `values` reads heads or flows
    has_front: ClassVar[bool] = False  # designs are assessed for resilience, and the front is kept

    max_cost: float = field(default=math.inf, kw_only=True)  # no dearer design is a run's result

    def values(
        self, problem: Problem, designs: Ints, assessment: Assessment, solution: Solution | None
    ) -> Floats:
        """[values, designs]. There is a `solution` if `needs_solution` is set."""
        return assessment.cost[None]

    def unpenalised(self, first: Floats) -> Floats:
        """[designs] a new array for the penalty to act on: positive, and in order of `first`."""
        return first.copy()

    def upper_bound(self, problem: Problem) -> float:
        """A number that `unpenalised` never exceeds."""
        return problem.dearest_cost + 1

    def refusal(self, problem: Problem) -> str | None:
        """Why the objective is undefined for `problem`, if it is."""
        return None

    def on(self, problem: Problem) -> "Objective":
        """This objective as the problem means it: its cost may include pumping."""
        return CostAndEnergy() if self == COST_ALONE and problem.energy else self

    @property
    def needs_pilot(self) -> bool:
        """Whether a pilot search for cost alone must come first, to give `scaled` its design."""
        return False

    def scaled(self, problem: Problem, design: Ints, cost: float, solution: Solution) -> Self:
        """This objective, with its scales taken from the pilot search's design."""
        return self


@dataclass(frozen=True)
class CostAndEnergy(Objective):
    """The cost of the pipes, and the present value of pumping."""

    is_cost, needs_solution = False, True

    def values(
        self, problem: Problem, designs: Ints, assessment: Assessment, solution: Solution | None
    ) -> Floats:
        assert solution is not None
        return (assessment.cost + energy_cost_of(problem, solution))[None]

    def upper_bound(self, problem: Problem) -> float:
        """As if every pump ran all the time at the dearest price, and at `_most_power`."""
        assert problem.energy is not None
        network, energy = problem.network, problem.energy
        patterns = [*network.schedule.patterns, np.ones(1)]
        pumps = zip(network.equipment.pumps, energy.price, energy.pattern, strict=True)
        hourly = sum(_most_power(pump) * price * patterns[at].max() for pump, price, at in pumps)
        return problem.dearest_cost + 24 * hourly * energy.factor(0) + 1


def _most_power(pump: Pump) -> float:
    """kW: the end of the curve at the shut-off head, twice the speed and an efficiency of 10%."""
    flow, head = (
        (2 * pump.head_curve[-1][0], 1.34 * pump.head_curve[0][1]) if pump.head_curve else (0, 0)
    )
    return 8 * (9.81 * flow * head + pump.power / 1000) / 0.1


@dataclass(frozen=True)
class CostVelocity(Objective):
    """Arai's 1 - Z1 Z2. Z1 falls from 1 at `least_cost` to 0 at `most_cost`, and Z2 from 1 at a
    velocity index of zero to 0 at `most_index`. A scale is NaN until it is known."""

    is_cost = in_currency = False
    needs_solution = True

    least_cost: float = math.nan
    most_cost: float = math.nan
    most_index: float = math.nan

    def __call__(self, cost: Floats, index: Floats) -> Floats:
        saving = (self.most_cost - cost) / max(self.most_cost - self.least_cost, 1e-12)
        evenness = 1.0 - index / max(self.most_index, 1e-12)
        return 1.0 - np.maximum(saving, 0.0) * np.maximum(evenness, 0.0)

    def values(
        self, problem: Problem, designs: Ints, assessment: Assessment, solution: Solution | None
    ) -> Floats:
        assert solution is not None
        index = velocity_index(problem, designs, solution)
        return self._with_most_cost(problem)(assessment.cost, index)[None]

    def unpenalised(self, first: Floats) -> Floats:
        """The reciprocal of Arai's fitness, Z1 Z2."""
        return 1.0 / (1.0 - first + _LEAST_FITNESS)

    def upper_bound(self, problem: Problem) -> float:
        return 1 / _LEAST_FITNESS

    def refusal(self, problem: Problem) -> str | None:
        if problem.present_cost is not None or not math.isnan(self.most_cost):
            return None
        return (
            "the objective 'cost-velocity' is scaled by the cost of the present design, and the "
            "catalogue does not price every present diameter. Give scale_max_cost"
        )

    @property
    def needs_pilot(self) -> bool:
        return math.isnan(self.least_cost + self.most_index)

    def scaled(self, problem: Problem, design: Ints, cost: float, solution: Solution) -> Self:
        index = float(velocity_index(problem, design[None], solution)[0])
        least_cost = cost if math.isnan(self.least_cost) else self.least_cost
        most_index = index if math.isnan(self.most_index) else self.most_index
        return replace(self, least_cost=least_cost, most_index=most_index)

    def _with_most_cost(self, problem: Problem) -> Self:
        if not math.isnan(self.most_cost):
            return self
        # A network that must grow costs more than it does now, so its present cost is no bound.
        present = problem.present_cost or 0.0
        most = present if present > self.least_cost else problem.dearest_cost
        return replace(self, most_cost=most)


@dataclass(frozen=True)
class CostResilience(Objective):
    """Cost, and network resilience negated."""

    is_cost, has_front = False, True

    def values(
        self, problem: Problem, designs: Ints, assessment: Assessment, solution: Solution | None
    ) -> Floats:
        return np.array([assessment.cost, -assessment.resilience])

    def refusal(self, problem: Problem) -> str | None:
        return None if has_resilience(problem) else "no water is drawn, so there is no resilience"


@dataclass(frozen=True)
class ResilienceWithinCost(CostResilience):
    """Resilience negated, for a design within `max_cost`. The others follow in order of cost."""

    in_currency = False

    def values(
        self, problem: Problem, designs: Ints, assessment: Assessment, solution: Solution | None
    ) -> Floats:
        cost, most = assessment.cost, _MOST_RESILIENCE
        too_dear = most + cost / (problem.dearest_cost + 1)
        within = -assessment.resilience.clip(-most, most)
        return np.where(cost > self.max_cost, too_dear, within)[None]

    def unpenalised(self, first: Floats) -> Floats:
        return first + _MOST_RESILIENCE + 1

    def upper_bound(self, problem: Problem) -> float:
        return 2 * _MOST_RESILIENCE + 2


COST_ALONE = Objective()
ObjectiveName = Literal["cost", "cost-velocity", "cost-resilience"]
_BY_NAME = {
    "cost": COST_ALONE,
    "cost-velocity": CostVelocity(),
    "cost-resilience": CostResilience(),
}


def objective_named(name: object) -> Objective:
    """By default the cost: a plug-in may have a parameter `objective` that means something else."""
    return _BY_NAME.get(str(name), COST_ALONE)


def velocity_index(problem: Problem, designs: Ints, solution: Solution) -> Floats:
    """[designs] (m/s)²: the variance of velocity, each pipe weighted by L d².

    Duplicates count as pipes, closed pipes do not, and load cases are averaged.
    """
    network, sizing = problem.network, problem.option_sizing
    return _velocity_variance(
        designs,
        problem.decision_of_pipe,
        sizing.diameter,
        sizing.duplicate_diameter,
        network.length,
        network.closed,
        np.ascontiguousarray(solution.flow),
        np.ascontiguousarray(solution.duplicate_flow),
    )


@kernel
def _velocity_variance(
    designs: Ints,
    decision_of_pipe: Ints,
    diameter: Floats,
    duplicate_diameter: Floats,
    length: Floats,
    closed: Bools,
    flow: Floats,
    duplicate_flow: Floats,
) -> Floats:
    count, loads, pipes = flow.shape
    index = np.zeros(count)
    for row in range(count):
        for load in range(loads):
            weight = moment = second_moment = 0.0
            for pipe in range(pipes):
                decision = decision_of_pipe[pipe]
                option = designs[row, decision] if decision >= 0 else 0
                for size, carried in (
                    (0.0 if closed[pipe] else diameter[option, pipe], flow[row, load, pipe]),
                    (duplicate_diameter[option, pipe], duplicate_flow[row, load, pipe]),
                ):
                    if size > 0:
                        capacity = length[pipe] * size * size
                        velocity = abs(carried) / (np.pi / 4 * size * size)
                        weight += capacity
                        moment += capacity * velocity
                        second_moment += capacity * velocity * velocity
            index[row] += max(second_moment / weight - (moment / weight) ** 2, 0.0) / loads
    return index

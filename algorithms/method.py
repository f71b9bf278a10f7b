"""The base classes of search methods: frozen, typed parameters and a `search` function."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from algorithms.objectives import (
    COST_ALONE,
    CostVelocity,
    Objective,
    ObjectiveName,
    ResilienceWithinCost,
    objective_named,
)
from algorithms.penalties import DEFAULT_COEFFICIENTS, PenaltyName
from algorithms.problem_view import read_only_view
from hydraulics.problem import Problem

if TYPE_CHECKING:
    from algorithms.evaluator import Evaluator

MOST_MEMBERS = 100_000
_SCALES = ("scale_min_cost", "scale_max_cost", "scale_max_index")

Population = Annotated[int, Field(ge=2, le=MOST_MEMBERS, description="designs in the population")]
Crossover = Annotated[float, Field(ge=0, le=1, description="chance that a pair is crossed")]
Mutation = Annotated[float, Field(ge=0, le=1, description="chance that a bit or gene changes")]
Penalty = Annotated[PenaltyName, Field(description="how a violation is priced")]
Rounding = Literal["outward", "nearest"]


class Goal(BaseModel):
    """The objective and budget that any method accepts. Its fields of these names come first."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, strict=True)

    objective: Literal["cost", "cost-resilience"] = "cost"
    max_cost: float | None = Field(default=None, ge=0)


class Method(BaseModel):
    """The base class of a search method. Derive from it, and implement `search`.

    Declare the parameters as Pydantic fields, such as `batch: int = 32`. They are the keywords of
    the constructor, a study can sweep them, and they are stored as JSON. An instance is frozen, so
    keep the state of a search in local variables. `Scores.penalised` ranks feasible designs by
    cost, and the others behind them by total violation.

    Attributes:
        solves_programs: Set it to True on the class if the method solves LPs or MILPs, so that
            comparisons warn that equal evaluations are not equal work. By default False.
        version: Identifies a built-in method's behaviour; raising it repeats the stored runs. By
            default "1". A plug-in's version is a hash of its source instead.

    Raises:
        ValueError: A keyword is not a field, or its value is invalid.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )

    # Raised whenever a built-in method would give other results, so that its runs are redone.
    version: ClassVar[str] = "1"
    # True if it solves LPs or MILPs, so that its evaluations do not measure its work.
    solves_programs: ClassVar[bool] = False
    # The kinds of limit that its programs have rows for. A problem with any other is refused.
    modelled_limits: ClassVar[tuple[str, ...]] = (
        "min_head",
        "max_head",
        "min_velocity",
        "max_velocity",
        # These two are left to the evaluator, which simulates each design that is proposed.
        "tank_reserve",
        "tank_drawdown",
    )
    # Likewise, those of `Problem.criteria` that its programs allow for.
    modelled_criteria: ClassVar[tuple[str, ...]] = ()

    _run_goal: Goal = Goal()

    @abstractmethod
    def search(self, evaluate: "Evaluator", rng: np.random.Generator) -> None:
        """Propose designs until the budget is spent, or return sooner.

        The evaluator keeps the best design, so nothing is returned.

        Args:
            evaluate: Scores batches of designs, and ends the search when the budget is spent.
            rng: The run's seeded generator. Draw every random number from it.
        """

    def refusal(self, problem: Problem) -> str | None:
        """Say why this method cannot take a problem. It is called before any run starts.

        Args:
            problem: A read-only view of the problem, as in `Evaluator.problem`.

        Returns:
            The reason, or None (the default) if the method can take the problem.
        """
        return None

    def parameters(self) -> dict[str, Any]:
        """List the parameters that are stored with a run and identify it.

        Returns:
            Each parameter that has an effect, by name, as a JSON value. Defaults are included.
        """
        return self.model_dump(mode="json")

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_booleans_as_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation in (
            int,
            float,
            float | None,
        ):
            raise ValueError("it should be a number")
        return value


class PopulationMethod(Method):
    """A `Method` whose penalty, objective and search-space bounds are parameters.

    The evaluator applies all three, so the method only has to minimise `Scores.penalised`.

    Args:
        penalty: How an infeasible design is ranked: "feasibility-first" (the default),
            "worst-deficit", "total-deficit", "adaptive", "adaptive-worst" or "multiplicative".
        coefficient: The cost of a violation of 1 m or 1 m/s, in the catalogue's currency. By
            default 7e4 for "worst-deficit" and 1e9 for "total-deficit"; the others ignore it.
        objective: "cost" (the default), Arai's "cost-velocity", or "cost-resilience", with which
            the cost is minimised and the evaluator keeps the front.
        bounds: "none" (the default), or "flow" to search only the sizes that suit each pipe's
            likely flow. That is a heuristic, which can exclude the optimum.
        bounds_min_velocity: The velocity (m/s) that sets the largest size; by default 0.5.
        bounds_max_velocity: The velocity (m/s) that sets the smallest size; by default 3.
        bounds_rounding: How those velocities' diameters become sizes: "outward" (the default),
            or to the "nearest".
        scale_min_cost: For "cost-velocity", the cost at which Arai's Z1 is 1. By default, that of
            the best design of a first search for cost alone.
        scale_max_cost: The cost at which Z1 is 0. By default, that of the present design.
        scale_max_index: The velocity index, in (m/s)², at which Z2 is 0. By default, that of the
            first search's design. With this and `scale_min_cost` there is no first search.

    Raises:
        ValueError: A value is invalid, the two velocities or costs are out of order, or
            "cost-velocity" has a penalty other than "multiplicative" or "feasibility-first".
    """

    penalty: Penalty = "feasibility-first"
    coefficient: float | None = Field(
        None, gt=0, description="cost of a metre: 7e4 for worst-deficit, 1e9 for total-deficit"
    )
    objective: ObjectiveName = Field("cost", description="what is minimised")
    bounds: Literal["none", "flow"] = Field("none", description="flow: a heuristic size range")
    bounds_min_velocity: float = Field(0.5, gt=0, description="m/s, for flow bounds")
    bounds_max_velocity: float = Field(3.0, gt=0, description="m/s, for flow bounds")
    bounds_rounding: Rounding = Field("outward", description="of flow bounds, to sizes")
    scale_min_cost: float | None = Field(None, ge=0, description="cost-velocity: where Z1 is 1")
    scale_max_cost: float | None = Field(None, gt=0, description="cost-velocity: where Z1 is 0")
    scale_max_index: float | None = Field(None, gt=0, description="cost-velocity: where Z2 is 0")

    def parameters(self) -> dict[str, Any]:
        parameters = super().parameters()
        if self.penalty in DEFAULT_COEFFICIENTS:
            parameters["coefficient"] = self.coefficient or DEFAULT_COEFFICIENTS[self.penalty]
        else:
            del parameters["coefficient"]
        if self.bounds == "none":
            del parameters["bounds_min_velocity"], parameters["bounds_max_velocity"]
            del parameters["bounds_rounding"]
        for name in _SCALES:
            if parameters[name] is None or self.objective != "cost-velocity":
                del parameters[name]
        return parameters

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        adds_currency = self.penalty not in ("multiplicative", "feasibility-first")
        if adds_currency and not objective_of(self).in_currency:
            raise ValueError(
                f"the objective {self.objective!r} has no unit, so the penalty {self.penalty!r} "
                "cannot be added to it. Use 'multiplicative' or 'feasibility-first'."
            )
        require_velocities_in_order(self.bounds_min_velocity, self.bounds_max_velocity)
        if (self.scale_min_cost or 0.0) >= (self.scale_max_cost or math.inf):
            raise ValueError("scale_min_cost must be below scale_max_cost.")
        return self


class LockstepMethod(PopulationMethod):
    """A built-in method whose runs all evaluate equally many designs at each step.

    So runs with different seeds can advance together, and share the lanes of one solve. Its arrays
    hold the rows of each run, run after run, and its kernels draw from one stream for each.
    """

    @property
    @abstractmethod
    def batch(self) -> int | None:
        """The designs that a run evaluates at a step, or None if that depends on its seed."""

    @abstractmethod
    def search_in_lockstep(
        self, evaluate: "Evaluator", rngs: Sequence[np.random.Generator]
    ) -> None:
        """As `search`, with a generator for each run."""

    def search(self, evaluate: "Evaluator", rng: np.random.Generator) -> None:
        self.search_in_lockstep(evaluate, [rng])


def lockstep_batch(method: Method) -> int | None:
    """The designs that a run evaluates at a step, if runs of `method` can advance together."""
    if not (isinstance(method, LockstepMethod) and is_built_in(method)):
        return None
    objective = objective_of(method)
    return None if objective.needs_pilot or objective.has_front else method.batch


def goal_keys(cls: type[Method], params: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `params` that state a `Goal`, and are not the method's own."""
    keys = [key for key in Goal.model_fields if key in params and key not in cls.model_fields]
    return {key: params[key] for key in keys}


def is_built_in(method: Method) -> bool:
    """A built-in draws from `rng` alone and keeps no state, so its runs need no guards."""
    return type(method).__module__.startswith("algorithms.methods.")


def objective_of(method: Method) -> Objective:
    goal = method._run_goal
    if goal.max_cost is not None:
        return ResilienceWithinCost(max_cost=goal.max_cost)
    named = objective_named(dict(method).get("objective", goal.objective))
    if not isinstance(method, PopulationMethod):
        return named if named.has_front else COST_ALONE
    if method.objective == "cost-velocity":
        scales = (getattr(method, name) for name in _SCALES)
        return CostVelocity(*(math.nan if scale is None else scale for scale in scales))
    return named


def why_refused(method: Method, problem: Problem) -> str | None:
    """The refusal of the objective or the method, or a kind of limit that its programs ignore."""
    ignored = [kind for kind in problem.limit_kinds if kind not in method.modelled_limits]
    ignored += [each for each in problem.criteria if each not in method.modelled_criteria]
    reason = objective_of(method).refusal(problem) or method.refusal(read_only_view(problem))
    if not reason and ignored and method.solves_programs:
        return f"it does not model {', '.join(dict.fromkeys(ignored))}"
    return reason


def require_velocities_in_order(least: float, most: float) -> None:
    if least >= most:
        raise ValueError("bounds_min_velocity must be below bounds_max_velocity.")

"""The result of `optimize`: the best design as an object, and as files."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from algorithms.search import RunResult
from hydraulics.arrays import Ints
from hydraulics.files.designs import write_design, write_design_and_network
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.outputs import write_csv
from hydraulics.problem import Problem
from hydraulics.spelling import setting
from hydraulics.wording import money
from sweep.designing.evaluation import Evaluation, evaluate
from sweep.plan import Configuration

BEST_INP, BEST_CSV = "best.inp", "best.csv"
RUNNERS_UP, NEAREST_MISS = "runners-up.csv", "nearest-miss.csv"
DESIGN_FILES = (BEST_INP, BEST_CSV, RUNNERS_UP, NEAREST_MISS)


@dataclass(frozen=True, eq=False, repr=False)
class Optimization:
    """The best design of one search, as `optimize` returns it.

    Attributes:
        feasible: Whether the search found a design that meets every limit.
        cost: Of the best design, in the catalogue's currency. None if none was feasible.
        resilience: The best design's network resilience, or None.
        design: The option of each decided pipe, by pipe ID. None if no design was feasible.
        best: The best design's `Evaluation`, with its pressures and velocities, or None.
        nearest_miss: If no design was feasible, the `Evaluation` of the one that came nearest.
            If every feasible design that was found costs over `max_cost`, that of the cheapest.
        runners_up: The next best feasible designs. Each is a dict of its `cost`, its
            `epanet_margin` (m or m/s), and its `changes` from the best design.
        lower_bound: A cost below which no design is feasible, from a short proof. None where a
            tenth of the search's time gives none, or `prove` does not take the problem.
        gap: 1 - `lower_bound` / `cost`, or None.
        algorithm: The name of the search method.
        seed: The seed that repeats the search.
        evaluations: The number of designs that the search proposed.
        solves: The number of steady states that were solved for them.
        seconds: The time that the search took, without reading, compiling or writing.
        folder: The result folder, with best.inp and best.csv.
    """

    folder: Path
    seed: int
    interrupted: bool
    _configuration: Configuration
    _result: RunResult
    lower_bound: float | None = None

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None or self.cost is None:
            return None
        return 1 - self.lower_bound / self.cost if self.cost else 0.0

    @property
    def problem(self) -> Problem:
        return self._configuration.problem

    @property
    def algorithm(self) -> str:
        return self._configuration.method.name

    @property
    def feasible(self) -> bool:
        return self._result.feasible

    @property
    def cost(self) -> float | None:
        return float(self._result.costs[0]) if self.feasible else None

    @property
    def resilience(self) -> float | None:
        return self.best.resilience if self.best else None

    @property
    def over_budget(self) -> str | None:
        """The message for a budget that is below the cheapest feasible design."""
        most, miss = self._configuration.max_cost, self.nearest_miss
        if most is None or not (miss and miss.feasible and miss.cost):
            return None
        return over_budget_text(self.problem, most, miss.cost)

    @property
    def design(self) -> dict[str, str] | None:
        """{pipe: option}"""
        return self.problem.labels(self._result.designs[0]) if self.feasible else None

    @property
    def evaluations(self) -> int:
        return self._result.evaluations

    @property
    def solves(self) -> int:
        return self._result.solves

    @property
    def seconds(self) -> float:
        """Of the search alone."""
        return self._result.seconds

    @cached_property
    def best(self) -> Evaluation | None:
        """The best design with its pressures, velocities and margins."""
        return self._evaluated(self._result.designs[0] if self.feasible else None)

    @cached_property
    def nearest_miss(self) -> Evaluation | None:
        """Where nothing was feasible, the design that missed the limits by least."""
        return self._evaluated(self._result.nearest_miss)

    @cached_property
    def runners_up(self) -> list[dict[str, Any]]:
        """The next best: each a cost, EPANET's margin, and its `changes` from the best design."""
        result, best = self._result, self.design or {}
        return [
            {
                "cost": float(result.costs[rank]),
                "epanet_margin": float(result.epanet_margins[rank]),
                "changes": {
                    pipe: option
                    for pipe, option in self.problem.labels(result.designs[rank]).items()
                    if option != best[pipe]
                },
            }
            for rank in range(1, len(result.designs))
        ]

    @property
    def continuous_optimum(self) -> dict[str, Any] | None:
        """What `nlp` found before rounding: its fitted `cost`, and `diameter_mm` by decision."""
        if self._result.continuous_optimum is None:
            return None
        cost, diameters = self._result.continuous_optimum
        names = [decision.name for decision in self.problem.decisions]
        millimetres = dict(zip(names, (1000 * diameters).tolist(), strict=True))
        return {"cost": float(cost), "diameter_mm": millimetres}

    def to_wntr(self) -> Any:
        """Return a new WNTR WaterNetworkModel of the network with the best design built in.

        Raises:
            ValueError: No feasible design was found.
        """
        from hydraulics.files.inp.wntr_models import bytes_to_model

        if not self.feasible:
            raise ValueError(f"{self.problem.name}: no feasible design was found.")
        return bytes_to_model(design_inp(self.problem, self._result.designs[0]), self.problem.name)

    def as_dict(self) -> dict[str, Any]:
        """What `pipesweep optimize --json` prints."""
        result, miss = self._result, self.nearest_miss
        own = (
            "cost",
            "resilience",
            "feasible",
            "design",
            "algorithm",
            "seed",
            "evaluations",
            "solves",
            "seconds",
        )
        return {
            "problem": self.problem.name,
            **{key: getattr(self, key) for key in own},
            "lp_solves": result.lp_solves,
            "milp_solves": result.milp_solves,
            "params": self._configuration.method.params,
            "solver": self._configuration.solver,
            "energy_cost": self.best and self.best.energy_cost,
            "objective": self.best and self.best.objective,
            "engine": result.engine,
            "replay": self.best and self.best.replay and self.best.replay.as_dict(),
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "present_cost": self.problem.present_cost,
            "epanet_margin": float(result.epanet_margins[0]) if self.feasible else None,
            "runners_up": self.runners_up,
            "continuous_optimum": self.continuous_optimum,
            "nearest_miss": miss
            and {"cost": miss.cost, "epanet_margin": miss.epanet_margin, "design": miss.design},
            "interrupted": self.interrupted,
            "folder": str(self.folder),
        }

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return (
            f"Optimization({self.problem.name!r}, cost={self.cost}, feasible={self.feasible}, "
            f"folder={str(self.folder)!r})"
        )

    def _evaluated(self, design: Any) -> Evaluation | None:
        return None if design is None else evaluate_found(self._configuration, design)


def evaluate_found(configuration: Configuration, design: Ints) -> Evaluation:
    """With the search's solver, but with EPANET where that disagrees."""
    is_native = configuration.solver == "native"
    return evaluate(configuration.problem, design, solver="auto" if is_native else "epanet")


def over_budget_text(problem: Problem, max_cost: float, cheapest: float) -> str:
    return (
        f"{problem.name}: the budget of {money(max_cost)} is below the cheapest feasible design "
        f"that was found, which costs {money(cheapest)}. Raise {setting('max_cost')} to at least "
        f"{math.ceil(cheapest)}, or ease the limits."
    )


def write_design_files(found: Optimization) -> None:
    folder, problem, result = found.folder, found.problem, found._result
    if result.feasible:
        write_design_and_network(folder / "best", problem, result.designs[0])
    elif result.nearest_miss is not None:
        write_design(folder / NEAREST_MISS, problem, result.nearest_miss)
    if found.runners_up:
        rows = [
            [rank, round(each["cost"], 2), round(each["epanet_margin"], 4), changes_text(each)]
            for rank, each in enumerate(found.runners_up, 2)
        ]
        write_csv(folder / RUNNERS_UP, ["rank", "cost", "epanet_margin", "changes"], rows)


def changes_text(runner_up: dict[str, Any]) -> str:
    return ", ".join(f"{pipe}: {option}" for pipe, option in runner_up["changes"].items())

"""A design with its hydraulics, and what it does to each pipe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.files.catalogue import SAME_SIZE
from hydraulics.files.designs import pipe_options
from hydraulics.network import Network
from hydraulics.problem import Option, Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.families import family_of
from hydraulics.solvers.fire_flow import FireFlows, fire_flows_of
from hydraulics.solvers.verifier import Verifier
from sweep.designing.design_summary import Checked, checked
from sweep.designing.evaluation import Evaluation, evaluate
from sweep.designing.load_lines import cut_off_junctions
from sweep.reporting.design.geometry import Geometry

# What a design does to a pipe. The last two are no change.
NEW, LARGER, SMALLER, RENEWED = "new", "larger", "smaller", "renewed, same size"
DUPLICATED, CLEANED, OMITTED = "duplicated", "cleaned", "not built"
SAME, KEPT = "same size", "left as it is"
# Files give a pipe that is yet to be sized a token diameter, below this many m.
_PLACEHOLDER = 0.005
# Available fire flows take several solves a case. They are found for so many cases times links.
_FIRE_FLOW_WORK, _FEWEST_FIRE_FLOWS = 1_000_000, 10


@dataclass(frozen=True, eq=False)
class SolvedDesign:
    evaluation: Evaluation
    design: Ints | None  # None for the network as its file has it

    @classmethod
    def of(cls, problem: Problem, design: Ints | None) -> "SolvedDesign":
        """Solved by EPANET, unless the problem has Hazen-Williams constants of its own."""
        return cls(evaluate(problem, design, solver=Verifier(problem).deciding_solver), design)

    @property
    def problem(self) -> Problem:
        return self.evaluation.problem

    @property
    def network(self) -> Network:
        return self.problem.network

    @cached_property
    def checked(self) -> list[Checked]:
        return list(checked(self.evaluation))

    @cached_property
    def options(self) -> dict[int, Option]:
        """By pipe, for those that are decided."""
        return pipe_options(self.problem, self.design)

    @cached_property
    def diameter(self) -> Floats:
        """[pipes] m in the design, 0 for a pipe that is not built."""
        diameter = self._of_options("diameter", self.network.diameter)
        diameter[[pipe for pipe, each in self.options.items() if each.action == "none"]] = 0
        return diameter

    @cached_property
    def roughness(self) -> Floats:
        return self._of_options("roughness", self.network.roughness)

    @cached_property
    def duplicate_diameter(self) -> Floats:
        """[pipes] m, NaN where there is no duplicate."""
        return self._of_options("duplicate_diameter", np.full(self.network.pipe_count, np.nan))

    @cached_property
    def present_diameter(self) -> Floats:
        """[pipes] m in the network's file, NaN where that has only a placeholder."""
        return np.where(self.network.diameter < _PLACEHOLDER, np.nan, self.network.diameter)

    @cached_property
    def unit_cost(self) -> Floats:
        """[pipes] for a metre: 0 where nothing is done, and NaN where there is no price."""
        return self._of_options("unit_cost", np.zeros(self.network.pipe_count))

    @cached_property
    def changes(self) -> list[str]:
        """[pipes] against the network's file."""
        changes = [KEPT] * self.network.pipe_count
        if self.design is not None:
            for pipe, option in self.options.items():
                changes[pipe] = self._change(pipe, option)
        return changes

    @cached_property
    def changed(self) -> list[int]:
        return [pipe for pipe, change in enumerate(self.changes) if change not in (SAME, KEPT)]

    @cached_property
    def node_kinds(self) -> list[str]:
        network = self.network
        kinds = ["junction"] * network.junction_count
        kinds += ["reservoir"] * (len(network.node_ids) - len(kinds))
        for tank in network.equipment.tanks:
            kinds[tank.node] = "tank"
        return kinds

    @cached_property
    def link_kinds(self) -> list[str]:
        network = self.network
        kinds = ["pipe"] * network.pipe_count
        kinds += ["valve"] * (len(network.link_ids) - len(kinds))
        for pump in network.equipment.pumps:
            kinds[pump.link] = "pump"
        return kinds

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.network)

    @cached_property
    def leading_cases(self) -> list[int]:
        """The load cases, those with no solution or the least margin first."""
        margins = np.min([each.slack.min(axis=1, initial=np.inf) for each in self.checked], axis=0)
        margins[~self.evaluation.converged] = -np.inf
        return np.argsort(margins, kind="stable").tolist()

    @cached_property
    def cut_off(self) -> dict[str, list[str]]:
        """The junctions that an outage cuts off, by the name of its case."""
        return cut_off_junctions(self.problem)

    @cached_property
    def fire_flows(self) -> dict[int, FireFlows]:
        """For each family of fires. In a very large one, NaN but in the cases of least margin."""
        most, found = max(_FIRE_FLOW_WORK // len(self.network.link_ids), _FEWEST_FIRE_FLOWS), {}
        for load, outcome in self.evaluation.families.items():
            problem, margin = outcome.problem, outcome.margins.margin
            if family_of(problem, load).kind == "fire":
                cases = np.argsort(margin, kind="stable")[:most]
                solver, sizing = (
                    open_solver(problem, outcome.solver),
                    problem.sizing(outcome.design[None]),
                )
                part = fire_flows_of(solver, sizing, load, cases)
                whole: list[Any] = [np.zeros(len(margin), each.dtype) for each in part]
                whole[0][:] = np.nan
                for values, each in zip(whole, part, strict=True):
                    values[cases] = each
                found[load] = FireFlows(*whole)
        return found

    def _of_options(self, field: str, otherwise: Floats) -> Floats:
        values = otherwise.copy()
        for pipe, option in self.options.items():
            values[pipe] = getattr(option, field) or otherwise[pipe]
        return values

    def _change(self, pipe: int, option: Option) -> str:
        if option.action != "new":
            return {"leave": KEPT, "clean": CLEANED, "duplicate": DUPLICATED}.get(
                option.action, OMITTED
            )
        ratio = self.diameter[pipe] / self.present_diameter[pipe]
        if np.isnan(ratio):
            return NEW
        if abs(ratio - 1) > SAME_SIZE:
            return LARGER if ratio > 1 else SMALLER
        decision = self.problem.decisions[self.problem.decision_of_pipe[pipe]]
        return RENEWED if decision.kind == "replace" else SAME

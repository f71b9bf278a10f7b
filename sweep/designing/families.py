"""How one design fares in each case of a family, and the fire flow that is available."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.limits import HEAD, QUANTITIES
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.families import CaseMargins, family_of
from hydraulics.solvers.fire_flow import FireFlows, available_fire_flow
from hydraulics.solvers.interface import SolverName
from hydraulics.wording import count, named, shown_as

_MOST_LISTED = 3


@dataclass(frozen=True, eq=False)
class FamilyOutcome:
    problem: Problem
    load: int
    design: Ints
    solver: SolverName
    margins: CaseMargins

    @property
    def worst(self) -> int:
        return int(self.margins.margin.argmin())

    @cached_property
    def cutting_cases(self) -> int:
        """The outages that leave a junction with demand without any supply."""
        family = family_of(self.problem, self.load)
        ranks = np.sort(family.rank[self.problem.loads[self.load].draws])
        return int((ranks.searchsorted(family.first) < ranks.searchsorted(family.last)).sum())

    @cached_property
    def fire_flows(self) -> FireFlows | None:
        """None for outages. It takes several solves of each case, so it waits until it is read."""
        if family_of(self.problem, self.load).kind != "fire":
            return None
        return available_fire_flow(open_solver(self.problem, self.solver), self.design, self.load)

    def warnings(self) -> list[str]:
        """Of the new mains whose own failure is not among the outages."""
        family, network = family_of(self.problem, self.load), self.problem.network
        duplicated = np.flatnonzero(self.problem.sizing(self.design[None]).duplicate_diameter[0])
        if family.kind == "fire" or not len(pipes := np.intersect1d(family.element, duplicated)):
            return []
        return [
            f"the design duplicates {named(network.link_ids, pipes, 'pipe')}, and an outage closes "
            "only the old pipe. To try the loss of a duplicate too, evaluate best.inp as the "
            "problem's network."
        ]

    def limit(self, found: CaseMargins | FireFlows, case: int) -> dict[str, str | None]:
        """The limit that governs a case, as a problem file names it, and the ID of its place."""
        if found.quantity[case] < 0:
            return {"limit": None, "place": None}
        quantity = QUANTITIES[found.quantity[case]]
        key = quantity.upper if found.is_upper[case] else quantity.kind or quantity.lower
        if quantity == HEAD and not self.problem.loads[self.load].stated_as_heads:
            key = key.replace("head", "pressure")
        ids = getattr(self.problem.network, f"{quantity.element}_ids")
        return {"limit": key, "place": ids[found.place[case]]}

    def summaries(self) -> list[dict[str, Any]]:
        """The entries of `loads` in the JSON."""
        margins, converged = self.margins, self.margins.converged
        return [
            {
                "name": self.problem.case_name(self.load, case),
                "family": self.problem.loads[self.load].name,
                "converged": bool(converged[case]),
                "margin": margin if converged[case] and math.isfinite(margin) else None,
                **self.limit(margins, case),
            }
            for case, margin in enumerate(margins.margin.tolist())
        ]

    def verdict(self) -> str:
        """How many cases fail, and what governs the worst."""
        problem, margins, case = self.problem, self.margins, self.worst
        failing, cases = int((margins.margin < 0).sum()), count(len(margins.margin), "case")
        start = f"{failing:,} of {cases} FAIL" if failing else f"all of {cases} hold"
        start = f"{problem.loads[self.load].name}: {start}"
        if self.cutting_cases:
            start += f"; in {self.cutting_cases:,}, customers are cut off, and so excused"
        worst = f"The worst is {problem.case_name(self.load, case)}"
        if not margins.converged[case]:
            return f"{start}. {worst}, with no solution."
        if margins.quantity[case] < 0:
            return f"{start}."
        quantity, margin = QUANTITIES[margins.quantity[case]], margins.margin[case]
        measure = shown_as(problem.network, quantity, problem.loads[self.load].stated_as_heads)[0]
        outcome = f"is {'missed by' if failing else 'met with a margin of'}"
        governs = self._governs(margins, case)
        return f"{start}. {worst}: {governs} {outcome} {measure.show(abs(margin), '.3f')}."

    def fire_flow_lines(self) -> list[str]:
        if (found := self.fire_flows) is None:
            return []
        family, network = family_of(self.problem, self.load), self.problem.network
        least = np.argsort(found.flow, kind="stable")[:_MOST_LISTED]
        names = {case: network.node_ids[family.element[case]] for case in least.tolist()}
        width, flow = max(map(len, names.values())), network.units.flow
        lines = [
            f"  {name:<{width}}  {flow.show(found.flow[case], ',.4g')}, set by "
            + self._governs(found, case)
            for case, name in names.items()
            if np.isfinite(found.flow[case])
        ]
        heading = f"Least available fire flows ({flow.show(family.flow[0], ',.6g')} is required):"
        return [heading, *lines] if lines else []

    def _governs(self, found: CaseMargins | FireFlows, case: int) -> str:
        limit = self.limit(found, case)
        if limit["limit"] is None:
            return "the supply"
        element = QUANTITIES[found.quantity[case]].element
        return f"{limit['limit']} {'in' if element == 'pipe' else 'at'} {element} {limit['place']}"

"""Summarise a problem as it was read, with warnings: the `check` command."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from hydraulics.diagnostics import diagnose
from hydraulics.files.problems.loading import ProblemSource, load_problem
from hydraulics.files.tables import TableSource
from hydraulics.network import Network
from hydraulics.problem import Option, Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.solvers.epanet.versions import engine
from hydraulics.solvers.interface import SolverName
from hydraulics.wording import (
    big_number,
    count,
    head_loss_formula,
    limit_lines,
    money,
    shortened,
    some,
)
from sweep.designing.load_lines import cut_off_junctions, load_lines


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """A problem as `check` read it. Print it for the summary that `pipesweep check` shows.

    Attributes:
        solver: "native" or "epanet": the one that would solve the problem's designs.
        solver_reason: Why that solver was chosen.
        warnings: What would make a search fail or its result mislead, each with its cure.
    """

    problem: Problem
    solver: str
    solver_reason: str
    warnings: tuple[str, ...]

    def lines(self) -> list[str]:
        problem = self.problem
        return [
            ": ".join(filter(None, ("Problem", problem.name, problem.description))),
            *_network_lines(problem),
            *_decision_lines(problem),
            *load_lines(problem),
            *limit_lines(problem),
            f"Solver: {self.solver} ({self.solver_reason})",
            f"Referee: {engine()}",
        ]

    def as_dict(self) -> dict[str, Any]:
        """What `pipesweep check --json` prints."""
        problem, network = self.problem, self.problem.network
        magnitude = math.log10(problem.space)
        return {
            "problem": problem.name,
            "junctions": network.junction_count,
            "sources": len(network.node_ids) - network.junction_count,
            "pipes": network.pipe_count,
            "loops": _loops(network),
            "flow_units": network.flow_units,
            "headloss": network.formula,
            "decisions": len(problem.decisions),
            # Most readers of JSON hold a number in a float.
            "space": problem.space if magnitude < 308 else None,
            "space_log10": magnitude,
            "present_cost": problem.present_cost,
            "best_known": problem.best_known,
            "loads": [
                {
                    "name": load.name,
                    "hour": load.time_s / 3600,
                    "demand_m3_s": load.demand.sum(),
                    "duration_s": load.duration_s,
                    "cases": len(load.family) if load.family else 1,
                }
                for load in problem.loads
            ],
            "cut_off": cut_off_junctions(problem),
            "limits": limit_lines(problem),
            "solver": self.solver,
            "solver_reason": self.solver_reason,
            "engine": engine(),
            "warnings": list(self.warnings),
        }

    def flow_bounds(
        self,
        min_velocity: float | None = None,
        max_velocity: float | None = None,
        rounding: str | None = None,
    ) -> dict[str, Any]:
        """List the sizes that `bounds = "flow"` leaves to each decided pipe.

        Args:
            min_velocity: The velocity (m/s) that sets the largest size; by default 0.5.
            max_velocity: The velocity (m/s) that sets the smallest size; by default 3.
            rounding: "outward" (the default), or to the "nearest" size.

        Returns:
            `space_log10`, the logarithm of the number of designs that are left, and `pipes`. By
            pipe ID, that holds `uniform_flow_m3_s`, `concentrated_flow_m3_s`, the labels of the
            `smallest` and the `largest` option, and the number of `options`.

        Raises:
            InputError: A value is invalid, or the problem has no decisions.
        """
        from sweep.designing.bounds_table import bounds_table

        parameters = {
            "bounds_min_velocity": min_velocity,
            "bounds_max_velocity": max_velocity,
            "bounds_rounding": rounding,
        }
        return bounds_table(self.problem, parameters)

    def __repr__(self) -> str:
        return "\n".join([*self.lines(), *(f"warning: {text}" for text in self.warnings)])


def check(
    problem: ProblemSource,
    *,
    solver: SolverName = "auto",
    catalogue: TableSource | None = None,
    min_pressure: str | float | None = None,
    max_velocity: str | float | None = None,
    limits: TableSource | None = None,
    duration: str | float | None = None,
    exempt_without_demand: bool | None = None,
) -> Inspection:
    """Read a problem, and look for what would make a search fail or its result mislead.

    Args:
        problem: A built-in name, the path of a problem (.toml) or .inp file, or a WNTR model.
        solver: "native", "epanet", or by default "auto": native wherever it models the network.
        catalogue: Diameters and costs: a CSV or .xlsx file, a DataFrame, or a mapping from
            diameter to cost. By default, the problem's own.
        min_pressure: The least pressure at every junction, such as "30 m" or "40 psi". A bare
            number is in m, or in psi if the network has US flow units. By default, the problem's.
        max_velocity: The greatest velocity in every pipe, such as "2 m/s". A bare number is in
            m/s, or in ft/s with US flow units. By default, the problem's.
        limits: A table of limits by junction or pipe: a CSV or .xlsx file, or a DataFrame. By
            default, the problem's.
        duration: Adds a period of this length to the problem's load cases, or makes it the only one
            if the problem states none: hours, text such as "7 d", or "file" for the network's own.
        exempt_without_demand: Whether junctions with no demand are exempt from the overall limits.

    Returns:
        The summary of the problem, the solver that takes it, and the warnings.

    Raises:
        InputError: A file cannot be read, or the solver that was asked for does not model the
            network.
    """
    loaded = load_problem(
        problem,
        catalogue=catalogue,
        min_pressure=min_pressure,
        max_velocity=max_velocity,
        limits=limits,
        duration=duration,
        exempt_without_demand=exempt_without_demand,
    )
    return Inspection(loaded, *choose_solver(loaded, solver), tuple(diagnose(loaded)))


def _loops(network: Network) -> int:
    """Closed circuits of links. A path from one source to another is not counted."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes, links = len(network.node_ids), len(network.link_ids)
    graph = coo_array(([1] * links, (network.start, network.end)), shape=(nodes, nodes))
    return links - nodes + int(connected_components(graph, directed=False)[0])


def _network_lines(problem: Problem) -> list[str]:
    network, units = problem.network, problem.network.units
    parts = [
        count(network.junction_count, "junction"),
        count(len(network.node_ids) - network.junction_count, "source"),
        count(network.pipe_count, "pipe") + f" ({units.head.show(network.length.sum(), ',.0f')})",
        count(_loops(network), "loop"),
        *network.devices,
    ]
    return [
        f"Network: {', '.join(parts)}",
        f"Head loss: {head_loss_formula(problem)}",
        f"Units ({network.flow_units}): flow {units.flow.bare}, pressure {units.pressure.bare}, "
        f"head and length {units.head.bare}, diameter {units.diameter.bare}, "
        f"velocity {units.velocity.bare}",
    ]


def _decision_lines(problem: Problem) -> list[str]:
    if not problem.decisions:
        return ["Decisions: none"]
    alike = Counter(
        (each.kind, "group" if len(each.pipes) > 1 else "pipe", each.options)
        for each in problem.decisions
    )
    worded: Counter[tuple[str, str, str]] = Counter()
    for (kind, noun, options), number in alike.items():
        worded[kind, noun, _options(problem.network, options)] += number
    kinds = [
        f"  {kind} {count(number, noun)}: {text}"
        for (kind, noun, text), number in worded.most_common()
    ]
    staying = int((problem.decision_of_pipe < 0).sum())
    lines = [
        f"Decisions: {len(problem.decisions):,}, which give {big_number(problem.space)} designs",
        *shortened(kinds),
        *([f"  keep {count(staying, 'pipe')}"] if staying else []),
    ]
    if problem.present_cost:
        lines.append(f"Cost of the file's own sizes: {money(problem.present_cost)}")
    if problem.best_known is not None:
        label = "Proven optimum" if problem.best_known_is_proven else "Best known cost"
        lines.append(f"{label}: {money(problem.best_known)}")
    return lines


def _options(network: Network, options: tuple[Option, ...]) -> str:
    """The prices are shown too, since a misread one is the hardest mistake to notice."""
    words = [option.label for option in options if not option.new_diameter]
    new = [option for option in options if option.new_diameter]
    if new:
        measure, ends = network.units.cost, dict.fromkeys((new[0], new[-1]))
        sizes = " to ".join(option.size_label for option in ends)
        prices = " to ".join(money(measure.from_si(option.unit_cost)) for option in ends)
        verb = "duplicate in " if new[0].duplicate_diameter else ""
        words.append(f"{verb}{count(len(new), 'size')}, {sizes}, at {prices} per {measure.bare}")
    return some(words)

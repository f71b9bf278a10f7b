"""Solve one design with its solver and with EPANET, for the fields of an `Evaluation`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.diagnostics import design_warnings
from hydraulics.diagnostics.causes import period_faults
from hydraulics.diagnostics.replay import replay
from hydraulics.limits import Quantity
from hydraulics.problem import Problem
from hydraulics.resilience import NO_RESILIENCE
from hydraulics.solvers.choice import choose_solver, open_referee, open_solver
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.epanet.tracing import Trace
from hydraulics.solvers.epanet.versions import engine
from hydraulics.solvers.families import CaseMargins, case_margins
from hydraulics.solvers.interface import (
    FAILED_VIOLATION,
    Solution,
    Solver,
    SolverName,
    energy_cost_of,
)
from hydraulics.solvers.margins import load_margins
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import count, some
from sweep.designing.families import FamilyOutcome

# Margins that are further apart than this come from different states of the network. Misses can
# be vast, so they may differ by a metre and a share.
_SAME_STATE, _SAME_MISS, _SHARE_OF_A_MISS = 0.05, 1.0, 0.05


class _Margins(NamedTuple):
    """One design's margin in every case, as one solver finds it."""

    by_load: list[Floats]  # [cases of that load case]; -FAILED_VIOLATION with no solution
    families: dict[int, CaseMargins]

    @property
    def converged(self) -> Bools:
        """[loads]"""
        return np.array([(each != -FAILED_VIOLATION).all() for each in self.by_load])

    @property
    def least(self) -> float:
        return float(np.concatenate(self.by_load).min())


def evaluation_fields(problem: Problem, design: Ints, wanted: SolverName) -> dict[str, Any]:
    """Its warnings are those about this design alone."""
    name, referee = choose_solver(problem, wanted).name, open_referee(problem)
    decides = Verifier(problem, referee).epanet_decides
    solver = referee if name == "epanet" and decides else open_solver(problem, name)
    assessment, solution = solver.solve(design[None], resilience=True)
    own = _margins(solver, design, solution)
    confirmed = own if solver is referee else _margins(referee, design)
    doubts = _disagreement(problem, own, confirmed) if decides else []
    if doubts and wanted == "auto":
        name, solver, own = "epanet", referee, confirmed
        assessment, solution = solver.solve(design[None], resilience=True)
    verdict, has_limits = confirmed if decides else own, problem.has_limits
    margin, epanet_margin = (
        each.least if has_limits and each.converged.all() else None for each in (own, confirmed)
    )
    families = {
        index: FamilyOutcome(problem, index, design, name, margins)
        for index, margins in own.families.items()
    }
    worst = {index: outcome.worst for index, outcome in families.items()}
    doubts += [text for outcome in families.values() for text in outcome.warnings()]
    traces = _traces(referee, design, confirmed.converged, worst)
    periods = [index for index, load in enumerate(problem.loads) if load.duration_s]
    is_priced = problem.energy and solution.converged[0, problem.energy.load]
    resilience = float(assessment.resilience[0])
    return {
        "problem": problem,
        "design": problem.labels(design),
        "cost": float(assessment.cost[0]),
        "energy_cost": float(energy_cost_of(problem, solution)[0]) if is_priced else None,
        "solver": name,
        "engine": engine(),
        "feasible": verdict.least >= 0 if has_limits else None,
        "margin": margin,
        "resilience": resilience if NO_RESILIENCE < resilience < np.inf else None,
        "epanet_feasible": confirmed.least >= 0 if has_limits else None,
        "epanet_margin": epanet_margin,
        "warnings": (*doubts, *design_warnings(problem, solution, traces, worst)),
        **_hydraulics(problem, design, solution),
        "tank_levels": {at: solver.tank_levels(design, at) for at in periods if at not in families},
        "traces": traces,
        "faults": {at: _faults(problem, at, worst.get(at), design, traces[at]) for at in periods},
        "families": families,
        "replay": replay(problem, design),
    }


def _margins(solver: Solver, design: Ints, solution: Solution | None = None) -> _Margins:
    """Without a `solution`, `solver` is the referee, which then solves each case only once."""
    problem, sizing = solver.problem, solver.problem.sizing(design[None])
    loads = range(len(problem.loads))
    families = {at: case_margins(solver, design, at) for at in loads if problem.loads[at].family}
    found: dict[int, Floats] = {}
    if solution is not None:
        found |= zip(loads, load_margins(problem, sizing, solution).T, strict=True)
    elif plain := [at for at in loads if at not in families]:
        alone = open_referee(problem.with_cases({})) if families else solver
        margins = load_margins(alone.problem, sizing, alone.solve_sizing(sizing))
        found |= zip(plain, margins.T, strict=True)
    return _Margins(
        [families[at].margin if at in families else found[at] for at in loads], families
    )


def _disagreement(problem: Problem, own: _Margins, confirmed: _Margins) -> list[str]:
    """A warning if the solvers differ on whether a case holds, or by how much."""
    if problem.has_only_pipes and not problem.has_families:
        return []
    low, high = np.sort([np.concatenate(each.by_load) for each in (own, confirmed)], axis=0)
    allowed = np.where(high >= 0, _SAME_STATE, _SAME_MISS - _SHARE_OF_A_MISS * high)
    cases = np.flatnonzero(((low < 0) != (high < 0)) | (high > low + allowed))
    names = [
        problem.loads[load].name if index < 0 else problem.case_name(load, index)
        for load, index in map(problem.load_and_case, cases.tolist())
    ]
    text = (
        f"the native solver and EPANET disagree in {count(len(names), 'load case')} "
        f"({some(names, 3)}). The verdict is EPANET's, but its figures may turn on "
        "round-off, on the state that a pump or valve takes, or on the second at which it switches."
    )
    return [text] if names else []


def _traces(
    referee: EpanetSolver, design: Ints, converged: Bools, cases: dict[int, int]
) -> dict[int, Trace]:
    """Of each load case about which there may be more to say than its heads and flows."""
    network = referee.problem.network
    return {
        index: referee.trace(design, index, cases.get(index, -1))
        for index, load in enumerate(referee.problem.loads)
        if len(network.link_ids) > network.pipe_count or load.duration_s or not converged[index]
    }


def _faults(problem: Problem, load: int, case: int | None, design: Ints, trace: Trace) -> list[str]:
    if case is None:
        return period_faults(problem, load, design, trace)
    return period_faults(replace(problem, loads=(problem.case(load, case),)), 0, design, trace)


def _hydraulics(problem: Problem, design: Ints, solution: Solution) -> dict[str, Any]:
    def known(values: Floats) -> Floats:
        return np.where(solution.converged[0, :, None], values[0], np.nan)

    sizing, pumps = problem.sizing(design[None]), len(problem.network.equipment.pumps)
    measured: dict[Quantity, list[tuple[Floats, Floats]]] = {}
    for quantity, low, high in solution.measured(problem, sizing):
        measured.setdefault(quantity, []).append((known(low), known(high)))
    velocity, beside = map(known, solution.velocities(sizing))
    no_energy = np.zeros((1, len(problem.loads), pumps))
    return {
        "converged": solution.converged[0],
        "head": known(solution.head),
        "flow": known(solution.flow),
        "velocity": velocity,
        "duplicate_velocity": beside,
        "energy": known(no_energy if solution.energy is None else solution.energy),
        "measured": {name: np.concatenate(parts, axis=2) for name, parts in measured.items()},
    }

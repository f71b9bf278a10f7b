"""Solve one design with its solver and with EPANET, for the fields of an `Evaluation`."""

from dataclasses import replace
from typing import Any

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.diagnostics import design_warnings
from hydraulics.diagnostics.causes import period_faults
from hydraulics.limits import Quantity
from hydraulics.problem import Problem
from hydraulics.resilience import NO_RESILIENCE
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.epanet.tracing import Trace
from hydraulics.solvers.epanet.versions import engine
from hydraulics.solvers.families import case_margins
from hydraulics.solvers.interface import Solution, SolverName, energy_cost_of
from hydraulics.solvers.verifier import Verifier
from sweep.designing.families import FamilyOutcome
from sweep.designing.replay import replay


def judged(problem: Problem, design: Ints, name: SolverName) -> dict[str, Any]:
    """Its warnings are those about this design alone."""
    referee = open_referee(problem)
    verifier = Verifier(problem, referee)
    solver = referee if name == "epanet" and verifier.epanet_decides else open_solver(problem, name)
    assessment, solution = own = solver.solve(design[None], resilience=True)
    confirmed, refereed = own if solver is referee else referee.solve(design[None])
    verdict, has_limits = confirmed if verifier.epanet_decides else assessment, problem.has_limits
    margin, epanet_margin = (
        float(each.margin[0]) if has_limits and each.converged[0] else None
        for each in (assessment, confirmed)
    )
    families = {
        index: FamilyOutcome(problem, index, design, name, case_margins(solver, design, index))
        for index, load in enumerate(problem.loads)
        if load.family
    }
    worst = {index: outcome.worst for index, outcome in families.items()}
    traces = _traces(referee, design, refereed.converged[0], worst)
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
        "feasible": bool(verdict.feasible[0]) if has_limits else None,
        "margin": margin,
        "resilience": resilience if NO_RESILIENCE < resilience < np.inf else None,
        "epanet_feasible": bool(confirmed.feasible[0]) if has_limits else None,
        "epanet_margin": epanet_margin,
        "warnings": tuple(design_warnings(problem, solution, traces, worst)),
        **_hydraulics(problem, design, solution),
        "tank_levels": {at: solver.tank_levels(design, at) for at in periods if at not in families},
        "traces": traces,
        "faults": {at: _faults(problem, at, worst.get(at), design, traces[at]) for at in periods},
        "families": families,
        "replay": replay(problem, design),
    }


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

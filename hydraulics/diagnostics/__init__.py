"""Warnings about a problem or a design: `checks` computes `findings`, and `messages` words them."""

from hydraulics.arrays import Ints
from hydraulics.diagnostics import checks
from hydraulics.diagnostics.messages import design_message, message
from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.solvers.interface import Solution, Solver


def require_searchable(problem: Problem) -> None:
    for finding in checks.missing_parts(problem):
        raise InputError(f"{problem.name}: {message(problem, finding)}")


def diagnose(problem: Problem) -> list[str]:
    """Every warning, those from reading the files included. It solves one design."""
    found = checks.check_problem(problem)
    return [*problem.warnings, *(f"{problem.name}: {message(problem, each)}" for each in found)]


def verdict_warnings(problem: Problem) -> list[str]:
    """Why a design that is feasible here may still fail its customers."""
    return [message(problem, finding) for finding in checks.verdict_doubts(problem)]


def design_warnings(solver: Solver, design: Ints, solution: Solution) -> list[str]:
    """What EPANET would warn of in one solved design, whether or not a limit is missed."""
    found = checks.check_design(solver, design, solution)
    return [design_message(solver.problem, finding) for finding in found]

"""Warnings about a problem or a design: `checks` computes `findings`, and `messages` words them."""

from collections.abc import Mapping

from hydraulics.diagnostics import checks
from hydraulics.diagnostics.messages import design_message, message
from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.tracing import Trace
from hydraulics.solvers.epanet.versions import version_warnings
from hydraulics.solvers.interface import Solution


def require_searchable(problem: Problem) -> None:
    for finding in checks.missing_parts(problem):
        raise InputError(f"{problem.name}: {message(problem, finding)}")


def diagnose(problem: Problem) -> list[str]:
    """Every warning, those from reading the files included. It solves one design."""
    found = [message(problem, finding) for finding in checks.check_problem(problem)]
    found += version_warnings(problem)
    return [*problem.warnings, *(f"{problem.name}: {text}" for text in found)]


def verdict_warnings(problem: Problem) -> list[str]:
    """Why a design that is feasible here may still fail its customers."""
    return [message(problem, finding) for finding in checks.verdict_doubts(problem)]


def design_warnings(
    problem: Problem, solution: Solution, traces: Mapping[int, Trace], cases: Mapping[int, int]
) -> list[str]:
    """What is wrong with one solved design, apart from its limits.

    `traces` are by load case, and `cases` says which case of a family was traced.
    """
    found = checks.check_design(problem, solution, traces, cases)
    return [design_message(problem, finding) for finding in found]

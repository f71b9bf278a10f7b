"""Choose and open the solver for a problem."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, get_args

from hydraulics.errors import InputError, unknown_name
from hydraulics.problem import Problem
from hydraulics.solvers.interface import Solver, SolverName
from hydraulics.solvers.native.equipment.scope import beyond_scope

if TYPE_CHECKING:
    from hydraulics.solvers.epanet.solver import EpanetSolver


class Choice(NamedTuple):
    name: SolverName  # never "auto"
    reason: str


def choose_solver(problem: Problem, wanted: SolverName = "auto") -> Choice:
    """Choose the solver without loading either. Refuse one that cannot model the problem."""
    if wanted not in get_args(SolverName):
        raise InputError(unknown_name("solver", str(wanted), get_args(SolverName)))
    beyond = "" if _needs_only_loops(problem) else beyond_scope(problem.network)
    if wanted == "native" and beyond:
        raise InputError(
            f"{problem.name}: the native solver does not model {beyond}. Use the solver 'epanet'."
        )
    if wanted != "epanet" and not beyond:
        return Choice("native", "it models this network fully")
    if problem.hazen_williams and not problem.hazen_williams.suits_epanet:
        raise InputError(
            f"{problem.name}: EPANET's Hazen-Williams flow exponent is always 1.852, and this "
            f"problem sets {problem.hazen_williams.flow_exponent}. Remove that setting."
        )
    return Choice("epanet", f"the native solver does not model {beyond}" if beyond else "as asked")


def open_solver(problem: Problem, wanted: SolverName = "auto") -> Solver:
    if choose_solver(problem, wanted).name == "native":
        return open_native(problem)
    from hydraulics.solvers.epanet.solver import EpanetSolver

    return EpanetSolver(problem, screens=True)


def open_native(problem: Problem, **settings: float) -> Solver:
    """The kernel on loop flows where it serves, since it is the faster, or else that on heads."""
    if _needs_only_loops(problem):
        from hydraulics.solvers.native.solver import NativeSolver

        return NativeSolver(problem, **settings)
    from hydraulics.solvers.native.equipment.solver import EquipmentSolver

    return EquipmentSolver(problem, **settings)


def _needs_only_loops(problem: Problem) -> bool:
    return not (problem.equipment_in_play or problem.criteria)


def open_referee(problem: Problem) -> "EpanetSolver":
    """EPANET with its own constants, as it would solve the design's .inp."""
    from hydraulics.solvers.epanet.solver import EpanetSolver

    return EpanetSolver(replace(problem, hazen_williams=None))

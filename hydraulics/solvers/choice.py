"""Choose and open the solver for a problem."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, get_args

from hydraulics.errors import InputError, unknown_name
from hydraulics.problem import Problem
from hydraulics.solvers.interface import Solver, SolverName

if TYPE_CHECKING:
    from hydraulics.solvers.epanet.solver import EpanetSolver

# Those of `Problem.criteria` that the native solver models.
NATIVE_CRITERIA: tuple[str, ...] = ()


class Choice(NamedTuple):
    name: SolverName  # never "auto"
    reason: str


def choose_solver(problem: Problem, wanted: SolverName = "auto") -> Choice:
    """Choose the solver without loading either. Refuse one that cannot model the problem."""
    if wanted not in get_args(SolverName):
        raise InputError(unknown_name("solver", str(wanted), get_args(SolverName)))
    lacking = [each for each in problem.criteria if each not in NATIVE_CRITERIA]
    beyond = ", ".join([*problem.equipment_in_play, *lacking])
    if wanted == "native" and beyond:
        raise InputError(
            f"{problem.name}: the native solver does not model {beyond}. Use the solver 'epanet'."
        )
    if wanted != "epanet" and not beyond:
        return Choice("native", "it models this network fully")
    if problem.hazen_williams and problem.hazen_williams.flow_exponent != 1.852:
        raise InputError(
            f"{problem.name}: EPANET's Hazen-Williams flow exponent is always 1.852, and this "
            f"problem sets {problem.hazen_williams.flow_exponent}. Remove that setting."
        )
    return Choice("epanet", f"the native solver does not model {beyond}" if beyond else "as asked")


def open_solver(problem: Problem, wanted: SolverName = "auto") -> Solver:
    if choose_solver(problem, wanted).name == "native":
        from hydraulics.solvers.native.solver import NativeSolver

        return NativeSolver(problem)
    from hydraulics.solvers.epanet.solver import EpanetSolver

    return EpanetSolver(problem, screens=True)


def open_referee(problem: Problem) -> "EpanetSolver":
    """EPANET with its own constants, as it would solve the design's .inp."""
    from hydraulics.solvers.epanet.solver import EpanetSolver

    return EpanetSolver(replace(problem, hazen_williams=None))

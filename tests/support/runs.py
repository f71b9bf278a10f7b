"""Runs in this process, for the tests of evaluators and methods."""

from functools import cache, partial

from algorithms.archive import Archive
from algorithms.evaluator import Evaluator
from algorithms.registry import specify
from algorithms.search import Search
from hydraulics.files.problems import load_problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.verifier import Verifier

builtin = cache(load_problem)


@cache
def solvers(problem):
    """The solver and the referee of a problem, or of a built-in's name."""
    problem = builtin(problem) if isinstance(problem, str) else problem
    return open_solver(problem), open_referee(problem)


def run(problem, method, evaluations, seed=0, keep=20, **parameters):
    built = specify(method, parameters, "test").build()
    return Search(*solvers(problem), built, evaluations, seed, keep).run()


def evaluator(problem, budget=10_000, **options):
    solver, referee = solvers(problem)
    confirms = partial(Verifier(solver.problem, referee).confirms, solver)
    return Evaluator(
        solver, Archive(20, len(solver.problem.decisions), confirms), budget, **options
    )


def design_of(problem, inches):
    """The design whose pipes have these diameters."""
    return [
        [round(option.diameter / 0.0254) for option in decision.options].index(size)
        for decision, size in zip(problem.decisions, inches, strict=True)
    ]


# Alperovits and Shamir's network at its optimum of 419,000 (Djebedjian, Table 2).
TWO_LOOP_OPTIMUM = (18, 10, 16, 4, 16, 10, 10, 1)

"""The solver and the EPANET referee that an actor keeps open for each problem."""

from functools import cached_property

from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.interface import Solver, SolverName


class Solvers:
    def __init__(self, problem: Problem, name: SolverName) -> None:
        self.problem = problem
        self.solver = open_solver(problem, name)
        self._compiled = False

    @cached_property
    def referee(self) -> Solver:
        return open_referee(self.problem)

    def compile_all(self) -> None:
        if not self._compiled:
            self.solver.compile_all()
            self.referee.compile_all()
            self._compiled = True

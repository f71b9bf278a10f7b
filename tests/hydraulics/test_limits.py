from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

from algorithms.method import why_refused
from algorithms.methods.ilp import IntegerProgramming
from hydraulics.files.problems import load_problem
from hydraulics.limits import HEAD, VELOCITY
from hydraulics.solvers.choice import open_solver


def test_load_cases_with_equal_limits_share_a_row():
    hanoi = load_problem("hanoi")
    usual = hanoi.loads[0]
    fire = replace(usual, min_head=usual.min_head - 10)
    problem = replace(hanoi, loads=(usual, *[replace(fire) for _ in range(50)], usual))
    heads = problem.limits[HEAD]
    assert (len(heads.lower_rows), len(problem.limits[VELOCITY].lower_rows)) == (2, 1)
    assert heads.lower[:, 0].tolist() == [30, *[20] * 50, 30]
    assert problem.limit_kinds == ("min_head",)


def test_a_method_refuses_a_kind_of_limit_that_its_programs_do_not_model():
    class HeadsOnly(IntegerProgramming):
        modelled_limits: ClassVar[tuple[str, ...]] = ("min_head",)

    assert why_refused(HeadsOnly(), load_problem("hanoi")) is None
    capped = load_problem("hanoi", max_velocity=7)
    assert why_refused(HeadsOnly(), capped) == "it does not model max_velocity"


@pytest.mark.parametrize("name", ["native", "epanet"])
def test_a_solver_counts_each_design_in_each_load_case(name):
    problem = load_problem("gessler")
    solver, designs = open_solver(problem, name), np.zeros((5, 8), dtype=np.int64)
    solver.assess(designs)
    solver.solve(designs[:2])
    solver.solve_sizing(problem.sizing(designs[:1]))
    assert solver.solves == 3 * (5 + 2 + 1)

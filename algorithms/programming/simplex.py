"""Solve a linear program with OR-Tools' Glop, with a warm start and duals on request."""

from typing import NamedTuple

import numpy as np

from algorithms.programming.or_tools import (
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
    solve_with_glop,
)
from hydraulics.arrays import Floats, Ints

BASIC = solution_pb2.BASIS_STATUS_BASIC
AT_LOWER = solution_pb2.BASIS_STATUS_AT_LOWER_BOUND
AT_UPPER = solution_pb2.BASIS_STATUS_AT_UPPER_BOUND


class Program(NamedTuple):
    """Minimise cost·x, with lower ≤ x ≤ upper and matrix × x = right."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: Ints  # of the matrix's entries, in any order
    columns: Ints
    entries: Floats
    right: Floats


class Basis(NamedTuple):
    """The status of each column and row: BASIC, AT_LOWER or AT_UPPER."""

    columns: Ints
    rows: Ints


class Vertex(NamedTuple):
    """An optimal basic solution."""

    x: Floats  # [columns]
    basis: Basis
    duals: Floats  # [rows] the optimum's rate of change with `right`; empty unless asked for
    reduced_costs: Floats  # [columns] cost - matrixᵀ × duals; empty unless asked for


def solve(
    program: Program, basis: Basis | None = None, duals: bool = False, primal: bool = False
) -> Vertex | None:
    """The optimum, or None if the program is infeasible or unbounded, or if Glop fails.

    The dual simplex method starts from `basis`, if one is given; the `primal` one suits a program
    that has gained columns since. The duals are optimal only within Glop's tolerances, so a
    rigorous bound must be recomputed from them.
    """
    columns, rows = range(len(program.cost)), range(len(program.right))
    settings = parameters_pb2.SolveParametersProto(iteration_limit=20 * len(rows) + 1000)
    settings.glop.use_preprocessing = False
    settings.glop.use_dual_simplex = not primal
    start = model_parameters_pb2.ModelSolveParametersProto()
    start.dual_values_filter.filter_by_ids = not duals
    start.reduced_costs_filter.filter_by_ids = not duals
    if basis is not None:
        start.initial_basis.variable_status.ids.extend(columns)
        start.initial_basis.variable_status.values.extend(basis.columns.tolist())
        start.initial_basis.constraint_status.ids.extend(rows)
        start.initial_basis.constraint_status.values.extend(basis.rows.tolist())

    result = solve_with_glop(_model(program), settings, start)
    if result is None or result.termination.reason != result_pb2.TERMINATION_REASON_OPTIMAL:
        return None
    found = result.solutions[0]
    return Vertex(
        np.array(found.primal_solution.variable_values.values[:]),
        Basis(
            np.array(found.basis.variable_status.values[:]),
            np.array(found.basis.constraint_status.values[:]),
        ),
        np.array(found.dual_solution.dual_values.values[:]),
        np.array(found.dual_solution.reduced_costs.values[:]),
    )


def _model(program: Program) -> model_pb2.ModelProto:
    """MathOpt's message, filled directly: its modelling layer takes longer than the solve."""
    columns, rows = range(len(program.cost)), range(len(program.right))
    model = model_pb2.ModelProto()
    model.variables.ids.extend(columns)
    model.variables.lower_bounds.extend(program.lower.tolist())
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend([False] * len(columns))
    model.objective.linear_coefficients.ids.extend(columns)
    model.objective.linear_coefficients.values.extend(program.cost.tolist())
    model.linear_constraints.ids.extend(rows)
    model.linear_constraints.lower_bounds.extend(program.right.tolist())
    model.linear_constraints.upper_bounds.extend(program.right.tolist())
    order = np.argsort(program.rows * len(columns) + program.columns)
    model.linear_constraint_matrix.row_ids.extend(program.rows[order].tolist())
    model.linear_constraint_matrix.column_ids.extend(program.columns[order].tolist())
    model.linear_constraint_matrix.coefficients.extend(program.entries[order].tolist())
    return model

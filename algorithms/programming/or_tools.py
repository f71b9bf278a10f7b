"""All calls into OR-Tools: Glop and CP-SAT, each given its model as a protocol buffer.

OR-Tools' Python classes take longer to build than a small program takes to solve. So the tested
release is called through the bindings beneath them, and any other through those classes.
"""

import contextlib
import locale
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any

from hydraulics import clock
from hydraulics.tested_versions import has_tested_version


@contextlib.contextmanager
def _importing() -> Iterator[None]:
    """Protobuf reads the defaults of OR-Tools' messages with the locale's decimal separator."""
    former = locale.setlocale(locale.LC_NUMERIC)
    with clock.paused(), contextlib.ExitStack() as stack:
        if locale.localeconv()["decimal_point"] != ".":
            locale.setlocale(locale.LC_NUMERIC, "C")
            stack.callback(locale.setlocale, locale.LC_NUMERIC, former)
        yield


with _importing():
    from ortools.math_opt import callback_pb2
    from ortools.math_opt import model_parameters_pb2 as model_parameters_pb2
    from ortools.math_opt import model_pb2 as model_pb2
    from ortools.math_opt import parameters_pb2 as parameters_pb2
    from ortools.math_opt import result_pb2 as result_pb2
    from ortools.math_opt import solution_pb2 as solution_pb2


def solve_with_glop(model: Any, settings: Any, start: Any) -> Any:
    """MathOpt's result message, or None where Glop reports a numerical failure as an error."""
    if not has_tested_version("ortools"):
        return _solve_with_mathopt(model, settings, start)
    solver, failure = _glop_bindings()
    glop, setup = parameters_pb2.SOLVER_TYPE_GLOP, parameters_pb2.SolverInitializerProto()
    callbacks = callback_pb2.CallbackRegistrationProto()
    try:
        return solver.solve(model, glop, setup, settings, start, None, callbacks, None, None)
    except failure:
        return None


@cache
def _glop_bindings() -> tuple[Any, Any]:
    with _importing():
        from ortools.math_opt.core.python import solver
        from pybind11_abseil.status import StatusNotOk
    return solver, StatusNotOk


def _solve_with_mathopt(model: Any, settings: Any, start: Any) -> Any:
    with _importing():
        from ortools.math_opt.python import mathopt

    built, extras = mathopt.Model.from_model_proto(model), mathopt.ModelSolveParameters()
    if start.HasField("initial_basis"):
        extras.initial_basis = mathopt.parse_basis(start.initial_basis, built)
    if start.dual_values_filter.filter_by_ids:
        extras.dual_values_filter = mathopt.LinearConstraintFilter(filtered_items=())
        extras.reduced_costs_filter = mathopt.VariableFilter(filtered_items=())
    params = mathopt.SolveParameters(iteration_limit=settings.iteration_limit, glop=settings.glop)
    try:
        result = mathopt.solve(built, mathopt.SolverType.GLOP, params=params, model_params=extras)
    except (RuntimeError, ValueError, AssertionError):
        return None
    return result.to_proto()


class CpSat:
    """One model of CP-SAT. Fill `proto`, and then solve it."""

    def __init__(self) -> None:
        self._is_tested = has_tested_version("ortools")
        with _importing():
            self._sat = import_module(
                f"ortools.sat.python.{'cp_model_helper' if self._is_tested else 'cp_model'}"
            )
        self._model = self._sat.CpModelProto() if self._is_tested else self._sat.CpModel()
        self.proto = self._model if self._is_tested else self._model.proto

    def solve(self, settings: str) -> list[int] | None:
        """The value of each variable, or None if no solution was found."""
        if self._is_tested:
            solver, parameters = self._sat.SolveWrapper(), self._sat.SatParameters()
            parameters.merge_text_format(settings)
            solver.set_parameters(parameters)
            response = solver.solve(self.proto)
        else:
            solver = self._sat.CpSolver()
            solver.parameters.merge_text_format(settings)
            solver.solve(self._model)
            response = solver.response_proto
        return list(response.solution) if response.status.name in ("OPTIMAL", "FEASIBLE") else None

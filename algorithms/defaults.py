"""The method, the budget and the runners-up that `optimize` and `front` take by default."""

from collections.abc import Collection

from algorithms.method import why_refused
from algorithms.methods.flow_milp import beyond_linear_programs
from algorithms.registry import MethodSource, method_class
from algorithms.search import DEFAULT_KEEP
from hydraulics.periods import regular_steps
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.solvers.interface import SolverName

_FOR_COST, _FOR_RESILIENCE = "flow-milp", "flow-front"
# They stop at their own effort, long before this.
_NO_LIMIT = 10**9

# A population wins on short designs, and needs far more evaluations than a walk on long ones.
_MOST_DECISIONS_FOR_DE = 40
_EVALUATIONS, _FEWEST_EVALUATIONS = 200_000, 5_000
# Links that EPANET solves in a few minutes. A count, since no result may depend on a clock.
_LINK_SOLVES = 60_000_000


def default_method(
    problem: Problem, for_resilience: bool = False, parameters: Collection[str] = ()
) -> tuple[str, str]:
    """The method's name, and the reason for it. `parameters` are the names of those given."""
    general = "de" if len(problem.decisions) <= _MOST_DECISIONS_FOR_DE else "annealing"
    # These were once the defaults for such networks, and calls with their parameters still run.
    are_its_own = parameters and method_class(general).model_fields.keys() >= {*parameters}
    if are_its_own and not for_resilience and beyond_linear_programs(problem):
        return general, "it has the parameters given, and flow-milp does not"
    first = _FOR_RESILIENCE if for_resilience else _FOR_COST
    refusal = why_refused(method_class(first)(), problem)
    if refusal is None or for_resilience:
        return first, "the default"
    return general, f"the best general method at this size; not {first}, as {refusal}"


def default_budget(method: MethodSource, problem: Problem, solver: SolverName = "auto") -> int:
    if method == _FOR_COST:
        return _NO_LIMIT
    if method == _FOR_RESILIENCE and choose_solver(problem, solver).name == "native":
        return _NO_LIMIT
    if problem.has_only_pipes and not problem.criteria:
        return _EVALUATIONS
    affordable = _LINK_SOLVES // _links_solved(problem)
    return min(max(round(affordable, -3), _FEWEST_EVALUATIONS), _EVALUATIONS)


def default_keep(problem: Problem) -> int:
    """How many designs to keep. EPANET solves each in every case, so a large family has fewer."""
    if not any(load.family for load in problem.loads):
        return DEFAULT_KEEP
    return min(max(_LINK_SOLVES // _links_solved(problem), 1), DEFAULT_KEEP)


def _links_solved(problem: Problem) -> int:
    """To evaluate one design."""
    return len(problem.network.link_ids) * sum(
        regular_steps(problem.network, load.duration_s) * (len(load.family) if load.family else 1)
        for load in problem.loads
    )

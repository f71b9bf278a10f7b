"""Turn a request into a job, or refuse it with advice if it would take too long."""

import math

import numpy as np

from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.forecast import Forecast, forecast, seconds_per_design
from algorithms.enumeration.space import MOST_DESIGNS, Space
from algorithms.registry import specify
from clusters.cpus import usable_cpus
from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver, open_solver
from hydraulics.spelling import setting
from hydraulics.wording import big_number, count
from sweep.enumeration.job import Job, Request
from sweep.plan import problem_version

_DAY_S = 86_400
_MOST_DAYS = 30
# A cluster may grow, so unless its workers are given it is taken to be a large one.
_CLUSTER_CORES = 1_000


def prepare(
    problem: Problem, request: Request, workers: int | None, address: str | None
) -> tuple[Job, Enumerator, Forecast]:
    if problem.energy:
        raise InputError(
            f"{problem.name}: enumerate ranks designs by the cost of their pipes alone. Remove "
            "[energy] from the problem, or use optimize."
        )
    solver = choose_solver(problem, request.solver).name
    within = request.model_dump(include={"bounds", "bounds_min_velocity", "bounds_max_velocity"})
    scout = specify("de", within, "enumerate").build()
    lower, upper = np.zeros_like(problem.option_counts), problem.option_counts - 1
    if request.bounds == "flow":
        from algorithms.flow_bounds import flow_bounds

        velocities = request.bounds_min_velocity, request.bounds_max_velocity
        lower, upper = map(np.array, flow_bounds(problem, *velocities))

    size = math.prod((upper - lower + 1).tolist())
    cores = workers or (_CLUSTER_CORES if address else usable_cpus())
    if size > MOST_DESIGNS:
        # In whole numbers, since the size may be beyond any float.
        nanoseconds = size * math.ceil(1e9 * seconds_per_design(open_solver(problem, solver)))
        work = f"Solving them all would take {_span(nanoseconds // 10**9, cores)}"
        raise _refusal(problem, request, size, work)

    space = Space.of(problem, lower, upper)
    enumerator = Enumerator(problem, solver, space, request.top, request.exhaustive)
    ahead = forecast(enumerator, scout)
    if ahead.seconds / cores > _MOST_DAYS * _DAY_S:
        work = "Solving them all"
        if not request.exhaustive:
            work = f"Solving the {_roughly(round(ahead.solves))} or so that cannot be ruled out"
        work += f" would take {_span(round(ahead.seconds), cores)}"
        raise _refusal(problem, request, size, work)

    edge, width, bins = space.bins
    job = Job(
        **request.model_dump(exclude={"solver"}),
        solver=solver,
        problem_version=problem_version(problem),
        lower=lower.tolist(),
        upper=upper.tolist(),
        order=space.decision.tolist(),
        cost_edges=[(edge + width * each) / space.units_per_cost for each in range(bins + 1)],
    )
    return job, enumerator, ahead


def _roughly(number: int) -> str:
    return big_number(round(number, 1 - int(math.log10(number or 1))))


def _span(core_seconds: int, cores: int) -> str:
    days = core_seconds // (cores * _DAY_S)
    span = f"{days} days" if days < 2 * 365 else f"{_roughly(days // 365)} years"
    return f"about {span} on {count(cores, 'core')}"


def _refusal(problem: Problem, request: Request, size: int, work: str) -> InputError:
    cures = ["fewer sizes in the catalogue", "groups of pipes that take one size"]
    if request.bounds == "none":
        cures.append(setting("bounds", "flow"))
    if request.exhaustive:
        cures.append(f"no {setting('exhaustive')}")
    within = " within its flow bounds" if request.bounds == "flow" else ""
    return InputError(
        f"{problem.name} has {big_number(size)} designs{within}, too many to enumerate. {work}, "
        f"and the limit is {_MOST_DAYS} days. Search it with 'pipesweep optimize' instead, or "
        f"make the work smaller with {', '.join(cures[:-1])} or {cures[-1]}."
    )

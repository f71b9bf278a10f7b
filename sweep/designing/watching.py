"""One search in this process, which shows how far it has come and can be cut short."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from algorithms.search import RunResult, Search
from clusters.interruption import Interruption
from clusters.solvers import Solvers
from clusters.warm_up import (
    Job,
    helped_by_other_cores,
    method_to_warm_up,
    warm_up_method,
    warm_up_referee,
)
from hydraulics.arrays import Ints
from hydraulics.problem import Sizing
from hydraulics.solvers.interface import Assessment, Solution, Solver, States
from sweep.plan import Configuration

_LOOK_EVERY_S = 0.1
# A method that is busy with a long program is not waited for: its best design is known already.
_PATIENCE_S = 2.0

Answer = TypeVar("Answer")


class _Stopped(BaseException):
    """It is no Exception, so that a wrapped optimiser does not swallow it."""


class _Stoppable(Solver):
    """A solver that ends its search when asked, at a point where the counts and the best agree."""

    def __init__(self, solver: Solver, interruption: Interruption) -> None:
        self.name, self.problem = solver.name, solver.problem
        self._solver, self._interruption = solver, interruption

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        return self._unless_stopped(self._solver.assess, designs, resilience)

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        return self._unless_stopped(self._solver.solve, designs, resilience)

    def solve_sizing(self, sizing: Sizing) -> Solution:
        return self._unless_stopped(self._solver.solve_sizing, sizing)

    def states(self, design: Ints, cases: Ints) -> States:
        return self._unless_stopped(self._solver.states, design, cases)

    def _unless_stopped(self, solve: Callable[..., Answer], *arguments: Any) -> Answer:
        before, answer = self._solver.solves, solve(*arguments)
        if self._interruption.asked:
            raise _Stopped
        self.solves += self._solver.solves - before
        return answer


def watch_search(
    configuration: Configuration,
    seed: int,
    interruption: Interruption,
    show: Callable[[int, float | None], None],
) -> tuple[RunResult, bool]:
    """The result, and whether the search was cut short. `show` gets evaluations and best cost."""
    problem, method = configuration.problem, configuration.method
    jobs: list[Job] = [partial(warm_up_method, method_to_warm_up(method))]
    if problem.has_period or problem.has_families:
        jobs.append(partial(warm_up_referee, problem))
    with helped_by_other_cores(jobs):
        solvers = Solvers(problem, configuration.solver)
        solver, budget = _Stoppable(solvers.solver, interruption), configuration.evaluations
        search = Search(solver, solvers.referee, method.build(), budget, seed, configuration.keep)
        return _watch(search, interruption, show)


def _watch(
    search: Search, interruption: Interruption, show: Callable[[int, float | None], None]
) -> tuple[RunResult, bool]:
    outcome: Future[RunResult] = Future()

    def work() -> None:
        try:
            outcome.set_result(search.run())
        except BaseException as error:
            outcome.set_exception(error)

    # In a thread of its own, no signal can break into compiled code or a solver's library.
    worker = threading.Thread(target=work, name="search", daemon=True)
    worker.start()
    while worker.is_alive() and not interruption.asked:
        show(search.evaluations, search.best_cost)
        worker.join(_LOOK_EVERY_S)
    worker.join(_PATIENCE_S)
    if not outcome.done() or isinstance(outcome.exception(), _Stopped):
        return search.result(), True
    return outcome.result(), False

"""The contract tests that every method must pass, built-in or plug-in."""

import hashlib
import json
import pickle
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from algorithms.plugins.errors import PluginError
from algorithms.registry import MethodSource, MethodSpec, require_fit, specify
from algorithms.search import Search
from hydraulics.arrays import Ints
from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.choice import open_referee, open_solver
from hydraulics.solvers.interface import Assessment, Solution, Solver, States

# One design, less than any usual population, and no multiple of one.
_SMALL_BUDGETS = (1, 7)
_BUDGET = 613


def check_method(method: MethodSource, /, **parameters: Any) -> list[str]:
    """Run a method on small problems of every kind, and report the first fault found.

    The method must propose only valid designs, keep to any budget, and propose the same designs
    for the same seed, also after it is sent to an actor. It may decline a problem in `refusal`.

    Args:
        method: A built-in name, "file.py:Class", a `Method` subclass, or an instance of one.
        **parameters: Values for the method's fields; by default its own defaults.

    Returns:
        The names of the test problems that the method did not refuse.

    Raises:
        AssertionError: The method broke the contract, raised an exception, or refused every
            problem. The message gives the problem and the cause.
        InputError: The method cannot be found or loaded, or a parameter is invalid.
    """
    spec = specify(method, parameters, "check_method")
    # This is how parameters are stored, and how a method reaches an actor.
    sent = pickle.loads(pickle.dumps(replace(spec, params=json.loads(json.dumps(spec.params)))))
    taken = []
    for name, (solver, referee) in _trials().items():
        try:
            require_fit(spec, solver.problem)
        except PluginError as error:
            raise AssertionError(f"{spec.name} on {name}: {error}") from error
        except InputError:
            continue
        first = _run(spec, solver, referee, _BUDGET, seed=0)
        for budget in _SMALL_BUDGETS:
            _run(spec, solver, referee, budget, seed=1)
        if _run(sent, solver, referee, _BUDGET, seed=0) != first:
            raise AssertionError(
                f"{spec.name} on {name}: the same seed gave other designs the second time. Draw "
                "every random number from rng, keep nothing between runs, and set no time limit."
            )
        taken.append(name)
    if not taken:
        raise AssertionError(f"{spec.name} refused every problem, so nothing could be checked.")
    return taken


def _run(spec: MethodSpec, solver: Solver, referee: Solver, budget: int, seed: int) -> bytes:
    """Run one search, check its counts, and return a hash of the designs that it solved."""
    where = f"{spec.name} on {solver.problem.name}, with a budget of {budget}"
    recorder = _RecordingSolver(solver)
    search = Search(recorder, referee, spec.build(), budget, seed)
    try:
        search.run()
    except Exception as error:
        if search.evaluations or not recorder.designs:
            raise AssertionError(f"{where}: {type(error).__name__}: {error}") from error
    if not 0 < recorder.designs == search.evaluations <= budget:
        raise AssertionError(
            f"{where}: {recorder.designs} designs were solved and {search.evaluations} counted. "
            "Have every design solved by the evaluator."
        )
    return recorder.digest.digest()


class _RecordingSolver(Solver):
    """Wraps a solver, to count and hash the designs that reach it."""

    def __init__(self, solver: Solver) -> None:
        self.name, self.problem, self._solver = solver.name, solver.problem, solver
        self.designs, self.digest = 0, hashlib.sha256()

    def assess(self, designs: Ints, resilience: bool = False) -> Assessment:
        self._see(designs)
        return self._solver.assess(designs, resilience)

    def solve(self, designs: Ints, resilience: bool = False) -> tuple[Assessment, Solution]:
        self._see(designs)
        return self._solver.solve(designs, resilience)

    def solve_sizing(self, sizing: Sizing) -> Solution:
        self._see(np.hstack(sizing))
        return self._solver.solve_sizing(sizing)

    def states(self, design: Ints, cases: Ints) -> States:
        self._see(design[None])
        return self._solver.states(design, cases)

    def _see(self, rows: np.ndarray) -> None:
        self.designs += len(rows)
        self.digest.update(rows.tobytes())


@cache
def _trials() -> dict[str, tuple[Solver, Solver]]:
    loops = load_problem("two-loop")
    load, network = loops.loads[0], loops.network
    capped = replace(
        load,
        max_head=load.min_head + 25.0,
        min_velocity=np.full(network.pipe_count, 0.1),
        max_velocity=np.full(network.pipe_count, 2.0),
    )
    largest = loops.option_counts - 1
    problems: dict[str, Problem] = {
        "a looped network": loops,
        "rehabilitation with two reservoirs and three load cases": load_problem("gessler"),
        "maximum pressures and velocity limits": replace(loops, loads=(capped,)),
        "no feasible design": replace(loops, loads=(replace(load, min_head=load.min_head + 99),)),
        "one option for each pipe": loops.narrowed(largest, largest),
    }
    # The cost-velocity objective needs a present design to measure savings against.
    named = [
        replace(problem, name=name, present_cost=problem.dearest_cost)
        for name, problem in problems.items()
    ]
    return {each.name: (open_solver(each), open_referee(each)) for each in named}

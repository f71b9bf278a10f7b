"""Read the steady states of designs, among which the gradient finds the least resilient."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from algorithms.evaluator import Evaluator, Scores
from algorithms.methods.flow_milp import beyond_linear_programs
from hydraulics.arrays import Floats, Ints
from hydraulics.periods import regular_steps
from hydraulics.problem import Problem

# States times links, of one design. Where there are more, a sample of the cases is read.
_MOST_VALUES, _FEWEST_CASES = 500_000, 4
_REMEMBERED = 16  # cases that were the least resilient of late, and are in every sample


class Read(NamedTuple):
    """One design's states that have a solution."""

    case: Ints  # [states]
    load: Ints  # [states]
    head: Floats  # [states, nodes] m
    flow: Floats  # [states, links] m³/s


def states_of_cases(problem: Problem) -> Ints:
    """[cases] about how many steady states each has."""
    steps = [regular_steps(problem.network, load.duration_s) for load in problem.loads]
    return np.repeat(steps, np.diff(problem.first_cases))


class StateReader:
    def __init__(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        problem, self._evaluate, self._rng = evaluate.problem, evaluate, rng
        self._is_plain = not beyond_linear_programs(problem)
        self._source_head = np.array([load.source_head for load in problem.loads])
        self._load = np.repeat(np.arange(len(problem.loads)), np.diff(problem.first_cases))
        values = states_of_cases(problem).mean() * len(problem.network.link_ids)
        self._sample = max(int(_MOST_VALUES / values), _FEWEST_CASES)
        self._remembered: list[int] = []

    def read(self, designs: Ints) -> tuple[Scores, Iterator[Read]]:
        """The designs' scores, and the states of each in turn."""
        if not self._is_plain:
            return self._evaluate(designs), map(self._read_one, designs)
        scores, solution = self._evaluate.solve(designs)
        pairs = zip(solution.head, solution.flow + solution.duplicate_flow, strict=True)
        return scores, (
            Read(self._load, self._load, np.hstack([head, self._source_head]), flow)
            for head, flow in pairs
        )

    def remember(self, case: int) -> None:
        """Note that a case has been a design's least resilient."""
        self._remembered = [case, *(each for each in self._remembered if each != case)]
        del self._remembered[min(_REMEMBERED, self._sample // 2) :]

    def _read_one(self, design: Ints) -> Read:
        cases = np.arange(len(self._load))
        if len(cases) > self._sample:
            drawn = self._rng.choice(cases, self._sample, replace=False)
            cases = np.unique([*self._remembered, *drawn[len(self._remembered) :]])
        states = self._evaluate.states(design, cases)
        return Read(cases[states.case], self._load[cases[states.case]], states.head, states.flow)

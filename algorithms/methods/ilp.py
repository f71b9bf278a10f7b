"""Samani and Mottaghi's integer programming, as Haghighi, Samani and Samani (2011) give it."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from algorithms.evaluator import Evaluator
from algorithms.method import Method
from algorithms.programming.fixed_flow_ilp import TreeProgram, forest_without
from hydraulics.arrays import Ints
from hydraulics.errors import unknown_name
from hydraulics.problem import Problem

PipeId = Annotated[str, Field(coerce_numbers_to_str=True)]
InitialSize = Annotated[
    Annotated[float, Field(ge=0, le=1)] | Literal["random"],
    Field(description="of all pipes, as an iteration starts: 0 the smallest, 1 the largest"),
]
ProgramSolver = Annotated[
    Literal["dynamic", "cp-sat"],
    Field(description="dynamic programming where it applies, or CP-SAT"),
]


class IntegerProgramming(Method):
    """Haghighi's ILP: fix the flows, size a tree by integer programming, solve again, repeat."""

    solves_programs: ClassVar[bool] = True
    modelled_limits: ClassVar[tuple[str, ...]] = (*Method.modelled_limits, "max_gradient")
    # Its programs take a period or a family as one state, of the extremes. The evaluator judges.
    modelled_criteria: ClassVar[tuple[str, ...]] = (
        "max_gradient",
        "fire cases",
        "outages",
        "energy cost",
    )

    ignored: tuple[PipeId, ...] = Field(
        (), description="pipes left out of the tree; other loops lose their least flow"
    )
    iterations: int = Field(30, ge=1, description="most programs on the way to a fixed point")
    initial_size: InitialSize = 1.0
    program_solver: ProgramSolver = "cp-sat"

    def refusal(self, problem: Problem) -> str | None:
        network = problem.network
        for pipe in self.ignored:
            if pipe not in network.pipe_ids:
                return f"ignored: {unknown_name('pipe', pipe, network.pipe_ids)}"
        forest = forest_without(network, self.ignored, np.zeros(len(network.link_ids)))
        for junction in forest.order:
            link = forest.link[junction]
            if link < network.pipe_count and network.link_ids[link] in self.ignored:
                return (
                    f"without the ignored pipes, junction {network.node_ids[junction]!r} has no "
                    f"path to a source. Take {network.link_ids[link]!r} out of `ignored`"
                )
        return None

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        program = self._program(evaluate, hold=False)
        program.iterate(self._initial(evaluate, 1, rng)[0], self.iterations)

    def _program(self, evaluate: Evaluator, hold: bool) -> TreeProgram:
        return TreeProgram(evaluate, self.ignored, hold, self.program_solver == "dynamic")

    def _initial(self, evaluate: Evaluator, count: int, rng: np.random.Generator) -> Ints:
        """[count, decisions] designs for iterations to start from: the user's, or uniform ones."""
        counts = evaluate.option_counts
        if evaluate.start is not None:
            return np.tile(evaluate.start, (count, 1))
        if self.initial_size == "random":
            return (rng.random((count, 1)) * counts).astype(np.int64)
        return np.tile((self.initial_size * (counts - 1) + 1e-9).astype(np.int64), (count, 1))

"""flow-milp: choose where the water flows, size a mix of pipes by LP, then make the sizes whole.

`tree_annealing` and `multistart` search for flows, and `split_pipe_lp` prices them.
`neighbourhood_search` improves real designs by integer programs, which `sensitivities` builds and
`tabu_search` solves. `stages` runs these steps in order and divides the effort among them.
"""

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from algorithms.method import Method
from hydraulics import clock
from hydraulics.problem import Problem

if TYPE_CHECKING:
    from algorithms.evaluator import Evaluator


class FlowMilp(Method):
    """Searches flows with linear programs, then sizes with linearised integer programs."""

    solves_programs: ClassVar[bool] = True

    effort: float = Field(1.0, gt=0, le=1000, description="work to do; the time grows in step")

    def refusal(self, problem: Problem) -> str | None:
        network = problem.network
        if not problem.has_only_pipes:
            return f"it does not model {', '.join(problem.equipment_in_play)}"
        if problem.option_sizing.duplicate_diameter[:, network.closed].any():
            return "it does not model a duplicate beside a closed pipe"
        return None

    def search(self, evaluate: "Evaluator", rng: np.random.Generator) -> None:
        with clock.paused():
            from algorithms.methods.flow_milp.stages import search

        search(evaluate, rng, self.effort)

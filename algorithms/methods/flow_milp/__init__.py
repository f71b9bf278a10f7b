"""flow-milp: choose where the water flows, size a mix of pipes by LP, then make the sizes whole.

`tree_annealing` and `multistart` search for flows, and `split_pipe_lp` prices them.
`neighbourhood_search` improves real designs by integer programs, which `sensitivities` builds and
`tabu_search` solves. `stages` runs these steps in order and divides the effort among them.

With equipment, periods, families of cases, optional pipes or energy, `general` takes over.
"""

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from algorithms.method import Method
from hydraulics import clock
from hydraulics.limits import GRADIENT, VELOCITY
from hydraulics.problem import Problem

if TYPE_CHECKING:
    from algorithms.evaluator import Evaluator


class FlowMilp(Method):
    """Searches flows with linear programs, then sizes with linearised integer programs."""

    solves_programs: ClassVar[bool] = True
    modelled_limits: ClassVar[tuple[str, ...]] = (*Method.modelled_limits, "max_gradient")
    modelled_criteria: ClassVar[tuple[str, ...]] = (
        "fire cases",
        "outages",
        "optional pipes",
        "max_gradient",
        "energy cost",
    )

    effort: float = Field(1.0, gt=0, le=1000, description="work to do; the time grows in step")

    def search(self, evaluate: "Evaluator", rng: np.random.Generator) -> None:
        with clock.paused():
            if beyond_linear_programs(evaluate.problem):
                from algorithms.methods.flow_milp.general.stages import search
            else:
                from algorithms.methods.flow_milp.stages import search

        search(evaluate, rng, self.effort)


def beyond_linear_programs(problem: Problem) -> tuple[str, ...]:
    """What the problem has that the search for flows does not model, in words."""
    found = [*problem.equipment_in_play, *problem.criteria]
    # A gradient is then one greatest flow for each option, which can stand as a velocity limit.
    rows = (len(problem.limits[each].upper_rows) for each in (VELOCITY, GRADIENT))
    if "max_gradient" in found and max(rows) == 1:
        found.remove("max_gradient")
    if problem.option_sizing.duplicate_diameter[:, problem.network.closed].any():
        found.append("a duplicate beside a closed pipe")
    return tuple(found)

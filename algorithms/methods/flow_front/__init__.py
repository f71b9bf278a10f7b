"""flow-front: follow the gradient of resilience along the whole front, from flow-milp's design.

`gradient` finds what another size in any pipe would do to the resilience, and `tree_dp` chooses
the best sizes for a region from that; `programs` does so where limits bind. `walkers` repeats
these at many prices of resilience, and `variation` recombines the points of the front. `stages`
divides the effort among them.
"""

from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

from algorithms.method import Method, objective_of
from algorithms.methods.flow_milp import FlowMilp
from hydraulics import clock

if TYPE_CHECKING:
    from algorithms.evaluator import Evaluator


class FlowFront(Method):
    """Finds the front of cost against resilience by adjoint gradients and dynamic programming."""

    solves_programs: ClassVar[bool] = True
    modelled_limits: ClassVar[tuple[str, ...]] = FlowMilp.modelled_limits
    modelled_criteria: ClassVar[tuple[str, ...]] = FlowMilp.modelled_criteria

    effort: float = Field(1.0, gt=0, le=1000, description="work to do; the time grows in step")
    objective: Literal["cost-resilience"] = Field("cost-resilience", description="it has no other")

    def search(self, evaluate: "Evaluator", rng: np.random.Generator) -> None:
        with clock.paused():
            from algorithms.methods.flow_front.stages import search

        search(evaluate, rng, self.effort, objective_of(self).max_cost)

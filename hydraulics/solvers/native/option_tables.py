"""What each option of a design means for each link, as both kernels look it up."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import routine
from hydraulics.headloss import HeadLossCurve
from hydraulics.problem import Problem, Sizing
from hydraulics.solvers.native.lanes import Lanes, Rows, filled
from hydraulics.solvers.native.links import Links
from hydraulics.solvers.native.option_lookup import FEW_OPTIONS, look_up, packed
from hydraulics.solvers.native.sparse import Indices, indices


class Choices(NamedTuple):
    """Pipes under each option, and the decisions that pick among them."""

    sizing: Sizing  # [options, pipes]
    decision_of_pipe: Ints
    counts: Ints  # [decisions]
    costs: Floats  # [decisions, options]

    @classmethod
    def of(cls, problem: Problem) -> "Choices":
        decisions = problem.decision_of_pipe, problem.option_counts, problem.option_costs
        return cls(problem.option_sizing, *decisions)

    @classmethod
    def of_rows(cls, sizing: Sizing) -> "Choices":
        """Any sizing is one decision, over all the pipes, whose options are its rows."""
        count, pipes = sizing.diameter.shape
        return cls(sizing, np.zeros(pipes, np.int64), np.array([count]), np.zeros((1, count)))


class OptionTables(NamedTuple):
    """A table is `packed`, its last axis the options."""

    length: int  # of that axis
    decisions: int
    option_counts: Ints  # [decisions]
    decision: Indices  # [links] its row of a block's options
    cost: Floats  # [decisions × options]
    resistance: Floats  # [links × options], as are the next three
    minor: Floats
    reynolds: Floats
    wall: Floats
    speed: Floats  # [limited pipes × options] m/s at 1 m³/s in the link; negative if not built


def option_tables(
    links: Links,
    choices: Choices,
    order: Ints,
    limited: tuple[Ints, Ints],
    law: HeadLossCurve | None = None,
) -> OptionTables:
    """`order` gives the kernel's links, and `limited` the pipes and duplicates with a limit.

    `law` is that of those links, if the caller has it already.
    """
    sizing, speeds = choices.sizing, []
    for share, diameter, pipes in zip(links.shares(sizing), sizing[::2], limited, strict=True):
        area = np.pi / 4 * np.square(diameter[:, pipes])
        speeds.append(
            np.divide(share[:, pipes], area, out=np.full(area.shape, -1.0), where=area > 0)
        )
    resistance, minor, reynolds, wall = (
        np.empty(0) if part is None else packed(part.T)
        for part in (law or links.law(sizing, order))[1:]
    )
    return OptionTables(
        length=max(len(sizing.diameter), FEW_OPTIONS),
        decisions=len(choices.counts),
        option_counts=choices.counts,
        decision=indices(choices.decision_of_pipe[links.pipe[order]] + 1),
        cost=packed(choices.costs),
        resistance=resistance,
        minor=minor,
        reynolds=reynolds,
        wall=wall,
        speed=packed(np.hstack(speeds).T),
    )


@routine
def cost_of(tables: OptionTables, option: Rows, like: Rows) -> Lanes:
    cost = filled(like, 0.0)
    for decision in range(tables.decisions):
        cost += look_up(tables.cost, tables.length, decision, option, decision + 1)
    return cost


@routine
def unit_speed(tables: OptionTables, option: Rows, pipe: int, link: int) -> Lanes:
    return look_up(tables.speed, tables.length, pipe, option, tables.decision[link])

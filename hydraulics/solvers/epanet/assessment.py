"""Designs from option indices to violations in one compiled loop: a search's hot path.

It gives the bits that `assess_solution` gives, without NumPy's cost for each call.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.files.inp.scales import Scales
from hydraulics.limits import HEAD, VELOCITY
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.batch import Model, solve_design
from hydraulics.solvers.interface import (
    CONVERGED,
    COST,
    COUNT,
    FAILED_VIOLATION,
    MARGIN,
    TOTAL,
    WORST,
)


class Tables(NamedTuple):
    """Pipes are the network's, then the duplicates. Places are junctions, then those pipes."""

    cost: Floats  # [decisions, options]
    decision: Ints  # [pipes], -1 for one that stays as it is
    size: Floats  # [options, pipes, 2] as EPANET takes it
    area: Floats  # [options, pipes] m², 0 for an absent duplicate
    lower: Floats  # [loads, places] m or m/s
    upper: Floats  # [loads, places]
    head_scale: float
    flow_scale: float


def tables_of(problem: Problem, duplicated: Ints, size: Floats, scales: Scales) -> Tables:
    like = np.concatenate([np.arange(problem.network.pipe_count), duplicated])
    sizing, heads, velocities = (
        problem.option_sizing,
        problem.limits[HEAD],
        problem.limits[VELOCITY],
    )
    diameter = np.hstack([sizing.diameter, sizing.duplicate_diameter[:, duplicated]])
    return Tables(
        cost=problem.option_costs.copy(),
        decision=problem.decision_of_pipe[like],
        size=size,
        area=np.ascontiguousarray(np.pi / 4 * diameter**2),
        lower=np.hstack([heads.lower, velocities.lower[:, like]]),
        upper=np.hstack([heads.upper, velocities.upper[:, like]]),
        head_scale=scales.length,
        flow_scale=scales.flow,
    )


def assess_batch(
    functions: Any, model: Model, tables: Tables, designs: Ints, table: Floats
) -> None:
    """Fill an assessment's `table`, which holds zeros."""
    (loads, junctions), pipes = model.has_demand.shape, len(tables.decision)
    size, area = np.empty((pipes, 2)), np.empty(pipes)
    head, flow = np.empty((loads, junctions)), np.empty((loads, len(model.link)))
    converged = np.empty(loads, dtype=np.bool_)
    for row in range(len(designs)):
        for decision in range(designs.shape[1]):
            table[COST, row] += tables.cost[decision, designs[row, decision]]
        for pipe in range(pipes):
            option = designs[row, tables.decision[pipe]] if tables.decision[pipe] >= 0 else 0
            size[pipe, 0], size[pipe, 1] = (
                tables.size[option, pipe, 0],
                tables.size[option, pipe, 1],
            )
            area[pipe] = tables.area[option, pipe]
        solve_design(functions, model, size, head, flow, converged)

        table[MARGIN, row], table[CONVERGED, row] = math.inf, 1.0
        for load in range(loads):
            margin, total, count = math.inf, 0.0, 0
            for place in range(junctions + pipes):
                pipe = place - junctions
                if pipe < 0:
                    value = head[load, place] * tables.head_scale
                elif area[pipe] > 0:
                    value = abs(flow[load, pipe] * tables.flow_scale) / area[pipe]
                else:
                    continue
                slack = min(value - tables.lower[load, place], tables.upper[load, place] - value)
                margin = min(margin, slack)
                if slack < 0:
                    total, count = total - slack, count + 1
            if not converged[load]:
                margin, total, count = -FAILED_VIOLATION, FAILED_VIOLATION, junctions
                table[CONVERGED, row] = 0.0
            table[WORST, row] += max(-margin, 0.0)
            table[TOTAL, row] += total
            table[COUNT, row] += count
            table[MARGIN, row] = min(table[MARGIN, row], margin)

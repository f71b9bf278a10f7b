"""Check a load case against its limits, as `interface.assess_solution` does."""

import math
from typing import NamedTuple

from hydraulics.arrays import Floats
from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment.inputs import Load
from hydraulics.solvers.native.equipment.simulation import Simulation
from hydraulics.solvers.native.friction import pipe_terms
from hydraulics.solvers.native.lanes import Lanes, Rows, filled, minimum, where
from hydraulics.solvers.native.newton import LEAST_FLOW
from hydraulics.solvers.native.option_tables import OptionTables, unit_speed
from hydraulics.solvers.native.sparse import Indices
from hydraulics.solvers.native.verdict import Tally, minimum_slack, tallied

_CUT_OFF_HEAD = 1e15  # m, as in the kernel for pipes alone


class Limited(NamedTuple):
    """The elements that have limits."""

    junctions: int
    pipes: int  # and duplicates, with a limit on their velocity or gradient
    link: Indices  # [those] the link that carries its flow
    per_km: Floats  # [those] 1000 / length
    has_gradient: bool
    needs_all: bool  # whether a limit is on a flow, or is a greatest head


class Bounds(NamedTuple):
    """Those of one load case, named as in `LoadCase`."""

    min_head: Floats  # [junctions]
    max_head: Floats
    min_velocity: Floats  # [limited pipes]
    max_velocity: Floats
    max_gradient: Floats
    min_level: Floats  # [tanks]
    min_final_level: Floats


@routine
def extremes(simulation: Simulation, load: Load) -> tuple[Rows, Rows, Rows]:
    """The least heads, the greatest heads and the greatest flows."""
    state, record = simulation.state, simulation.record
    if load.duration:
        return record.least_head, record.greatest_head, record.greatest_flow
    return state.head, state.head, state.link_flow


@routine
def is_cut_off(simulation: Simulation, load: Load) -> Lanes:
    """Whether a demand lies behind a pipe that is as good as absent."""
    least = extremes(simulation, load)[0]
    lowest = filled(least, math.inf)
    for node in range(simulation.model.nodes):
        lowest = minimum(least[node], lowest)
    return lowest < -_CUT_OFF_HEAD


@routine
def final_level(simulation: Simulation, tank: int) -> Lanes:
    return simulation.operating.tank_head[tank] - simulation.model.tanks.bottom[tank]


@stage
def judge(
    simulation: Simulation,
    load: Load,
    limited: Limited,
    bounds: Bounds,
    tables: OptionTables,
    option: Rows,
) -> Tally:
    least, greatest, flow = extremes(simulation, load)
    tally = filled(least, math.inf), filled(least, 0.0), filled(least, 0.0)
    for junction in range(limited.junctions):
        node = simulation.order.node[junction]
        high = greatest[node] if limited.needs_all else least[node]
        lower, upper = bounds.min_head[junction], bounds.max_head[junction]
        tally = tallied(tally, minimum_slack(least[node], high, lower, upper))
    for pipe in range(limited.pipes):
        unit = unit_speed(tables, option, pipe, limited.link[pipe])
        speed = abs(flow[limited.link[pipe]]) * unit
        slack = minimum_slack(speed, speed, bounds.min_velocity[pipe], bounds.max_velocity[pipe])
        tally = tallied(tally, where(unit < 0.0, math.inf, slack))
    tanks = simulation.model.tanks.size if load.duration else 0
    for tank in range(tanks):
        tally = tallied(tally, simulation.record.least_level[tank] - bounds.min_level[tank])
    for tank in range(tanks):
        tally = tallied(tally, final_level(simulation, tank) - bounds.min_final_level[tank])
    for pipe in range(limited.pipes if limited.has_gradient else 0):
        link, pipes = limited.link[pipe], simulation.model.pipes
        size, darcy = abs(flow[link]) + LEAST_FLOW, pipes.has_friction_factor
        loss = pipe_terms(simulation.state, link, size, pipes.exponent, darcy, 0)[1] * size
        slack = bounds.max_gradient[pipe] - loss * limited.per_km[pipe]
        tally = tallied(tally, where(unit_speed(tables, option, pipe, link) < 0.0, math.inf, slack))
    return tally

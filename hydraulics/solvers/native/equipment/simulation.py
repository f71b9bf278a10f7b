"""One load case for a block of lanes: a moment, or the steps of a period.

Each lane keeps its own clock, since tanks fill and controls act at other times in each design. A
lane that has converged goes on to its next step, from that solution, while the others iterate.
"""

import math
from typing import NamedTuple

from hydraulics.arrays import Floats
from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment import inputs, pipes, recording, sensors, steady
from hydraulics.solvers.native.equipment.energy import pump_power
from hydraulics.solvers.native.equipment.inputs import NO_HISTORY, Load
from hydraulics.solvers.native.equipment.recording import Order, Record
from hydraulics.solvers.native.equipment.records import Hydraulics, State
from hydraulics.solvers.native.equipment.resilience import StateTerms, lower_resilience
from hydraulics.solvers.native.equipment.statuses import is_starved
from hydraulics.solvers.native.lanes import Lanes, any_lane, filled, where, width
from hydraulics.solvers.operation.stepping import end_step, restart
from hydraulics.solvers.operation.tables import OperatingState


class Simulation(NamedTuple):
    model: Hydraulics
    order: Order
    state: State
    operating: OperatingState
    record: Record
    resilience: StateTerms


@routine
def simulate(
    simulation: Simulation, load: Load, cold: bool, in_full: bool, trace: Floats
) -> tuple[Lanes, Lanes]:
    """Tell which lanes have a solution at every step, and which did not settle at one.

    Unless `cold`, the state holds a solution of the same moment to start from. Flows, greatest
    heads and energy are found only `in_full`. If `trace` has rows, they get the first lane's steps.
    """
    model, state, operating = simulation.model, simulation.state, simulation.operating
    steps = simulation.record.steps
    _restart(simulation, load, cold)
    starting = solved = filled(steps, 0.0) < 1.0
    moving = unsettled = ~solved
    scheduled, stale = load.duration > 0 or load.history != NO_HISTORY, True
    while True:
        if any_lane(starting):
            if scheduled or cold:
                inputs.apply_controls(state, operating, load, starting)
            inputs.set_demands_and_heads(model, state, operating, load, scheduled)
            steady.begin(model, state, operating, starting, cold)
            moving, starting, stale = moving | starting, starting & ~starting, True
        found = steady.iterate(model, state, load.operations, operating, moving, cold, stale)
        (done, stuck, stale), cold = found, False
        moving, unsettled, solved = moving & ~(done | stuck), unsettled | stuck, solved & ~stuck
        steps[0] += where(done | stuck, 1.0, 0.0)
        if any_lane(done) if load.duration else not (scheduled or any_lane(moving)):
            judged = done if load.duration else solved
            solved &= ~(judged & is_starved(model, state, operating))
            _observe(simulation, load, judged, in_full, trace)
        if scheduled and any_lane(done):
            starting = _advance(simulation, load, done & solved)
            solved &= ~starting | (steps[0] < load.step_limit)
            starting &= solved
        if not any_lane(moving | starting):
            if load.duration or not scheduled or not any_lane(solved):
                return solved, unsettled
            starting, scheduled = solved, False


@stage
def _restart(simulation: Simulation, load: Load, cold: bool) -> None:
    model, state, operating = simulation.model, simulation.state, simulation.operating
    for lane in range(width(state.flag) if cold else 0):
        restart(load.operations, operating, lane)
    inputs.lock_links(model, state, operating, load)
    recording.clear(model, simulation.record, load)


@stage
def _observe(
    simulation: Simulation, load: Load, lanes: Lanes, in_full: bool, trace: Floats
) -> None:
    """Find all heads and flows. A row of `trace` gets the time, those, and the switches' states."""
    model, state, operating = simulation.model, simulation.state, simulation.operating
    record, order, switches = simulation.record, simulation.order, simulation.model.switches.size
    pipes.spread_heads(model, state)
    if in_full:
        pipes.find_flows(model, state, operating)
        for pump in range(model.pumps.size):
            record.power[pump] = where(lanes, pump_power(model, state, operating, pump), 0.0)
    if simulation.resilience.terms.junctions:
        lower_resilience(simulation.resilience, model, order, state, lanes)
    if load.duration:
        recording.keep_extremes(model, state, record, lanes, in_full)
        recording.keep_levels(model, operating, record, load, lanes)
    elif load.prices:
        recording.add_energy(model, state, record, load, operating.time[0], filled(state.flag, 24))
    step = int(record.steps[0, 0]) - 1 if load.duration else 0
    if 0 <= step < trace.shape[0]:
        trace[step, 0] = operating.time[0, 0]
        column = recording.write_heads(order, state.head, 0, trace, step, 1)
        column = recording.write_flows(order, state.link_flow, 0, trace, step, column)
        column = recording.write_rows(operating.status, switches, 0, trace, step, column)
        recording.write_rows(operating.setting, switches, 0, trace, step, column)


@stage
def _advance(simulation: Simulation, load: Load, lanes: Lanes) -> Lanes:
    """Move the clocks and the tanks of `lanes` on, and tell which have a step to come."""
    model, state, operating = simulation.model, simulation.state, simulation.operating
    sensors.find_source_inflows(model, state)
    sensors.read_sensors(model, state, operating)
    for tank in range(model.tanks.size):
        operating.inflow[tank] = state.source_inflow[model.tanks.source[tank]]
    before, horizon = operating.time[0], math.inf if load.duration else load.history
    if load.duration:
        lanes &= before < load.duration
    state.flag[0] = where(lanes, 1.0, 0.0)
    for lane in range(width(state.flag)):
        if state.flag[0, lane]:
            end_step(load.operations, operating, lane, horizon)
    if load.duration:
        hours = (operating.time[0] - before) * (1 / 3600)
        recording.add_energy(model, state, simulation.record, load, before, hours)
    return lanes & ~(operating.time[0] > horizon)

"""A steady state: Newton's method on the core's heads, with the statuses reviewed as it goes.

A lane that is done finds the same solution again while it waits for the others, so its result does
not depend on them.
"""

from hydraulics.compiled import routine, stage
from hydraulics.solvers.native.equipment import devices, outflows, pipes, statuses
from hydraulics.solvers.native.equipment.nodal import solve_heads
from hydraulics.solvers.native.equipment.records import Hydraulics, State
from hydraulics.solvers.native.equipment.sensors import read_sensors
from hydraulics.solvers.native.lanes import Lanes, any_lane, where, width
from hydraulics.solvers.native.newton import allowed_error
from hydraulics.solvers.operation.stepping import apply_pressure_controls
from hydraulics.solvers.operation.tables import OperatingState, Operations

# Statuses are reviewed after each of the first iterations, and later only at convergence. If they
# still change, they may be taking turns, so from then on only one changes at a time.
_REVIEWED_ITERATIONS, _JOINT_CHANGES, _MOST_ITERATIONS = 10, 30, 200


@stage
def begin(
    model: Hydraulics, state: State, operating: OperatingState, lanes: Lanes, cold: bool
) -> None:
    """Start a solve in `lanes`, from nothing if `cold` and else from their last solution."""
    if cold:
        pipes.start_chains(model.pipes, state)
        devices.reset_devices(model, state)
        outflows.reset_outflows(model.outflows, state)
    else:
        statuses.review_tanks(model, state, operating, lanes)
    state.iteration[0] = where(lanes, 0.0, state.iteration[0])
    state.final[0] = where(lanes, 0.0, state.final[0])
    outflows.linearise_outflows(model.outflows, state)


@routine
def iterate(
    model: Hydraulics,
    state: State,
    operations: Operations,
    operating: OperatingState,
    moving: Lanes,
    cold: bool,
    stale: bool,
) -> tuple[Lanes, Lanes, bool]:
    """One iteration in the `moving` lanes. `stale` says that a status or a setting has changed.

    Returns the lanes that are done, those that will not settle, and whether a status changed.
    """
    if not cold:
        pipes.linearise_chains(model, state, moving)
    if stale:
        devices.linearise_devices(model, state, operating, cold)
    converged = _solve_lines(model, state, operating, moving)
    state.iteration[0] = iteration = state.iteration[0] + 1.0
    due = moving & (state.final[0] == 0.0) & (converged | ~(iteration > _REVIEWED_ITERATIONS))
    changed = statuses.review(model, state, operating, due, converged, iteration > _JOINT_CHANGES)
    settled = due & converged & ~changed
    if any_lane(settled):
        changed |= _control_pressures(model, state, operations, operating, settled)
        shut = statuses.shut_dead_headed(model.switches, state, operating, settled & ~changed)
        state.final[0], changed = where(shut, 1.0, state.final[0]), changed | shut
    done = moving & converged & ~changed
    return done, moving & ~done & (iteration > _MOST_ITERATIONS), any_lane(changed)


@routine
def _solve_lines(
    model: Hydraulics, state: State, operating: OperatingState, moving: Lanes
) -> Lanes:
    """Solve the linearised network, and tell where that is within the tolerance of the true one."""
    devices.close_pipes(model, state, operating)
    devices.adopt_devices(model.switches, state, moving)
    outflows.adopt_outflows(model.outflows, state, moving)
    error, largest = solve_heads(model, state, operating)
    outflows.find_outflows(model.outflows, state)
    error += devices.linearise_devices(model, state, operating, False)
    error += outflows.linearise_outflows(model.outflows, state)
    return error < allowed_error(model.tolerance, largest)


@stage
def _control_pressures(
    model: Hydraulics, state: State, operations: Operations, operating: OperatingState, lanes: Lanes
) -> Lanes:
    """Apply the controls on junction pressure in `lanes`, and tell where one changed a link."""
    if not operations.pressure_controls.size:
        return lanes & ~lanes
    read_sensors(model, state, operating)
    state.flag[0] = where(lanes, 1.0, 0.0)
    for lane in range(width(state.flag)):
        if state.flag[0, lane] and not apply_pressure_controls(operations, operating, lane):
            state.flag[0, lane] = 0.0
    return state.flag[0] > 0.0

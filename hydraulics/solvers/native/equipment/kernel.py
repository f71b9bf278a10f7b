"""The kernel: designs or cases in, one block of lanes at a time, and verdicts and solutions out."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine, stage
from hydraulics.resilience import NO_RESILIENCE
from hydraulics.solvers.interface import COST, ROWS
from hydraulics.solvers.native.equipment import inputs, recording
from hydraulics.solvers.native.equipment.inputs import CHANGE_ROWS, NO_HISTORY, Load
from hydraulics.solvers.native.equipment.judging import (
    Bounds,
    Limited,
    extremes,
    final_level,
    is_cut_off,
    judge,
)
from hydraulics.solvers.native.equipment.records import Hydraulics, State
from hydraulics.solvers.native.equipment.simulation import Simulation, simulate
from hydraulics.solvers.native.lanes import Lanes, Rows, any_lane, keep_loops_rolled, where, width
from hydraulics.solvers.native.option_lookup import look_up, read_options
from hydraulics.solvers.native.option_tables import OptionTables, cost_of
from hydraulics.solvers.native.resilience import LEAST, start_resilience
from hydraulics.solvers.native.verdict import (
    NO_SUCH_DESIGN,
    add_load_case,
    start_verdict,
    write_row,
)
from hydraulics.solvers.operation.tables import OperatingState

# The rows of the verdicts after an assessment's, and how many all are.
# The first is as in an assessment, and means something only if the job has terms for it.
RESILIENCE, SOLVES, UNSETTLED, VERDICT_ROWS = range(ROWS, ROWS + 4)


class Job(NamedTuple):
    tables: OptionTables
    simulation: Simulation
    loads: list[Load]
    bounds: list[Bounds]
    limited: Limited
    has_period: bool
    base: State  # the solution that a family's cases start from
    base_operating: OperatingState
    option: Rows  # [1 + decisions]; the first is 0, for links with no decision
    verdict: Rows  # [VERDICT_ROWS]


@lean_kernel
def solve_designs(
    job: Job,
    designs: Ints,
    loads: Ints,
    changes: Floats,
    out: Floats,
    solution: Floats,
    trace: Floats,
) -> int:
    """Solve each design in these load cases, and return how many did not settle.

    Args:
        job: The problem, and room to work in.
        designs: [designs, decisions]. With `changes` they are all the same.
        loads: The indices of load cases. With `changes` there is one.
        changes: [designs, CHANGE_ROWS] what makes each a case of that family; or no rows.
        out: [VERDICT_ROWS, designs] to fill.
        solution: [designs, loads × values] to fill as `_write_solution` does; or no rows.
        trace: [steps, values] to fill as `simulate` does; or no rows.
    """
    keep_loops_rolled()
    if designs.shape[1] != job.tables.decisions:
        return NO_SUCH_DESIGN
    count, lanes, unsettled = designs.shape[0], width(job.option), 0
    in_full = solution.shape[0] > 0 or trace.shape[0] > 0 or job.limited.needs_all > 0
    in_full |= job.simulation.resilience.terms.junctions > 0
    # A block before the first solves a family's base case.
    warm = changes.shape[0] > 0 and _starts_from_base(job.loads[loads[0]])
    for first in range(-lanes if warm else 0, count, lanes):
        last = first + lanes if first + lanes < count else count
        if first <= 0 or not changes.shape[0]:
            start, end = (first, last) if first >= 0 else (0, 1)
            if not read_options(designs, start, end, job.tables.option_counts, job.option):
                return NO_SUCH_DESIGN
            _set_laws(job)
        _set_changes(job.simulation.state, changes, first, last)
        start_verdict(job.verdict)
        job.verdict[SOLVES] = job.verdict[UNSETTLED] = 0.0
        job.verdict[RESILIENCE] = job.simulation.resilience.room[LEAST] = np.inf
        for turn in range(len(loads)):
            solved = _solve_load(job, loads[turn], warm and first >= 0, in_full, trace)
            if first < 0:
                warm = any_lane(solved)
                _copy(
                    job.simulation.model,
                    job.simulation.state,
                    job.simulation.operating,
                    job.base,
                    job.base_operating,
                )
            elif solution.shape[0]:
                column = turn * (solution.shape[1] // len(loads))
                _write_solution(job, job.loads[loads[turn]], solved, solution, first, last, column)
        for row in range(VERDICT_ROWS if first >= 0 else 0):
            write_row(job.verdict, row, out, row, first, last)
    for design in range(count):
        unsettled += out[UNSETTLED, np.uint64(design)] != 0
    return unsettled


@routine
def _starts_from_base(load: Load) -> bool:
    """Not where a case may have another history, or controls that latch otherwise."""
    has_history = load.duration > 0 or load.history != NO_HISTORY
    return not has_history and load.operations.pressure_controls.size == 0


@stage
def _set_laws(job: Job) -> None:
    """Look up the cost, and each link's head-loss curve."""
    tables, pipes, state = job.tables, job.simulation.model.pipes, job.simulation.state
    job.verdict[COST] = cost_of(tables, job.option, job.verdict)
    resilience = job.simulation.resilience
    start_resilience(resilience.terms, tables.length, job.option, resilience.room)
    for part in range(4 if pipes.has_friction_factor else 2 if pipes.has_minor_loss else 1):
        table = (tables.resistance, tables.minor, tables.reynolds, tables.wall)[part]
        law = (state.resistance, state.minor, state.reynolds, state.wall)[part]
        for link in range(pipes.links):
            law[link] = look_up(table, tables.length, link, job.option, tables.decision[link])


@routine
def _set_changes(state: State, changes: Floats, first: int, last: int) -> None:
    """Spare lanes repeat the last case."""
    for row in range(CHANGE_ROWS):
        state.change[row] = -1.0 if row == inputs.FIRE_NODE or row == inputs.CLOSED_SWITCH else 0.0
        for lane in range(width(state.change) if changes.shape[0] and first >= 0 else 0):
            state.change[row, lane] = changes[
                first + lane if first + lane < last else last - 1, row
            ]


@routine
def _solve_load(job: Job, index: int, warm: bool, in_full: bool, trace: Floats) -> Lanes:
    simulation, load, verdict = job.simulation, job.loads[index], job.verdict
    if warm:
        _copy(
            simulation.model, job.base, job.base_operating, simulation.state, simulation.operating
        )
    simulation.resilience.load[0], least = index, simulation.resilience.room
    solved, unsettled = simulate(simulation, load, not warm, in_full, trace)
    solved &= ~is_cut_off(simulation, load)
    verdict[RESILIENCE] = least[LEAST] = where(solved, least[LEAST], NO_RESILIENCE)
    tally = judge(simulation, load, job.limited, job.bounds[index], job.tables, job.option)
    add_load_case(verdict, tally, solved, job.limited.junctions)
    verdict[UNSETTLED] = where(unsettled, 1.0, verdict[UNSETTLED])
    verdict[SOLVES] += simulation.record.steps[0]
    return solved


@stage
def _copy(
    model: Hydraulics,
    state: State,
    operating: OperatingState,
    to: State,
    to_operating: OperatingState,
) -> None:
    """All that a solve starts from."""
    for node in range(model.core.pattern.size):
        to.head[node] = state.head[node]
    for branch in range(model.core.branches):
        to.new_flow[branch] = state.new_flow[branch]
    for switch in range(model.switches.size):
        branch = model.switches.first_branch + switch
        to.conductance[branch], to.intercept[branch] = (
            state.conductance[branch],
            state.intercept[branch],
        )
        to.pinned_flow[switch] = state.pinned_flow[switch]
        to_operating.status[switch] = operating.status[switch]
    for outflow in range(model.outflows.size):
        to.outflow[outflow] = state.outflow[outflow]


@stage
def _write_solution(
    job: Job, load: Load, solved: Lanes, out: Floats, first: int, last: int, start: int
) -> None:
    """Whether there is one, the cost of energy, the heads and the flows. If any load case is a
    period: the greatest heads, the tanks' least and final levels, and the pumps' energy."""
    simulation, model, order = job.simulation, job.simulation.model, job.simulation.order
    least, greatest, flow = extremes(simulation, load)
    record, flag = simulation.record, simulation.state.flag
    tanks, pumps = (model.tanks.size, model.pumps.size) if load.duration else (0, 0)
    flag[0] = where(solved, 1.0, 0.0)
    for tank in range(tanks):
        record.final_level[tank] = final_level(simulation, tank)
    for lane in range(last - first):
        if not flag[0, lane]:
            continue
        row = first + lane
        out[row, start], out[row, start + 1] = 1.0, record.bill[0, lane]
        column = recording.write_heads(order, least, lane, out, row, start + 2)
        column = recording.write_flows(order, flow, lane, out, row, column)
        if job.has_period:
            column = recording.write_heads(order, greatest, lane, out, row, column)
            column = recording.write_rows(record.least_level, tanks, lane, out, row, column)
            column = recording.write_rows(record.final_level, tanks, lane, out, row, column)
            recording.write_rows(record.energy, pumps, lane, out, row, column)

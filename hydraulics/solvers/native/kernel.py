"""The kernel: designs in, one block of lanes at a time, and costs and violations out."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel, routine
from hydraulics.solvers.interface import (
    CONVERGED,
    COST,
    ROWS,
)
from hydraulics.solvers.native.lanes import (
    Lanes,
    Rows,
    filled,
    fma,
    keep_loops_rolled,
    where,
    width,
)
from hydraulics.solvers.native.newton import Equations, State, converge, estimate
from hydraulics.solvers.native.option_lookup import look_up, read_options
from hydraulics.solvers.native.option_tables import OptionTables, cost_of, unit_speed
from hydraulics.solvers.native.resilience import LEAST, Terms, add_resilience, start_resilience
from hydraulics.solvers.native.sparse import Indices, Sparse, multiply
from hydraulics.solvers.native.verdict import (
    NO_SUCH_DESIGN,
    add_load_case,
    minimum_slack,
    start_verdict,
    tallied,
    write_row,
)

# Only a demand behind a pipe that is as good as absent gets a head this far from zero, in m.
_CUT_OFF_HEAD = 1e15


class Tables(NamedTuple):
    options: OptionTables
    drop: Floats  # [loads × links × options] m, packed, where the flow is the same in every design


class Bounds(NamedTuple):
    """A `hydraulics.limits.Limits`, flat and for the elements that the kernel checks."""

    elements: int
    first: Indices  # [loads] where the load case's bounds begin in the next two
    lower: Floats  # [rows × elements]
    upper: Floats


class Walk(NamedTuple):
    """The way from the loop flows to every head and flow, and the limits on them."""

    loads: int
    junctions: int
    sources: int
    links: int  # the looped ones come first
    supplied: Indices  # [loads] whether every demand can be reached
    source_head: Floats  # [loads × sources]
    base_flow: Floats  # [loads × links]
    chain: Indices  # [links]
    steps: int  # through the forest, from the sources outward
    junction: Indices  # [steps]
    parent: Indices  # [steps]
    link: Indices  # [steps]
    sign: Floats  # [steps] +1 if the link runs from the parent to the junction
    unfed: Indices  # the other junctions,
    unfed_heads: Sparse  # and their heads from those of the fed nodes
    head_limits: Bounds  # of every junction
    velocity_limits: Bounds  # of the pipes and duplicates that have one
    velocity_link: Indices  # [those pipes] the link that carries each one's flow


class Block(NamedTuple):
    """Room for as many designs as it has lanes."""

    option: Rows  # [1 + decisions]; the first is 0, for links with no decision
    rough: State  # single precision
    exact: State
    head: Rows  # [nodes]
    unfed: Rows  # [unfed junctions]
    verdict: Rows  # [ROWS + 1]; the last is a row of the solution on its way out
    resilience: Rows  # none unless it is asked for


class Job(NamedTuple):
    tolerance: float
    tables: Tables
    walk: Walk
    rough: Equations
    exact: Equations
    block: Block
    resilience: Terms


@lean_kernel
def solve_designs(job: Job, designs: Ints, out: Floats) -> int:
    """Fill `out` [ROWS, designs], and return how many designs did not converge.

    If `out` is taller, there follow for each load: whether it converged, the heads, the flows.
    If the job has terms of resilience, that is one more row, the last.
    """
    keep_loops_rolled()
    if designs.shape[1] != job.tables.options.decisions:
        return NO_SUCH_DESIGN
    count, lanes, failed = designs.shape[0], width(job.block.option), 0
    for first in range(0, count, lanes):
        last = first + lanes if first + lanes < count else count
        if not read_options(
            designs, first, last, job.tables.options.option_counts, job.block.option
        ):
            return NO_SUCH_DESIGN
        _solve_block(job, job.block, out, first, last)
    for design in range(count):
        failed += out[CONVERGED, np.uint64(design)] == 0
    return failed


@routine
def _solve_block(job: Job, block: Block, out: Floats, first: int, last: int) -> None:
    verdict, walk, options = block.verdict, job.walk, job.tables.options
    _set_laws(options, job.exact, block)
    verdict[COST] = cost_of(options, block.option, verdict)
    start_verdict(verdict)
    if job.resilience.junctions:
        start_resilience(job.resilience, options.length, block.option, block.resilience)
    for load in range(walk.loads):
        estimate(job.rough, block.rough, load, job.tolerance)
        for loop in range(job.exact.pattern.size):
            rough = block.rough.loop_flow[loop]
            block.exact.loop_flow[loop] = where(abs(rough) < np.inf, rough, 0.0)
        solved = converge(job.exact, block.exact, load, job.tolerance)
        solved &= _find_heads(job, block, load) < (_CUT_OFF_HEAD if walk.supplied[load] else 0.0)
        _judge(job, block, load, solved)
        if job.resilience.junctions:
            power = _supplied_power(job, block, load)
            add_resilience(job.resilience, load, block.head, power, solved, block.resilience)
        if out.shape[0] > ROWS + 1:
            _write_solution(walk, block, load, solved, out, first, last)
    for row in range(ROWS):
        write_row(verdict, row, out, row, first, last)
    if job.resilience.junctions:
        write_row(block.resilience, LEAST, out, out.shape[0] - 1, first, last)


@routine
def _set_laws(tables: OptionTables, equations: Equations, block: Block) -> None:
    option, rough, exact, length = block.option, block.rough, block.exact, tables.length
    for link in range(equations.links):
        resistance = look_up(tables.resistance, length, link, option, tables.decision[link])
        rough.resistance[link] = exact.resistance[link] = resistance
    for link in range(equations.links if equations.has_minor_loss else 0):
        minor = look_up(tables.minor, length, link, option, tables.decision[link])
        rough.minor[link] = exact.minor[link] = minor
    for link in range(equations.links if equations.has_friction_factor else 0):
        reynolds = look_up(tables.reynolds, length, link, option, tables.decision[link])
        wall = look_up(tables.wall, length, link, option, tables.decision[link])
        rough.reynolds[link] = exact.reynolds[link] = reynolds
        rough.wall[link] = exact.wall[link] = wall


@routine
def _find_heads(job: Job, block: Block, load: int) -> Lanes:
    """Walk down the forest, taking the last Newton step along each tangent on the way.

    Returns the sum of the heads' sizes, in which any that is absurd or NaN shows.
    """
    walk, tables, state, head = job.walk, job.tables.options, block.exact, block.head
    for source in range(walk.sources):
        head[walk.junctions + source] = walk.source_head[load * walk.sources + source]
    size = filled(head, 0.0)
    for step in range(walk.steps):
        link = walk.link[step]
        if link < job.exact.links:
            change = state.change[walk.chain[link]]
            drop = fma(state.link_slope[link], change, state.link_loss[link])
        else:
            row = load * walk.links + link
            drop = look_up(job.tables.drop, tables.length, row, block.option, tables.decision[link])
        found = fma(-drop, walk.sign[step], head[walk.parent[step]])
        head[walk.junction[step]], size = found, size + abs(found)
    multiply(walk.unfed_heads, head, block.unfed)
    for index in range(walk.unfed_heads.rows):
        head[walk.unfed[index]] = block.unfed[index]
    return size


@routine
def _flow(walk: Walk, state: State, load: int, link: int) -> Lanes:
    chain = walk.chain[link]
    return state.flow[chain] + walk.base_flow[load * walk.links + link] + state.change[chain]


@routine
def _supplied_power(job: Job, block: Block, load: int) -> Lanes:
    """The sum over the sources of outflow × head."""
    terms, power = job.resilience, filled(block.head, 0.0)
    for outlet in range(terms.outlets):
        flow = _flow(job.walk, block.exact, load, terms.outlet_link[outlet])
        power = fma(flow, terms.outlet_head[load * terms.outlets + outlet], power)
    return power


@routine
def _slack(bounds: Bounds, load: int, element: int, value: Lanes) -> Lanes:
    at = bounds.first[load] + element
    return minimum_slack(value, value, bounds.lower[at], bounds.upper[at])


@routine
def _judge(job: Job, block: Block, load: int, solved: Lanes) -> None:
    """Add one load case to the verdict, as `assess_solution` does."""
    walk, verdict = job.walk, block.verdict
    tally = filled(verdict, np.inf), filled(verdict, 0.0), filled(verdict, 0.0)
    for junction in range(walk.junctions):
        tally = tallied(tally, _slack(walk.head_limits, load, junction, block.head[junction]))
    for pipe in range(walk.velocity_limits.elements):
        link = walk.velocity_link[pipe]
        unit = unit_speed(job.tables.options, block.option, pipe, link)
        speed = abs(_flow(walk, block.exact, load, link)) * unit
        slack = _slack(walk.velocity_limits, load, pipe, speed)
        tally = tallied(tally, where(unit < 0.0, np.inf, slack))
    add_load_case(verdict, tally, solved, walk.junctions)


@routine
def _write_solution(
    walk: Walk, block: Block, load: int, solved: Lanes, out: Floats, first: int, last: int
) -> None:
    top = ROWS + load * (1 + walk.junctions + walk.links)
    for row in range(1 + walk.junctions + walk.links):
        if row == 0:
            value = filled(block.head, 1.0)
        elif row <= walk.junctions:
            value = block.head[row - 1]
        else:
            value = _flow(walk, block.exact, load, row - 1 - walk.junctions)
        block.verdict[ROWS] = where(solved, value, 0.0)
        write_row(block.verdict, ROWS, out, top + row, first, last)

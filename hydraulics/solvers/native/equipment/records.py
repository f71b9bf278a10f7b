"""What the kernel reads and writes. All in SI.

Nodes are numbered: the core, the sources, and then the far ends of the pipe links. Pipe
links are those of the chains, then the switched pipes, then the trees. Branches are the chains,
then the switches, of which the pipes come first.
"""

from typing import NamedTuple

from hydraulics.arrays import Floats, Ints
from hydraulics.solvers.native.equipment.curves import Lines
from hydraulics.solvers.native.lanes import Rows
from hydraulics.solvers.native.sparse import Indices, Pattern, Sparse

# The conductance of a closed link, in m³/s for each m. A part that is shut in thus takes the mean
# of the heads around it, as in EPANET, whose own is a thousand times greater.
LEAK = 1e-12
# No link is given a smaller slope, in m for each m³/s: round-off in heads would show in its flow.
LEAST_SLOPE = 1e-5

SENSED = ("HEAD", "DEMAND", "FLOW", "SYSTEM DEMAND")
SENSED_HEAD, SENSED_DEMAND, SENSED_FLOW, SENSED_SYSTEM_DEMAND = range(len(SENSED))


class Pipes(NamedTuple):
    exponent: float
    has_friction_factor: bool
    has_minor_loss: bool
    chains: int  # a switched pipe is a chain of one
    chain_starts: Indices  # [chains + 1] links
    single: int  # the first so many chains have one link, and no node of their own
    links: int
    first_node: int  # plus a later link, the node at its far end
    parent: Indices  # [links] the node at the near end


class Core(NamedTuple):
    sources: int
    branches: int
    start: Indices  # [branches] node
    end: Indices
    to_matrix: Sparse  # branch conductances to the entries; one to a source is on the diagonal
    to_nodes: Sparse  # branch flows to each node's inflow
    feeds: int  # branches between a source and a junction
    feed_branch: Indices  # [feeds], as are the next two
    feed_source: Indices
    feed_junction: Indices
    pattern: Pattern
    has_pins: bool  # whether a PRV or PSV can fix a head, which makes the matrix unsymmetric
    pin: Ints  # [core] the switch that can fix this node's head, or -1
    partner_entry: Indices  # [core] the entry that joins it to that valve's other end
    to_sources: Sparse  # branch flows to each source's inflow


class Switches(NamedTuple):
    """Each array is [switches], unless it says otherwise."""

    size: int
    plain: int  # the first so many are pipes that only controls open and close
    pipes: int
    first_branch: int
    kind: Ints
    start_tank: Ints  # or -1
    end_tank: Ints
    start_zone: Indices  # plain pipes join the nodes of a zone; zone 0 has the sources
    end_zone: Indices
    zones: int
    first_flow: Floats  # m³/s where a pump starts, at speed 1, or a valve
    minor: Floats  # a valve's loss at 1 m³/s when it is fully open
    unit_minor: Floats  # the same for a loss coefficient of 1
    datum: Floats  # the elevation of the node that a PRV or PSV holds
    power: Floats  # lift × flow of a pump of constant power, or 0
    shutoff: Floats  # a pump's greatest lift at speed 1
    fall: Floats  # a smooth curve is shutoff - fall × (flow / first_flow)^exponent
    exponent: Floats  # 0 for a curve of lines
    lines: Lines  # a pump's loss at speed 1, a GPV's loss, or a PCV's share of flow
    empty_head: Floats  # [tanks] at or below this, it gives no water
    full_head: Floats  # [tanks] at or above this, it takes none


class Outflows(NamedTuple):
    """Emitters, leaks and pressure-driven demands: scale × ((head - datum) / span)^exponent."""

    size: int
    node: Indices
    datum: Floats
    span: Floats
    exponent: Floats
    scale: Floats  # m³/s; 0 for a demand, whose scale is the junction's and is also its limit
    reverses: Ints  # whether water flows in at a negative pressure


class Tanks(NamedTuple):
    size: int
    source: Ints  # [tanks], as are the next two
    bottom: Floats  # m
    min_level: Floats


class Pumps(NamedTuple):
    size: int
    kilowatts: float  # to lift 1 m³/s by 1 m with no loss
    switch: Ints  # [pumps]
    efficiency: Lines  # of each pump: a share, by its flow at speed 1
    speed_exponent: Floats  # [pumps] of the speed in the share that is lost; 0 without a curve


class Sensors(NamedTuple):
    """What controls and rules read of a solve."""

    size: int
    quantity: Ints  # one of SENSED
    element: Ints  # a node, or for a flow a switch


class Hydraulics(NamedTuple):
    """What all designs and load cases share."""

    tolerance: float
    nodes: int
    links: int  # the pipe links, and then the pumps and valves
    pipes: Pipes
    core: Core
    switches: Switches
    outflows: Outflows
    tanks: Tanks
    pumps: Pumps
    sensors: Sensors


class State(NamedTuple):
    """What differs by design."""

    resistance: Rows  # [links], and the next three: see `hydraulics.headloss.HeadLossCurve`
    minor: Rows
    reynolds: Rows
    wall: Rows
    offset: Rows  # [links] its flow, less that of its chain
    link_loss: Rows  # [links] where its chain was last linearised
    link_slope: Rows

    head: Rows  # [nodes]
    demand: Rows  # [nodes]; a node of the core also gets its share of the trees and chains

    flow: Rows  # [chains] where it is linearised
    drop: Rows  # [chains] the head at its start less that at its end, when it was
    conductance: Rows  # [branches] the line is flow = intercept + conductance × drop
    intercept: Rows
    new_flow: Rows  # [branches] after the last solve
    next_conductance: Rows  # [switches] the line of a pump or valve for the next solve
    next_intercept: Rows
    bend: Rows  # [chains] times the step squared, it bounds how far the loss leaves its tangent
    tilt: Rows  # [chains] how far the line's slope is from the tangent's

    matrix: Rows  # [entries] conductances: to fixed heads, then below the diagonal
    upper: Rows  # [entries] above the diagonal, if the matrix is unsymmetric
    inflow: Rows  # [core] the right-hand side
    pivot: Rows  # [switches] of the node that it fixes
    pinned_flow: Rows  # [switches] what an active PRV or PSV passes to fix it; else 0

    outflow: Rows  # [outflows], as are the next five
    outflow_scale: Rows
    outflow_conductance: Rows
    outflow_intercept: Rows
    next_outflow_conductance: Rows
    next_outflow_intercept: Rows

    link_flow: Rows  # [links + pumps and valves]
    source_inflow: Rows  # [sources]
    own_demand: Rows  # [sensors] before the core gets its shares
    iteration: Rows  # [1] of the present solve
    final: Rows  # [1] 1 once its statuses may change no more
    fed: Rows  # [zones] 1 or 0
    change: Rows  # [CHANGE_ROWS] see `inputs`
    flag: Rows  # [2] for passing a mask to code that takes one lane at a time

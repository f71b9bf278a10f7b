"""The columns that describe each pipe and node of a design, and its bill of quantities."""

from collections.abc import Callable, Sequence

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.limits import GRADIENT
from hydraulics.solvers.families import family_of
from sweep.designing.bill import BillLine, bill_of_quantities
from sweep.reporting.design.columns import Column, decimals_for, filled
from sweep.reporting.design.solved import SolvedDesign

_WORK = {"new": "Lay", "duplicate": "Duplicate", "clean": "Clean"}


def pipe_columns(solved: SolvedDesign) -> dict[str, Column]:
    """For every pipe, what does not depend on the load case, by the column's name."""
    network, units, problem = solved.network, solved.network.units, solved.problem
    pipes, options = range(network.pipe_count), solved.options
    groups = {p: each.name for each in problem.decisions if each.pipes[1:] for p in each.pipes}
    columns = [
        Column("Pipe", network.pipe_ids),
        Column("From", [network.node_ids[network.start[pipe]] for pipe in pipes]),
        Column("To", [network.node_ids[network.end[pipe]] for pipe in pipes]),
        Column("Group", [groups.get(pipe, "") for pipe in pipes]),
        Column("Option", [options[pipe].label if pipe in options else "" for pipe in pipes]),
        Column("Change", [change * (solved.design is not None) for change in solved.changes]),
        _diameters("Present diameter", solved.present_diameter, solved),
        _diameters("Diameter", solved.diameter, solved),
        _diameters("Duplicate diameter", solved.duplicate_diameter, solved),
        Column("Material", [options[pipe].material if pipe in options else "" for pipe in pipes]),
        _exact(Column.measured("Roughness", solved.roughness, units.roughness), 4),
        Column.measured("Length", network.length, units.head, 0, summed=True),
        Column.measured("Unit cost", solved.unit_cost, units.cost),
        _costs(solved, network.length * solved.unit_cost),
    ]
    return {column.name: column for column in columns}


def pipe_results(solved: SolvedDesign, loads: Sequence[int]) -> list[Column]:
    """For every pipe, its greatest velocity in these load cases, and its flow there."""
    evaluation, units = solved.evaluation, solved.network.units
    velocity, case = _worst(evaluation.velocity, loads, -1)
    flow = Column.measured("Flow", evaluation.flow[case, np.arange(len(case))], units.flow)
    beside, name = _worst(evaluation.duplicate_velocity, loads, -1)[0], "Velocity"
    if several_moments(solved, loads):
        name = "Greatest velocity"
    columns = [
        Column.measured(name, velocity, units.velocity),
        flow.to_digits(4),
        _cases(solved, loads, case, velocity, lambda load, _: solved.problem.loads[load].name),
        Column.measured("Duplicate velocity", beside, units.velocity),
        *_gradients(solved, loads),
    ]
    return [columns[0], *filled(columns[1:])]


def node_columns(solved: SolvedDesign) -> list[Column]:
    """For every node. A reservoir's elevation is its head, and a tank's is its bottom."""
    return [Column.measured("Elevation", solved.network.elevation, solved.network.units.head)]


def junction_results(solved: SolvedDesign, loads: Sequence[int]) -> list[Column]:
    """For every junction, its least pressure in these load cases, and its margin to the limits."""
    evaluation, units, heads = solved.evaluation, solved.network.units, solved.checked[0]
    pressure, case = _worst(evaluation.pressure, loads, 1)
    name = "Least pressure" if several_moments(solved, loads) else "Pressure"
    margin = heads.slack[list(loads)].min(axis=0)
    columns = [
        Column.measured(name, pressure, units.pressure),
        Column.measured("Head", evaluation.head[case, np.arange(len(case))], units.head),
        _cases(solved, loads, case, pressure, evaluation.case_name),
        Column.measured("Margin", margin, heads.measure, 3),
        _fire_flows(solved, loads),
    ]
    return [columns[0], *filled(columns[1:])]


def bill_lines(solved: SolvedDesign) -> list[BillLine]:
    """Without the pipes to which nothing is done."""
    return [line for line in bill_of_quantities(solved.problem, solved.design) if line.diameter]


def bill_columns(solved: SolvedDesign) -> list[Column]:
    lines, units = bill_lines(solved), solved.network.units
    work = [_WORK[line.option.action] * (solved.design is not None) for line in lines]
    # A catalogue may be in other units than the network, and its sizes are what is ordered.
    listed = [
        line.option.size_label * (line.option.unit != units.diameter.bare)
        if line.option.new_diameter
        else ""
        for line in lines
    ]
    columns = [
        Column("Work", work),
        _diameters("Diameter", np.array([line.diameter for line in lines]), solved),
        Column("Catalogue size", listed),
        Column("Material", [line.option.material for line in lines]),
        Column("Pipes", [len(line.pipes) for line in lines], decimals=0, summed=True),
        Column.measured("Length", [line.length for line in lines], units.head, 0, summed=True),
        Column.measured("Unit cost", [line.option.unit_cost for line in lines], units.cost),
        _costs(solved, np.array([line.cost for line in lines])),
    ]
    return filled(columns) if lines else columns


def _costs(solved: SolvedDesign, costs: Floats) -> Column:
    decimals = 0 if (solved.evaluation.cost or 0) >= 1000 else 2
    return Column("Cost", costs.tolist(), decimals=decimals, summed=True)


def _diameters(name: str, values: Floats, solved: SolvedDesign) -> Column:
    return _exact(Column.measured(name, values, solved.network.units.diameter), 2)


def _exact(column: Column, most: int) -> Column:
    return column._replace(decimals=decimals_for(column.values, most))


def _worst(values: Floats, loads: Sequence[int], sign: int) -> tuple[Floats, Ints]:
    """Of [loads, elements], each element's least (sign 1) or greatest, and the case that has it."""
    cases = np.array(loads)
    case = cases[np.nan_to_num(sign * values[cases], nan=np.inf).argmin(axis=0)]
    return values[case, np.arange(len(case))], case


def _cases(
    solved: SolvedDesign,
    loads: Sequence[int],
    case: Ints,
    values: Floats,
    name: Callable[[int, int], str],
) -> Column:
    """The case that gives each element's value, where there is a choice."""
    named = np.isfinite(values) & (len(loads) > 1 or loads[0] in solved.evaluation.families)
    return Column(
        "Load case",
        [name(at, each) if named[each] else "" for each, at in enumerate(case.tolist())],
    )


def _gradients(solved: SolvedDesign, loads: Sequence[int]) -> list[Column]:
    """Only where a limit is set on them."""
    pipes, found = solved.network.pipe_count, [e for e in solved.checked if e.quantity == GRADIENT]
    name = "Greatest gradient" if several_moments(solved, loads) else "Gradient"
    return [
        Column.measured(name, _worst(each.greatest[:, :pipes], loads, -1)[0], each.measure)
        for each in found
    ]


def _fire_flows(solved: SolvedDesign, loads: Sequence[int]) -> Column:
    flows = np.full(solved.network.junction_count, np.nan)
    for load in set(loads) & solved.fire_flows.keys():
        np.fmin.at(flows, family_of(solved.problem, load).element, solved.fire_flows[load].flow)
    return Column.measured("Available fire flow", flows, solved.network.units.flow).to_digits(4)


def several_moments(solved: SolvedDesign, loads: Sequence[int]) -> bool:
    first = solved.problem.loads[loads[0]]
    return len(loads) > 1 or bool(first.duration_s or first.family)

"""A network as text that the EPANET toolkit opens, whatever file it was read from.

Nodes, links, curves and patterns are named by their index, and nothing but hydraulics is left.
Pressures are in psi or in m, as the flow units have it, at a specific gravity of 1.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.equipment import NO_PATTERN, Curve, Equipment, Pump, Tank, Valve
from hydraulics.files.inp.conversion import Factors, converted
from hydraulics.files.inp.scales import Scales, toolkit_scales
from hydraulics.files.inp.toolkit_controls import (
    Words,
    control_row,
    link_name,
    node_name,
    rule_rows,
    whole_second,
)
from hydraulics.network import Network, Schedule

Rows = dict[str, list[Words]]

WATER_VISCOSITY = 1.1e-5 * 0.3048**2  # m²/s
# A tank of this diameter keeps its level to the last bit.
_BOUNDLESS = 1e15


def toolkit_factors(network: Network) -> Factors:
    """From the units of the text to SI."""
    pressure = network.units.pressure.to_si(1.0)
    return Factors.to_si(toolkit_scales(network.flow_units, network.formula)[1], pressure, pressure)


def toolkit_text(
    network: Network,
    schedule: Schedule | None = None,
    duration_s: int = 0,
    *,
    hold_tanks: bool = False,
    kilowatt: float = 1.0,
) -> str:
    """The network with its equipment, controls and rules.

    Args:
        network: The network.
        schedule: The demands and reservoir heads through time. By default, those of time zero stay.
        duration_s: How long to simulate.
        hold_tanks: Whether tanks keep their initial level.
        kilowatt: The number to write for one kW of a pump's power, in a file with SI units.
    """
    by = toolkit_factors(network).inverse()
    by = by._replace(power=by.power * (1.0 if network.us_units else kilowatt))
    equipment = converted(network.equipment, by, network.junction_count)
    rows: Rows = defaultdict(list)
    rows["OPTIONS"] = [_viscosity(network), *_options(equipment)]
    rows["TIMES"] = _times(network, duration_s)
    for tank in equipment.tanks:
        shape = _shape(rows, tank) if not hold_tanks else (_BOUNDLESS, 0, "*")
        rows["TANKS"].append(tank_row(tank, network.elevation[tank.node] * by.length, shape))
    for pump in equipment.pumps:
        add_pump(rows, network, pump, ("head_curve", "power", "speed", "speed_pattern"))
    for valve in equipment.valves:
        add_valve(rows, network, valve)
    rows["EMITTERS"] = [(node_name(each.junction), each.coefficient) for each in equipment.emitters]
    rows["LEAKAGE"] = [(link_name(e.pipe), e.area, e.expansion) for e in equipment.leaks]
    rows["STATUS"] = [(link_name(action.link), action.state) for action in equipment.statuses]
    rows["CONTROLS"] = [control_row(each, whole_second(each.value)) for each in equipment.controls]
    rows["RULES"] = [row for i, rule in enumerate(equipment.rules) for row in rule_rows(i, rule)]
    rows["ENERGY"] = _energy(rows, equipment)
    return assembled(network, rows, equipment.check_valves, schedule)


def assembled(
    network: Network,
    sections: Mapping[str, list[Words]],
    check_valves: Collection[int],
    schedule: Schedule | None = None,
) -> str:
    """The text of the junctions, reservoirs and pipes, then of `sections`."""
    units, scales = toolkit_scales(network.flow_units, network.formula)
    rest: Rows = defaultdict(list, {name: list(rows) for name, rows in sections.items()})
    tanks = rest.pop("TANKS", [])
    junctions, sources = _nodes(network, scales, schedule, rest)
    taken = {row[0] for row in tanks}
    # A row can only name what stands above it.
    ordered: dict[str, Sequence[Words]] = {
        "OPTIONS": [("UNITS", units), ("HEADLOSS", network.formula), *rest.pop("OPTIONS")],
        "JUNCTIONS": junctions,
        "RESERVOIRS": [row for row in sources if row[0] not in taken],
        "TANKS": tanks,
        "PIPES": _pipes(network, scales, set(check_valves)),
        **rest,
        "REPORT": [("STATUS", "NO"), ("SUMMARY", "NO"), ("MESSAGES", "NO")],
    }
    return "".join(
        f"[{name}]\n" + "".join(f"{' '.join(map(spelt, row))}\n" for row in rows)
        for name, rows in ordered.items()
        if rows
    )


def spelt(word: str | float) -> str:
    """A number has no decimal point (125e-1), because EPANET would want the locale's."""
    if isinstance(word, str):
        return word
    digits, _, exponent = f"{word:.15g}".partition("e")
    whole, _, fraction = digits.partition(".")
    power = int(exponent or 0) - len(fraction)
    return f"{int(whole + fraction)}e{power}" if power else whole + fraction


def tank_row(tank: Tank, bottom: float, shape: Words) -> Words:
    levels = tank.initial_level, tank.min_level, tank.max_level
    return node_name(tank.node), bottom, *levels, *shape, "YES" if tank.overflows else "NO"


def add_pump(rows: Rows, network: Network, pump: Pump, fields: Sequence[str]) -> None:
    words = _ends(network, pump.link)
    for field in fields:
        if field == "head_curve" and pump.head_curve:
            words += ["HEAD", _curve(rows, f"c{pump.link}", pump.head_curve)]
        elif field == "speed_pattern" and pump.speed_pattern != NO_PATTERN:
            factors = network.schedule.patterns[pump.speed_pattern]
            words += ["PATTERN", _pattern(rows, f"p{pump.link}", factors)]
        elif field == "speed" or (field == "power" and pump.power):
            words += [field.upper(), getattr(pump, field)]
    rows["PUMPS"].append(words)


def add_valve(rows: Rows, network: Network, valve: Valve) -> None:
    curve = [_curve(rows, f"c{valve.link}", valve.curve)] if valve.curve else []
    setting = curve.pop() if valve.kind == "GPV" else valve.setting
    sizes = valve.diameter, valve.kind, setting, valve.minor_loss
    rows["VALVES"].append((*_ends(network, valve.link), *sizes, *curve))


def demand_model(equipment: Equipment) -> list[Words]:
    if not (model := equipment.pressure_driven):
        return []
    return [
        ("DEMAND MODEL", "PDA"),
        ("MINIMUM PRESSURE", model.minimum),
        # EPANET wants a gap of 0.1, and must not find it short by a rounding error.
        ("REQUIRED PRESSURE", max(model.required, model.minimum + 0.1) * (1 + 1e-12)),
        ("PRESSURE EXPONENT", model.exponent),
    ]


def _nodes(
    network: Network, scales: Scales, schedule: Schedule | None, rows: Rows
) -> tuple[list[Words], list[Words]]:
    """The rows of the junctions and of the sources. A schedule's patterns are added to `rows`."""
    count, names = network.junction_count, list(map(node_name, range(len(network.node_ids))))
    elevations = (network.elevation[:count] / scales.length).tolist()
    if schedule is None:
        demands = (network.demands_at(0) / scales.flow).tolist()
        heads = (network.source_heads_at(0) / scales.length).tolist()
        junctions = zip(names, elevations, demands, strict=False)
        return list(junctions), list(zip(names[count:], heads, strict=True))

    used = {*schedule.demand_pattern.tolist(), *schedule.source_pattern.tolist()} - {NO_PATTERN}
    named = {i: [_pattern(rows, f"f{i}", schedule.patterns[i])] for i in sorted(used)}
    for node, base, pattern in zip(
        schedule.demand_junction, schedule.demand_base, schedule.demand_pattern, strict=True
    ):
        rows["DEMANDS"].append((names[node], base / scales.flow, *named.get(pattern, ())))
    sources = zip(names[count:], schedule.source_head, schedule.source_pattern, strict=True)
    return list(zip(names, elevations, strict=False)), [
        (name, head / scales.length, *named.get(pattern, ())) for name, head, pattern in sources
    ]


def _pipes(network: Network, scales: Scales, check_valves: set[int]) -> list[Words]:
    pipes = zip(
        map(link_name, range(network.pipe_count)),
        map(node_name, network.start.tolist()),
        map(node_name, network.end.tolist()),
        (network.length / scales.length).tolist(),
        (network.diameter / scales.diameter).tolist(),
        (network.roughness / scales.roughness).tolist(),
        network.minor_loss.tolist(),
        (
            "CV" if pipe in check_valves else "CLOSED" if closed else "OPEN"
            for pipe, closed in enumerate(network.closed)
        ),
        strict=False,
    )
    return list(pipes)


def _viscosity(network: Network) -> Words:
    """A value up to 1e-3 is the viscosity itself, and a greater one is relative to water's."""
    own = network.viscosity * np.square(toolkit_factors(network).inverse().length)
    return "VISCOSITY", own if own <= 1e-3 else network.viscosity / WATER_VISCOSITY


def _options(equipment: Equipment) -> list[Words]:
    barred = equipment.emitters and not equipment.emitter_backflow
    return [
        ("UNBALANCED", "CONTINUE"),  # so that a step can be tried again
        ("EMITTER EXPONENT", equipment.emitter_exponent),
        *([("BACKFLOW ALLOWED", "NO")] if barred else []),
        *equipment.status_checks,
        *demand_model(equipment),
    ]


def _times(network: Network, duration_s: int) -> list[Words]:
    times = network.equipment.times
    seconds = {
        "DURATION": duration_s,
        "HYDRAULIC TIMESTEP": times.hydraulic_step_s,
        "PATTERN TIMESTEP": network.schedule.step_s,
        "PATTERN START": network.schedule.start_s,
        "REPORT TIMESTEP": times.report_step_s,
        "RULE TIMESTEP": times.rule_step_s,
        "START CLOCKTIME": times.clock_start_s,
    }
    return [(name, value, "SEC") for name, value in seconds.items()]


def _shape(rows: Rows, tank: Tank) -> Words:
    curve = _curve(rows, f"v{tank.node}", tank.volume_curve) if tank.volume_curve else "*"
    return tank.diameter, 0, curve


def _energy(rows: Rows, equipment: Equipment) -> list[Words]:
    found: list[Words] = [("GLOBAL EFFICIENCY", equipment.energy.efficiency)]
    for pump in equipment.pumps:
        if pump.efficiency_curve:
            curve = _curve(rows, f"e{pump.link}", pump.efficiency_curve)
            found.append(("PUMP", link_name(pump.link), "EFFICIENCY", curve))
    return found


def _ends(network: Network, link: int) -> list[str | float]:
    return [link_name(link), node_name(network.start[link]), node_name(network.end[link])]


def _curve(rows: Rows, name: str, curve: Curve) -> str:
    rows["CURVES"] += [(name, x, y) for x, y in curve]
    return name


def _pattern(rows: Rows, name: str, factors: Floats) -> str:
    rows["PATTERNS"] += [(name, factor) for factor in factors.tolist()]
    return name

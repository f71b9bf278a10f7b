"""The text that stands for a network's equipment in a problem's fingerprint.

Stored runs are found by that fingerprint, so for a file that means what it meant in format 1 the
text must never change, to the last digit. It is therefore made from the file's own numbers.
"""

from collections import defaultdict
from collections.abc import Sequence

from hydraulics.controls import DAY_S
from hydraulics.equipment import Equipment
from hydraulics.files.inp import toolkit_text as text
from hydraulics.files.inp.conversion import Factors, converted
from hydraulics.files.inp.options import Options
from hydraulics.files.inp.scales import scales_of, toolkit_scales
from hydraulics.network import Network


def device_text(
    network: Network,
    as_written: Equipment,
    options: Options,
    pump_keywords: Sequence[Sequence[str]],
    bottoms: Sequence[float],
) -> str:
    """`as_written` and the tanks' `bottoms` are in the file's units. Plain pipes give no text."""
    if not network.devices:
        return ""
    units = network.flow_units, network.formula
    scales, (unit, emitter_unit) = toolkit_scales(*units)[1], options.pressure_units_of_2_2
    flow = scales_of(*units).flow / scales.flow
    by = Factors(flow, 1.0, 1.0, 1.0, unit / emitter_unit, 1.0, 1.0)
    equipment = converted(as_written, by, network.junction_count)

    rows: text.Rows = defaultdict(list)
    for tank, bottom in zip(equipment.tanks, bottoms, strict=True):
        rows["TANKS"].append(text.tank_row(tank, bottom, (10, 0, "*")))
    for pump, keywords in zip(equipment.pumps, pump_keywords, strict=True):
        text.add_pump(rows, network, pump, keywords)
    for valve in equipment.valves:
        text.add_valve(rows, network, valve)
    rows["EMITTERS"] = [(text.node_name(e.junction), e.coefficient) for e in equipment.emitters]
    rows["STATUS"] = [(text.link_name(each.link), each.state) for each in equipment.statuses]
    for control in equipment.controls:
        since_start = (control.value - equipment.times.clock_start_s) % DAY_S
        time = since_start if control.trigger == "CLOCKTIME" else control.value
        rows["CONTROLS"].append(text.control_row(control, time))
    rows["OPTIONS"] = [
        ("VISCOSITY", min(network.viscosity / scales.length**2, 1e-3)),
        ("SPECIFIC GRAVITY", unit / options.usual_pressure_in_a_foot),
        ("EMITTER EXPONENT", equipment.emitter_exponent),
        *equipment.status_checks,
        *text.demand_model(equipment),
    ]
    rows["TIMES"] = [
        ("PATTERN TIMESTEP", network.schedule.step_s, "SEC"),
        ("PATTERN START", network.schedule.start_s, "SEC"),
    ]
    rows["SINCE"] = _since_format_1(network, equipment, options)
    return text.assembled(network, rows, equipment.check_valves)


def _since_format_1(network: Network, equipment: Equipment, options: Options) -> list[text.Words]:
    """What format 1 refused, or read otherwise, where the network has it."""
    rows: list[text.Words] = [("LEAK", e.pipe, e.area, e.expansion) for e in equipment.leaks]
    if equipment.emitters and not equipment.emitter_backflow:
        rows.append(("NO BACKFLOW",))
    units = options.pressure_in_a_foot, options.emitter_pressure_in_a_foot
    used = network.states_pressures, bool(equipment.emitters)
    for now, before, is_used in zip(units, options.pressure_units_of_2_2, used, strict=True):
        if is_used and now != before:
            rows.append(("PRESSURE UNIT", now))
    return rows

"""What `check` says will be solved: each load case, family and period, and the price of energy."""

import numpy as np

from hydraulics.network import Network
from hydraulics.problem import LoadCase, Problem
from hydraulics.wording import clock, count, named, shortened, some


def load_lines(problem: Problem) -> list[str]:
    cases = [f"  {load.name}: {load_text(problem.network, load)}" for load in problem.loads]
    lines = [f"Load cases: {problem.first_cases[-1]:,}", *shortened(cases)]
    if excused := [f"  {name}: {some(ids)}" for name, ids in cut_off_junctions(problem).items()]:
        lines += ["Junctions that an outage cuts off, and so excuses:", *shortened(excused)]
    if problem.replay:
        hours = problem.replay.duration_s / 3600
        lines.append(f"Replay: a design is also run through {hours:g} hours, outside the verdict")
    if energy := problem.energy:
        prices = some([f"{price:g}" for price in sorted(set(energy.price))])
        varies = " times its pattern" * (max(energy.pattern) >= 0)
        lines.append(
            f"Energy: as in {problem.loads[energy.load].name!r} every day for {energy.years:g} "
            f"years, at {prices} a kWh{varies}, discounted at {100 * energy.discount_rate:g}%"
        )
    return lines


def load_text(network: Network, load: LoadCase) -> str:
    return "".join(part(network, load) for part in (_family, _simulated, _levels))


def cut_off_junctions(problem: Problem) -> dict[str, list[str]]:
    """The junctions that each outage cuts off, for those that cut off any."""
    found, ids = {}, np.array(problem.network.junction_ids, dtype=object)
    for index, load in enumerate(problem.loads):
        for case in range(len(load.family)) if load.family and load.family.kind == "outage" else ():
            if (junctions := load.family.cut_off(np.array([case]))[0]).any():  # type: ignore[union-attr]
                found[problem.case_name(index, case)] = ids[junctions].tolist()
    return found


def _family(network: Network, load: LoadCase) -> str:
    if not (family := load.family):
        return ""
    if family.kind == "outage":
        return (
            f"an outage of {named(network.link_ids, family.element, 'link')}, one at a time, with "
        )
    flow = network.units.flow.show(family.flow[0], ",.6g")
    return (
        f"{flow} more at {named(network.node_ids, family.element, 'junction')}, one at a time, on "
    )


def _levels(network: Network, load: LoadCase) -> str:
    heads = np.append(np.zeros(network.junction_count), load.source_head) - network.elevation
    moved = [
        f"{network.node_ids[tank.node]} at {network.units.head.show(round(heads[tank.node], 5))}"
        for tank in network.equipment.tanks
        if abs(heads[tank.node] - tank.initial_level) > 1e-9
    ]
    return f"; tank {some(moved)}" if moved else ""


def _simulated(network: Network, load: LoadCase) -> str:
    flow, equipment = network.units.flow, network.equipment
    if not load.duration_s or load.schedule is None:
        text = f"a demand of {flow.show(load.demand.sum(), ',.6g')} at hour {clock(load.time_s)}"
        if not (load.time_s and (equipment.controls or equipment.rules)):
            return text
        held = ", but tanks keep their level" * bool(equipment.tanks)
        return f"{text}; the controls and rules have acted up to then{held}"
    kinds = {"tank": equipment.tanks, "control": equipment.controls, "rule": equipment.rules}
    parts = [count(len(each), noun) for noun, each in kinds.items() if each]
    totals = load.schedule.total_demands(load.duration_s)
    return (
        f"{load.duration_s / 3600:g} hours from time zero in steps of at most "
        f"{equipment.times.hydraulic_step_s / 60:g} min, with a demand of "
        f"{flow.from_si(totals.min()):,.6g} to {flow.show(totals.max(), ',.6g')}"
        + (f"; it follows {', '.join(parts)}" if parts else "")
    )

"""Why a design fails, in words: no solution, a pump or valve at fault, or a limit in a period."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.limits import FINAL_LEVEL, HEAD, LEAST_LEVEL, Quantity
from hydraulics.network import Network
from hydraulics.periods import EMPTY_WITHIN
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.tracing import Failure, LinkFault, Trace
from hydraulics.wording import clock, named, shown_as, some

_STATES = {
    "cannot lift": "is shut, since it cannot deliver the head",
    "beyond curve": "runs beyond the end of its curve",
    "short of flow": "cannot deliver its flow",
    "fully open": "is fully open and holds no pressure",
    "closed": "is closed",
    "throttling": "passes too little at its setting",
    "switching": "keeps changing its state",
}


def failure_text(network: Network, failure: Failure | None) -> str:
    if failure is None:
        return "the solver did not converge"
    when = "" if failure.time_s is None else f"at hour {clock(failure.time_s)} "
    links = some([link_text(network, fault) for fault in failure.links], 3)
    if failure.cause == "too many steps":
        return f"{when}the controls and rules have switched so often that they never settle"
    if failure.cause == "unsupplied":
        junctions = named(network.junction_ids, failure.junctions, "junction")
        return f"{when}the demand at {junctions} cannot be supplied{links and f' ({links})'}"
    controlled = {control.action.link for control in network.pressure_controls}
    if any(fault.link in controlled for fault in failure.links):
        return f"{when}the controls on pressure never settle ({links})"
    return f"{when}EPANET did not converge{links and f' ({links})'}"


def link_text(network: Network, fault: LinkFault) -> str:
    link, equipment = fault.link, network.equipment
    if fault.state == "shut by a tank":
        ends = network.start[link], network.end[link]
        if tanks := [network.node_ids[tank.node] for tank in equipment.tanks if tank.node in ends]:
            return f"the tank {' or '.join(tanks)} is empty"
    kinds = {pump.link: "pump" for pump in equipment.pumps}
    kinds |= {valve.link: "valve" for valve in equipment.valves}
    kinds |= dict.fromkeys(equipment.check_valves, "check valve")
    state = _STATES.get(fault.state, _STATES["closed"])
    return f"the {kinds.get(link, 'pipe')} {network.link_ids[link]} {state}"


def emptied_tanks(network: Network, trace: Trace) -> dict[int, int]:
    """The time at which each tank that runs empty in a period first does so, the earliest first."""
    assert trace.tanks is not None
    least = np.array([tank.min_level for tank in network.equipment.tanks])
    steps, tanks = np.nonzero(trace.tanks.level[1:] <= least + EMPTY_WITHIN)
    found: dict[int, int] = {}
    for step, tank in zip(steps.tolist(), tanks.tolist(), strict=True):
        found.setdefault(tank, int(trace.tanks.time_s[step + 1]))
    return found


def period_faults(problem: Problem, load: int, design: Ints, trace: Trace) -> list[str]:
    """What fails in a period, with when and where: the worst miss of each kind of limit."""
    network, reserve = problem.network, problem.limits[LEAST_LEVEL].in_load(load)[0]
    emptied = {t: at for t, at in emptied_tanks(network, trace).items() if reserve[t] > -np.inf}
    ends = [f"tank {network.tank_ids[t]} runs empty at hour {clock(emptied[t])}" for t in emptied]
    found = [some(ends, 3)] if ends else []
    if trace.failure and trace.tanks and len(trace.tanks.time_s) == 1:
        return [failure_text(network, trace.failure)]
    said = set()
    for quantity, low, high in trace.solution.measured(problem, problem.sizing(design[None])):
        is_told = quantity in said or (quantity == LEAST_LEVEL and emptied)
        if is_told or not problem.limits[quantity].kinds:
            continue
        # These are met at some step or at the last, which a period that failed may not reach.
        lower_counts = not trace.failure or quantity in (HEAD, LEAST_LEVEL)
        for text in _misses(problem, load, trace, quantity, (low[0, 0], high[0, 0]), lower_counts):
            found.append(text)
            said.add(quantity)
    return found + ([failure_text(network, trace.failure)] if trace.failure else [])


def _misses(
    problem: Problem,
    load: int,
    trace: Trace,
    quantity: Quantity,
    values: tuple[Floats, Floats],
    lower_counts: bool,
) -> Iterator[str]:
    network = problem.network
    measure, datum = shown_as(network, quantity, problem.loads[load].stated_as_heads)
    for side, bounds in enumerate(problem.limits[quantity].in_load(load)):
        excess = np.nan_to_num((values[side] - bounds) * (1 if side else -1), nan=-1.0)
        if excess.max(initial=0) > 0 and (side or lower_counts):
            at = int(excess.argmax())
            value, bound = ((each - datum)[at] for each in (values[side], bounds))
            place = f"{quantity.element} {getattr(network, f'{quantity.element}_ids')[at]}"
            yield (
                f"the {measure.name} {'at' if quantity == HEAD else 'in'} {place} is "
                f"{measure.show(value, '.2f')}{_when(trace, quantity, side, at)}, and must "
                f"be at {'most' if side else 'least'} {measure.show(round(bound, 6))}"
            )


def _when(trace: Trace, quantity: Quantity, side: int, element: int) -> str:
    time_s = time_of(trace, quantity, side, element)
    return "" if quantity == FINAL_LEVEL else f" at hour {clock(time_s)}"


def time_of(trace: Trace, quantity: Quantity, side: int, element: int) -> int:
    """When in a period an element has the value that meets its lower (0) or upper (1) bound."""
    assert trace.tanks and trace.head_time_s is not None and trace.flow_time_s is not None
    if quantity == FINAL_LEVEL:
        return int(trace.tanks.time_s[-1])
    if quantity == LEAST_LEVEL:
        return int(trace.tanks.time_s[1 + trace.tanks.level[1:, element].argmin()])
    return int((trace.head_time_s[side] if quantity == HEAD else trace.flow_time_s)[element])

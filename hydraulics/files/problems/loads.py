"""From a problem file's [[loads]] and [limits] to load cases."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.controls import DAY_S
from hydraulics.errors import InputError
from hydraulics.files.names import Names
from hydraulics.files.problems import families, periods
from hydraulics.files.problems.limits import TANK_KEYS, Layer, read_layer, resolve
from hydraulics.files.problems.schema import Limits, Load, ProblemFile
from hydraulics.files.quantities import quantity
from hydraulics.network import Network
from hydraulics.problem import LoadCase
from hydraulics.wording import clock

# Load cases times junctions and pipes.
MOST_LOADED = 10_000_000
_LONGEST_REPLAY_S = 7 * DAY_S
_NEEDS_A_PERIOD = (
    "tank_reserve and tank_drawdown limit only a load case that has a duration. Give it one."
)
_NEEDS_AN_ORDINARY_CASE = (
    "min_velocity is not checked in a fire or an outage. State it for a load case that is neither."
)


class Loads(NamedTuple):
    cases: tuple[LoadCase, ...]
    replay: LoadCase | None
    warnings: list[str]


def build_loads(settings: ProblemFile, network: Network, where: str) -> Loads:
    if len(settings.loads) * (network.junction_count + network.pipe_count) > MOST_LOADED:
        raise InputError(
            f"{where}: load cases times junctions and pipes are more than the limit of "
            f"{MOST_LOADED:,}. Keep the load cases that govern the design."
        )
    shared = read_layer(settings.limits, network, f"{where}: limits")
    cases: dict[str, LoadCase] = {}
    warnings = _layer_warnings(shared, network, where)
    for number, load in enumerate(settings.loads, start=1):
        place = f"{where}: loads[{number}]"
        name = load.name or default_name(load)
        is_first_family = (load.fire or load.outage) and name not in cases
        if not (load.name or is_first_family or len(settings.loads) == 1):
            name = f"load {number}"
        if name in cases:
            raise InputError(f"{place}: another load case is named {name!r}. Rename one.")
        own = read_layer(load.limits, network, f"{place}.limits")
        cases[name] = _load_case(name, load, (shared, own), network, place)
        _require_ordered_bounds(cases[name], network, place if len(settings.loads) > 1 else where)
        warnings += _layer_warnings(own, network, where)
        if own.has(*TANK_KEYS) and load.duration is None:
            warnings.append(f"{place}: {_NEEDS_A_PERIOD}")
        if own.has("min_velocity") and cases[name].family:
            warnings.append(f"{place}: {_NEEDS_AN_ORDINARY_CASE}")
    loads, replay = tuple(cases.values()), None
    if shared.has("min_velocity") and all(load.family for load in loads):
        warnings.append(f"{where}: {_NEEDS_AN_ORDINARY_CASE}")
    if not any(load.duration_s for load in loads):
        replay = _replay(shared, network, where, warnings)
        warnings += [f"{where}: {_NEEDS_A_PERIOD}"] * shared.has(*TANK_KEYS)
    return _under_pressure_driven_demand(Loads(loads, replay, warnings), network, where)


def _layer_warnings(layer: Layer, network: Network, where: str) -> list[str]:
    gravity = network.equipment.specific_gravity
    if gravity == 1 or not layer.in_force_units:
        return [*layer.warnings]
    return [
        *layer.warnings,
        f"{where}: the network's specific gravity is {gravity:g}, but pressures in psi, kPa or bar "
        f"are turned into head as for water, so EPANET will show {gravity:g} times as much. To "
        "avoid doubt, give the limits in m or ft.",
    ]


def _under_pressure_driven_demand(found: Loads, network: Network, where: str) -> Loads:
    if network.required_pressure is None or not any(load.has_limits for load in found.cases):
        return found
    loads = tuple(_fully_supplied(load, network) for load in found.cases)
    if any((a.min_head != b.min_head).any() for a, b in zip(found.cases, loads, strict=True)):
        found.warnings.append(
            f"{where}: demand is pressure-driven, so a junction gets all of its demand only at "
            f"{network.units.pressure.show(network.required_pressure)}. The minimum was raised "
            "to that wherever there is demand."
        )
    return Loads(loads, found.replay and _fully_supplied(found.replay, network), found.warnings)


def default_name(load: Load) -> str:
    if load.fire or load.outage:
        return "fire" if load.fire else "outage"
    if load.duration is not None:
        return "period"
    if isinstance(load.hour, str):
        return load.hour
    return f"hour {clock(round(load.hour * 3600))}" if load.hour else "time zero"


def _replay(shared: Layer, network: Network, where: str, warnings: list[str]) -> LoadCase | None:
    """The file's own period, in which the overall limits must hold and no tank may run empty."""
    equipment = network.equipment
    if not (equipment.tanks or equipment.times.duration_s):
        return None
    duration_s = min(equipment.times.duration_s or DAY_S, _LONGEST_REPLAY_S)
    if obstacle := periods.obstacle(network, duration_s):
        warnings.append(f"{where}: designs are not replayed through the day, because {obstacle}")
        return None
    layers = shared, read_layer(Limits(), network, where)
    case, limits = _moment("replay", Load(), layers, network, where)
    floor = np.array([tank.min_level for tank in equipment.tanks])
    return replace(
        case,
        duration_s=duration_s,
        schedule=network.schedule,
        min_level=floor + np.maximum(limits["tank_reserve"], 0.0),
    )


def _fully_supplied(load: LoadCase, network: Network) -> LoadCase:
    """Require the pressure for full demand, or a search would save by delivering less water."""
    needed = network.elevation[: network.junction_count] + (network.required_pressure or 0.0)
    lowest = np.where(load.draws, needed, -np.inf)
    return replace(load, min_head=np.maximum(load.min_head, lowest))


def _load_case(
    name: str, load: Load, layers: tuple[Layer, Layer], network: Network, place: str
) -> LoadCase:
    case, limits = _moment(name, load, layers, network, place)
    schedule = network.schedule
    if load.tank_levels is not None:
        levels = families.source_heads(load.tank_levels, case.source_head, network, place)
        heads = families.source_heads(load.tank_levels, schedule.source_head, network, place)
        case, schedule = replace(case, source_head=levels), replace(schedule, source_head=heads)
    if load.duration is not None:
        if load.hour:
            raise InputError(f"{place}: a period starts at time zero. Remove 'hour' or 'duration'.")
        fixed, extra = (_stated(load, key, network, place) for key in ("demands", "extra_demands"))
        return replace(
            case,
            duration_s=periods.read_duration(load.duration, network, f"{place}.duration"),
            schedule=schedule.changed(load.multiplier, [*fixed], [*fixed.items(), *extra.items()]),
            **periods.tank_bounds(network, limits, schedule.source_head, place),
        )
    depends = bool(case.time_s) and network.history_depends_on_design
    if (depends or network.equipment.rules) and (many := periods.too_long(network, case.time_s)):
        raise InputError(
            f"{place}: the controls and rules are followed up to that hour, and {many}"
        )
    return replace(case, schedule=schedule.changed(load.multiplier)) if depends else case


def _moment(
    name: str, load: Load, layers: tuple[Layer, Layer], network: Network, place: str
) -> tuple[LoadCase, dict[str, Floats]]:
    """The load case at its hour alone, and its limits by key."""
    schedule = network.schedule
    time_s = schedule.peak_time() if isinstance(load.hour, str) else round(load.hour * 3600)
    demand = _demand(load, time_s, network, place)
    # A customer whose pattern rests at this hour is still a customer.
    has_demand = demand > 0
    has_demand[schedule.demand_junction[schedule.demand_base > 0]] = True
    limits = resolve(*layers, network, has_demand)
    case = _with_limits(name, time_s, demand, limits, network)
    if load.outage:
        return families.with_outages(case, load.outage, network, place), limits
    if not load.fire:
        return case, limits
    # A hydrant has a demand while it burns, and so loses its exemption.
    at = families.hydrants(load.fire, has_demand, network, place)
    has_demand[at] = True
    burning = _with_limits(name, time_s, demand, resolve(*layers, network, has_demand), network)
    idle = (burning.min_head != case.min_head) | (burning.max_head != case.max_head)
    idle &= np.isinf(case.min_head) & np.isinf(case.max_head)
    return families.with_fires(burning, load.fire, at, idle, network, place), limits


def _with_limits(
    name: str, time_s: int, demand: Floats, limits: dict[str, Floats], network: Network
) -> LoadCase:
    elevation, gradient = network.elevation[: network.junction_count], limits["max_gradient"]
    heads, pressures = (
        np.isfinite([limits[f"min_{kind}"], limits[f"max_{kind}"]]).sum()
        for kind in ("head", "pressure")
    )
    return LoadCase(
        name,
        time_s,
        demand,
        network.source_heads_at(time_s),
        min_head=np.maximum(limits["min_head"], elevation + limits["min_pressure"]),
        max_head=np.minimum(limits["max_head"], elevation + limits["max_pressure"]),
        min_velocity=np.where(network.closed, -np.inf, limits["min_velocity"]),
        max_velocity=limits["max_velocity"],
        stated_as_heads=bool(heads > pressures),
        max_gradient=gradient if np.isfinite(gradient).any() else np.empty(0),
    )


def _demand(load: Load, time_s: int, network: Network, place: str) -> Floats:
    demand = network.demands_at(time_s) * load.multiplier
    for junction, flow in _stated(load, "demands", network, place).items():
        demand[junction] = flow
    for junction, flow in _stated(load, "extra_demands", network, place).items():
        demand[junction] += flow
    return demand


def _stated(load: Load, key: str, network: Network, place: str) -> dict[int, float]:
    """The flows under one key, by junction."""
    junctions, place = Names.of_junctions(network), f"{place}.{key}"
    return {
        junctions.position(name, place): quantity(given, network.units.flow, f"{place}.{name}")
        for name, given in getattr(load, key).items()
    }


def _require_ordered_bounds(load: LoadCase, network: Network, place: str) -> None:
    for kind, ids, crossed in (
        ("pressure or head of junction", network.junction_ids, load.min_head > load.max_head),
        ("velocity of pipe", network.pipe_ids, load.min_velocity > load.max_velocity),
    ):
        if crossed.any():
            raise InputError(
                f"{place}: the minimum {kind} {ids[crossed.argmax()]!r} is above its maximum. "
                "Check both limits and their units."
            )

"""From a problem file's [[loads]] and [limits] to load cases."""

from dataclasses import replace

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.errors import InputError
from hydraulics.files.names import Names
from hydraulics.files.problems.limits import Layer, read_layer, resolve
from hydraulics.files.problems.schema import Load, ProblemFile
from hydraulics.files.quantities import quantity
from hydraulics.network import Network
from hydraulics.problem import LoadCase
from hydraulics.wording import clock

# Load cases times junctions and pipes.
MOST_LOADED = 10_000_000


def build_loads(
    settings: ProblemFile, network: Network, where: str
) -> tuple[tuple[LoadCase, ...], list[str]]:
    """The load cases, and warnings."""
    if len(settings.loads) * (network.junction_count + network.pipe_count) > MOST_LOADED:
        raise InputError(
            f"{where}: load cases times junctions and pipes are more than the limit of "
            f"{MOST_LOADED:,}. Keep the load cases that govern the design."
        )
    shared = read_layer(settings.limits, network, f"{where}: limits")
    cases: dict[str, LoadCase] = {}
    warnings = list(shared.warnings)
    for number, load in enumerate(settings.loads, start=1):
        place = f"{where}: loads[{number}]"
        name = load.name or (_name(load) if len(settings.loads) == 1 else f"load {number}")
        if name in cases:
            raise InputError(f"{place}: another load case is named {name!r}. Rename one.")
        own = read_layer(load.limits, network, f"{place}.limits")
        cases[name] = _load_case(name, load, (shared, own), network, place)
        _require_ordered_bounds(cases[name], network, place if len(settings.loads) > 1 else where)
        warnings += own.warnings
    loads = tuple(cases.values())
    if network.required_pressure is not None and any(load.has_limits for load in loads):
        stated, loads = loads, tuple(_fully_supplied(load, network) for load in loads)
        if any((a.min_head != b.min_head).any() for a, b in zip(stated, loads, strict=True)):
            warnings.append(
                f"{where}: demand is pressure-driven, so a junction gets all of its demand only at "
                f"{network.units.pressure.show(network.required_pressure)}. The minimum was raised "
                "to that wherever there is demand."
            )
    return loads, warnings


def _fully_supplied(load: LoadCase, network: Network) -> LoadCase:
    """Require the pressure for full demand, or a search would save by delivering less water."""
    needed = network.elevation[: network.junction_count] + (network.required_pressure or 0.0)
    lowest = np.where(load.demand > 0, needed, -np.inf)
    return replace(load, min_head=np.maximum(load.min_head, lowest))


def _name(load: Load) -> str:
    if isinstance(load.hour, str):
        return load.hour
    return f"hour {clock(round(load.hour * 3600))}" if load.hour else "time zero"


def _load_case(
    name: str, load: Load, layers: tuple[Layer, Layer], network: Network, place: str
) -> LoadCase:
    schedule = network.schedule
    time_s = schedule.peak_time() if isinstance(load.hour, str) else round(load.hour * 3600)
    demand = _demand(load, time_s, network, place)
    # A customer whose pattern rests at this hour is still a customer.
    has_demand = demand > 0
    has_demand[schedule.demand_junction[schedule.demand_base > 0]] = True
    limits = resolve(*layers, network, has_demand)
    elevation = network.elevation[: network.junction_count]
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
    )


def _demand(load: Load, time_s: int, network: Network, place: str) -> Floats:
    demand = network.demands_at(time_s) * load.multiplier
    junctions = Names.of_junctions(network)
    for key, stated in (("demands", load.demands), ("extra_demands", load.extra_demands)):
        for name, given in stated.items():
            junction = junctions.position(name, f"{place}.{key}")
            flow = quantity(given, network.units.flow, f"{place}.{key}.{name}")
            demand[junction] = flow if key == "demands" else demand[junction] + flow
    return demand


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

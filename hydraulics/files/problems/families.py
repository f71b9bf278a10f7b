"""What `fire`, `outage` and `tank_levels` add to a load case."""

from dataclasses import replace

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.equipment import Tank
from hydraulics.errors import InputError, unknown_name
from hydraulics.files.names import Names
from hydraulics.files.problems.schema import Fire
from hydraulics.files.quantities import quantity, split_number
from hydraulics.loads import Family, LoadCase
from hydraulics.network import Network
from hydraulics.outages import cut_off_ranges

_LEVELS = {"minimum": "min_level", "initial": "initial_level", "maximum": "max_level"}
_OTHER_WORDS = {
    **dict.fromkeys(("min", "empty", "low", "lowest"), "minimum"),
    **dict.fromkeys(("max", "full", "high", "highest"), "maximum"),
}
# A tank that is stated to be at its minimum is this much above it, in m, so that it gives water.
_STILL_SUPPLIES = 1e-6
_ROUND_OFF = 1e-9


def hydrants(fire: Fire, has_demand: Bools, network: Network, place: str) -> Ints:
    """The junctions that get the fire flow in turn, in the order of the network's file."""
    if fire.at is not None:
        return np.sort(Names.of_junctions(network).matching(fire.at, f"{place}.fire.at"))
    if not has_demand.any():
        raise InputError(f"{place}.fire: no junction has a demand. Name the hydrants in 'at'.")
    return np.flatnonzero(has_demand)


def with_fires(
    load: LoadCase, fire: Fire, at: Ints, idle: Bools, network: Network, place: str
) -> LoadCase:
    flow = quantity(fire.flow, network.units.flow, f"{place}.fire.flow")
    if flow <= 0:
        raise InputError(f"{place}.fire.flow: a fire flow must be above zero. Correct it.")
    nothing, rank = np.zeros_like(at), np.zeros(network.junction_count, dtype=np.int64)
    family = Family("fire", at, np.full(len(at), flow), idle, rank, nothing, nothing)
    return _in_an_emergency(load, family)


def with_outages(load: LoadCase, names: list[str], network: Network, place: str) -> LoadCase:
    links = np.sort(Names.of_links(network).matching(names, f"{place}.outage"))
    (rank, first, last), idle = cut_off_ranges(network), np.zeros(network.junction_count, np.bool_)
    family = Family("outage", links, np.zeros(len(links)), idle, rank, first[links], last[links])
    return _in_an_emergency(load, family)


def _in_an_emergency(load: LoadCase, family: Family) -> LoadCase:
    """A minimum velocity keeps pipes clean in everyday use, so it is no limit here."""
    return replace(load, family=family, min_velocity=np.full_like(load.min_velocity, -np.inf))


def source_heads(
    given: str | dict[str, str | float], heads: Floats, network: Network, place: str
) -> Floats:
    """[sources] m: `heads`, with the tanks at the levels that are given."""
    place, heads, names = f"{place}.tank_levels", heads.copy(), Names.of_tanks(network)
    if not names.ids:
        raise InputError(f"{place}: the network has no tank. Remove this key.")
    levels = {"*": given} if isinstance(given, str) else given
    # Patterns come first, so that an ID has the last word.
    for name in sorted(levels, key=names.positions.__contains__):
        where = place if isinstance(given, str) else f"{place}.{name}"
        for at in names.matching([name], where):
            tank = network.equipment.tanks[at]
            level = _level(levels[name], tank, network, where)
            level = min(max(level, tank.min_level + _STILL_SUPPLIES), tank.max_level)
            heads[tank.node - network.junction_count] = network.elevation[tank.node] + level
    return heads


def _level(given: str | float, tank: Tank, network: Network, where: str) -> float:
    """In m above the tank's bottom."""
    head, written = network.units.head, split_number(given)
    if written is None:
        word = str(given).strip().casefold()
        if (word := _OTHER_WORDS.get(word, word)) not in _LEVELS:
            raise InputError(f'{where}: {unknown_name("level", word[:60], _LEVELS)} Or give "2 m".')
        return getattr(tank, _LEVELS[word])
    level = quantity(given, head, where)
    if not tank.min_level - _ROUND_OFF <= level <= tank.max_level + _ROUND_OFF:
        raise InputError(
            f"{where}: {head.show(level)} is outside the range of the tank "
            f"{network.node_ids[tank.node]!r}, which is {head.show(tank.min_level)} to "
            f"{head.show(tank.max_level)} above its bottom. Give a level within it."
        )
    return level

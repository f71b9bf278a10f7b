"""Read [limits] sections, and resolve which statement applies to each element in a load case."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from hydraulics.arrays import Bools, Floats
from hydraulics.errors import InputError
from hydraulics.files.headers import ANY_ID, JUNCTION_ID, PIPE_ID, UNIT, TableSchema, words
from hydraulics.files.names import Names
from hydraulics.files.problems.schema import JunctionLimits, Limits, PipeLimits, Section, TankLimits
from hydraulics.files.quantities import quantity, split_number
from hydraulics.files.tables import Table, read_table
from hydraulics.network import Network
from hydraulics.units import Measure
from hydraulics.wording import some

JUNCTION_KEYS = tuple(JunctionLimits.model_fields)
PIPE_KEYS = tuple(PipeLimits.model_fields)
TANK_KEYS = tuple(TankLimits.model_fields)
_KEYS = JUNCTION_KEYS + PIPE_KEYS + TANK_KEYS
_PRESSURE_KEYS = ("min_pressure", "max_pressure")

_SIDES = {"min": r"min\w*|required|req|lower|lowest|least", "max": r"max\w*|upper|highest"}
_QUANTITIES = {
    "pressure": r"press(ures?)?|p",
    "head": r"head|hgl|grade|h",
    "velocity": r"vel(ocity)?|speed|v",
}
_SCHEMA = TableSchema(
    "table of limits",
    {
        "max_gradient": (
            rf"^(?=.*\b({_SIDES['max']}|allow\w*|limit)\b)"
            r".*\b(gradient|slope|unit head ?loss|(head ?)?loss\b.*\bper)\b",
            r"^maxgradient\b",
        )
    }
    | {
        f"{side}_{name}": (
            rf"^(?!.*\b(loss|drop)\b)(?=.*\b({sides})\b).*\b({spellings})\b",
            rf"^({name[0]}{side}|{side}({spellings}))\b",
        )
        for name, spellings in _QUANTITIES.items()
        for side, sides in _SIDES.items()
    }
    | {"pipe": (PIPE_ID,), "junction": (JUNCTION_ID, ANY_ID), "unit": (UNIT,)},
    (("junction", "pipe"), JUNCTION_KEYS + PIPE_KEYS),
    "junction,min_pressure_m",
)


@dataclass
class Layer:
    """One [limits] section in SI. An infinite value lifts a limit."""

    overall: dict[str, float] = field(default_factory=dict)
    own: dict[str, dict[int, float]] = field(default_factory=dict)  # by junction, pipe or tank
    exempt: list[int] | None = None
    exempt_without_demand: bool | None = None
    in_force_units: bool = False  # whether a pressure is in psi, kPa or bar, and not a head
    warnings: list[str] = field(default_factory=list)

    def has(self, *keys: str) -> bool:
        """Whether it sets one of these limits anywhere, and does not merely lift it."""
        values = ((self.overall.get(key, math.inf), *self.own[key].values()) for key in keys)
        return any(math.isfinite(value) for each in values for value in each)


def read_layer(limits: Limits, network: Network, where: str) -> Layer:
    junctions, pipes = Names.of_junctions(network), Names.of_pipes(network)
    layer = Layer(_stated(limits, network, where), {key: {} for key in _KEYS})
    sections = limits, *limits.junctions.values()
    pressures = (getattr(each, key) for each in sections for key in _PRESSURE_KEYS)
    numbers = [split_number(given) for given in pressures if given is not None]
    layer.in_force_units = any(_is_force(each.after, network) for each in numbers if each)
    layer.exempt_without_demand = limits.exempt_without_demand
    if limits.exempt is not None:
        layer.exempt = junctions.matching(limits.exempt, f"{where}.exempt")
    if limits.table is not None:
        table = read_table(limits.table, _SCHEMA, f"{where}.table")
        _add_table(layer, table, network, junctions, pipes)
    for names, section in (
        (junctions, limits.junctions),
        (pipes, limits.pipes),
        (Names.of_tanks(network), limits.tanks),
    ):
        place = f"{where}.{names.kind}s"
        # Patterns come first, so that an ID has the last word.
        for name in sorted(section, key=names.positions.__contains__):
            positions = names.matching([name], place)
            for key, value in _stated(section[name], network, f"{place}.{name}").items():
                layer.own[key] |= dict.fromkeys(positions, value)
    return layer


def resolve(problem: Layer, load: Layer, network: Network, has_demand: Bools) -> dict[str, Floats]:
    """Each limit for each junction, pipe or tank. A later statement replaces an earlier."""
    covered = np.ones(network.junction_count, dtype=np.bool_)
    covered[(problem.exempt if load.exempt is None else load.exempt) or []] = False
    if (problem if load.exempt_without_demand is None else load).exempt_without_demand:
        covered &= has_demand
    limits = {}
    for key in _KEYS:
        others = network.pipe_ids if key in PIPE_KEYS else network.tank_ids
        under = covered if key in JUNCTION_KEYS else np.ones(len(others), dtype=np.bool_)
        values = limits[key] = np.full(len(under), 0.0 if key in TANK_KEYS else _absent(key))
        for layer in (problem, load):
            if key in layer.overall:
                values[under] = layer.overall[key]
            values[list(layer.own[key])] = list(layer.own[key].values())
    return limits


def _is_force(unit: str | None, network: Network) -> bool:
    measure = network.units.pressure
    return measure.unit(unit or measure.bare) not in ("m", "ft")


def _absent(key: str) -> float:
    return -math.inf if key.startswith("min") or key == "tank_reserve" else math.inf


def _measure(key: str, network: Network) -> Measure:
    return getattr(network.units, "head" if key in TANK_KEYS else key.partition("_")[2])


def _stated(section: Section, network: Network, where: str) -> dict[str, float]:
    values = {}
    for key in _KEYS:
        given = getattr(section, key, None)
        if given is not None:
            values[key] = limit_value(key, given, network, f"{where}.{key}")
    return values


def limit_value(key: str, given: str | float, network: Network, where: str) -> float:
    if given == _absent(key) or str(given).strip().casefold() == "none":
        return _absent(key)
    return _checked(key, quantity(given, _measure(key, network), where), where)


def _checked(key: str, value: float, where: str) -> float:
    if key in TANK_KEYS and value < 0:
        raise InputError(f'{where}: it cannot be negative. To lift the limit, write "none".')
    if key in PIPE_KEYS and (value < 0 or (value == 0 and key != "min_velocity")):
        raise InputError(f"{where}: a {key[4:]} limit must be above zero. Correct or remove it.")
    # No speed is below zero, and as a limit it would make every still pipe look critical.
    return _absent(key) if key == "min_velocity" and value == 0 else value


def _add_table(
    layer: Layer, table: Table, network: Network, junctions: Names, pipes: Names
) -> None:
    for header in table.unread():
        if re.search(r"min|max|pres|veloc|gradient", words(header)):
            raise InputError(
                f"{table.where}: the column {header!r} looks like a limit, but is none of "
                f"{', '.join(JUNCTION_KEYS + PIPE_KEYS)}. Rename or remove it."
            )
        layer.warnings.append(f"{table.where}: the column {header!r} was not read.")
    passed_over = []
    for key in (key for key in JUNCTION_KEYS + PIPE_KEYS if key in table.columns):
        names = junctions if key in JUNCTION_KEYS else pipes
        if names.kind not in table.columns:
            raise InputError(
                f"{table.where}: {table.header(key)!r} is a limit for {names.kind}s, and no column "
                f"holds their IDs. Add a column headed {names.kind!r}, or remove that limit."
            )
        values = table.quantities(key, _measure(key, network))
        if key in _PRESSURE_KEYS:
            units = {each[1] for each in table.numbers(key, _measure(key, network)) if each}
            layer.in_force_units |= any(_is_force(unit, network) for unit in units)
        for row, (name, value) in enumerate(zip(table.texts(names.kind), values, strict=True)):
            if value is None:
                continue
            if name in names.others:
                passed_over.append(name)
                continue
            place = table.place(row)
            value = _checked(key, value, place)
            if layer.own[key].setdefault(names.position(name, place), value) != value:
                raise InputError(
                    f"{place}: {names.kind} {name!r} has another {key} higher up. Keep one."
                )
    if passed_over:
        layer.warnings.append(
            f"{table.where}: only junctions and pipes have limits, so those of "
            f"{some(list(dict.fromkeys(passed_over)))} were passed over."
        )
    layer.warnings += table.warnings

"""A problem as self-contained JSON, and the hash that tells one version of it from another.

Both are stored in result folders, so their keys are spelt out here and never change: a field
that is added later needs a default, and stays out of the hash while it has that default.
"""

import base64
import hashlib
import json
import math
import zlib
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from hydraulics.energy import EnergyCost
from hydraulics.equipment import NO_PATTERN, Energy, Equipment
from hydraulics.errors import InputError
from hydraulics.files.inp.reader import parse_network
from hydraulics.loads import Family
from hydraulics.network import Network, Schedule
from hydraulics.problem import Decision, HazenWilliams, LoadCase, Option, Origin, Problem, Start

FORMAT = 2

# Each record's stored fields, with the array type of those that are arrays.
Fields = dict[str, type | None]
_SCHEDULE: Fields = {
    "demand_junction": np.int64,
    "demand_base": np.float64,
    "demand_pattern": np.int64,
    "source_head": np.float64,
    "source_pattern": np.int64,
    "step_s": None,
    "start_s": None,
}
_HYDRAULICS: Fields = {
    **dict.fromkeys(("node_ids", "junction_count", "link_ids", "pipe_count")),
    **dict.fromkeys(("start", "end"), np.int64),
    **dict.fromkeys(("elevation", "length", "diameter", "roughness", "minor_loss"), np.float64),
    "closed": np.bool_,
    **dict.fromkeys(("formula", "flow_units", "viscosity")),
}
_NETWORK: Fields = {
    **_HYDRAULICS,
    "coordinates": np.float64,
    "warnings": None,
}
_STATE: Fields = {
    "time_s": None,
    **dict.fromkeys(("demand", "source_head"), np.float64),
    **dict.fromkeys(("min_head", "max_head", "min_velocity", "max_velocity"), np.float64),
}
_LOAD: Fields = {"name": None, "stated_as_heads": None, **_STATE}
_PERIOD: Fields = {
    "duration_s": None,
    **dict.fromkeys(("min_level", "min_final_level"), np.float64),
}
_GRADIENT: Fields = {"max_gradient": np.float64}
_OUTAGE: Fields = {"closed_link": None, "cut_off": np.bool_}
_FAMILY: Fields = {
    "kind": None,
    "flow": np.float64,
    "idle": np.bool_,
    **dict.fromkeys(("element", "rank", "first", "last"), np.int64),
}
_ENERGY: Fields = dict.fromkeys(("load", "years", "discount_rate", "price", "pattern"))
_OPTION: Fields = dict.fromkeys(
    ("label", "unit_cost", "diameter", "roughness", "duplicate_diameter", "duplicate_roughness")
)
_CONSTANTS: Fields = dict.fromkeys(("constant", "flow_exponent", "diameter_exponent"))
_PROBLEM: Fields = dict.fromkeys(
    ("name", "description", "best_known", "best_known_is_proven", "present_cost", "warnings")
)


def problem_to_json(problem: Problem) -> str:
    """Every float comes back to the bit. Only `inputs`, the absolute paths, is left out."""
    network, (menus, chosen) = problem.network, _menus(problem, _OPTION | {"material": None})
    document = {
        "format": FORMAT,
        **_stored(problem, _PROBLEM),
        "present_prices": problem.present_prices,
        "origin": problem.origin._asdict(),
        "hazen_williams": problem.hazen_williams and _stored(problem.hazen_williams, _CONSTANTS),
        "option_lists": menus,
        "decisions": [
            {"name": each.name, "kind": each.kind, "pipes": _plain(each.pipes), "options": menu}
            for each, menu in zip(problem.decisions, chosen, strict=True)
        ],
        "loads": [_stored_load(load, _LOAD) for load in problem.loads],
        "replay": problem.replay and _stored_load(problem.replay, _LOAD),
        "energy": problem.energy and _stored(problem.energy, _ENERGY),
        "start": problem.start,
        "network": _stored(network, _NETWORK),
        "equipment": _dumped(network.equipment),
        "device_text": network.device_text,
        "schedule": _stored(network.schedule, _SCHEDULE),
        "patterns": _plain(network.schedule.patterns),
        "inp_zlib_base64": base64.b64encode(zlib.compress(network.original)).decode(),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def problem_from_json(text: str | bytes, where: str = "the stored problem") -> Problem:
    try:
        document = json.loads(text)
        if document["format"] <= FORMAT:
            return _problem(document)
    except (ValueError, TypeError, LookupError, RecursionError, zlib.error):
        raise InputError(f"{where}: the file is damaged. Restore it from a copy.") from None
    raise InputError(
        f"{where}: its format {document['format']} is newer than this pipesweep reads ({FORMAT}). "
        "Upgrade pipesweep."
    )


def fingerprint(problem: Problem) -> str:
    """A hash of what affects results: no name, path, target, comment, map or line end."""
    network, (menus, chosen) = problem.network, _menus(problem, _OPTION)
    content = {
        "network": _stored(network, _HYDRAULICS),
        "devices": network.device_text,
        "option_lists": menus,
        "decisions": [
            [each.kind, _plain(each.pipes), menu]
            for each, menu in zip(problem.decisions, chosen, strict=True)
        ],
        "loads": [_stored_load(load, _STATE) for load in problem.loads],
        "hazen_williams": problem.hazen_williams and _stored(problem.hazen_williams, _CONSTANTS),
        "present_cost": _plain(problem.present_cost),  # it scales the objective cost-velocity
    }
    if problem.energy:
        content["energy"] = _stored(problem.energy, _ENERGY)
    if problem.start:
        content["start"] = problem.start.options
    if problem.energy or _depends_on_history(problem):
        content["history"] = _history(network.equipment), _plain(network.schedule.patterns)
    text = json.dumps(content, allow_nan=False, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _depends_on_history(problem: Problem) -> bool:
    """Whether a load case depends on more of its past than each link's latest timed control."""
    network, controls = problem.network, problem.network.equipment.controls
    if problem.has_period or not any(load.time_s for load in problem.loads):
        return problem.has_period
    timed = {control.action.link for control in controls if control.node < 0}
    undone = {control.action.link for control in controls if control.node >= 0}
    undone |= {pump.link for pump in network.equipment.pumps if pump.speed_pattern != NO_PATTERN}
    return bool(network.equipment.rules or network.pressure_controls or timed & undone)


@cache
def _equipment_adapter() -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(Equipment)


def _dumped(equipment: Equipment) -> Any:
    return _equipment_adapter().dump_python(equipment, mode="json", exclude_defaults=True)


def _history(equipment: Equipment) -> Any:
    """Without names, and without the prices that a problem holds by itself if it counts them."""
    return _dumped(
        replace(
            equipment,
            pumps=tuple(replace(p, price=0.0, price_pattern=NO_PATTERN) for p in equipment.pumps),
            rules=tuple(replace(rule, name="") for rule in equipment.rules),
            energy=Energy(equipment.energy.efficiency),
            period_fault="",
        )
    )


def _equipment(document: dict[str, Any], original: bytes) -> dict[str, Any]:
    if "equipment" in document:
        equipment = _equipment_adapter().validate_python(document["equipment"])
        return {"equipment": equipment, "device_text": document["device_text"]}
    # At first only the text was stored. The network's own file has the rest.
    stored = document["network"]
    return {
        "equipment": parse_network(original, "").equipment if original else Equipment(),
        "device_text": stored["toolkit_text"] if stored["epanet_only"] else "",
    }


def _problem(document: dict[str, Any]) -> Problem:
    patterns = tuple(np.array(pattern, dtype=np.float64) for pattern in document["patterns"])
    original = zlib.decompress(base64.b64decode(document["inp_zlib_base64"]))
    network = Network(
        **_restored(document["network"], _NETWORK),
        schedule=Schedule(**_restored(document["schedule"], _SCHEDULE), patterns=patterns),
        original=original,
        **_equipment(document, original),
    )
    menus = [tuple(map(_option, menu)) for menu in document["option_lists"]]
    constants = document["hazen_williams"]
    return Problem(
        **_restored(document, _PROBLEM),
        present_prices=tuple((size, price) for size, price in document.get("present_prices", ())),
        origin=Origin.from_json(document.get("origin", {})),
        network=network,
        decisions=tuple(
            Decision(each["name"], each["kind"], tuple(each["pipes"]), menus[each["options"]])
            for each in document["decisions"]
        ),
        loads=tuple(_load(load, network) for load in document["loads"]),
        replay=_load(replay, network) if (replay := document.get("replay")) else None,
        energy=EnergyCost(**_restored(energy, _ENERGY))
        if (energy := document.get("energy"))
        else None,
        start=Start(tuple(start[0]), start[1]) if (start := document.get("start")) else None,
        hazen_williams=constants and HazenWilliams(**_restored(constants, _CONSTANTS)),
    )


def _stored_load(load: LoadCase, fields: Fields) -> dict[str, Any]:
    """What a load case does not use is left out."""
    stored = _stored(load, fields | (_GRADIENT if len(load.max_gradient) else {}))
    if load.schedule:
        stored |= _stored(load, _PERIOD) | {"schedule": _stored(load.schedule, _SCHEDULE)}
    if load.family:
        stored["family"] = _stored(load.family, _FAMILY)
    return stored | (_stored(load, _OUTAGE) if load.closed_link >= 0 else {})


def _load(stored: dict[str, Any], network: Network) -> LoadCase:
    fields = _LOAD | _PERIOD | _GRADIENT | _OUTAGE
    values = _restored(stored, {k: v for k, v in fields.items() if k in _LOAD or k in stored})
    if "schedule" in stored:
        values["schedule"] = replace(network.schedule, **_restored(stored["schedule"], _SCHEDULE))
    elif values["time_s"] and network.history_depends_on_design:  # which format 1 did not follow
        values["schedule"] = network.schedule
    if "family" in stored:
        values["family"] = Family(**_restored(stored["family"], _FAMILY))
    return LoadCase(**values)


def _option(stored: dict[str, Any]) -> Option:
    """How the option is labelled is not stored: it is the way that gives the stored label."""
    fields = _restored(stored, _OPTION) | {"material": stored.get("material", "")}
    label, ways = fields.pop("label"), product(("in", "mm"), (True, False))
    options = (Option(**fields, unit=unit, names_material=named) for unit, named in ways)
    return {each.label: each for each in options}[label]


def _menus(problem: Problem, fields: Fields) -> tuple[list[list[dict[str, Any]]], list[int]]:
    """The distinct lists of options, and which of them each decision has."""
    distinct: dict[tuple[Option, ...], int] = {}
    chosen = [distinct.setdefault(each.options, len(distinct)) for each in problem.decisions]
    return [[_stored(option, fields) for option in menu] for menu in distinct], chosen


def _stored(record: Any, fields: Fields) -> dict[str, Any]:
    return {name: _plain(getattr(record, name)) for name in fields}


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they are stored as text that NumPy reads back."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _restored(stored: dict[str, Any], fields: Fields) -> dict[str, Any]:
    values = {}
    for name, kind in fields.items():
        value = stored[name]
        if kind is not None:
            value = np.array(value, dtype=kind)
        values[name] = tuple(value) if isinstance(value, list) else value
    return values

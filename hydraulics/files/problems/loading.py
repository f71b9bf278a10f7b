"""Load a problem from a built-in's name, a problem file, an .inp file or a WNTR model."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydraulics import builtin
from hydraulics.errors import InputError, unknown_name
from hydraulics.files.catalogue import read_catalogue
from hydraulics.files.inp.reader import parse_network, read_network
from hydraulics.files.origin import origin_of
from hydraulics.files.paths import located
from hydraulics.files.problems.decisions import build_decisions, present_cost
from hydraulics.files.problems.energy import build_energy
from hydraulics.files.problems.limits import JUNCTION_KEYS, PIPE_KEYS, limit_value
from hydraulics.files.problems.loads import build_loads, default_name
from hydraulics.files.problems.periods import read_duration
from hydraulics.files.problems.schema import DecisionBlock, Load, ProblemFile
from hydraulics.files.quantities import is_number
from hydraulics.files.snapshot import problem_from_json
from hydraulics.files.tables import TableSource
from hydraulics.files.text import read_bytes
from hydraulics.files.toml import read_toml
from hydraulics.files.toml_lines import lines_in_messages
from hydraulics.loads import LoadCase
from hydraulics.network import Network
from hydraulics.problem import Decision, HazenWilliams, Problem
from hydraulics.spelling import setting
from hydraulics.validation import validate

# A built-in's name, the path of a .toml or .inp file, a WNTR model, or a Problem.
ProblemSource = Any
Settings = dict[str, Any]

_ABOUT = ("name", "description", "base")
_RECORD = ("best_known", "best_known_is_proven")


def load_problem(
    source: ProblemSource,
    *,
    catalogue: TableSource | None = None,
    min_pressure: str | float | None = None,
    max_velocity: str | float | None = None,
    limits: TableSource | None = None,
    duration: str | float | None = None,
    exempt_without_demand: bool | None = None,
    folder: Path | None = None,
) -> Problem:
    """Read a problem. The keywords replace those parts of it; paths are relative to `folder`."""
    arguments = {key: value for key, value in locals().items() if key != "folder"}
    folder = Path(folder or "")
    flags = {"min_pressure": min_pressure, "max_velocity": max_velocity}
    overall = {key: given for key, given in flags.items() if given is not None}
    tables_given = catalogue is not None or limits is not None
    changed = bool(overall or exempt_without_demand or tables_given or duration is not None)
    if isinstance(source, str | os.PathLike) and os.fspath(source).endswith(".json"):
        source = _stored(_path(os.fspath(source), folder), os.fspath(source))
    if isinstance(source, Problem):
        if changed:
            raise InputError(
                f"{source.name}: this problem is already loaded, so its catalogue, loads and "
                "limits are settled. Pass its name, file or model instead."
            )
        return source

    name, where, network, settings, inputs = _open(source, folder)
    for key, given in overall.items():
        limit_value(key, _text_or_number(given), network, setting(key))
    exemption = {"exempt_without_demand": exempt_without_demand} if exempt_without_demand else {}
    with lines_in_messages(where, [path for path in inputs if path.suffix.casefold() == ".toml"]):
        parsed = validate(ProblemFile, _merged(settings, {"limits": overall | exemption}), where)
        if changed:
            parsed = parsed.model_copy(update=_changes(parsed, catalogue, limits, folder))
        if duration is not None:
            parsed = _with_period(parsed, _text_or_number(duration), network)
        tables = (
            parsed.catalogue,
            parsed.limits.table,
            *(load.limits.table for load in parsed.loads),
        )
        inputs += [Path(table) for table in tables if isinstance(table, str)]

        loads, replay, load_warnings = build_loads(parsed, network, where)
        energy, energy_warnings = build_energy(parsed.energy, loads, network, where)
        decisions, (cost, prices), decision_warnings = _decisions(parsed, network, where)
    load_warnings += _overridden_limit_warnings(parsed, loads, where, overall, limits)
    if not isinstance(source, str | os.PathLike) and network.us_units:
        load_warnings += _model_unit_warnings(network, where, overall, limits)
    return Problem(
        name=parsed.name or name,
        network=network,
        decisions=decisions,
        loads=loads,
        hazen_williams=_hazen_williams(parsed, network, where),
        best_known=parsed.best_known,
        best_known_is_proven=parsed.best_known_is_proven and parsed.best_known is not None,
        present_cost=cost,
        present_prices=tuple(prices.items()),
        origin=origin_of({"source": source} | arguments, inputs),
        description=parsed.description,
        warnings=tuple(
            dict.fromkeys([*network.warnings, *decision_warnings, *load_warnings, *energy_warnings])
        ),
        inputs=tuple(path.absolute() for path in inputs),
        replay=replay,
        energy=energy,
    )


def _stored(path: Path, as_given: str) -> Problem:
    """The copy of a problem that a result folder keeps."""
    problem = problem_from_json(read_bytes(path), str(path))
    origin = problem.origin._replace(arguments=(as_given,))
    return replace(problem, origin=origin, inputs=(path.absolute(),))


def _open(source: ProblemSource, folder: Path) -> tuple[str, str, Network, Settings, list[Path]]:
    """The problem's name, what messages call it, its network, its settings and its files."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "pipe_name_list"):
            raise InputError(
                f"{source!r:.60} is no problem. Give a built-in name, the path of a .toml or .inp "
                "file, or a WNTR model."
            )
        from hydraulics.files.inp.wntr_models import model_to_bytes

        name = Path(source.name or "network").stem
        return name, name, parse_network(model_to_bytes(source), name), {}, []
    path = _locate(source, folder)
    if path.suffix.casefold() != ".toml":
        return path.stem, str(path), read_network(path), {}, [path]
    where = source if isinstance(source, str) and source in builtin.NAMES else str(path)
    settings, inputs = _read_settings(path, ())
    if "network" not in settings:
        raise InputError(f'{where}: name the EPANET file, as in network = "town.inp", or a base.')
    network = Path(settings["network"])
    return path.stem, where, read_network(network), settings, [*inputs, network]


def _overridden_limit_warnings(
    parsed: ProblemFile, loads: tuple[LoadCase, ...], where: str, overall: Settings, limits: Any
) -> list[str]:
    return [
        f"{where}: the load case {case.name!r} has a {key} of its own, which replaces the one "
        f"from {setting(key if key in overall else 'limits')}."
        for load, case in zip(parsed.loads, loads, strict=True)
        for key in JUNCTION_KEYS + PIPE_KEYS
        if getattr(load.limits, key) is not None and (key in overall or limits is not None)
    ]


def _model_unit_warnings(network: Network, name: str, overall: Settings, limits: Any) -> list[str]:
    """A WNTR model holds SI values, but one that is built in Python is written in gallons."""
    if limits is None and not any(is_number(str(given)) for given in overall.values()):
        return []
    return [
        f"{name}: the model's inpfile_units are {network.flow_units}, so a number with no unit is "
        "in psi, ft, inches or ft/s, and not in SI. Give units, as in min_pressure='30 m', or set "
        "the model's options.hydraulic.inpfile_units to 'LPS'."
    ]


def _locate(source: str | os.PathLike[str], folder: Path) -> Path:
    if isinstance(source, str) and source.casefold() in builtin.NAMES:
        return builtin.path_of(source.casefold())
    path = _path(os.fspath(source), folder)
    if re.fullmatch(r"[\w -]{0,100}", str(source)) and not path.is_file():
        raise InputError(
            f"{unknown_name('problem', str(source), builtin.NAMES)} Or give a .toml or .inp file."
        )
    return path


def _path(text: str, folder: Path) -> Path:
    return builtin.epyt_network(text) if text.startswith(builtin.EPYT) else located(text, folder)


def _read_settings(path: Path, children: tuple[Path, ...]) -> tuple[Settings, list[Path]]:
    """A file's settings laid over those of its base, and the files that were read."""
    settings = read_toml(path)
    if "algorithms" in settings:
        raise InputError(f"{path}: this is a study, not a problem. Give it to `pipesweep run`.")
    with lines_in_messages(str(path), [path]):
        base = validate(ProblemFile, settings, str(path)).base
    sections = [settings, *settings.get("loads", ())]
    for section in [settings, *(each.get("limits", {}) for each in sections)]:
        for key in ("network", "catalogue", "table"):
            if isinstance(section.get(key), str):
                try:
                    section[key] = str(_path(section[key], path.parent))
                except InputError as error:
                    raise InputError(f"{path}: {key}: {error}") from None
    if base is None:
        return settings, [path]
    try:
        parent = _locate(base, path.parent)
    except InputError as error:
        raise InputError(f"{path}: base: {error}") from None
    if parent.suffix.casefold() != ".toml":
        raise InputError(f"{path}: a base is a built-in or a .toml file. Use the key 'network'.")
    if path.resolve() in children:
        raise InputError(f"{path}: this file is its own base. Break the circle.")
    inherited, inputs = _read_settings(parent, (*children, path.resolve()))
    # A record belongs to one problem exactly: with any part changed, it is no target.
    changed = settings.keys() - set(_ABOUT)
    for key in (*_ABOUT, *(_RECORD if changed else ())):
        inherited.pop(key, None)
    return _merged(inherited, settings), [path, *inputs]


def _merged(base: Settings, changes: Settings) -> Settings:
    """Tables are merged key by key; anything else, lists included, is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _text_or_number(given: Any) -> str | float:
    return given if type(given) in (int, float) else str(given)


def _changes(parsed: ProblemFile, catalogue: Any, limits: Any, folder: Path) -> Settings:
    def placed(table: Any) -> Any:
        is_path = isinstance(table, str | os.PathLike)
        return str(_path(os.fspath(table), folder)) if is_path else table

    changes: Settings = {"best_known": None}
    if catalogue is not None:
        changes["catalogue"] = placed(catalogue)
    if limits is not None:
        changes["limits"] = parsed.limits.model_copy(update={"table": placed(limits)})
    return changes


def _with_period(parsed: ProblemFile, duration: str | float, network: Network) -> ProblemFile:
    """Add a period to the load cases that the file states, if it states any."""
    name = f"{read_duration(duration, network, setting('duration')) / 3600:g} h"
    stated = list(parsed.loads) if "loads" in parsed.model_fields_set else []
    if len(stated) == 1:
        stated[0] = stated[0].model_copy(update={"name": stated[0].name or default_name(stated[0])})
    if any(load.name == name for load in stated):
        name += " (--duration)"
    return parsed.model_copy(update={"loads": [*stated, Load(name=name, duration=duration)]})


def _decisions(
    parsed: ProblemFile, network: Network, where: str
) -> tuple[tuple[Decision, ...], tuple[float | None, dict[float, float]], list[str]]:
    """The decisions, the cost and prices of the present design, and warnings."""
    if parsed.catalogue is None:
        if parsed.decisions:
            raise InputError(f'{where}: decisions need prices. Add catalogue = "pipes.csv".')
        return (), (None, {}), []
    catalogue = read_catalogue(parsed.catalogue, network, f"{where}: catalogue")
    blocks = [DecisionBlock()] if parsed.decisions is None else parsed.decisions
    decisions, warnings = build_decisions(blocks, network, catalogue, where)
    return decisions, present_cost(decisions, network, catalogue), [*catalogue.warnings, *warnings]


def _hazen_williams(parsed: ProblemFile, network: Network, where: str) -> HazenWilliams | None:
    if parsed.hazen_williams is None:
        return None
    if network.formula != "H-W":
        raise InputError(
            f"{where}: the network's head-loss formula is {network.formula}, so [hazen_williams] "
            "would do nothing. Remove it."
        )
    return HazenWilliams(**parsed.hazen_williams.model_dump())

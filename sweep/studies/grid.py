"""Expand an [[algorithms]] block, whose lists are axes, into a grid of parameter sets."""

import itertools
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

from algorithms.method import Goal, Method
from algorithms.plugins.finding import plugin_warnings
from algorithms.registry import MethodSource, MethodSpec, method_class, specify
from hydraulics.errors import InputError, unknown_name
from sweep.studies.schema import MOST_CONFIGURATIONS, Block, Settings


@dataclass(frozen=True)
class Grid:
    method: type[Method]
    specs: list[MethodSpec]
    warnings: list[str]


def expand(source: MethodSource, params: Mapping[str, Any], where: str, folder: Path) -> Grid:
    """List every combination, merging those that differ only in parameters with no effect."""
    try:
        method = method_class(source)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    _check_names(method, params, where)
    axes = {name: _axis(method, name, value, where) for name, value in params.items()}
    size = math.prod(map(len, axes.values()))
    if size > MOST_CONFIGURATIONS:
        raise InputError(
            f"{where}: its lists make {size:,} combinations, and the limit is "
            f"{MOST_CONFIGURATIONS:,}. Shorten them, or sweep a few parameters at a time."
        )
    specs: dict[str, MethodSpec] = {}
    for values in itertools.product(*axes.values()):
        spec = specify(source, dict(zip(axes, values, strict=True)), where, folder)
        specs.setdefault(json.dumps(spec.params, sort_keys=True), spec)
    warnings = [
        f"{name} has no effect with these settings."
        for name in params
        if not any(name in spec.params for spec in specs.values())
    ]
    for spec in specs.values():
        warnings += plugin_warnings(spec.plugin, spec.params, folder) if spec.plugin else ()
    return Grid(method, list(specs.values()), list(dict.fromkeys(warnings)))


def _check_names(method: type[Method], params: Mapping[str, Any], where: str) -> None:
    for name in method.model_fields.keys() & Block.model_fields.keys():
        raise InputError(
            f"{where}: {method.__name__} has a parameter {name!r}, and a study needs that key "
            "for itself. Rename the parameter."
        )
    for name in params:
        if name in method.model_fields or name in Goal.model_fields:
            continue
        if name in Settings.model_fields:
            raise InputError(
                f"{where}: {name!r} belongs to the whole study. "
                "Move it to the top, above the first [[algorithms]]."
            )
        known = [*method.model_fields, *Block.model_fields]
        raise InputError(f"{where}: {unknown_name('key', name, known)}")


def _axis(method: type[Method], name: str, value: Any, where: str) -> list[Any]:
    """A list is an axis if it is nested more deeply than the parameter's own type."""
    fields = Goal.model_fields | method.model_fields
    if _depth(value) <= _type_depth(fields[name].annotation):
        return [value]
    if not value:
        raise InputError(f"{where}: {name} = [] leaves nothing to run. List at least one value.")
    return value


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _type_depth(annotation: Any) -> int:
    origin = get_origin(annotation) or annotation
    if isinstance(origin, type) and issubclass(origin, str | bytes | Mapping):
        return 0
    nests = isinstance(origin, type) and issubclass(origin, Collection)
    return nests + max(map(_type_depth, get_args(annotation)), default=0)

"""Readable names for configurations.

A label lists what differs from the method's defaults, not from the rest of the study. So it
means the same in every study, and the labels of stored rows stay true when a study grows.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from algorithms.method import Method, PopulationMethod
from algorithms.registry import MethodSpec
from sweep.plan import Configuration


def method_label(method: type[Method], spec: MethodSpec) -> str:
    changed = [name for name in spec.params if not _is_default(method, spec.params, name)]
    # The method's own parameters read best before those that all population methods share.
    changed.sort(key=lambda name: name in PopulationMethod.model_fields)
    return " ".join([spec.name, *(f"{name}={value_text(spec.params[name])}" for name in changed)])


def value_text(value: Any) -> str:
    """As short as it can be written without losing a digit: 7e4, 0.01, [1,2]."""
    if isinstance(value, float):
        plain = np.format_float_positional(value, trim="-")
        short = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
        return short if len(short) + 1 < len(plain) else plain
    if isinstance(value, list):
        return f"[{','.join(map(value_text, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def disambiguate(configurations: Sequence[Configuration]) -> list[Configuration]:
    """Add the budget where a problem has several, and a mark where labels would still coincide."""
    budgets = _distinct(configurations, lambda each: each.problem.name, lambda c: c.evaluations)
    if any(len(found) > 1 for found in budgets.values()):
        configurations = [
            replace(each, label=f"{each.label} evaluations={each.evaluations}")
            for each in configurations
        ]
    # Two plug-ins of one name from different folders, or values such as 1 and "1".
    methods = _distinct(configurations, lambda each: each.label, _method_key)
    return [
        replace(each, label=f"{each.label} #{methods[each.label].index(_method_key(each)) + 1}")
        if len(methods[each.label]) > 1
        else each
        for each in configurations
    ]


def _is_default(method: type[Method], params: dict[str, Any], name: str) -> bool:
    """Whether leaving it out would change nothing. A default may follow another parameter."""
    try:
        return method(**{key: params[key] for key in params if key != name}).parameters() == params
    except ValidationError:
        return False


def _method_key(configuration: Configuration) -> str:
    return json.dumps([configuration.method.version, configuration.method.params], sort_keys=True)


def _distinct(
    configurations: Sequence[Configuration],
    group: Callable[[Configuration], str],
    value: Callable[[Configuration], Hashable],
) -> dict[str, list[Hashable]]:
    found: dict[str, dict[Hashable, None]] = defaultdict(dict)
    for each in configurations:
        found[group(each)][value(each)] = None
    return {key: list(values) for key, values in found.items()}

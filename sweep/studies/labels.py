"""Labels of configurations. They are for display, and hold nothing that the fields do not.

A label lists what differs from the method's defaults, not from the rest of the study. So it
means the same in every study, and the labels of stored rows stay true when a study grows.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from algorithms.method import Method, goal_keys
from algorithms.plugins.data_files import default_of
from algorithms.registry import MethodSpec
from sweep.plan import Configuration, parameter_texts, value_text


def non_default_parameters(method: type[Method], spec: MethodSpec) -> tuple[str, ...]:
    """The names of the parameters that differ from the method's defaults, in label order."""
    params, files = (
        spec.usable_params,
        {each.field for each in spec.plugin.data} if spec.plugin else (),
    )
    return tuple(
        name
        for name in parameter_texts(spec)
        if not (
            spec.params[name] == default_of(method, name)
            if name in files
            else _is_default(method, params, name)
        )
    )


def method_label(spec: MethodSpec, names: Sequence[str], alias: str = "") -> str:
    """The method's name, or the study's for it, and the parameters: "de population=50"."""
    return " ".join(
        [alias or spec.name, *(f"{name}={value_text(spec.params[name])}" for name in names)]
    )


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
    """Whether omitting `name` gives the same method. A default may depend on other values."""
    goal = goal_keys(method, params)
    if name in goal:
        return False
    params = {key: value for key, value in params.items() if key not in goal}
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

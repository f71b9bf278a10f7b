"""Short names for tables and legends.

A label lists what differs from a method's defaults. A short name lists the parameters that the
study sweeps, defaults included, and the settings that all configurations share are given once.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from sweep.plan import Configuration, parameter_texts


def swept(rows: Iterable[dict[str, str]]) -> list[str]:
    """The parameters that take more than one value."""
    values: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for name, value in row.items():
            values[name].add(value)
    return [name for name, found in values.items() if len(found) > 1]


def short_names(configurations: Sequence[Configuration]) -> dict[str, str]:
    """By the configuration's id. A name is unique within a problem, and the same across them."""
    names = {}
    for algorithm, group in _by_algorithm(configurations).items():
        rows = [parameter_texts(each.method) for each in group]
        axes = swept(rows)
        methods = {(each.problem.name, json.dumps(each.method.params)) for each in group}
        for each, row in zip(group, rows, strict=True):
            words = [f"{name}={row[name]}" for name in axes if name in row]
            if len(methods) < len(group):
                words.append(f"evaluations={each.evaluations}")
            names[each.id] = " ".join([algorithm, *words])
    uses = Counter((each.problem.name, names[each.id]) for each in configurations)
    for each in configurations:
        if uses[each.problem.name, names[each.id]] > 1:
            names[each.id] = each.label
    return names


def shared_parameters(configurations: Sequence[Configuration]) -> dict[str, dict[str, str]]:
    """By algorithm, the non-default parameters that its short names omit, if there are any."""
    shared: dict[str, dict[str, str]] = defaultdict(dict)
    for algorithm, group in _by_algorithm(configurations).items():
        rows = [parameter_texts(each.method) for each in group]
        axes = swept(rows)
        for each, row in zip(group, rows, strict=True):
            for name in each.non_default:
                if name not in axes:
                    shared[algorithm][name] = row[name]
    return shared


def _by_algorithm(configurations: Sequence[Configuration]) -> dict[str, list[Configuration]]:
    groups = defaultdict(list)
    for each in configurations:
        groups[each.algorithm].append(each)
    return groups

"""Short names for tables and legends.

A stored label lists what differs from a method's defaults. Beside its neighbours a configuration
reads better by what the study sweeps, defaults included, with the shared settings said once.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from algorithms.method import PopulationMethod
from sweep.plan import Configuration
from sweep.studies.labels import value_text


def settings(configuration: Configuration) -> dict[str, str]:
    """The parameters as text, in the order that labels have them."""
    params = configuration.method.params
    names = sorted(params, key=lambda name: name in PopulationMethod.model_fields)
    return {name: value_text(params[name]) for name in names}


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
        rows = [settings(each) for each in group]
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


def shared_settings(configurations: Sequence[Configuration]) -> list[str]:
    """For each algorithm, what is not its default and yet is missing from its short names."""
    sentences = []
    for algorithm, group in _by_algorithm(configurations).items():
        axes = swept(map(settings, group))
        words = {
            f"{name}={value}": None
            for each in group
            for name, value in settings(each).items()
            if name not in axes and f" {name}={value} " in f"{each.label} "
        }
        if words:
            sentences.append(f"{algorithm} ran with {' '.join(words)}.")
    return sentences


def _by_algorithm(configurations: Sequence[Configuration]) -> dict[str, list[Configuration]]:
    groups = defaultdict(list)
    for each in configurations:
        groups[each.method.name].append(each)
    return groups

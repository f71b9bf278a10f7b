"""Find a method by name, validate its parameters, and describe it as a storable MethodSpec."""

import json
from collections.abc import Mapping, Set
from copy import deepcopy
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from algorithms.method import Goal, Method, goal_keys, why_refused
from algorithms.plugins.data_files import default_of, read_data_files
from algorithms.plugins.finding import is_plugin_name, plugin_from_class, plugin_from_file
from algorithms.plugins.plugin import Plugin, as_plugin_error
from algorithms.versions import earliest_version, implied_parameters
from hydraulics.errors import InputError, unknown_name
from hydraulics.problem import Problem
from hydraulics.spelling import setting
from hydraulics.validation import validate

# A method's module is its name with underscores, under algorithms.methods.
BUILTIN = {
    "simple-ga": "SimpleGA",
    "micro-ga": "MicroGA",
    "steady-ga": "SteadyGA",
    "hga": "HybridGA",
    "ilp": "IntegerProgramming",
    "ga-ilp": "GeneticIntegerProgramming",
    "nlp": "NonlinearProgramming",
    "flow-milp": "FlowMilp",
    "de": "DifferentialEvolution",
    "annealing": "Annealing",
    "random": "RandomSearch",
    "nsga2": "NSGA2",
    "flow-front": "FlowFront",
}

# A built-in's name, "path/to/file.py:Class", a class, or an instance with its parameters.
MethodSource = str | type[Method] | Method


@dataclass(frozen=True)
class MethodSpec:
    """Everything about a method that a run's result depends on."""

    name: str  # "simple-ga", or "mine.py:MySearch" with no folder
    version: str  # a built-in's version, or the hash of a plug-in's source and data
    params: dict[str, Any]  # resolved, fit for JSON, and without those that have no effect
    plugin: Plugin | None = None

    @property
    def usable_params(self) -> dict[str, Any]:
        """`params`, in which a plug-in's data files are this process's copies of them."""
        return self.plugin.with_copies(self.params) if self.plugin else self.params

    def build(self) -> Method:
        cls = self.plugin.load() if self.plugin else _builtin(self.name)
        params = implied_parameters(self.name, self.version) | deepcopy(self.usable_params)
        goal = goal_keys(cls, params)
        method = cls(**{key: value for key, value in params.items() if key not in goal})
        method._run_goal = Goal(**goal)
        return method


def method_class(source: MethodSource) -> type[Method]:
    """The class alone, whose `model_fields` are its parameters."""
    return _find(source)[1]


def specify(
    source: MethodSource, params: Mapping[str, Any], where: str, folder: Path = Path()
) -> MethodSpec:
    """Find the method and validate `params`. An InputError's message begins with `where`.

    A plug-in's data files are looked for in `folder`, in the working folder, and beside it.
    """
    try:
        name, cls, plugin = _find(source)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    with as_plugin_error(plugin):
        given = source.model_dump(exclude_unset=True) if isinstance(source, Method) else {}
        if goal_keys(cls, params).get("max_cost") is not None:
            # So that a stored run tells a budget from a method's own parameter of that name.
            params = {**params, "objective": "cost-resilience"}
        asked = goal_keys(cls, params)
        own = {key: value for key, value in params.items() if key not in asked}
        own = given | own
        if plugin:
            beside = [Path(source.rpartition(":")[0]).parent] if isinstance(source, str) else []
            plugin = replace(plugin, data=read_data_files(cls, own, [folder, Path(), *beside]))
            defaults = {each.field: default_of(cls, each.field) for each in plugin.data}
            own = plugin.with_copies(defaults | own)
        method = validate(cls, own, f"{where}: {name}")
        if plugin:
            _require_storable(method, f"{where}: {name}")
    goal = validate(Goal, asked, f"{where}: {name}").model_dump(exclude_defaults=True)
    resolved = plugin.as_written(method.parameters()) if plugin else method.parameters()
    version = plugin.version if plugin else earliest_version(name, cls.version, resolved)
    return MethodSpec(name, version, resolved | goal, plugin)


def require_fit(spec: MethodSpec, problem: Problem) -> None:
    """Raise InputError if the method cannot search the problem. Called before any run starts."""
    if not problem.decisions:
        raise InputError(f"{problem.name}: there is nothing to decide. Give a catalogue of pipes.")
    if not problem.has_limits:
        raise InputError(
            f"{problem.name}: there are no limits, so the cheapest pipes would always win. "
            f"Give a minimum pressure, with {setting('min_pressure')} or in the problem file."
        )
    with as_plugin_error(spec.plugin):
        method = spec.build()
        reason = why_refused(method, problem)
    if reason:
        raise InputError(f"{spec.name} cannot take {problem.name}: {str(reason).rstrip('.')}.")


def _require_storable(method: Method, where: str) -> None:
    """Parameters are stored and sent as JSON, and the method is built again from that alone."""
    cure = "Give its fields plain types: numbers, text, true or false, and lists of those."
    for name, value in method:
        if isinstance(value, Set):
            raise InputError(
                f"{where}: {name} is a set, whose order differs from one process to the next, so "
                "that no run could be repeated. Make it a list or a tuple."
            )
    try:
        params = json.loads(json.dumps(method.parameters()))
        same = type(method)(**params).parameters() == params
    except (TypeError, ValueError) as error:
        reason = " ".join(str(error).partition("[type=")[0].split())
        raise InputError(
            f"{where}: it cannot be built again from its stored parameters ({reason}). {cure} "
            "Use no alias, computed field or __init__."
        ) from None
    if not same:
        raise InputError(
            f"{where}: its parameters change each time that it is built from them. "
            "A validator must leave its own result as it is."
        )


def _find(source: MethodSource) -> tuple[str, type[Method], Plugin | None]:
    if isinstance(source, str):
        if not is_plugin_name(source):
            return source, _builtin(source), None
        plugin = plugin_from_file(source)
        return plugin.name, plugin.load(), plugin
    cls = source if isinstance(source, type) else type(source)
    for name, class_name in BUILTIN.items():
        if (cls.__module__, cls.__name__) == (_module(name), class_name):
            return name, cls, None
    plugin = plugin_from_class(cls)
    return plugin.name, cls, plugin


def _module(name: str) -> str:
    return f"algorithms.methods.{name.replace('-', '_')}"


def _builtin(name: str) -> type[Method]:
    if name not in BUILTIN:
        advice = " Name a method of your own as file.py:Class."
        raise InputError(unknown_name("algorithm", name, BUILTIN) + advice)
    return getattr(import_module(_module(name)), BUILTIN[name])

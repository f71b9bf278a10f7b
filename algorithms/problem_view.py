"""A read-only view of a problem, without its name, target or present diameters."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from hydraulics.problem import Problem, Start


def read_only_view(problem: Problem) -> Problem:
    """A read-only copy with no name, no target, and NaN for each diameter that is to be chosen.

    Several public network files hold a near-best design, so their text is left out too.
    """
    diameter = problem.network.diameter.copy()
    for decision in problem.decisions:
        if all(option.diameter is not None for option in decision.options):
            diameter[list(decision.pipes)] = np.nan
    network = _frozen(
        problem.network,
        diameter=diameter,
        device_text="",
        original=b"",
        warnings=(),
    )
    loads = tuple(map(_frozen, problem.loads))
    view = Problem("", network, problem.decisions, loads, problem.hazen_williams)
    view = replace(view, energy=problem.energy, start=problem.start and Start(problem.start[0], ""))
    for array in (view.option_counts, view.decision_of_pipe, view.option_costs):
        array.flags.writeable = False
    for array in view.option_sizing:
        array.flags.writeable = False
    return view


def _frozen(record: Any, **changes: Any) -> Any:
    values = {field.name: getattr(record, field.name) for field in fields(record)} | changes
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            values[name] = value.view()
            values[name].flags.writeable = False
        elif name in ("schedule", "family") and value is not None:
            values[name] = _frozen(value)
    return replace(record, **values)

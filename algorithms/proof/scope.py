"""Which problems a proof takes. It refuses whatever it does not know by name."""

from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.problem import Problem
from hydraulics.topology import Graph

_LIMITS = {"min_head", "max_head", "min_velocity", "max_velocity", "max_gradient"}
_CRITERIA = {"fire cases", "outages", "optional pipes", "max_gradient"}
_ACTIONS = {"new", "leave", "clean", "duplicate", "none"}
# The fields that the model reads, or on which neither a verdict nor a cost depends. Any other field
# must have its default value.
_FIELDS = {
    "Problem": "name network decisions loads hazen_williams best_known best_known_is_proven "
    "present_cost present_prices description warnings inputs origin replay start",
    "Network": "node_ids junction_count elevation coordinates link_ids pipe_count start end length "
    "diameter roughness minor_loss closed schedule formula flow_units viscosity equipment "
    "device_text original warnings",
    "LoadCase": "name time_s demand source_head min_head max_head min_velocity max_velocity "
    "stated_as_heads schedule max_gradient family closed_link cut_off",
    "Family": "kind element flow idle rank first last",
    "Decision": "name kind pipes options",
    "Option": "unit_cost diameter roughness duplicate_diameter duplicate_roughness unit "
    "material names_material",
}
# With a higher roughness, as a share of the diameter, a Darcy-Weisbach curve need not be convex.
_ROUGHEST = 0.4


def refusal(problem: Problem) -> str | None:
    """Why no bound can be given, as a clause about the proof."""
    network, sizing = problem.network, problem.option_sizing
    if unknown := problem.equipment_in_play or _unknown(problem):
        return f"it cannot bound {', '.join(unknown)}"
    if sizing.duplicate_diameter[:, network.closed].any():
        return "it cannot bound a duplicate beside a closed pipe"
    if not len(modelled_cases(problem)):
        return "each of its cases cuts off every junction, or closes a pipe that may be duplicated"
    pipes = (sizing.diameter, sizing.roughness), sizing[2:]
    rough = np.any(
        [(size > 0) & (height > _ROUGHEST * size) for size, height in pipes], axis=(0, 1)
    )
    if network.formula == "D-W" and (rough := rough & ~network.closed).any():
        return (
            f"the roughness of pipe {network.pipe_ids[rough.argmax()]!r} can be over "
            f"{_ROUGHEST:.0%} of its diameter, where the Darcy-Weisbach formula does not hold"
        )
    return None


def modelled_cases(problem: Problem) -> Ints:
    """The cases that a bound can come from, numbered as in `Problem.first_cases`. The others leave
    no open pipe at a source, or close a pipe that may have a duplicate."""
    graph = Graph.of(problem.network)
    feeds = np.flatnonzero(
        graph.open & (np.maximum(graph.start, graph.end) >= graph.junction_count)
    )
    closed = np.hstack(
        [
            load.family.element
            if load.family and load.family.kind == "outage"
            else np.full(len(load.family or [0]), load.closed_link)
            for load in problem.loads
        ]
    )
    is_fed = len(feeds) > np.isin(closed, feeds)
    return np.flatnonzero(is_fed & ~np.isin(closed, problem.duplicated_pipes))


def _unknown(problem: Problem) -> list[str]:
    options = {option for decision in problem.decisions for option in decision.options}
    families = (load.family for load in problem.loads if load.family)
    records = [problem, problem.network, *problem.loads, *families, *problem.decisions, *options]
    return sorted(
        {*problem.criteria, *problem.limit_kinds} - _CRITERIA - _LIMITS
        or {f"the action {option.action!r}" for option in options if option.action not in _ACTIONS}
        | {name for record in records for name in _unknown_fields(record)}
    )


def _unknown_fields(record: Any) -> list[str]:
    known, unknown = _FIELDS.get(type(record).__name__, "").split(), []
    for field in fields(record):
        if field.name not in known:
            value, made = getattr(record, field.name), field.default_factory
            default: Any = field.default if made is MISSING else made()
            arrays = isinstance(value, np.ndarray) or isinstance(default, np.ndarray)
            if not (np.array_equal(value, default) if arrays else value == default):
                unknown.append(field.name)
    return unknown

"""Each decided pipe's flow bounds, as Reca's Tables 2 and 3 give them: `check --bounds`."""

import math
from collections.abc import Mapping
from typing import Any

from algorithms.flow_bounds import extreme_flows, flow_bounds
from algorithms.methods.steady_ga import SteadyGA
from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.validation import validate


def bounds_table(problem: Problem, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The bounds that a method with these `bounds_` parameters would search within."""
    if not problem.decisions:
        raise InputError(f"{problem.name}: there is nothing to bound. Give a catalogue of pipes.")
    stated = {name: value for name, value in parameters.items() if value is not None}
    method = validate(SteadyGA, stated, "flow bounds", are_flags=True)
    velocities = method.bounds_min_velocity, method.bounds_max_velocity
    lower, upper = flow_bounds(problem, *velocities, method.bounds_rounding)
    uniform, concentrated = extreme_flows(problem).tolist()
    counts = [last - first + 1 for first, last in zip(lower, upper, strict=True)]
    pipes = {
        problem.network.pipe_ids[pipe]: {
            "uniform_flow_m3_s": uniform[pipe],
            "concentrated_flow_m3_s": concentrated[pipe],
            "smallest": decision.options[first].label,
            "largest": decision.options[last].label,
            "options": last - first + 1,
        }
        for decision, first, last in zip(problem.decisions, lower, upper, strict=True)
        for pipe in decision.pipes
    }
    return {"pipes": pipes, "space_log10": math.log10(math.prod(counts))}

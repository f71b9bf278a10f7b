"""An evaluation as the JSON that `evaluate` prints."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.limits import HEAD
from hydraulics.solvers.families import family_of

if TYPE_CHECKING:
    from sweep.designing.evaluation import Evaluation

_AS_THEY_ARE = (
    *("cost", "feasible", "solver", "engine", "margin", "epanet_feasible", "epanet_margin"),
    *("energy_cost", "objective", "resilience", "design"),
)


def evaluation_dict(evaluation: "Evaluation") -> dict[str, Any]:
    families = evaluation.families
    return {
        "problem": evaluation.problem.name,
        **{key: getattr(evaluation, key) for key in _AS_THEY_ARE},
        "warnings": list(evaluation.warnings),
        "replay": evaluation.replay and evaluation.replay.as_dict(),
        "loads": [
            entry
            for index in range(len(evaluation.problem.loads))
            for entry in (
                families[index].summaries() if index in families else [_load(evaluation, index)]
            )
        ],
        **({"governing_case": _governing_cases(evaluation)} if families else {}),
        **_fire_flows(evaluation),
    }


def _governing_cases(evaluation: "Evaluation") -> dict[str, str]:
    """For each junction that has a limit, the case in which it comes nearest to that."""
    problem, families = evaluation.problem, evaluation.families
    slack = problem.limits[HEAD].slack(*evaluation.measured[HEAD])
    for load, outcome in families.items():
        slack[load] = outcome.margins.head_slack
    found = {}
    for junction in np.flatnonzero(np.isfinite(slack.min(axis=0))).tolist():
        load = int(slack[:, junction].argmin())
        found[problem.network.node_ids[junction]] = evaluation.case_name(load, junction)
    return found


def _fire_flows(evaluation: "Evaluation") -> dict[str, Any]:
    """A junction that burns in several families has the least of their flows."""
    problem, flows, governs = evaluation.problem, dict[str, float](), {}
    for load, outcome in evaluation.families.items():
        if (found := outcome.fire_flows) is None:
            continue
        for case, junction in enumerate(family_of(problem, load).element):
            name = problem.network.node_ids[junction]
            if found.flow[case] <= flows.get(name, math.inf):
                flows[name] = found.flow[case]
                governs[name] = {
                    "case": problem.case_name(load, case),
                    **outcome.limit(found, case),
                }
    available = _by_id(list(flows), np.array(list(flows.values())))
    return (
        {"available_fire_flow_m3_s": available, "fire_flow_governed_by": governs} if flows else {}
    )


def _load(evaluation: "Evaluation", index: int) -> dict[str, Any]:
    network = evaluation.problem.network
    junctions, pipes = network.junction_ids, network.pipe_ids
    beside = _by_id(pipes, evaluation.duplicate_velocity[index])
    ground = network.elevation[: network.junction_count]
    return {
        "name": evaluation.problem.loads[index].name,
        "converged": bool(evaluation.converged[index]),
        "pressure_m": _by_id(junctions, evaluation.head[index] - ground),
        "head_m": _by_id(junctions, evaluation.head[index]),
        "velocity_m_s": _by_id(pipes, evaluation.velocity[index]),
        "flow_m3_s": _by_id(pipes, evaluation.flow[index]),
        "duplicate_velocity_m_s": {pipe: v for pipe, v in beside.items() if v is not None},
        **(_period(evaluation, index) if index in evaluation.tank_levels else {}),
    }


def _period(evaluation: "Evaluation", index: int) -> dict[str, Any]:
    network, steps = evaluation.problem.network, evaluation.tank_levels[index]
    return {
        "times_s": steps.time_s.tolist(),
        "tank_level_m": dict(zip(network.tank_ids, steps.level.T.tolist(), strict=True)),
        "energy_kwh": _by_id(network.pump_ids, evaluation.energy[index]),
    }


def _by_id(ids: Sequence[str], values: Floats) -> dict[str, float | None]:
    pairs = zip(ids, values.tolist(), strict=True)
    return {name: value if math.isfinite(value) else None for name, value in pairs}

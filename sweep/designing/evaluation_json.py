"""An evaluation as the JSON that `evaluate` prints."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hydraulics.arrays import Floats

if TYPE_CHECKING:
    from sweep.designing.evaluation import Evaluation

_AS_THEY_ARE = (
    *("cost", "feasible", "solver", "engine", "margin", "epanet_feasible", "epanet_margin"),
    *("resilience", "design"),
)


def evaluation_dict(evaluation: "Evaluation") -> dict[str, Any]:
    return {
        "problem": evaluation.problem.name,
        **{key: getattr(evaluation, key) for key in _AS_THEY_ARE},
        "warnings": list(evaluation.warnings),
        "replay": evaluation.replay and evaluation.replay.as_dict(),
        "loads": [_load(evaluation, index) for index in range(len(evaluation.problem.loads))],
    }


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

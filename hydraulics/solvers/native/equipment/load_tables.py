"""The kernel's tables of a problem's load cases."""

from collections import defaultdict
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.loads import LoadCase
from hydraulics.network import Network, Schedule
from hydraulics.periods import step_limit
from hydraulics.solvers.families import family_of
from hydraulics.solvers.native.equipment.inputs import (
    CHANGE_ROWS,
    CLOSED_SWITCH,
    FIRE_FLOW,
    FIRE_NODE,
    FIRST_CUT_OFF,
    LAST_CUT_OFF,
    NO_HISTORY,
    Load,
)
from hydraulics.solvers.native.equipment.numbering import Numbering
from hydraulics.solvers.native.frames import Frame
from hydraulics.solvers.native.sparse import Sparse
from hydraulics.solvers.operation.building import OperationsBuilder
from hydraulics.solvers.operation.later_hours import network_at
from hydraulics.solvers.operation.tables import Operations


class LoadTables:
    """Load cases that begin alike share their tables of tanks, controls and rules."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering, self._network = numbering, numbering.problem.network
        self._shared: dict[Any, Any] = {}
        self._changes: dict[int, Floats] = {}

    def operations(self, network: Network, source_head: Floats, hold_tanks: bool) -> Operations:
        numbering = self._numbering
        builder = OperationsBuilder(network, numbering.switch_of, numbering.sensors)
        return builder.build(len(numbering.switches), source_head, hold_tanks)

    def load(self, load: LoadCase) -> Any:
        numbering, network, energy = self._numbering, self._network, self._numbering.problem.energy
        schedule, is_followed = load.schedule or network.schedule, load.schedule is not None
        key = load.time_s, load.source_head.tobytes(), is_followed, not load.duration_s
        if key not in self._shared:
            is_later = load.time_s and not is_followed
            then = network_at(network, load.time_s, load.source_head) if is_later else network
            self._shared[key] = Frame(self.operations(then, load.source_head, not load.duration_s))
        tariff = energy.tariff(network.schedule, load.duration_s) if energy else np.empty((0, 0))
        record = Load(
            operations=self._shared[key],
            duration=load.duration_s,
            history=load.time_s if is_followed and not load.duration_s else NO_HISTORY,
            step_limit=step_limit(network, load.duration_s or load.time_s),
            closed_switch=numbering.switch_of.get(load.closed_link, -1),
            rank=numbering.by_node(load.family.rank, -2.0) if load.family else np.empty(0),
            demand=numbering.by_node(load.demand),
            source_head=np.array(load.source_head, dtype=np.float64),
            scheduled_head=np.array(schedule.source_head, dtype=np.float64),
            head_pattern=schedule.source_pattern % (len(schedule.patterns) + 1),
            prices=tariff.shape[1],
            tariff=tariff.ravel(),
            **self._demands(load.schedule),
        )
        return Frame(record)

    def changes(self, load: int, cases: Ints, flow: Floats | None = None) -> Floats:
        """[cases, CHANGE_ROWS] for some cases of a family. `flow` replaces their fire flows."""
        if load not in self._changes:
            family = family_of(self._numbering.problem, load)
            self._changes[load] = table = np.full((len(family), CHANGE_ROWS), -1.0)
            table[:, FIRE_FLOW] = family.flow
            if family.kind == "fire":
                table[:, FIRE_NODE] = self._numbering.node[family.element]
            else:
                table[:, CLOSED_SWITCH] = [self._numbering.switch_of[k] for k in family.element]
                table[:, FIRST_CUT_OFF], table[:, LAST_CUT_OFF] = family.first, family.last
        changes = self._changes[load][cases]
        if flow is not None:
            changes[:, FIRE_FLOW] = flow
        return changes

    def _demands(self, schedule: Schedule | None) -> dict[str, Any]:
        if schedule is None:
            nothing = np.zeros(0)
            return {"scheduled_demand": Sparse.of([], float), "drawn": nothing, "supplied": nothing}
        factors, bases = len(schedule.patterns) + 1, schedule.demand_base
        patterns = schedule.demand_pattern % factors
        nodes = self._numbering.node[schedule.demand_junction]
        rows: list[Any] = [defaultdict(float) for _ in range(self._numbering.nodes)]
        for node, pattern, base in zip(
            *(a.tolist() for a in (nodes, patterns, bases)), strict=True
        ):
            if base:
                rows[node][pattern] += base
        return {
            "scheduled_demand": Sparse.of(rows, np.float64),
            "drawn": np.bincount(patterns, np.maximum(bases, 0.0), factors).astype(np.float64),
            "supplied": np.bincount(patterns, np.minimum(bases, 0.0), factors).astype(np.float64),
        }

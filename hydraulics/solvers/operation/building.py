"""Build the tables of a network's tanks, controls and rules."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.controls import Action, Control, Premise
from hydraulics.equipment import NO_PATTERN, Tank
from hydraulics.files.inp.toolkit_text import toolkit_factors
from hydraulics.headloss import FOOT, cubic_foot
from hydraulics.network import Network
from hydraulics.solvers.operation.tables import (
    ACTIVE,
    ALWAYS,
    CHECK_VALVE,
    CLOCKTIME,
    CLOSED,
    DRAIN_TIME,
    FCV,
    FILL_TIME,
    KINDS,
    NO_SETTING,
    OPEN,
    PBV,
    PIPE,
    PRV,
    PSV,
    PUMP,
    READING,
    RELATIONS,
    SETTING,
    STATUS,
    TANK_HEAD,
    TIME,
    Actions,
    Controls,
    Operations,
    Rules,
    Tanks,
)

_STATUSES = {"CLOSED": CLOSED, "OPEN": OPEN, "ACTIVE": ACTIVE}
# A held tank is this many times as wide, so that no flow moves its level.
_HELD = 1e30
# Of a rule's comparisons and settings, in the units that EPANET makes them in.
_SLACK = 0.001

# What a solver must report after a solve: ("HEAD", node), ("DEMAND", node), ("FLOW", link) or
# ("SYSTEM DEMAND", -1).
Sensor = tuple[str, int]


def sensors_of(network: Network) -> list[Sensor]:
    """What the controls and rules need to know of a solve, besides the tanks' inflows."""
    tanks = {tank.node for tank in network.equipment.tanks}
    found = [("HEAD", control.node) for control in network.pressure_controls]
    premises = (premise for rule in network.equipment.rules for premise in rule.premises)
    return list(dict.fromkeys([*found, *filter(None, (_sensor(p, tanks) for p in premises))]))


def link_kinds(network: Network) -> dict[int, int]:
    """The kind of each link that is not a plain pipe."""
    equipment = network.equipment
    return {
        **dict.fromkeys(equipment.check_valves, CHECK_VALVE),
        **{pump.link: PUMP for pump in equipment.pumps},
        **{valve.link: KINDS.index(valve.kind) for valve in equipment.valves},
    }


class OperationsBuilder:
    """Tables for one network and one numbering of the switches and sensors."""

    def __init__(
        self, network: Network, switch_of: Mapping[int, int], sensors: Sequence[Sensor]
    ) -> None:
        self._network, self._switch_of, self._kinds = network, switch_of, link_kinds(network)
        self._sensor_of = {sensor: index for index, sensor in enumerate(sensors)}
        self._tank_of = {tank.node: index for index, tank in enumerate(network.equipment.tanks)}
        self._units = toolkit_factors(network)

    def build(self, switches: int, source_head: Floats, hold_tanks: bool) -> Operations:
        """A switch that stands for no link of the network is an open pipe."""
        network, equipment = self._network, self._network.equipment
        schedule, times = network.schedule, equipment.times
        curves = [
            self._volume_curve(tank, _HELD if hold_tanks else 1.0) for tank in equipment.tanks
        ]
        patterned = [pump for pump in equipment.pumps if pump.speed_pattern != NO_PATTERN]
        on_pressure = network.pressure_controls
        others = [control for control in equipment.controls if control not in on_pressure]
        return Operations(
            hydraulic_step=times.hydraulic_step_s,
            pattern_step=schedule.step_s,
            pattern_start=schedule.start_s,
            report_step=times.report_step_s,
            rule_step=times.rule_step_s,
            clock_start=times.clock_start_s,
            patterns=len(schedule.patterns),
            pattern_starts=_starts(map(len, schedule.patterns)),
            pattern_factors=np.concatenate([np.empty(0), *schedule.patterns]),
            switches=switches,
            **self._first_states(switches),
            patterned=len(patterned),
            patterned_switch=_ints(self._switch_of[pump.link] for pump in patterned),
            speed_pattern=_ints(pump.speed_pattern for pump in patterned),
            tanks=self._tanks(curves, source_head),
            controls=self._controls(others, curves),
            pressure_controls=self._controls(on_pressure, curves),
            rules=self._rules(),
        )

    def _first_states(self, switches: int) -> dict[str, Any]:
        network, equipment = self._network, self._network.equipment
        kind, status = np.full(switches, PIPE), np.full(switches, OPEN)
        setting, slack = np.full(switches, NO_SETTING), np.full(switches, _SLACK)
        actions = [Action(pipe, "CLOSED") for pipe in np.flatnonzero(network.closed).tolist()]
        actions += [Action(pump.link, pump.speed) for pump in equipment.pumps]
        actions += [Action(v.link, v.setting) for v in equipment.valves if v.kind != "GPV"]
        for action in (*actions, *equipment.statuses):
            if (switch := self._switch_of.get(action.link)) is not None:
                status[switch], setting[switch] = self._state(action)
        for link, each in self._kinds.items():
            kind[self._switch_of[link]] = each
        slack[np.isin(kind, (PRV, PSV, PBV))] *= FOOT
        slack[kind == FCV] *= cubic_foot(network)
        states = {"first_status": status, "first_setting": setting, "setting_slack": slack}
        return {"kind": kind, **states}

    def _state(self, action: Action) -> tuple[float, float]:
        """The status and the setting that an action gives."""
        kind, state = self._kinds.get(action.link, PIPE), action.state
        if kind in (PIPE, PUMP):
            speed = float(state == "OPEN") if isinstance(state, str) else state
            return OPEN if speed else CLOSED, speed if kind == PUMP else NO_SETTING
        return (_STATUSES[state], NO_SETTING) if isinstance(state, str) else (ACTIVE, state)

    def _actions(self, actions: Sequence[Action]) -> Actions:
        status, setting = np.reshape([self._state(each) for each in actions], (-1, 2)).T.copy()
        numeric = (not isinstance(a.state, str) and a.link in self._kinds for a in actions)
        switch = _ints(self._switch_of[action.link] for action in actions)
        return Actions(switch=switch, status=status, setting=setting, by_setting=_ints(numeric))

    def _volume_curve(self, tank: Tank, widening: float) -> Callable[[Any], Any]:
        """From heads to volumes. EPANET's cubic foot a second is rounded, and its volumes not."""
        network = self._network
        bottom, scale = network.elevation[tank.node], widening * cubic_foot(network) / FOOT**3
        if not tank.volume_curve:
            area = math.pi / 4 * tank.diameter * tank.diameter
            return lambda head: (head - (bottom + tank.min_level)) * (area * scale)
        levels, volumes = np.transpose(tank.volume_curve)
        least = np.interp(bottom + tank.min_level, bottom + levels, volumes)
        return lambda head: (np.interp(head, bottom + levels, volumes) - least) * scale

    def _tanks(self, curves: list[Callable[[Any], Any]], source_head: Floats) -> Tanks:
        network, heads, first = self._network, [], []
        for tank in network.equipment.tanks:
            within = [x for x, _ in tank.volume_curve if tank.min_level < x < tank.max_level]
            levels = np.array([tank.min_level, *within, tank.max_level])
            heads.append(network.elevation[tank.node] + levels)
            first.append(source_head[tank.node - network.junction_count])
        volumes = [curve(each) for curve, each in zip(curves, heads, strict=True)]
        return Tanks(
            size=len(heads),
            starts=_starts(map(len, heads)),
            head=np.concatenate([np.empty(0), *heads]),
            volume=np.concatenate([np.empty(0), *volumes]),
            first_head=_floats(first),
            first_volume=_floats(curve(head) for curve, head in zip(curves, first, strict=True)),
        )

    def _controls(self, controls: Sequence[Control], curves: list[Any]) -> Controls:
        table = []
        for control in controls:
            trigger = ("TIME", "CLOCKTIME", "ABOVE", "BELOW").index(control.trigger)
            head = self._network.elevation[control.node] + control.value
            if control.node < 0:
                table.append((trigger, 0, control.value, 0.0))
            elif (tank := self._tank_of.get(control.node)) is not None:
                table.append((trigger, tank, head, curves[tank](head)))
            elif control.node < self._network.junction_count:
                table.append((trigger, self._sensor_of["HEAD", control.node], head, 0.0))
            else:
                table.append((ALWAYS, 0, 0.0, 0.0))
        trigger_, element, value, volume = np.reshape(table, (-1, 4)).T.copy()
        return Controls(
            size=len(table),
            trigger=_ints(trigger_),
            element=_ints(element),
            value=value,
            volume=volume,
            actions=self._actions([control.action for control in controls]),
        )

    def _rules(self) -> Rules:
        rules = sorted(self._network.equipment.rules, key=lambda rule: -rule.priority)
        premises = [premise for rule in rules for premise in rule.premises]
        clauses = [clause for rule in rules for clause in (rule.then, rule.otherwise)]
        table = np.reshape([self._premise(premise) for premise in premises], (-1, 4))
        quantity, element, value, slack = table.T.copy()
        return Rules(
            size=len(rules),
            premise_starts=_starts(len(rule.premises) for rule in rules),
            action_starts=_starts(map(len, clauses)),
            quantity=_ints(quantity),
            element=_ints(element),
            relation=_ints(RELATIONS.index(premise.relation) for premise in premises),
            value=value,
            slack=slack,
            follows_or=_ints(premise.follows_or for premise in premises),
            actions=self._actions([action for clause in clauses for action in clause]),
        )

    def _premise(self, premise: Premise) -> tuple[int, int, float, float]:
        """(quantity, element, value, slack)"""
        quantity, element, units = premise.quantity, premise.element, self._units
        value = _STATUSES[premise.value] if isinstance(premise.value, str) else premise.value
        if quantity in ("TIME", "CLOCKTIME"):
            return TIME if quantity == "TIME" else CLOCKTIME, 0, value, 0.0
        if quantity in ("STATUS", "SETTING"):
            kind = self._kinds.get(element)
            unit = units.flow if kind == FCV else units.pressure if kind in (PRV, PSV, PBV) else 1
            code = STATUS if quantity == "STATUS" else SETTING
            return code, self._switch_of[element], value, _SLACK * unit
        if quantity in ("FILLTIME", "DRAINTIME"):
            code = FILL_TIME if quantity == "FILLTIME" else DRAIN_TIME
            return code, self._tank_of.get(element, -1), value, _SLACK
        unit = {"HEAD": units.length, "LEVEL": units.length, "PRESSURE": units.pressure}.get(
            quantity, units.flow
        )
        value += self._network.elevation[element] if quantity in ("LEVEL", "PRESSURE") else 0.0
        if sensor := _sensor(premise, self._tank_of):
            return READING, self._sensor_of[sensor], value, _SLACK * unit
        return TANK_HEAD, self._tank_of[element], value, _SLACK * unit


def _sensor(premise: Premise, tanks: Any) -> Sensor | None:
    if premise.quantity in ("HEAD", "LEVEL", "PRESSURE"):
        return None if premise.element in tanks else ("HEAD", premise.element)
    measured = premise.quantity in ("DEMAND", "FLOW", "SYSTEM DEMAND")
    return (premise.quantity, premise.element) if measured else None


def _starts(lengths: Iterable[int]) -> Ints:
    return _ints(accumulate(lengths, initial=0))


def _ints(values: Iterable[Any]) -> Ints:
    return np.array(list(values), dtype=np.int64)


def _floats(values: Iterable[Any]) -> Floats:
    return np.array(list(values), dtype=np.float64)

"""Convert equipment between a file's units and SI."""

from dataclasses import replace
from typing import Any, NamedTuple

from hydraulics.controls import Action, Control, Premise, Rule
from hydraulics.equipment import Curve, Equipment, Leak, Pump, Tank, Valve
from hydraulics.files.inp.scales import Scales

HORSEPOWER_W = 745.7


class Factors(NamedTuple):
    """What each kind of number is multiplied by."""

    flow: float
    length: float
    diameter: float
    pressure: float
    emitter_pressure: float
    power: float
    leak: float

    @classmethod
    def to_si(cls, scales: Scales, pressure: float, emitter_pressure: float) -> "Factors":
        """From a file with these scales, and these m of head in each of its units of pressure."""
        power = 1000.0 if scales.length == 1 else HORSEPOWER_W
        leak = 1e-6 / (100 * scales.length)  # from mm² in 100 units of length
        sizes = scales.flow, scales.length, scales.diameter
        return cls(*sizes, pressure, emitter_pressure, power, leak)

    def inverse(self) -> "Factors":
        return Factors(*(1 / factor for factor in self))


def converted(equipment: Equipment, by: Factors, junction_count: int) -> Equipment:
    convert = _Converter(equipment, by, junction_count)
    emitter = by.flow / by.emitter_pressure ** min(equipment.emitter_exponent, 10)
    demand = equipment.pressure_driven
    return replace(
        equipment,
        tanks=tuple(map(convert.tank, equipment.tanks)),
        pumps=tuple(map(convert.pump, equipment.pumps)),
        valves=tuple(map(convert.valve, equipment.valves)),
        emitters=tuple(_times(each, emitter, "coefficient") for each in equipment.emitters),
        leaks=tuple(Leak(e.pipe, e.area * by.leak, e.expansion * by.leak) for e in equipment.leaks),
        pressure_driven=demand and _times(demand, by.pressure, "minimum", "required"),
        statuses=tuple(map(convert.action, equipment.statuses)),
        controls=tuple(map(convert.control, equipment.controls)),
        rules=tuple(map(convert.rule, equipment.rules)),
    )


class _Converter:
    def __init__(self, equipment: Equipment, by: Factors, junction_count: int) -> None:
        self._by, self._junction_count = by, junction_count
        by_kind = {"FCV": by.flow, **dict.fromkeys(("PRV", "PSV", "PBV"), by.pressure)}
        self._settings = {valve.link: by_kind.get(valve.kind, 1.0) for valve in equipment.valves}

    def tank(self, tank: Tank) -> Tank:
        length = self._by.length
        tank = _times(tank, length, "initial_level", "min_level", "max_level", "diameter")
        return replace(tank, volume_curve=_curve(tank.volume_curve, length, length**3))

    def pump(self, pump: Pump) -> Pump:
        return replace(
            pump,
            head_curve=_curve(pump.head_curve, self._by.flow, self._by.length),
            power=pump.power * self._by.power,
            efficiency_curve=_curve(pump.efficiency_curve, self._by.flow, 1.0),
        )

    def valve(self, valve: Valve) -> Valve:
        axes = (self._by.flow, self._by.length) if valve.kind == "GPV" else (1.0, 1.0)
        return replace(
            valve,
            diameter=valve.diameter * self._by.diameter,
            setting=valve.setting * self._settings[valve.link],
            curve=_curve(valve.curve, *axes),
        )

    def action(self, action: Action) -> Action:
        return _times(action, self._settings.get(action.link, 1.0), "state")

    def control(self, control: Control) -> Control:
        if control.node >= 0:
            at_junction = control.node < self._junction_count
            control = _times(
                control, self._by.pressure if at_junction else self._by.length, "value"
            )
        return replace(control, action=self.action(control.action))

    def rule(self, rule: Rule) -> Rule:
        return replace(
            rule,
            premises=tuple(_times(each, self.factor(each), "value") for each in rule.premises),
            then=tuple(map(self.action, rule.then)),
            otherwise=tuple(map(self.action, rule.otherwise)),
        )

    def factor(self, premise: Premise) -> float:
        by = self._by
        return {
            **dict.fromkeys(("SYSTEM DEMAND", "DEMAND", "FLOW"), by.flow),
            **dict.fromkeys(("HEAD", "LEVEL"), by.length),
            "PRESSURE": by.pressure,
            "SETTING": self._settings.get(premise.element, 1.0),
        }.get(premise.quantity, 1.0)


def _times(record: Any, factor: float, *names: str) -> Any:
    """The record with these fields multiplied. A status stays as it is."""
    numbers = {name: getattr(record, name) for name in names}
    return replace(record, **{n: v * factor for n, v in numbers.items() if not isinstance(v, str)})


def _curve(curve: Curve, x_factor: float, y_factor: float) -> Curve:
    return tuple((x * x_factor, y * y_factor) for x, y in curve)

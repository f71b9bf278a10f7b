"""Units, their spellings, and conversion to and from SI."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from hydraulics.errors import InputError, unknown_name

# Factors are exact, so a conversion rounds once: 300 mm and 0.3 m are the same float.
_M, _MM, _FOOT, _INCH = Fraction(1), Fraction("0.001"), Fraction("0.3048"), Fraction("0.0254")
_GALLON, _IMPERIAL_GALLON, _DAY = 231 * _INCH**3, Fraction("0.00454609"), 86_400
# EPANET's factors, so that a design that meets 40 psi here shows 40 psi there.
_PSI = _FOOT / Fraction("0.4333")
_KPA = _PSI / Fraction("6.895")

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "m": "meter meters metre metres mtr lm rm mh2o mwc mws mca mce masl maod",
        "mm": "millimeter millimeters millimetre millimetres",
        "cm": "centimeter centimeters centimetre centimetres",
        "km": "kilometer kilometers kilometre kilometres",
        "in": "inch inches ins \" '' ″ ” zoll",
        "ft": "foot feet lf ' ′ fth2o",
        "mi": "mile miles",
        "mft": "millifeet",
        "psi": "psig",
        "bar": "bars barg",
        "m/s": "mps m/sec m/second ms-1",
        "ft/s": "fps ft/sec feet/second",
        "m/km": "m/1000m mm/m m/1000 ‰ permille",
        "ft/kft": "ft/1000ft ft/1,000ft ft/1000 ft/1000' ft/1000feet feet/1000feet",
        "psi/kft": "psi/1000ft psi/1000",
        "ft/mi": "ft/mile",
        "%": "percent",
        "L/s": "lps l/sec",
        "L/min": "lpm",
        "m3/s": "cms",
        "m3/h": "cmh m3/hr",
        "m3/d": "cmd m3/day",
        "ML/d": "mld",
        "gpm": "gal/min",
        "cfs": "ft3/s",
        "s": "sec secs second seconds",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "week": "weeks wk",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True, eq=False)
class Measure:
    """A kind of quantity: its units, and the one that a bare number is in."""

    name: str
    factors: Mapping[str, Fraction]  # SI value of one of each unit
    bare: str
    per_length: bool = False  # a price, whose unit is the length that it buys

    def unit(self, spelling: str) -> str | None:
        """The usual name of one of this measure's units, however it is spelt."""
        folded = re.sub(r"^-|[\s^.]", "", spelling).casefold().replace("³", "3").replace("₂", "2")
        folded = _SPELLINGS.get(folded, folded).casefold()
        return next((unit for unit in self.factors if unit.casefold() == folded), None)

    def require_unit(self, spelling: str, where: str) -> str:
        unit = self.unit(spelling)
        if unit is None:
            known = [*filter(None, self.factors)]
            words = [word for word, unit in _SPELLINGS.items() if unit in known and word[3:]]
            fault = unknown_name(f"unit of {self.name}", spelling, known, words)
            raise InputError(f"{where}: {fault}")
        return unit

    def to_si(self, number: float, unit: str | None = None) -> float:
        if not math.isfinite(number):
            return number
        return float(Fraction(repr(float(number))) * self.factors[unit or self.bare])

    def from_si(self, value: float, unit: str | None = None) -> float:
        return value / float(self.factors[unit or self.bare])

    def show(self, value: float, form: str = ".5g") -> str:
        """An SI value in the unit of a bare number, with that unit."""
        text = f"{self.from_si(value):{form}}"
        if "e+0" in text:  # 15,370 gpm, and not 1.537e+04
            text = f"{float(text):,.0f}"
        return f"{text} {self.bare}".rstrip()


DURATION = Measure(
    "duration",
    {"s": _M, "min": 60 * _M, "h": 3600 * _M, "d": _DAY * _M, "week": 7 * _DAY * _M},
    "h",
)
_HEAD = Measure("head", {"m": _M, "ft": _FOOT}, "m")
_PRESSURE = Measure(
    "pressure",
    {"m": _M, "ft": _FOOT, "psi": _PSI, "kPa": _KPA, "bar": 100 * _KPA, "MPa": 1000 * _KPA},
    "m",
)
_DIAMETER = Measure(
    "diameter", {"mm": _MM, "cm": 10 * _MM, "m": _M, "in": _INCH, "ft": _FOOT}, "mm"
)
_VELOCITY = Measure("velocity", {"m/s": _M, "ft/s": _FOOT}, "m/s")
_GRADIENT = Measure(
    "gradient",
    {
        **dict.fromkeys(("m/km", "ft/kft"), _M),
        **dict.fromkeys(("%", "m/100m", "ft/100ft"), 10 * _M),
        **dict.fromkeys(("m/m", "ft/ft"), 1000 * _M),
        "ft/mi": _M * 1000 / 5280,
        "psi/kft": _PSI / _FOOT,
        "kPa/km": _KPA,
    },
    "m/km",
)
_COST = Measure(
    "length",
    {"m": _M, "km": _MM, "ft": 1 / _FOOT, "yd": 1 / (3 * _FOOT), "mi": 1 / (5280 * _FOOT)},
    "m",
    per_length=True,
)
_HEIGHT = Measure("roughness", {"mm": _MM, "m": _M, "mft": _FOOT / 1000, "ft": _FOOT}, "mm")
_COEFFICIENT = Measure("roughness", {"": _M}, "")
_FLOW = Measure(
    "flow",
    {
        "L/s": _MM,
        "L/min": _MM / 60,
        "m3/s": _M,
        "m3/min": _M / 60,
        "m3/h": _M / 3600,
        "m3/d": _M / _DAY,
        "ML/d": 1000 * _M / _DAY,
        "gpm": _GALLON / 60,
        "cfs": _FOOT**3,
        "mgd": 10**6 * _GALLON / _DAY,
        "imgd": 10**6 * _IMPERIAL_GALLON / _DAY,
        "afd": 43_560 * _FOOT**3 / _DAY,
    },
    "L/s",
)


@dataclass(frozen=True)
class Units:
    """The measures of one network, whose flow units decide what a bare number means."""

    pressure: Measure  # to metres of water
    head: Measure  # also for elevation and length
    diameter: Measure
    velocity: Measure
    gradient: Measure  # to metres a kilometre
    flow: Measure
    cost: Measure  # for each unit of length, to a cost for each metre
    roughness: Measure


def diameter_label(diameter: float, unit: str) -> str:
    """A size as catalogues and designs name it: "300 mm". Fingerprints hash this text."""
    return f"{_DIAMETER.from_si(diameter, unit):.6g} {unit}"


def units_of(flow_units: str, formula: str, us: bool) -> Units:
    def measure(kind: Measure, us_unit: str) -> Measure:
        return replace(kind, bare=us_unit) if us else kind

    return Units(
        pressure=measure(_PRESSURE, "psi"),
        head=measure(_HEAD, "ft"),
        diameter=measure(_DIAMETER, "in"),
        velocity=measure(_VELOCITY, "ft/s"),
        gradient=measure(_GRADIENT, "ft/kft"),
        flow=replace(_FLOW, bare=_FLOW.require_unit(flow_units, "the network")),
        cost=measure(_COST, "ft"),
        roughness=measure(_HEIGHT, "mft") if formula == "D-W" else _COEFFICIENT,
    )

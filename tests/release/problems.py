"""Problems with every kind of equipment that the first release reads, in SI and US units.

Their fingerprints are recorded, so add to them but change none.
"""

from tests.support import ROOT

STORED = ROOT / "tests" / "formats" / "1-equipment"
RELEASED_EXAMPLES = STORED.with_name("1-examples")  # copies, since examples/ may change

BUILT_IN = ["two-loop", "gessler", "gessler-8", "hanoi", "kadu", "new-york", "zhi-jiang", "balerma"]
EXAMPLES = [
    "district/district.toml",
    "rehabilitation/town.toml",
    "papers/replacement/district.toml",
    "papers/constants/hanoi-djebedjian.toml",
    "papers/constants/hanoi-haghighi.toml",
    "papers/constants/two-loop-djebedjian.toml",
]

_NETWORK = """[JUNCTIONS]
 A  12  7   day
 B  17  11  day
 C  3   4
 D  5   2
[RESERVOIRS]
 High  71
 Well  20
[PIPES]
 a  High  A  640  {wide}  {roughness}  0.5
 b  A  B  410  {narrow}  {roughness}
 c  B  C  370  {narrow}  {roughness}
 d  A  C  530  {narrow}  {roughness}
 e  C  D  120  {narrow}  {roughness}
 f  Well  D  900  {narrow}  {roughness}  0  Closed
[PATTERNS]
 day  0.8  1.0  1.6
[OPTIONS]
 Units  {units}
"""
_PROBLEM = """network = "network.inp"
catalogue = [
    { diameter = "100 mm", cost = 31 },
    { diameter = "6 in", cost = 52 },
    { diameter = "250 mm", cost = 98 },
]
loads = [{ hour = 0 }, { hour = 2, multiplier = 1.1 }]
limits.min_pressure = "10 m"
"""
_UNITS = {
    "SI": {"units": "LPS", "wide": 220, "narrow": 150},
    "US": {"units": "GPM", "wide": 8, "narrow": 6},
}

_PUMP = "[PUMPS]\n p  Well  D  HEAD h {}\n[CURVES]\n h  20  55\n"
_VALVE = "[VALVES]\n v  B  D  {{narrow}}  {}\n"
_TANK = "[TANKS]\n T  {}\n[PIPES]\n t  B  T  200  {{narrow}}  {{roughness}}\n"
_TOWER = _TANK.format("60  3  1  6  12  0")
_EQUIPMENT = {
    "pipes alone": "",
    "Darcy-Weisbach": " Headloss  D-W\n Viscosity  1.2\n",
    "Chezy-Manning": " Headloss  C-M\n",
    "demand categories": " Demand Multiplier  1.3\n[DEMANDS]\n C  2  day\n C  1.5\n",
    "reservoir on a pattern": "[RESERVOIRS]\n Tide 60 day\n[PIPES]\n t Tide B 90 {narrow} 99\n",
    "check valve": "[PIPES]\n g  B  D  300  {narrow}  {roughness}  0  CV\n",
    "pump of one point": _PUMP.format(""),
    "pump of three points": "[PUMPS]\n p  Well  D  HEAD h\n[CURVES]\n h 0 70\n h 30 55\n h 50 30\n",
    "pump of four points": _PUMP.format("") + " h  30  48\n h  40  37\n h  55  12\n",
    "pump of constant power": "[PUMPS]\n p  Well  D  POWER 4\n",
    "pump with a speed": _PUMP.format("SPEED 0.9"),
    "pump on a pattern": _PUMP.format("PATTERN day"),
    "pump that is off": _PUMP.format("") + "[STATUS]\n p  Closed\n",
    "PRV": _VALVE.format("PRV  25"),
    "PSV": _VALVE.format("PSV  15"),
    "PBV": _VALVE.format("PBV  2"),
    "FCV": _VALVE.format("FCV  1"),
    "TCV": _VALVE.format("TCV  12  0.3"),
    "GPV": _VALVE.format("GPV  loss") + "[CURVES]\n loss  0  0\n loss  10  2\n loss  30  9\n",
    "valve held open": _VALVE.format("PRV  25") + "[STATUS]\n v  Open\n",
    "emitter": " Emitter Exponent  0.6\n[EMITTERS]\n D  0.4\n",
    "pressure-driven demand": " Demand Model  PDA\n Minimum Pressure  2\n Required Pressure  15\n",
    "tank": _TOWER,
    "full tank": _TANK.format("60  6  1  6  12  0"),
    "empty tank": _TANK.format("60  1  1  6  12  0"),
    "tank that overflows": _TANK.format("60  6  1  6  12  0  *  YES"),
    "tank with a volume curve": _TANK.format("60  3  1  6  12  0  volume")
    + "[CURVES]\n volume  0  0\n volume  7  900\n",
    "level control": _TOWER + "[CONTROLS]\n LINK d CLOSED IF NODE T ABOVE 2\n",
    "pressure control": "[CONTROLS]\n LINK d CLOSED IF NODE C ABOVE 90\n",
    "timed control": "[CONTROLS]\n LINK d CLOSED AT TIME 1\n",
    "clock control": "[TIMES]\n Start ClockTime  6 AM\n"
    + "[CONTROLS]\n LINK d CLOSED AT CLOCKTIME 7 AM\n",
    "control of a setting": _VALVE.format("PRV  25") + "[CONTROLS]\n LINK v 20 AT TIME 1\n",
    "a day's duration": _TOWER + "[TIMES]\n Duration  24\n Pattern Timestep  0:30\n",
}
_ROUGHNESS = {"Darcy-Weisbach": 0.25, "Chezy-Manning": 0.011}
OWN = [f"{kind}, {system}" for kind in _EQUIPMENT for system in _UNITS]

ALL = [*BUILT_IN, *EXAMPLES, *OWN]


def source(name, folder):
    """What to pass as the problem of this name. Its files, if it needs any, go into `folder`."""
    if name in BUILT_IN:
        return name
    if name in EXAMPLES:
        return RELEASED_EXAMPLES / name
    kind, system = name.split(", ")
    values = _UNITS[system] | {"roughness": _ROUGHNESS.get(kind, 118)}
    (folder / "network.inp").write_text((_NETWORK + _EQUIPMENT[kind]).format(**values))
    (folder / "problem.toml").write_text(_PROBLEM)
    return folder / "problem.toml"

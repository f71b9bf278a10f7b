"""The [OPTIONS] and [TIMES] that bear on hydraulics."""

import difflib
from dataclasses import dataclass, field
from typing import cast

from hydraulics.controls import DAY_S, Times
from hydraulics.files.inp.scales import FLOW_UNITS, FOOT
from hydraulics.files.inp.sections import Row, Sections
from hydraulics.files.inp.toolkit_text import WATER_VISCOSITY
from hydraulics.network import US_FLOW_UNITS, Formula

_PSI_IN_A_FOOT = 0.4333  # as EPANET rounds it
_PRESSURE_IN_A_FOOT = {
    "PSI": _PSI_IN_A_FOOT,
    "KPA": _PSI_IN_A_FOOT * 6.895,
    "METERS": FOOT,
    "BAR": _PSI_IN_A_FOOT * 0.068948,
    "FEET": 1.0,
}
_SECONDS = {"SEC": 1, "MIN": 60, "HOU": 3600, "DAY": DAY_S}

# How each option begins, and its words in full. The longer of two like beginnings comes first.
_OPTIONS = {
    ("UNIT",): "Units",
    ("HEADL",): "Headloss",
    ("VISC",): "Viscosity",
    ("SPEC", ""): "Specific Gravity",
    ("PATT",): "Pattern",
    ("DEMA", "MODEL"): "Demand Model",
    ("DEMA", ""): "Demand Multiplier",
    ("EMIT", "EXP"): "Emitter Exponent",
    ("EMIT", "BACK"): "Backflow Allowed",
    ("BACK", ""): "Backflow Allowed",
    ("MINI", ""): "Minimum Pressure",
    ("REQ", ""): "Required Pressure",
    ("PRES", "EXP"): "Pressure Exponent",
    ("PRES",): "Pressure",
    ("CHECKFREQ",): "Checkfreq",
    ("MAXCHECK",): "Maxcheck",
    ("DAMPLIMIT",): "Damplimit",
}
# Water quality, files, and the tolerances that the solvers set for themselves.
_WITHOUT_EFFECT = (
    *("QUAL", "DIFF", "TOLER", "SEGM", "MAP", "VERI", "HYDR", "UNBA", "TRIAL", "ACCU"),
    *("HEADERROR", "FLOWCHANGE", "HTOL", "QTOL", "RQTOL"),
)


@dataclass
class Options:
    """EPANET's defaults, until the file says otherwise. Pressures are in the file's unit."""

    flow_units: str = "GPM"
    formula: Formula = "H-W"
    viscosity: float = WATER_VISCOSITY
    default_pattern: str = "1"
    demand_multiplier: float = 1.0
    pattern_step_s: int = 3600
    pattern_start_s: int = 0
    times: Times = field(default_factory=Times)
    multiplier_at: int = -1  # where the demand multiplier stands in the file

    specific_gravity: float = 1.0
    pressure_in_a_foot: float = _PSI_IN_A_FOOT  # of head
    emitter_pressure_in_a_foot: float = _PSI_IN_A_FOOT
    # Those two, as the version of EPANET that saved the file seems to have read them.
    pressure_units_of_2_2: tuple[float, float] = (_PSI_IN_A_FOOT, _PSI_IN_A_FOOT)
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True

    pressure_driven: bool = False
    minimum_pressure: float = 0.0
    required_pressure: float = 0.1
    pressure_exponent: float = 0.5

    # When the status of pumps and valves is looked at; some networks converge only with theirs.
    status_checks: dict[str, float] = field(default_factory=dict)

    @property
    def usual_pressure_in_a_foot(self) -> float:
        return _PSI_IN_A_FOOT if self.flow_units in US_FLOW_UNITS else FOOT


def read_options(file: Sections) -> Options:
    given, options = given_options(file), Options()
    if row := given.get("Units"):
        units = file.keyword(row, -1, "flow unit", (*FLOW_UNITS, "SI"))
        options.flow_units = "LPS" if units == "SI" else units
    else:
        file.warnings.append(
            f"{file.name}: [OPTIONS] names no Units, so EPANET's default holds: gallons a minute, "
            "feet and inches. If the file is metric, add a line such as 'Units LPS'."
        )
    if row := given.get("Headloss"):
        options.formula = cast(Formula, file.keyword(row, -1, "formula", ("H-W", "D-W", "C-M")))
    if row := given.get("Viscosity"):
        value = file.positive(row, -1, "viscosity")
        own_unit = FOOT**2 if options.flow_units in US_FLOW_UNITS else 1.0
        options.viscosity = value * (WATER_VISCOSITY if value > 1e-3 else own_unit)
    if row := given.get("Pattern"):
        options.default_pattern = row.words[-1]
    if row := given.get("Demand Multiplier"):
        options.demand_multiplier = file.not_negative(row, -1, "demand multiplier")
        options.multiplier_at = row.start
    if row := given.get("Emitter Exponent"):
        options.emitter_exponent = file.positive(row, -1, "emitter exponent")
    if row := given.get("Backflow Allowed"):
        options.emitter_backflow = file.keyword(row, -1, "answer", ("YES", "NO")) == "YES"
    for name, least in (("Checkfreq", 1), ("Maxcheck", 1), ("Damplimit", 0)):
        if row := given.get(name):
            options.status_checks[name] = min(max(file.number(row, -1, name), least), 1e6)
    _read_pressure_unit(file, given, options)
    _read_demand_model(file, given, options)
    _read_times(file, options)
    return options


def seconds(file: Sections, row: Row, column: int) -> int:
    """A time such as 6.5, 6:30, 390 MIN or 6:30 AM, which begins at `column`."""
    if column >= len(row.words):
        raise file.error(row, "the time is missing. Give hours, or hours:minutes.")
    parts = row._replace(words=row.words[column].split(":"))
    if len(parts.words) > 3:
        raise file.error(row, f"{row.words[column]!r:.60} is no time. Give hours:minutes:seconds.")
    total = sum(
        file.not_negative(parts, index, "time") * 60 ** (2 - index)
        for index, part in enumerate(parts.words)
        if part
    )
    if column + 1 < len(row.words):
        unit = file.keyword(row, column + 1, "unit of time", (*_SECONDS, "AM", "PM"))
        if unit in _SECONDS:
            total *= _SECONDS[unit] / 3600 if len(parts.words) == 1 else 1
        elif total >= 13 * 3600:
            raise file.error(row, f"{row.words[column]:.60} {unit} is no time of day. Mend it.")
        else:
            total = total % (DAY_S / 2) + (DAY_S / 2 if unit == "PM" else 0)
    if total >= 2**30:
        raise file.error(row, f"the time {row.words[column]:.60} is too long. Check it.")
    return round(total)


def given_options(file: Sections) -> dict[str, Row]:
    """The last row of each option, cut so that its value is its last word."""
    given, unknown = {}, []
    for row in file["OPTIONS"]:
        words = [word.upper() for word in row.words]
        for key, name in _OPTIONS.items():
            if all(map(str.startswith, [*words, ""], key)):
                if len(words) > len(key):
                    given[name] = row._replace(words=row.words[: len(key) + 1])
                elif len(key) == 2 and len(words) == 2 and not words[1].isalpha():
                    raise file.error(row, f"write this option as '{name} {row.words[1]:.60}'.")
                break
        else:
            if not words[0].startswith(_WITHOUT_EFFECT):
                unknown.append(row)
    first_words = {name.split()[0].upper(): name for name in _OPTIONS.values()}
    for row in unknown[:10]:
        name = row.words[0][:60]
        if nearest := difflib.get_close_matches(name.upper(), first_words, n=1, cutoff=0.75):
            raise file.error(
                row, f"unknown option {name!r}. Did you mean {first_words[nearest[0]]!r}?"
            )
        file.warn(row, f"the unknown option {name!r} is ignored.")
    return given


def _read_pressure_unit(file: Sections, given: dict[str, Row], options: Options) -> None:
    """The unit of valve settings, pressure controls and emitters, on which versions differ."""
    usual = "PSI" if options.flow_units in US_FLOW_UNITS else "METERS"
    unit, gravity = usual, 1.0
    if row := given.get("Pressure"):
        unit = file.keyword(row, -1, "pressure unit", tuple(_PRESSURE_IN_A_FOOT))
    if row := given.get("Specific Gravity"):
        gravity = file.positive(row, -1, "specific gravity")
    # EPANET 2.3 takes any unit. Metres and feet are head, and emitters keep the usual unit.
    own, of_emitters = (
        _PRESSURE_IN_A_FOOT[each] * (1.0 if each in ("METERS", "FEET") else gravity)
        for each in (unit, usual)
    )
    options.pressure_in_a_foot, options.emitter_pressure_in_a_foot = own, of_emitters
    options.specific_gravity, options.pressure_units_of_2_2 = gravity, (own, of_emitters)
    from_2_3 = "LEAKAGE" in file or "Backflow Allowed" in given or options.flow_units == "CMS"
    if not from_2_3 and unit not in ("BAR", "FEET"):
        known = unit if (unit, usual) == ("KPA", "METERS") else usual
        options.pressure_units_of_2_2 = (_PRESSURE_IN_A_FOOT[known] * gravity,) * 2
        if known != unit:
            file.warn(
                given["Pressure"],
                f"pressures in this file are read in {unit}, as EPANET 2.3 reads them. With flows "
                f"in {options.flow_units}, EPANET 2.2 reads them in {usual}.",
            )


def _read_demand_model(file: Sections, given: dict[str, Row], options: Options) -> None:
    model = given.get("Demand Model")
    if not model or file.keyword(model, -1, "demand model", ("DDA", "PDA")) == "DDA":
        return
    options.pressure_driven = True
    if row := given.get("Pressure Exponent"):
        options.pressure_exponent = file.positive(row, -1, "pressure exponent")
    if row := given.get("Minimum Pressure"):
        options.minimum_pressure = file.not_negative(row, -1, "minimum pressure")
    options.required_pressure = options.minimum_pressure + 0.1
    if row := given.get("Required Pressure"):
        required = file.number(row, -1, "required pressure")
        if required < options.required_pressure - 1e-9:
            raise file.error(row, "the required pressure must be 0.1 or more above the minimum.")
        options.required_pressure = required


def _read_times(file: Sections, options: Options) -> None:
    """A row is known by its first word or two, and its time is at its end."""
    given = dict.fromkeys(("DURA", "HYDR", "REPO", "RULE", "STAR"), 0)
    for row in file["TIMES"]:
        key = file.keyword(row, 0, "time", (*given, "PATT", "QUAL", "MINI", "STAT"))
        if key == "PATT":
            file.require(row, "Pattern", "Timestep or Start", "time")
            if file.keyword(row, 1, "kind of pattern time", ("TIME", "STAR")) == "TIME":
                options.pattern_step_s = _last_time(file, row) or 3600
            else:
                options.pattern_start_s = _last_time(file, row)
        elif key == "STAR":
            given[key] = _last_time(file, row) % DAY_S
        elif key in given and not (key == "REPO" and "".join(row.words[1:2]).upper()[:4] == "STAR"):
            with file.needed_for_periods():
                given[key] = _last_time(file, row)
    report = given["REPO"] or options.pattern_step_s
    hydraulic = min(given["HYDR"] or 3600, options.pattern_step_s, report)
    rule = min(given["RULE"] or max(hydraulic // 10, 1), hydraulic)
    options.times = Times(given["DURA"], hydraulic, report, rule, given["STAR"])


def _last_time(file: Sections, row: Row) -> int:
    """The time that follows a row's words."""
    words = range(1, len(row.words))
    return seconds(file, row, next((i for i in words if not row.words[i].isalpha()), len(words)))

"""The keys of a problem file. Quantities stay as written until the network gives them units."""

import datetime
import numbers
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from hydraulics.files.quantities import unquoted_number

MOST_LOADS = 1000
_MOST_HOURS = 24 * 366 * 10


def _quantity(given: Any) -> str | float:
    if isinstance(given, str):
        return given
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or given != given:
        raise ValueError('it should be a number, or text with a unit such as "30 m"')
    return given if isinstance(given, int) else float(given)


def _id(given: Any) -> str:
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError('it should be an ID in quotes, such as "1.10"')
    return str(given)


def _text(given: Any) -> Any:
    """A name that happens to be a whole number, such as 2040."""
    return str(given) if type(given) is int else given


def _truth(given: Any) -> Any:
    words = {"true": True, "false": False}
    return words.get(given.strip().casefold(), given) if isinstance(given, str) else given


def _hour(given: Any) -> float | str:
    if isinstance(given, datetime.time):  # TOML reads 07:30:00 so
        return given.hour + given.minute / 60 + given.second / 3600
    if isinstance(given, str):
        given = unquoted_number(re.sub(r"(?i)(?<=\d)\s*(h|hrs?|hours?)\s*$", "", given))
    if isinstance(given, str):
        if given.strip().casefold() == "peak":
            return "peak"
        if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)", given.strip()):
            return int(clock[1]) + int(clock[2]) / 60
    elif type(given) in (int, float) and 0 <= given <= _MOST_HOURS:
        return float(given)
    raise ValueError('it should be the hours since time zero, such as 7.5 or "7:30", or "peak"')


def _duration(given: Any) -> str | float:
    if isinstance(given, datetime.time):  # TOML reads 12:00:00 so
        return f"{given.hour}:{given.minute:02}:{given.second:02}"
    try:
        return _quantity(given)
    except ValueError:
        raise ValueError('it should be hours, text such as "24 h" or "7 d", or "file"') from None


def _table(given: Any) -> Any:
    if not (isinstance(given, str | list) and given):
        raise ValueError("it should be the name of a CSV or .xlsx file, or a list of rows")
    return given


def _listed(given: Any) -> Any:
    return [given] if type(given) in (str, int, float) else given


def _fire(given: Any) -> Any:
    return given if isinstance(given, dict | list | bool | Fire) else {"flow": given}


def _years(given: Any) -> Any:
    written = isinstance(given, str) and re.fullmatch(r"\s*(\d+)\s*(a|y|yrs?|years?)?\s*", given)
    return int(written[1]) if written else unquoted_number(given)


def _levels(given: Any) -> Any:
    if isinstance(given, dict) and given:
        return {name: _quantity(level) for name, level in given.items()}
    if not isinstance(given, str):
        raise ValueError('it should be "minimum", or levels by tank, such as { T1 = "2 m" }')
    return given


# Values in quotes mean what they would without.
Unquoted = BeforeValidator(unquoted_number)
Whole = Annotated[int, Unquoted]
Truth = Annotated[bool, BeforeValidator(_truth)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_text)]
Quantity = Annotated[str | float, PlainValidator(_quantity)]
Id = Annotated[str, PlainValidator(_id)]
Ids = Annotated[list[Id], Field(min_length=1), BeforeValidator(_listed)]
TableSetting = Annotated[Any, PlainValidator(_table)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _has_the_right_shape(cls, given: Any) -> Any:
        """The usual slips in TOML, for which Pydantic's words would give no cure."""
        if not isinstance(given, dict):
            raise ValueError(f"it should be a table, with keys from: {', '.join(cls.model_fields)}")
        for key, value in given.items():
            if key in ("decisions", "loads") and isinstance(value, dict):
                raise ValueError(f"write [[{key}]], with double brackets, above each block.")
            if key == "energy" and isinstance(value, list):
                raise ValueError("write [energy], with single brackets.")
            if "limits" in cls.model_fields and key in Limits.model_fields:
                raise ValueError(f"{key!r} belongs to the limits. Write limits.{key} instead.")
        return given


class JunctionLimits(Section):
    min_pressure: Quantity | None = None
    max_pressure: Quantity | None = None
    min_head: Quantity | None = None
    max_head: Quantity | None = None


class PipeLimits(Section):
    min_velocity: Quantity | None = None
    max_velocity: Quantity | None = None
    max_gradient: Quantity | None = None


class TankLimits(Section):
    tank_reserve: Quantity | None = None
    tank_drawdown: Quantity | None = None


class Limits(TankLimits, PipeLimits, JunctionLimits):
    exempt: Annotated[list[Id], BeforeValidator(_listed)] | None = None
    exempt_without_demand: Truth | None = None
    table: TableSetting | None = None
    junctions: dict[str, JunctionLimits] = {}
    pipes: dict[str, PipeLimits] = {}
    tanks: dict[str, TankLimits] = {}


class Fire(Section):
    flow: Quantity
    at: Ids | None = None  # None: each junction with demand


class Load(Section):
    name: Name | None = None
    hour: Annotated[float | str, PlainValidator(_hour)] = 0.0
    duration: Annotated[str | float, PlainValidator(_duration)] | None = None
    multiplier: Annotated[float, Field(ge=0, le=1e6), Unquoted] = 1.0
    demands: dict[str, Quantity] = {}
    extra_demands: dict[str, Quantity] = {}
    fire: Annotated[Fire, BeforeValidator(_fire)] | None = None
    outage: Ids | None = None
    tank_levels: Annotated[Any, PlainValidator(_levels)] = None
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _has_one_family(self) -> Self:
        if self.fire and self.outage:
            raise ValueError("give 'fire' and 'outage' a [[loads]] block each.")
        return self


_OF_NEW_PIPES = ("group", "sizes", "materials", "roughness")
_KEYS_OF_ACTION = {
    "size": (*_OF_NEW_PIPES, "optional"),
    "rehabilitate": (*_OF_NEW_PIPES, "clean", "duplicate", "cleaned_roughness"),
    "replace": (*_OF_NEW_PIPES, "steps", "leave", "optional"),
    "keep": (),
}


class DecisionBlock(Section):
    action: Literal["size", "rehabilitate", "replace", "keep"] = "size"
    pipes: Ids | None = None  # with no tags either: those that no block names
    tags: Ids | None = None
    optional: Truth = False
    materials: Ids | None = None
    group: Name | None = None
    sizes: Annotated[list[Quantity], Field(min_length=1), BeforeValidator(_listed)] | None = None
    roughness: Quantity | None = None
    clean: Truth | None = None  # None: where the catalogue has a price for it
    cleaned_roughness: Quantity | None = None
    duplicate: Truth = True
    steps: Annotated[list[Whole], Field(min_length=1), BeforeValidator(_listed)] = [-1, 0, 1]
    leave: Truth = False

    @model_validator(mode="after")
    def _keys_suit_the_action(self) -> Self:
        allowed = ("pipes", "tags", *_KEYS_OF_ACTION[self.action])
        for key in sorted(self.model_fields_set - {"action", *allowed}):
            raise ValueError(
                f"the key {key!r} does not go with the action {self.action!r}, which takes: "
                f"{', '.join(allowed)}."
            )
        return self


class Constants(Section):
    constant: Annotated[float, Field(ge=8, le=14), Unquoted]  # for metres and m³/s
    flow_exponent: Annotated[float, Field(ge=1.7, le=2), Unquoted] = 1.852
    diameter_exponent: Annotated[float, Field(ge=4.5, le=5.5), Unquoted] = 4.871


class EnergySettings(Section):
    price: Quantity = "file"
    years: Annotated[float, Field(gt=0, le=200), BeforeValidator(_years)]
    discount_rate: Quantity = 0.0
    load: Name | None = None  # None: the first period, or else the first load case


class ProblemFile(Section):
    name: Annotated[str, Field(min_length=1, max_length=100), BeforeValidator(_text)] | None = None
    description: str = ""
    base: str | None = None
    network: str | None = None
    catalogue: TableSetting | None = None
    decisions: list[DecisionBlock] | None = None
    loads: Annotated[list[Load], Field(min_length=1, max_length=MOST_LOADS)] = [Load()]
    limits: Limits = Limits()
    energy: EnergySettings | None = None
    hazen_williams: Constants | None = None
    best_known: Annotated[float, Field(ge=0), Unquoted] | None = None
    best_known_is_proven: Truth = False

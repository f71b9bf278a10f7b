"""A range of a numeric parameter, and the scrambled Sobol points that sample it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from hydraulics.arrays import Floats
from hydraulics.errors import InputError, unknown_name
from hydraulics.files.quantities import unquoted_number
from sweep.plan import value_text

_KEYS = ("from", "to", "log")
# A drawn value is rounded to at least this many steps of its range, so that a label stays short,
# and the last bit of a power cannot change a run's identity.
_STEPS = 1000
_LARGEST = 1e300


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool
    whole: bool

    def at(self, share: float) -> float:
        """The value at a share, from 0 up to 1, of the way along it."""
        high = self.high + self.whole  # so that the last whole number has its share too
        value = self.low + share * (high - self.low)
        if self.log:
            value = math.exp(math.log(self.low) * (1 - share) + math.log(high) * share)
        return self.rounded(math.floor(value) if self.whole else value)

    def share_of(self, value: float) -> float:
        """The reverse of `at`. Raises ValueError for a value outside the range."""
        if not self.low <= value <= self.high:
            raise ValueError(value)
        scale = math.log if self.log else float
        low, high = scale(self.low), scale(self.high + self.whole)
        return (scale(value + self.whole / 2) - low) / (high - low)

    def rounded(self, value: float) -> float:
        if not self.whole:
            width = self.high - self.low
            step = (min(value, width) if self.log else width) / _STEPS
            value = round(value, -math.floor(math.log10(step)))
        value = min(max(value, self.low), self.high)
        return int(value) if self.whole else float(value)

    def __str__(self) -> str:
        ends = (value_text(self.rounded(end)) for end in (self.low, self.high))
        return " to ".join(ends) + (", on a log scale" if self.log else "")


def read_range(name: str, value: Any, field: FieldInfo, where: str) -> Range | None:
    """None if `value` is no range. A parameter whose own type is a table takes none."""
    kinds = _kinds(field.annotation)
    if not isinstance(value, Mapping):
        return None
    if not (kinds & {int, float}):
        if value.keys() & {"from", "to"} and fault(field, value):
            raise InputError(
                f"{where}: {name} is no number, so it takes no range. List its values."
            )
        return None
    if kinds - {int, float, NoneType} and not fault(field, value):
        return None
    place, whole = f"{where}: {name}", float not in kinds
    for key in value:
        if key == "samples":
            raise InputError(
                f"{place}: 'samples' is for all ranges. Move it to the top of the study."
            )
        if key not in _KEYS:
            raise InputError(f"{place}: {unknown_name('key', str(key), _KEYS)}")
    low, high = (_end(value, key, whole, place) for key in ("from", "to"))
    log = value.get("log", False)
    if not isinstance(log := {"true": True, "false": False}.get(str(log).casefold(), log), bool):
        raise InputError(f"{place}: log = {log!r:.40}: it should be true or false.")
    written = f"from = {value_text(low)}, to = {value_text(high)}"
    if low >= high:
        cure = "Swap them." if low > high else "Give the one value in place of a range."
        raise InputError(f"{place}: the range has {written}, and must rise. {cure}")
    if log and low <= 0:
        raise InputError(
            f"{place}: a log range must lie above zero, and this has {written}. "
            "Raise its start, or remove log = true."
        )
    for key, end in (("from", low), ("to", high)):
        if reason := fault(field, end):
            raise InputError(f"{place}: {key} = {value_text(end)}: {reason}.")
    return Range(low, high, log, whole)


def sobol_points(count: int, dimensions: int, seed: int = 0) -> Floats:
    """[count, dimensions] in [0, 1). The first points are the same whatever the count."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=seed).random_base2((count - 1).bit_length())[:count]


def _end(value: Mapping[str, Any], key: str, whole: bool, place: str) -> float:
    if key not in value:
        raise InputError(f"{place}: a range needs the key {key!r}: {{ from = 20, to = 400 }}.")
    try:
        end = unquoted_number(value[key])
    except ValueError as error:
        raise InputError(f"{place}: {key} = {value[key]!r:.40}: {error}.") from None
    if type(end) not in (int, float) or not abs(end) < _LARGEST or (whole and end % 1):
        raise InputError(f"{place}: {key} = {end!r:.40}: it should be a {'whole ' * whole}number.")
    return int(end) if whole else float(end)


def fault(field: FieldInfo, value: Any) -> str:
    """Why the field's own type and bounds refuse the value, if they do."""
    kind = Annotated[field.annotation, None, *field.metadata]  # type: ignore[name-defined]
    try:
        TypeAdapter(kind).validate_python(value)
    except ValidationError as failure:
        return failure.errors()[0]["msg"].replace("Input should", "it should")
    return ""


def _kinds(annotation: Any) -> set[Any]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(parts[0])
    if origin in (Union, UnionType):
        return {kind for part in parts for kind in _kinds(part)}
    return {origin or annotation}

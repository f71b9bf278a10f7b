"""Parse numbers with either decimal mark, grouped digits, a currency sign or a unit."""

import math
import re
from typing import Any, Literal, NamedTuple

from hydraulics.errors import InputError
from hydraulics.units import Measure

Mark = Literal[".", ","]
# Far above any price or size, and far below where sums and powers overflow.
LARGEST = 1e15
_LONGEST = 200

_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
_FRACTION = re.compile(r"^(?:(\d\d?)[ -])?([1357])/([248])(?!\d)")  # of an inch: 1 1/2"
_NUMBER = re.compile(
    r"(?P<before>[^\d+\-.,]*(?:(?<=[A-Za-z])\.\s*)?)"
    r"(?P<sign>[+-]?)[$€£¥₹]?"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)"
    r"(?P<exponent>[eE][+-]?\d{1,3})?"
    r"(?P<after>.*)",
    re.ASCII,
)
# Groups of two before the last are the Indian way: 1,25,000.
_FORMS: dict[Mark, re.Pattern[str]] = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '’]\d{2,3})*[, '’]\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?"),
}


class Written(NamedTuple):
    """A number, and the words around it."""

    before: str
    readings: dict[Mark, float]  # its value under each decimal mark that makes sense of it
    after: str

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def split_number(cell: str | float) -> Written | None:
    """None where there is no number, or one too large to mean anything."""
    if not isinstance(cell, str):
        return (
            Written("", {".": float(cell), ",": float(cell)}, "") if abs(cell) < LARGEST else None
        )
    text = " ".join(cell.translate(_TO_ASCII).split())
    text = _FRACTION.sub(
        lambda part: f"{int(part[1] or 0) + int(part[2]) / int(part[3]):.4f}", text
    )
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None
    if not match:
        return None
    readings: dict[Mark, float] = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(match["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
            readings[mark] = float(match["sign"] + digits + (match["exponent"] or ""))
    if not readings or max(map(abs, readings.values())) >= LARGEST:
        return None
    return Written(match["before"].strip(), readings, match["after"].strip())


def is_number(cell: str | float) -> bool:
    """A number with no word beside it."""
    written = split_number(cell)
    return written is not None and not re.search(r"\w", written.before + written.after)


def unquoted_number(given: Any) -> Any:
    """The number that a text such as "1.5" or "50 000" holds. Anything else stays as it is."""
    written = split_number(given) if isinstance(given, str) else None
    if written is None or written.before or written.after:
        return given
    if written.ambiguous and "," in given:
        raise ValueError(f"it {either_reading(written)}. Write the one you mean, with no comma")
    number = next(iter(written.readings.values()))
    return int(number) if number.is_integer() else number


def either_reading(written: Written) -> str:
    """The end of a message about an ambiguous number."""
    small, large = sorted(written.readings.values(), key=abs)
    return f"could be {small:g} or {large:.0f}"


def quantity(given: str | float, measure: Measure, where: str) -> float:
    """The SI value of a setting such as 30, "30 m" or "40 psi"."""
    if isinstance(given, float) and math.isinf(given):
        raise InputError(f"{where}: it should be a finite number.")
    written = split_number(given)
    if written is None or written.before:
        example = f"30 {measure.bare}".strip()
        raise InputError(
            f"{where}: {given!r:.60} is no {measure.name}. Write a number, with or without its "
            f"unit, such as {example!r}."
        )
    # In a setting a point is always the decimal mark; only a comma leaves room for doubt.
    if written.ambiguous and "," in str(given):
        raise InputError(
            f"{where}: {given!r} {either_reading(written)}. Write the one you mean, with no comma."
        )
    unit = measure.require_unit(written.after, where) if written.after else None
    return measure.to_si(next(iter(written.readings.values())), unit)

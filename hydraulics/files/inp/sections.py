"""The text of an .inp file as sections of rows, each of which can say where it stands."""

import difflib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple, TypeVar

from hydraulics.errors import InputError, unknown_name

MOST_ID_BYTES = 31  # EPANET's limit
_MOST_ROWS = 1_000_000  # of one section
_MOST_SECTIONS, _MOST_WORDS, _LONGEST_ROW = 10_000, 10_000_000, 1_000_000
# Beyond these, powers of a length or a diameter would leave the range of a float.
_SMALLEST, _LARGEST = 1e-12, 1e15

_READ = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS"),
    *("LEAKAGE", "STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "TIMES", "OPTIONS"),
    *("COORDINATES", "ENERGY"),
)
_WITHOUT_EFFECT = (
    *("TITLE", "TAGS", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "ROUGHNESS"),
    *("REPORT", "VERTICES", "LABELS", "BACKDROP"),
)
_KNOWN = (*_READ, *_WITHOUT_EFFECT, "END")

# Only a space or a tab separates: in a legacy code page, other white space may be part of a name.
_HEADER = re.compile(r"\[([^\]\r\n;]{0,80})\]?[^\r\n]*")
_ROW = re.compile(r"(?<=[\r\n])[ \t]*+([^;\r\n\0\x1a][^;\r\n\0\x1a]*)")
WORD = re.compile(r'"([^"]*)"?|([^ \t]+)')
_NUMBER = re.compile(r"[+-]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][+-]?[0-9]++)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")

Value = TypeVar("Value")


class Row(NamedTuple):
    section: str
    words: list[str]  # at least one
    start: int  # of the first word, in the file's text
    end: int  # where the comment or the line's end begins


class Sections:
    """One file's rows by section, with the reading of single words and the wording of errors."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.warnings: list[str] = []
        self.period_fault = ""  # the first fault in what only the passing of time needs
        self.decimal_comma: Row | None = None  # the first row in which one was read
        self.spans = list(self._spans())
        self._require_no_gap(self.spans[-1][2] if self.spans else 0)
        self._rows: dict[str, list[Row]] = {}
        self._words = 0
        for section, start, end in self.spans:
            if section in _READ:
                self._split(section, start, end)

    def __getitem__(self, section: str) -> list[Row]:
        return self._rows.get(section, [])

    def on_demand(self, section: str) -> list[Row]:
        """The rows of a section that has no effect on the hydraulics, and so was not read."""
        if section not in self._rows:
            for name, start, end in self.spans:
                if name == section:
                    self._split(name, start, end)
        return self[section]

    def __contains__(self, section: str) -> bool:
        return section in self._rows

    def line(self, offset: int) -> int:
        count = self.text.count
        return 1 + count("\n", 0, offset) + count("\r", 0, offset) - count("\r\n", 0, offset)

    def error(self, row: Row, message: str) -> InputError:
        if "\xa0" in self.text[row.start : row.end]:
            message += " The row has no-break spaces, which do not separate columns: retype them."
        return InputError(f"{self._place(row)}: {message}")

    def warn(self, row: Row, message: str) -> None:
        self.warnings.append(f"{self._place(row)}: {message}")

    @contextmanager
    def needed_for_periods(self, consequence: str = "") -> Iterator[None]:
        """Make a fault a warning: without this part, the file can still be solved at time zero."""
        try:
            yield
        except InputError as fault:
            if not self.period_fault:
                self.period_fault = str(fault)
                words = (str(fault), consequence, "Until then no period can be simulated.")
                self.warnings.append(" ".join(filter(None, words)))

    def require(self, row: Row, *columns: str) -> None:
        if len(row.words) < len(columns):
            raise self.error(
                row,
                f"the row of {row.words[0]!r:.60} has no {columns[len(row.words)]}. "
                f"Give {', '.join(columns)}, with spaces between them.",
            )

    def number(self, row: Row, column: int, what: str, default: float = 0.0) -> float:
        """The number in a column, or `default` if the row ends before it."""
        if column >= len(row.words):
            return default
        word = row.words[column]
        if not is_number(word):
            raise self.error(row, f"{_of(row, what)} is {word!r:.60}. Write a plain number.")
        if self._is_ambiguous(row, column):
            raise self.error(
                row,
                f"{_of(row, what)} is {word!r}, which may be {float(word.replace(',', '.')):g} or "
                f"{re.sub('[.,]', '', word)}. Write the one that is meant, with another number of "
                "decimals than three.",
            )
        if "," in word:
            self.decimal_comma = self.decimal_comma or row
        value = float(word.replace(",", "."))
        if abs(value) > _LARGEST:
            raise self.error(row, f"{_of(row, what)} is {word:.60}, which is too large. Check it.")
        return value

    def positive(self, row: Row, column: int, what: str) -> float:
        value = self.number(row, column, what)
        if value < _SMALLEST:
            raise self.error(row, f"{_of(row, what)} is {value:g}. It must be above zero.")
        return value

    def not_negative(self, row: Row, column: int, what: str) -> float:
        value = self.number(row, column, what)
        if value < 0:
            raise self.error(row, f"{_of(row, what)} is {value:g}. It cannot be negative.")
        return value

    def keyword(self, row: Row, column: int, what: str, known: tuple[str, ...]) -> str:
        """As in EPANET, case does not matter, nor do letters after the keyword."""
        word = row.words[column]
        for keyword in known:
            if word.upper().startswith(keyword):
                return keyword
        raise self.error(row, unknown_name(what, word[:60], known))

    def lookup(self, row: Row, column: int, what: str, known: Mapping[str, Value]) -> Value:
        """What the ID in a column stands for."""
        word = row.words[column]
        if word not in known:
            raise self.error(
                row, f"{unknown_name(what, word[:60], known)} Define it, or mend the ID."
            )
        return known[word]

    def index(self, rows: list[Row], what: str) -> dict[str, int]:
        """{ID: place in `rows`}, where no ID may stand twice."""
        places: dict[str, int] = {}
        for place, row in enumerate(rows):
            first = places.setdefault(row.words[0], place)
            if first != place:
                earlier, later = sorted((rows[first], row), key=lambda each: each.start)
                raise self.error(
                    later,
                    f"the {what} ID {row.words[0]!r:.60} is already used on line "
                    f"{self.line(earlier.start)}. Give each {what} an ID of its own.",
                )
        return places

    def _split(self, section: str, start: int, end: int) -> None:
        rows = self._rows.setdefault(section, [])
        for found in _ROW.finditer(self.text, start, end):
            words = [plain or quoted for quoted, plain in WORD.findall(found[1][:_LONGEST_ROW])]
            rows.append(row := Row(section, words, *found.span(1)))
            self._words += len(words)
            if len(rows) > _MOST_ROWS or self._words > _MOST_WORDS or found[1][_LONGEST_ROW:]:
                raise self.error(
                    row,
                    f"the limits are {_LONGEST_ROW:,} characters in a row, {_MOST_ROWS:,} rows in "
                    f"a section and {_MOST_WORDS:,} values in all. Is it the right file?",
                )

    def _opens_its_line(self, found: re.Match[str]) -> bool:
        before = self.text[max(found.start() - 200, 0) : found.start()]
        return before.rstrip(" \t")[-1:] in "\r\n\ufeff"

    def _place(self, row: Row) -> str:
        return f"{self.name}, line {self.line(row.start)}, [{row.section}]"

    def _is_ambiguous(self, row: Row, column: int) -> bool:
        """1,115 is a decimal only where others show it. So is 1.115, in a column of commas."""
        if not _MAYBE_THOUSANDS.fullmatch(row.words[column]):
            return False
        if "," in row.words[column]:
            return not self._decimal_commas
        return (row.section, column) in self._decimal_commas

    @cached_property
    def _decimal_commas(self) -> set[tuple[str, int]]:
        """Each section and column that has a number whose comma cannot mark thousands."""
        return {
            (row.section, column)
            for rows in self._rows.values()
            for row in rows
            for column, word in enumerate(row.words[1:], 1)
            if "," in word and is_number(word) and not _MAYBE_THOUSANDS.fullmatch(word)
        }

    def _require_no_gap(self, end: int) -> None:
        """Zero bytes may pad a file's end. Before it, they stand where rows were lost."""
        gap = self.text.find("\0", 0, end)
        if gap >= 0 and self.text[gap:end].strip("\0\x1a \t\r\n"):
            raise InputError(
                f"{self.name}, line {self.line(gap)}: there are zero bytes in the text, so the "
                "file is damaged. Save or copy it again."
            )

    def _spans(self) -> Iterator[tuple[str, int, int]]:
        """Each known section, with the start and the end of its rows in the text."""
        found = filter(self._opens_its_line, _HEADER.finditer(self.text))
        headers = list(islice(found, _MOST_SECTIONS + 1))
        if len(headers) > _MOST_SECTIONS:
            raise InputError(f"{self.name}: a file may have at most {_MOST_SECTIONS:,} sections.")
        unknown: dict[str, int] = {}
        for header, following in pairwise([*headers, None]):
            assert header is not None
            given, end = header[1].strip().upper(), following.start() if following else None
            # EPANET 2.0 read only the first four letters, so [PIPE] and [JUNC] are about.
            section = next((s for s in _KNOWN if s.startswith(given) and given[3:]), given)
            if section == "END":
                if following:
                    self._warn_at(following.start(), "what follows [END] is ignored, as in EPANET.")
                break
            if section in _KNOWN:
                yield section, header.end(), end or len(self.text)
            else:
                unknown.setdefault(section, header.start())
        if {"CONDUITS", "SUBCATCHMENTS"} & unknown.keys():
            raise InputError(f"{self.name}: this is a SWMM sewer model. Give an EPANET .inp file.")
        for section, offset in islice(unknown.items(), 10):
            nearest = difflib.get_close_matches(section, _KNOWN, n=1, cutoff=0.8)
            advice = f" Did you mean [{nearest[0]}]?" if nearest else ""
            self._warn_at(offset, f"the unknown section [{section}] is ignored.{advice}")

    def _warn_at(self, offset: int, message: str) -> None:
        self.warnings.append(f"{self.name}, line {self.line(offset)}: {message}")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def _of(row: Row, what: str) -> str:
    if row.section in ("OPTIONS", "TIMES", "CONTROLS", "RULES", "ENERGY"):
        return f"the {what}"
    return f"the {what} of {row.words[0]!r:.60}"

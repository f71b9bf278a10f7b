"""Find a table's header row, and match its columns to a schema however they are spelt."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hydraulics.errors import InputError
from hydraulics.files.quantities import is_number
from hydraulics.files.sheets import MOST_COLUMNS, Cell, Row, text_of
from hydraulics.units import Measure

_ID = r"s? ?(id|name|no|number|label)?$"
PIPE_ID = rf"^(pipe|link){_ID}"
JUNCTION_ID = rf"^(junction|junc|node|knoten|nodo|noeud){_ID}"
UNIT = r"^(units?( of \w+)?|uom|per)$"
ANY_ID = r"^(id|name|label)$"
CURRENCY = r"[^\W\d_]{0,3}\.? ?[$€£¥₹₩₽₺₫₪₱฿]|[A-Z]{3}|(?i:rs|kr|fr|rp|r|zł|kč|euros?|dollars?)\.?"
_NO_MEASURE = re.compile(rf"[(\[]? ?([-–—/%]*|{CURRENCY}) ?[)\]]?")

# Where the column's measure lacks one of these, taking it for a mere word would misread the column.
_UNIT_WORDS = re.compile(
    r"mm|cm|dm|m|km|in|inch|inches|ft|feet|yd|psi|pa|kpa|mpa|bar|mbar|atm|kg|kgf|lb|mph|kmh|um|μm"
    r"|\w+/\w+"
)


class TableSchema(NamedTuple):
    """The columns of one kind of table, and the ways to spell them."""

    kind: str  # "catalogue"
    # For each column, patterns for the words of its header. An earlier pattern is preferred.
    columns: Mapping[str, Sequence[str]]
    needs: Sequence[Sequence[str]]  # one column of each of these sets
    example: str  # a header that would do
    # Where one of these columns stands twice, in two units, that of a bare number is read.
    measures: Mapping[str, Measure] = {}
    # Columns that are named only so that none is taken for another. Each may stand several times.
    ignored: Sequence[str] = ()


class Header(NamedTuple):
    row: int
    matches: dict[str, list[int]]  # for each column of the schema, the positions that could be it


def words(header: Cell) -> str:
    """A header in lower case with single spaces: "Cost_(€/m)" is "cost per m"."""
    text = unicodedata.normalize("NFKD", text_of(header)[:200])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"[\u0300-\u036f]", "", text).replace("/", " per ")
    text = re.sub(r"\bl\.f\b", "lf", text)
    text = re.sub("[ø⌀]", " diameter ", re.sub('["”]|′′', " inch ", text))
    return " ".join(re.findall(r"[^\W_]+", text))


def find_header(rows: list[Row], schema: TableSchema) -> Header | None:
    """The row that names most columns, if one has all that are needed. Ties go to the last."""
    found: list[Header] = []
    for row, (_, cells) in enumerate(rows):
        if found and any(map(is_number, cells)):
            break
        matches = _match([words(cell) for cell in cells[:MOST_COLUMNS]], schema)
        if all(any(name in matches for name in need) for need in schema.needs):
            found.append(Header(row, matches))
    return max(reversed(found), key=lambda header: len(header.matches), default=None)


def unit_in(header: str, measure: Measure, where: str) -> str | None:
    """The unit that a header states, if it states one."""
    text = words(header)
    if measure.per_length:
        text = re.sub(r"\b(linear|lineal|lin|running|length|unit)\b", "", text)
        if per := re.search(r"\b(?:per|pro|par|por) +(\d+ *\w*|\w+)", text):
            return measure.require_unit(per[1], where)
    # A header's punctuation is gone, so m/s has become "m per s" or "m s".
    parts = re.sub(r" per | (?=(s|sec)$)|(?<=\bm) (?=km$)|(?<=\bft) (?=kft$)", "/", text).split()
    found = {unit for part in parts if (unit := measure.unit(part))}
    if len(found) > 1:
        found.discard("in")  # as in "diameter in mm"
    if len(found) > 1:
        raise InputError(f"{where}: the header names several units. Leave one.")
    if not found and not measure.per_length:
        for part in filter(_UNIT_WORDS.fullmatch, parts):
            measure.require_unit(part, where)
    return found.pop() if found else None


def units_in_title(title: str, measure: Measure) -> set[str]:
    """The units that a sentence above the header names. There, "in" is a word."""
    per_length = r"\bper (?:line?a[rl] |running )?(\w+)"
    named = (
        re.findall(per_length, title)
        if measure.per_length
        else re.sub(per_length, "", title).split()
    )
    return {unit for word in named if word != "in" and (unit := measure.unit(word))}


def is_row_of_units(cells: list[Cell]) -> bool:
    """The second line of a header: "(mm)", "€/m", or no more than "-" and "$"."""
    if all(_NO_MEASURE.fullmatch(text_of(cell)) for cell in cells):
        return True
    filled = [text for text in map(words, cells) if text]
    has_unit = any(_UNIT_WORDS.fullmatch(text) or re.search(r"\bper \w+$", text) for text in filled)
    return has_unit and not any(re.search(r"\b\d", text) for text in filled)


def _match(headers: list[str], schema: TableSchema) -> dict[str, list[int]]:
    matches: dict[str, list[int]] = {}
    free = dict(enumerate(headers))
    for name, patterns in schema.columns.items():
        for pattern in patterns:
            positions = [at for at, header in free.items() if re.search(pattern, header)]
            if positions:
                matches[name] = _in_own_unit(positions, headers, schema.measures.get(name))
                matches[name] = matches[name][: 1 if name in schema.ignored else None]
                free = {at: header for at, header in free.items() if at not in positions}
                break
    return matches


def _in_own_unit(positions: list[int], headers: list[str], measure: Measure | None) -> list[int]:
    """Of "Diameter (mm)" and "Diameter (in)", the one in the network's unit."""
    if measure is None:
        return positions
    parts = [headers[at].split() for at in positions]
    alike = len({tuple(word for word in part if not measure.unit(word)) for part in parts}) == 1
    own = [
        at
        for at, part in zip(positions, parts, strict=True)
        if measure.bare in map(measure.unit, part)
    ]
    return own if alike and len(own) == 1 else positions

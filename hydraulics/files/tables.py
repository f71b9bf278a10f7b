"""Read IDs and quantities from a CSV file, a workbook, a DataFrame or a list of rows."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.headers import (
    CURRENCY,
    TableSchema,
    find_header,
    is_row_of_units,
    unit_in,
    units_in_title,
    words,
)
from hydraulics.files.outputs import unguarded
from hydraulics.files.paths import user_path
from hydraulics.files.quantities import Mark, Written, either_reading, is_number, split_number
from hydraulics.files.sheets import Cell, Row, Sheet, cell_of, read_sheets, text_of
from hydraulics.units import Measure

# A path, a list of rows as mappings from header to value, or a pandas DataFrame.
TableSource = Any

_MOST_TITLE_ROWS = 50
_NO_VALUE = re.compile(r"[-–—]*|n/?a|none|null|nan|<na>", re.IGNORECASE)
# A dash stands for no cents: 27,- or Fr. 27.-
_PRICE_SUFFIX = re.compile(rf"[-–]? ?(?:{CURRENCY})? ?(?:(?:/|per )(?P<unit>.+))?")
_SIZE_PREFIX = re.compile(r"(DN|[Ø⌀øφΦ])?", re.IGNORECASE)


@dataclass
class Table:
    where: str
    headers: list[str]
    columns: dict[str, int]  # position of each column of the schema that is there
    rows: list[Row]
    separator: str  # none for a workbook or a data frame
    title: str = ""  # the words above the header
    warnings: list[str] = field(default_factory=list)

    @property
    def id_positions(self) -> list[int]:
        return [self.columns[name] for name in ("junction", "pipe") if name in self.columns]

    def place(self, row: int, column: str | None = None) -> str:
        place = f"{self.where}, {'line' if self.separator else 'row'} {self.rows[row][0]}"
        return f"{place}, column {self.header(column)!r}" if column else place

    def header(self, column: str) -> str:
        return self.headers[self.columns[column]]

    def cells(self, column: str) -> list[Cell]:
        """All empty for a column that is not there."""
        position = self.columns.get(column)
        return ["" if position is None else cells[position] for _, cells in self.rows]

    def texts(self, column: str) -> list[str]:
        return [unguarded(text_of(cell)) for cell in self.cells(column)]

    def unread(self) -> list[str]:
        """Headers of the columns that hold numbers and that the schema has no use for."""
        return [
            header
            for position, header in enumerate(self.headers)
            if position not in self.columns.values()
            and any(is_number(cells[position]) for _, cells in self.rows[:100])
        ]

    def numbers(self, column: str, measure: Measure) -> list[tuple[float, str | None] | None]:
        """Each row's number and the unit that it or the header states; None for an empty cell."""
        if column not in self.columns:
            return [None] * len(self.rows)
        stated = self.header_unit(column, measure)
        written = [self._written(row, column, cell) for row, cell in enumerate(self.cells(column))]
        mark = self._decimal_mark(column, written)
        found: list[tuple[float, str | None] | None] = []
        for row, each in enumerate(written):
            if each is None:
                found.append(None)
            else:
                number = each.readings.get(mark, next(iter(each.readings.values())))
                unit = self._cell_unit(row, column, each, measure) or stated
                found.append((number, unit or self._row_unit(row, measure)))
        titled = units_in_title(self.title, measure)
        if titled and measure.bare not in titled and any(each and not each[1] for each in found):
            self.warnings.append(
                f"{self.where}: the title speaks of {min(titled)}, but the column "
                f"{self.header(column)!r} names no unit, so it was read with the network's "
                f"({measure.bare}). Put the unit in that header."
            )
        return found

    def quantities(self, column: str, measure: Measure) -> list[float | None]:
        """As `numbers`, in SI."""
        return [each and measure.to_si(*each) for each in self.numbers(column, measure)]

    def _written(self, row: int, column: str, cell: Cell) -> Written | None:
        if isinstance(cell, str) and _NO_VALUE.fullmatch(cell):
            return None
        written = split_number(cell.removeprefix("'") if isinstance(cell, str) else cell)
        if written is None:
            raise self._no_number(row, column)
        return written

    def _no_number(self, row: int, column: str) -> InputError:
        cell = text_of(self.cells(column)[row])
        return InputError(f"{self.place(row, column)}: {cell!r:.60} is not a number. Write one.")

    def _cell_unit(self, row: int, column: str, written: Written, measure: Measure) -> str | None:
        spelling = written.after
        if measure.per_length:
            suffix = _PRICE_SUFFIX.fullmatch(spelling)
            if not suffix or not re.fullmatch(f"({CURRENCY})?", written.before):
                raise self._no_number(row, column)
            spelling = suffix["unit"]
        elif not _SIZE_PREFIX.fullmatch(written.before):
            raise self._no_number(row, column)
        return measure.require_unit(spelling, self.place(row, column)) if spelling else None

    def _row_unit(self, row: int, measure: Measure) -> str | None:
        """A column of units, as in a bill of quantities, is about prices or limits, not sizes."""
        if "unit" not in self.columns or measure.name in ("diameter", "roughness"):
            return None
        spelling = text_of(self.rows[row][1][self.columns["unit"]])
        if measure.per_length:
            spelling = spelling.rpartition("/")[2]
        return measure.require_unit(spelling, self.place(row, "unit")) if spelling else None

    def header_unit(self, column: str, measure: Measure) -> str | None:
        header = self.header(column)
        return unit_in(header, measure, f"{self.where}, column {header!r}")

    def _decimal_mark(self, column: str, written: list[Written | None]) -> Mark:
        """Let other numbers decide what 1,115 is: those of its column, then the whole table's."""
        row = next((row for row, each in enumerate(written) if each and each.ambiguous), None)
        if row is None:
            return "."
        ids = self.id_positions  # an ID such as 1.2 says nothing of how numbers are written
        others = (
            split_number(cell)
            for _, cells in self.rows
            for position, cell in enumerate(cells)
            if position not in ids and is_number(cell)
        )
        for evidence in (written, others):
            marks = {next(iter(e.readings)) for e in evidence if e and len(e.readings) == 1}
            if len(marks) == 1:
                return marks.pop()
            if marks:
                break
        cells = [text_of(cell) for cell in self.cells(column)]
        doubted = written[row]
        assert doubted is not None
        has_comma = any("," in cell for cell in cells)
        if not marks and not has_comma and self.separator == ",":
            return "."
        doubt = f"{self.place(row, column)}: {cells[row]!r} {either_reading(doubted)}"
        cure = "Save the table with no thousands separators, and with two or four decimals."
        # Commas between cells go with decimal points, and semicolons with decimal commas.
        if marks or self.separator == ";" or (has_comma and self.separator != ","):
            raise InputError(f"{doubt}, and nothing in the file tells which. {cure}")
        self.warnings.append(f"{doubt}; it was read as {doubted.readings['.']:g}.")
        return "."


def read_table(source: TableSource, schema: TableSchema, where: str = "") -> Table:
    """`where` names a table that is no file."""
    if isinstance(source, str | os.PathLike):
        where, sheets = str(source), read_sheets(user_path(source))
    else:
        where = where or f"the {schema.kind}"
        sheets = [_sheet_of_records(source, where)]
    tops = [list(islice(sheet.rows, _MOST_TITLE_ROWS)) for sheet in sheets]
    found = [
        (sheet, top, header)
        for sheet, top in zip(sheets, tops, strict=True)
        if (header := find_header(top, schema))
        # Spaces also cut a title into likely words, and a header's name from its unit.
        and (sheet.separator != " " or len({len(row[1]) for row in top[header.row :]}) == 1)
    ]
    if not found:
        begins = next((" ".join(map(text_of, top[0][1])) for top in tops if top), None)
        raise InputError(
            f"{where}: "
            + (f"no row is the header of a {schema.kind}" if begins else "the table is empty")
            + (f" (the first is {begins!r:.80})" if begins else "")
            + f". Put a header such as {schema.example!r} above the values."
        )
    found = [each for each in found if each[0].name.casefold() == schema.kind] or found
    # Headers hold spaces and commas for other reasons too, but no tabs or semicolons.
    sheet, top, header = max(
        found,
        key=lambda each: (each[0].separator != " ", len(each[2].matches), each[0].separator != ","),
    )
    if sheet.name:
        where = f"{where}, sheet {sheet.name!r}"
    table = _table(where, sheet, top[header.row :], header.matches)
    table.title = " ".join(words(cell) for _, cells in top[: header.row] for cell in cells)
    if sheet.name and len(found) > 1:
        table.warnings.append(f"{where}: other sheets look alike; only this one was read.")
    if not table.rows:
        raise InputError(f"{where}: there are no rows under the header. Add them.")
    return table


def is_mapping(source: Any) -> bool:
    """A dict or a pandas Series, as opposed to a table."""
    return hasattr(source, "items") and not hasattr(source, "columns")


def _sheet_of_records(source: Any, where: str) -> Sheet:
    if hasattr(source, "columns"):
        source = (source.reset_index() if source.index.name else source).to_dict("records")
    if not isinstance(source, Sequence) or not all(isinstance(row, Mapping) for row in source):
        raise InputError(f"{where}: give a file's path, a DataFrame, or a list of rows by header.")
    headers = list(dict.fromkeys(key for row in source for key in row))
    rows = [headers, *([row.get(header) for header in headers] for row in source)]
    return Sheet("", ((number, list(map(cell_of, row))) for number, row in enumerate(rows)))


def _table(where: str, sheet: Sheet, top: list[Row], matches: dict[str, list[int]]) -> Table:
    (_, header), *first_rows = top
    headers = [text_of(cell)[:100] for cell in header]
    for name, positions in matches.items():
        if len(positions) > 1:
            both = " and ".join(repr(headers[position]) for position in positions[:2])
            raise InputError(
                f"{where}: the columns {both} could each be the {name.replace('_', ' ')}. "
                "Remove or rename one."
            )
    columns = {name: positions[0] for name, positions in matches.items()}
    table = Table(where, headers, columns, [], sheet.separator)
    width = max(position for position, header in enumerate(headers) if header) + 1
    for number, cells in chain(first_rows, sheet.rows):
        if _is_remark(cells) or cells == header:
            continue
        cells += [""] * (len(headers) - len(cells))
        has_id = any(cells[position] not in ("", "-") for position in table.id_positions)
        if not table.rows and not has_id and is_row_of_units(cells):
            table.headers = [f"{a} {b}".strip() for a, b in zip(table.headers, cells, strict=False)]
            continue
        table.rows.append((number, cells))
        spilled = any(map(is_number, cells[width:])) or any(cells[len(headers) :])
        if spilled and sheet.separator in (",", " "):
            raise InputError(
                f"{table.place(-1)}: there are more values than the header has columns. If a "
                "number holds the separator, put it in quotes or save the table with semicolons."
            )
    return table


def _is_remark(cells: list[Cell]) -> bool:
    """A comment, a ruled line, or a sentence alone in its row."""
    filled = [text_of(cell) for cell in cells if cell != ""]
    if not filled or filled[0].startswith("# ") or not re.search(r"[^-=_:`]", "".join(filled)):
        return True
    return len(filled) == 1 and bool(re.match(r"\W*[^\W\d]+\W* +\W*[^\W\d]|#", filled[0]))

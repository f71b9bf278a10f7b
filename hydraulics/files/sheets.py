"""Split a CSV file or a workbook into raw cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hydraulics.errors import InputError
from hydraulics.files.text import decode, read_bytes

MOST_BYTES = 20 * 2**20
MOST_ROWS = 250_000
_MOST_UNPACKED_BYTES = 100 * 2**20
MOST_COLUMNS = 100

Cell = str | float  # a float only where the source itself says that it is a number
Row = tuple[int, list[Cell]]  # its number in the file, and its cells
UNCALCULATED = "a formula that was never calculated"


class Sheet(NamedTuple):
    """A candidate table: one sheet of a workbook, or a text file split at one separator."""

    name: str
    rows: Iterator[Row]  # none of them empty
    separator: str = ""


def read_sheets(path: Path) -> list[Sheet]:
    data = read_bytes(path, MOST_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx or CSV."
        )
    text = re.sub(r"\r+\n?", "\n", decode(data)[0])
    if text.count("\n") > MOST_ROWS:
        raise _too_long(path)
    return [Sheet("", _split(path, text, separator), separator) for separator in ",;\t| "]


def cell_of(value: Any) -> Cell:
    """A value of a workbook, a data frame or a setting."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
        return float(value)
    if value is None or (isinstance(value, float) and value != value):
        return ""
    return str(value).strip().strip("\ufeff\u200b")


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for values in reader:
            cells = [cell_of(value) for value in values]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"{path}, line {reader.line_num}: this cannot be read as CSV. "
            "Look for a quote that is not closed."
        ) from None


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > _MOST_UNPACKED_BYTES:
            raise _too_long(path)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=calculated)
                for calculated in (True, False)
            )
            return [
                Sheet(sheet.title, iter(list(_sheet_rows(path, sheet, formulas[sheet.title]))))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise InputError(
            f"{path}: this is no .xlsx workbook, or a damaged one. Save it again as .xlsx or CSV."
        ) from None


def _sheet_rows(path: Path, values: Any, formulas: Any) -> Iterator[Row]:
    # Some programs state a wrong extent, which would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (row, typed) in enumerate(rows, start=1):
        cells = [
            _workbook_cell(cell, formula)
            for cell, formula in islice(zip(row, typed, strict=True), MOST_COLUMNS)
        ]
        if any(cell != "" for cell in cells):
            if number > MOST_ROWS:
                raise _too_long(path)
            yield number, cells


def _workbook_cell(cell: Any, formula: Any) -> Cell:
    if cell.value is None:
        # A formula that gives empty text has the type of text; one with no result has none.
        return UNCALCULATED if formula is not None and cell.data_type == "n" else ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # the ID 007, as it is shown
    return cell_of(cell.value)


def _too_long(path: Path) -> InputError:
    return InputError(
        f"{path}: the table is larger than the limit of {MOST_ROWS:,} rows. "
        "Check that it is the right file."
    )

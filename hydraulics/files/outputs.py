"""Safe output: never overwrite an input, and never write a cell that runs as a formula."""

import csv
import io
import os
import re
from collections.abc import Iterable
from numbers import Number
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.atomic import write_file
from hydraulics.spelling import setting

# Text that already begins with apostrophes gets one more, so that the guard can be undone.
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*[\t\r\n]")


def refuse_overwrite(outputs: Iterable[str | os.PathLike[str]], inputs: Iterable[Path]) -> None:
    """Stop before any work if an output is one of the inputs, by whatever name or link."""
    sources = [source for source in map(Path, inputs) if source.exists()]
    for output in map(Path, outputs):
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError(
                f"{output} is an input, and the result would overwrite it. "
                f"Set {setting('out')} to another folder, or copy the input elsewhere."
            )


def guarded(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def csv_text(headers: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    """Numbers stay numbers, None and NaN are empty, and all else is guarded text."""
    buffer = io.StringIO()
    plain = csv.writer(buffer, lineterminator="\n")
    quoting = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in (headers, *rows):
        cells = [_cell(value) for value in row]
        # Where the list separator is a semicolon, Excel starts a new cell at an unquoted one.
        (quoting if re.search("[;\t\r]", "".join(cells)) else plain).writerow(cells)
    return buffer.getvalue()


def write_csv(
    path: str | os.PathLike[str], headers: Iterable[Any], rows: Iterable[Iterable[Any]]
) -> None:
    write_file(Path(path), csv_bytes(headers, rows))


def csv_bytes(headers: Iterable[Any], rows: Iterable[Iterable[Any]]) -> bytes:
    text = csv_text(headers, rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _cell(value: Any) -> str:
    text = str(value)
    if isinstance(value, str):
        return guarded(text)
    if value is None or text in ("nan", "<NA>", "NaT"):
        return ""
    return text if isinstance(value, Number) else guarded(text)

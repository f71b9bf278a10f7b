"""Printing. Results go to standard output, all else to standard error, and names stay text."""

import contextlib
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from sweep.cli.streams import Output, StandardError

_stderr: Any = StandardError()
# With markup on, a pipe named "[red]" would be read as a style.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, file=_stderr)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@contextlib.contextmanager
def results_only() -> Iterator[None]:
    """Send to standard error whatever is not printed through this module.

    A user's method may print, and so may a solver's C++.
    """
    results = sys.stdout
    if results is sys.__stdout__ and isinstance(results, io.TextIOWrapper) and sys.stderr:
        results.flush()
        results = os.fdopen(os.dup(1), "w", encoding=results.encoding, errors=results.errors)
        # Never undone, because C flushes its own buffer as the process ends.
        os.dup2(2, 1)
    out.file = Output(results)  # type: ignore[assignment]
    errors: Any = Output(sys.stderr)
    try:
        with contextlib.redirect_stdout(_stderr), contextlib.redirect_stderr(errors):
            yield
    finally:
        out.file = None  # type: ignore[assignment]


def plain(text: str) -> str:
    """Text from a user's file, without the characters that would steer a terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def say(text: str = "") -> None:
    out.print(plain(text))


def print_note(text: str) -> None:
    err.print(plain(text))


def print_warning(text: str) -> None:
    err.print(f"warning: {plain(text)}", style="yellow")


@contextlib.contextmanager
def python_warnings_printed() -> Iterator[None]:
    """Print the warnings of a function of the Python API as the commands print their own."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print_warning(str(message))
        yield


def print_error(text: str) -> None:
    err.print(f"error: {plain(text)}", style="red")


def print_verbatim(text: str) -> None:
    out.file.write(text)
    out.file.flush()


def print_json(document: Mapping[str, Any]) -> None:
    print_verbatim(json.dumps(document, allow_nan=False) + "\n")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns hold words; the rest hold numbers, which are never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        if index < left:
            table.add_column(plain(header), overflow="fold")
        else:
            table.add_column(plain(header), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*map(plain, row))
    # Where the table cannot fit, long lines are better than lost digits.
    needed = out.measure(table, options=out.options.update_width(10_000))
    width = max(out.width, needed.minimum) if out.is_terminal else needed.maximum
    if out.legacy_windows:  # Rich can style only the standard descriptors there, and this is a copy
        table.header_style = ""
    Console(file=out.file, markup=False, emoji=False, highlight=False, width=width).print(table)

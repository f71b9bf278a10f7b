"""`pipesweep compare`, and the table that `pipesweep run` ends with."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from hydraulics.files.paths import shell_word
from sweep.cli.options import Folder, Json
from sweep.cli.statistics_options import StatisticsFlags, keywords
from sweep.cli.terminal import print_json, print_table, print_warning, say

if TYPE_CHECKING:
    import pandas as pd

    from sweep.reporting.tables import Table
    from sweep.statistics.analysis import Analysis

_WIDTH = 100
_COLUMN_GAP = 3
_ROOM_FOR_NAMES = 32
_ROWS_AFTER_RUN, _ROWS_IN_COMPARE = 12, 30


def command(
    folder: Folder,
    json: Json = False,
    **flags: Unpack[StatisticsFlags],
) -> None:
    """Tell which configuration of a study is best, and how sure that is."""
    from sweep.reporting.wording.cautions import cautions
    from sweep.statistics.analysis import Analysis

    analysis = Analysis(folder, **keywords(flags))
    if json:
        for caution in cautions(analysis):
            print_warning(caution)
        print_json(_document(analysis))
    else:
        _print_comparison(analysis)


def print_summary(folder: Path) -> None:
    """Print one compact table for each problem. It skips the rank tests, to be quick."""
    from sweep.reporting import tables
    from sweep.reporting.wording.cautions import problem_cautions
    from sweep.statistics.analysis import Analysis

    analysis = Analysis(folder)
    if not analysis.progress.done:
        return
    for ranking in analysis.rankings:
        print_rows(tables.overview(ranking), _ROWS_AFTER_RUN)
    _print_footnotes(analysis, problem_cautions(analysis))
    path = shell_word(folder.as_posix())
    say(f"Tests and a verdict:  pipesweep compare {path}")
    say(f"Pictures:             pipesweep report {path}")


def _print_comparison(analysis: "Analysis") -> None:
    from sweep.reporting import tables
    from sweep.reporting.wording.cautions import cautions
    from sweep.reporting.wording.verdict import verdict
    from sweep.statistics.findings import findings

    for ranking in analysis.rankings:
        print_paragraph(tables.title(ranking))
        say()
        for table in tables.problem_tables(ranking):
            print_rows(table, _ROWS_IN_COMPARE)
    if across := analysis.across:
        print_rows(tables.mean_ranks(across.ranks, across.names), _ROWS_IN_COMPARE)
    _print_footnotes(analysis, cautions(analysis))
    say("\n\n".join(map(_wrapped, verdict(findings(analysis)))))


def _print_footnotes(analysis: "Analysis", cautions: list[str]) -> None:
    """Print the cautions on standard output, so that a saved table keeps them."""
    from sweep.reporting.wording.cautions import shared_settings

    notes = (
        shared_settings(analysis.study.configurations, analysis.configurations)
        if analysis.rankings
        else []
    )
    notes += [f"Caution: {text}" for text in cautions]
    for note in notes:
        print_paragraph(note)
    if notes:
        say()


def print_rows(table: "Table", most: int) -> None:
    """Print a table, split in two if its numbers would leave too little room for the names."""
    print_paragraph(table.caption)
    (title, names), *numbers = ((header, cells[:most]) for header, cells in table.columns.items())
    fits = _room_beside(numbers) >= min(max(map(len, [title, *names])), _ROOM_FOR_NAMES)
    middle = (len(numbers) + 1) // 2
    for part in [numbers] if fits else [numbers[:middle], numbers[middle:]]:
        if part[0] is not numbers[0]:
            say()
        room = max(_room_beside(part), len(title))
        columns = {title: [_wrapped(name, room, "  ") for name in names], **dict(part)}
        print_table(list(columns), zip(*columns.values(), strict=True))
    if len(table.rows) > most:
        say(f"and {len(table.rows) - most:,} more: 'pipesweep compare --json' has them all")
    say()


def _room_beside(columns: list[tuple[str, list[str]]]) -> int:
    return _WIDTH - sum(max(map(len, [header, *cells])) + _COLUMN_GAP for header, cells in columns)


def print_paragraph(text: str) -> None:
    say("\n".join(map(_wrapped, text.split("\n"))))


def _wrapped(text: str, width: int = _WIDTH, indent: str = "") -> str:
    return textwrap.fill(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _document(analysis: "Analysis") -> dict[str, Any]:
    from sweep.reporting.comparison import Comparison

    comparison = Comparison(analysis)
    return {
        "verdict": comparison.verdict,
        "cautions": comparison.cautions,
        "summary": records(comparison.summary),
        "pairs": records(comparison.pairs),
        "friedman": comparison.friedman._asdict() if comparison.friedman else None,
        "ranks": records(comparison.ranks),
    }


def records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    """Rows fit for JSON, which has neither NaN nor infinity: both become null."""
    return [
        {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in row.items()
        }
        for row in table.to_dict("records")
    ]

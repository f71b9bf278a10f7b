"""A report's tables and pictures as files of their own, ready for a paper."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from hydraulics.files.outputs import csv_bytes
from sweep.reporting import escaping
from sweep.reporting.page import Page, Section
from sweep.reporting.pictures.canvas import Picture
from sweep.reporting.tables import Table
from sweep.store.folder import file_name

_PICTURE_FORMATS = ("svg", "pdf", "png")
FORMATS = ("csv", "md", "tex", *_PICTURE_FORMATS, "xlsx", "geojson")


def exhibit_files(page: Page) -> dict[str, Callable[[], bytes]]:
    """By name, a function that makes each file. A picture's CSV is the table behind it."""
    makers: dict[str, Callable[[], bytes]] = {}
    taken: set[str] = set()
    for section in page.sections:
        for exhibit in section.exhibits():
            stem = "-".join(file_name(part) for part in (section.prefix, exhibit.name) if part)
            # Names that differ may become one when made safe, or on a disk that ignores case.
            while stem.casefold() in taken:
                stem += "_"
            taken.add(stem.casefold())
            for kind in (
                "csv",
                *(("md", "tex") if isinstance(exhibit, Table) else _PICTURE_FORMATS),
            ):
                makers[f"{stem}.{kind}"] = partial(_content, exhibit, kind, section, page)
    return makers


def markdown(table: Table, notes: Sequence[str] = ()) -> str:
    rule = [":--" if at in table.words else "--:" for at in range(len(table.columns))]
    header, *rows = ([*map(escaping.markdown, row)] for row in _lines(table))
    lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]
    paragraphs = [
        escaping.markdown(table.caption),
        "\n".join(lines),
        *map(escaping.markdown, notes),
    ]
    return "\n\n".join(paragraphs) + "\n"


def latex(table: Table, notes: Sequence[str] = ()) -> str:
    """A bare tabular, to be set in the paper's own table with the paper's own caption."""
    alignment = "".join("l" if at in table.words else "r" for at in range(len(table.columns)))
    header, *rows = (" & ".join(map(escaping.latex, row)) + r" \\" for row in _lines(table))
    footnote = rf"\multicolumn{{{len(table.columns)}}}{{p{{0.9\linewidth}}}}"
    lines = [
        f"% {escaping.latex(table.caption)}",
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        *(rf"{footnote}{{\footnotesize {escaping.latex(note)}}} \\" for note in notes),
        r"\end{tabular}",
    ]
    return "\n".join([*lines, ""])


def _lines(table: Table) -> list[Iterable[str]]:
    return [table.columns, *table.rows, *([table.totals] if table.totals else [])]


def _content(exhibit: Table | Picture, kind: str, section: Section, page: Page) -> bytes:
    """A file on its own must still tell of its tolerance, of unequal budgets and the like."""
    cautions = page.cautions if page.compares else []
    if kind == "csv":
        data = exhibit.data
        if section.tolerance is not None and "tolerance" not in data:
            data = data.assign(tolerance=section.tolerance)
        if cautions:
            data = data.assign(cautions=" ".join(cautions))
        return csv_bytes(data.columns, data.itertuples(index=False))
    notes = [f"Caution: {text}" for text in cautions]
    if isinstance(exhibit, Picture):
        return exhibit.render(kind, notes)
    if section.tolerance is not None:
        notes.insert(0, f"Tolerance on the target: {100 * section.tolerance:g}%.")
    caption = filter(None, [exhibit.caption, section.lead, *(() if cautions else page.cautions)])
    table = replace(exhibit, caption=" ".join(caption))
    return (markdown if kind == "md" else latex)(table, notes).encode()

"""A report's tables and pictures as files of their own, ready for a paper."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hydraulics.files.outputs import write_csv
from sweep.reporting import escaping
from sweep.reporting.page import Page
from sweep.reporting.pictures.canvas import Picture
from sweep.reporting.tables import Table
from sweep.store.folder import file_name, write_file

_PICTURE_FORMATS = ("svg", "pdf", "png")
_EXHIBIT_FORMATS = ("csv", "md", "tex", *_PICTURE_FORMATS)
FORMATS = (*_EXHIBIT_FORMATS, "xlsx", "geojson")


def export(page: Page, folder: Path, formats: Collection[str], files: Mapping[str, bytes]) -> None:
    """A picture's CSV is the table that it was drawn from. `files` are written as they are."""
    folder.mkdir(exist_ok=True)
    for name, data in files.items():
        write_file(folder / name, data)
    formats = [kind for kind in formats if kind in _EXHIBIT_FORMATS]
    taken: set[str] = set()
    for section in page.sections if formats else ():
        for exhibit in section.exhibits():
            stem = "-".join(file_name(part) for part in (section.prefix, exhibit.name) if part)
            # Names that differ may become one when made safe, or on a disk that ignores case.
            while stem.casefold() in taken:
                stem += "_"
            taken.add(stem.casefold())
            if isinstance(exhibit, Table):
                # A table on its own must still tell of unequal budgets and the like.
                notes = filter(None, [exhibit.caption, section.lead, *page.cautions])
                exhibit = replace(exhibit, caption=" ".join(notes))
            for kind in formats:
                _write(exhibit, folder / f"{stem}.{kind}", kind)


def markdown(table: Table) -> str:
    rule = [":--" if at in table.words else "--:" for at in range(len(table.columns))]
    header, *rows = ([*map(escaping.markdown, row)] for row in _lines(table))
    lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]
    return "\n".join([escaping.markdown(table.caption), "", *lines, ""])


def latex(table: Table) -> str:
    """A bare tabular, to be set in the paper's own table with the paper's own caption."""
    alignment = "".join("l" if at in table.words else "r" for at in range(len(table.columns)))
    header, *rows = (" & ".join(map(escaping.latex, row)) + r" \\" for row in _lines(table))
    lines = [
        f"% {escaping.latex(table.caption)}",
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}",
    ]
    return "\n".join([*lines, ""])


def _lines(table: Table) -> list[Iterable[str]]:
    return [table.columns, *table.rows, *([table.totals] if table.totals else [])]


def _write(exhibit: Table | Picture, path: Path, kind: str) -> None:
    if kind == "csv":
        write_csv(path, exhibit.data.columns, exhibit.data.itertuples(index=False))
    elif isinstance(exhibit, Picture) and kind in _PICTURE_FORMATS:
        path.write_bytes(exhibit.render(kind))
    elif isinstance(exhibit, Table) and kind not in _PICTURE_FORMATS:
        path.write_bytes((markdown if kind == "md" else latex)(exhibit).encode())

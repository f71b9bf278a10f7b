"""Writing the report of any result folder."""

import os
from collections.abc import Collection
from pathlib import Path

from hydraulics.errors import InputError, unknown_name
from sweep.reporting import exports
from sweep.reporting.design_pages import enumeration_page, optimize_page
from sweep.reporting.page import Page
from sweep.reporting.pictures.canvas import styled
from sweep.reporting.study_page import study_page
from sweep.statistics.analysis import Analysis
from sweep.statistics.targets import GivenTarget
from sweep.store.folder import folder_kind, write_file
from sweep.store.kinds import KINDS


def report(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    target: GivenTarget = None,
    tolerance: float = 0.0,
    evaluations: int | None = None,
    export: str | Collection[str] = (),
) -> Path:
    """Write report.html for the results of `run`, `optimize` or `enumerate`; return its path.

    It goes into `out`, by default `folder` itself. `export` names formats in which each table and
    picture is also written, under exports/: csv, md, tex, svg, pdf, png, or all. `target`,
    `tolerance` and `evaluations` are those of `compare`, and apply to a study.
    """
    formats, kind = _formats(export), folder_kind(folder)
    if kind != "study" and (target is not None or tolerance or evaluations is not None):
        raise InputError(
            f"{folder} holds no study, so a target, a tolerance and a smaller budget do not apply "
            "to it. Leave them out."
        )
    destination = _destination(Path(folder), Path(folder if out is None else out))
    page: Page
    with styled():
        if kind == "study":
            page = study_page(Analysis(folder, target, tolerance, evaluations))
        else:
            page = optimize_page(folder) if kind == "optimize" else enumeration_page(folder)
    write_file(destination / "report.html", page.html().encode(errors="replace"))
    if formats:
        exports.export(page, destination / "exports", formats)
    return destination / "report.html"


def _formats(export: str | Collection[str]) -> Collection[str]:
    given = export if isinstance(export, str) else ",".join(export)
    names = given.casefold().replace(",", " ").split()
    for name in names:
        if name not in (known := (*exports.FORMATS, "all")):
            raise InputError(f"export: {unknown_name('format', name, known)}")
    return exports.FORMATS if "all" in names else dict.fromkeys(names)


def _destination(folder: Path, out: Path) -> Path:
    if any(out.resolve().is_relative_to(folder.resolve() / kind.parts) for kind in KINDS.values()):
        raise InputError(f"{out} is where the results are stored. Give another folder with --out.")
    nearest = next(each for each in (out.absolute(), *out.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{out} is no folder that can be written. Give another with --out.")
    return out

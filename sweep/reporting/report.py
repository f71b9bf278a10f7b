"""`sweep.report`: write the report of any result folder."""

import os
from collections.abc import Collection
from functools import partial
from pathlib import Path

from hydraulics.errors import InputError, unknown_name
from hydraulics.files.paths import user_path
from hydraulics.spelling import setting
from sweep.observer import Observer
from sweep.reporting import exports
from sweep.reporting.design.files import design_files
from sweep.reporting.design_pages import enumeration_page, evaluation_page, optimize_page
from sweep.reporting.export_folder import update_exports
from sweep.reporting.front_page import front_page, point_page, write_point
from sweep.reporting.page import Page
from sweep.reporting.pictures.canvas import styled
from sweep.reporting.proof_page import proof_page
from sweep.reporting.study_page import study_page
from sweep.reporting.tuning_page import tuning_page
from sweep.statistics.analysis import Analysis
from sweep.statistics.targets import GivenTarget
from sweep.store.folder import folder_kind, write_file
from sweep.store.kinds import KINDS

_COMPARISONS = {"study": study_page, "tuning": tuning_page}
_PAGES = {
    "evaluation": evaluation_page,
    "optimize": optimize_page,
    "front": front_page,
    "enumeration": enumeration_page,
    "proof": proof_page,
}


def report(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    target: GivenTarget = None,
    tolerance: float = 0.0,
    evaluations: int | None = None,
    seconds: float | None = None,
    only: str | Collection[str] = (),
    against: str | None = None,
    export: str | Collection[str] = (),
    crs: str | None = None,
    point: int | str | None = None,
) -> Path:
    """Write report.html, one file that opens offline, for a result folder.

    The arguments from `target` to `against` apply only to a study or a tuning.

    Args:
        folder: Any result folder, or what the function that wrote it returned.
        out: The folder to write to, which is made if need be. By default `folder` itself.
        target: The cost that counts as success, in the catalogue's currency, or a mapping from
            problem names to costs. By default the study's target, else the problem's best known
            cost, else the best cost of any run.
        tolerance: The share by which a successful run may exceed the target, from 0 (the default)
            to below 1. 0.01 is 1%.
        evaluations: Judge each run by its first so many evaluations. By default, by all of them.
        seconds: Judge each run by its first so many seconds, in place of equal evaluations. By
            default, by all of them.
        only: A pattern, or several, in which * is any text and ? any one character. Only the
            configurations whose labels match are compared. By default all are.
        against: The label of the configuration to test the others against; by default the leader.
        export: Formats in which to write each table (csv, md, tex) and picture (svg, pdf, png,
            and its data as csv) under exports/, as a list or separated by commas; or "all". For
            a design, also its workbook (xlsx) and its GIS layer (geojson). By default none.
        crs: What the network's coordinates are, such as "EPSG:25830", so that the GeoJSON has
            longitude and latitude. By default it keeps them as they are.
        point: For a front, the number of a point, or "knee". The report is then that design's
            own, in a subfolder point-N with its design.inp and design.csv.

    Returns:
        The path of report.html.

    Raises:
        InputError: `folder` is no result folder or is damaged, `out` cannot be written to, or an
            argument is unknown, out of range or does not apply.
        OSError: The disk failed or is full.
    """
    formats, kind = _formats(export), folder_kind(folder)
    given = (target, evaluations, seconds, against, tolerance or only or None)
    if kind not in _COMPARISONS and any(each is not None for each in given):
        raise InputError(
            f"{folder} holds no study, so a target, a tolerance, a smaller budget and a choice of "
            "configurations do not apply to it. Leave them out."
        )
    if crs is not None and "geojson" not in formats:
        raise InputError(
            f"{setting('crs')} applies only to the GeoJSON. Add {setting('export', 'geojson')}."
        )
    if point is not None and kind != "front":
        raise InputError(
            f"{folder} holds no front, so {setting('point')} does not apply. Leave it out."
        )
    destination = _destination(user_path(folder), user_path(folder if out is None else out))
    page: Page
    with styled():
        if kind in _COMPARISONS:
            page = _COMPARISONS[kind](
                Analysis(folder, target, tolerance, evaluations, seconds, only, against)
            )
        elif point is not None:
            page, number = point_page(folder, point)
            destination /= f"point-{number}"
        else:
            page = _PAGES[kind](folder)
    # Made first, so that nothing is written where a format or the coordinates are refused.
    files = design_files(page, formats, crs, required="all" not in _names(export))
    html, had_report = page.html().encode(errors="replace"), (destination / "report.html").exists()
    write_file(destination / "report.html", html)
    if point is not None:
        write_point(page, destination)
    if formats:
        makers = exports.exhibit_files(page) | {
            n: partial(bytes, data) for n, data in files.items()
        }
        wanted = [name for name in makers if name.rpartition(".")[2] in formats]
        for text in update_exports(destination / "exports", makers, wanted, html, had_report):
            Observer().warn(text)
    return destination / "report.html"


def _formats(export: str | Collection[str]) -> Collection[str]:
    names = _names(export)
    for name in names:
        if name not in (known := (*exports.FORMATS, "all")):
            raise InputError(f"{setting('export')}: {unknown_name('format', name, known)}")
    return exports.FORMATS if "all" in names else dict.fromkeys(names)


def _names(export: str | Collection[str]) -> list[str]:
    given = export if isinstance(export, str) else ",".join(export)
    return given.casefold().replace(",", " ").split()


def _destination(folder: Path, out: Path) -> Path:
    if any(out.resolve().is_relative_to(folder.resolve() / kind.parts) for kind in KINDS.values()):
        raise InputError(
            f"{setting('out', str(out))}: the results are stored there. Give another folder."
        )
    nearest = next(each for each in (out.absolute(), *out.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(
            f"{setting('out', str(out))}: it is no folder that can be written. Give another."
        )
    return out

"""The files that only the report of a design exports: its workbook and its GeoJSON."""

from collections.abc import Collection

from hydraulics.errors import InputError
from hydraulics.spelling import setting
from sweep.reporting.design.geojson import geojson
from sweep.reporting.design.page import DesignPage
from sweep.reporting.page import Page


def design_files(
    page: Page, formats: Collection[str], crs: str | None, required: bool
) -> dict[str, bytes]:
    """By name, those that `formats` asks for. Unless `required`, a page of no design has none."""
    wanted = [kind for kind in ("xlsx", "geojson") if kind in formats]
    if not isinstance(page, DesignPage):
        if wanted and (required or crs is not None):
            raise InputError(
                f"{setting('export')}: {wanted[-1]} is for one design, and this is no report of "
                f"one. To write a design's own folder, evaluate it with {setting('out')}."
            )
        return {}
    files = {"design.geojson": geojson(page.solved, crs)} if "geojson" in wanted else {}
    if "xlsx" in wanted:
        from sweep.reporting.design.workbook import workbook

        files["design.xlsx"] = workbook(page)
    return files

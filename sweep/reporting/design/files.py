"""The files that only the report of a design exports: its workbook and its GeoJSON."""

from collections.abc import Collection

from hydraulics.errors import InputError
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
                f"export: {wanted[-1]} is for one design, and this is no report of one. Write the "
                "design's own folder with 'pipesweep evaluate PROBLEM --design FILE --out DIR'."
            )
        return {}
    files = {"design.geojson": geojson(page.solved, crs)} if "geojson" in wanted else {}
    if "xlsx" in wanted:
        from sweep.reporting.design.workbook import workbook

        files["design.xlsx"] = workbook(page)
    return files

"""`pipesweep report`"""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from sweep.cli.options import Folder, Json
from sweep.cli.statistics_options import StatisticsFlags, keywords
from sweep.cli.terminal import print_json, python_warnings_printed, say


def command(
    folder: Folder,
    export: Annotated[
        list[str] | None,
        typer.Option(
            "--export",
            metavar="FORMATS",
            help="Also write each table and picture under exports/: csv,md,tex,svg,pdf,png; for a "
            "design, xlsx and geojson; or all.",
        ),
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(
            metavar="EPSG:CODE",
            help="What the network's coordinates are, to give the GeoJSON longitude and latitude.",
        ),
    ] = None,
    point: Annotated[
        str | None,
        typer.Option(metavar="N", help="Of a front: report this point, or 'knee', with its .inp."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where to write; by default the result folder."),
    ] = None,
    json: Json = False,
    **flags: Unpack[StatisticsFlags],
) -> None:
    """Write report.html: one file, with the verdict and the pictures, that opens offline."""
    from sweep.reporting.report import report

    with python_warnings_printed():
        path = report(
            folder,
            out,
            **keywords(flags),
            export=export or (),
            crs=crs,
            point=point,
        )
    exports = str(path.with_name("exports")) if export else None
    if json:
        print_json({"report": str(path), "exports": exports})
    else:
        beside = "" if point is None else ", design.inp and design.csv"
        say(f"Wrote {path}{beside}" + (f", and the exports in {exports}" if exports else ""))

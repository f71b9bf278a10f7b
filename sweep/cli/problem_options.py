"""The PROBLEM argument and its flags, which mean the same in every command that takes one."""

from pathlib import Path
from typing import Annotated, Literal

import typer

ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM", help="A built-in name, a problem file (.toml) or a network (.inp)."
    ),
]
Catalogue = Annotated[
    Path | None,
    typer.Option("--catalogue", metavar="FILE", help="Diameters and costs, as CSV or .xlsx."),
]
MinPressure = Annotated[
    str | None,
    typer.Option(
        "--min-pressure",
        metavar="VALUE",
        help="At every junction, such as '30 m' or '40 psi'. A bare number is in m, or in psi "
        "for a network in US units.",
    ),
]
MaxVelocity = Annotated[
    str | None,
    typer.Option(
        "--max-velocity",
        metavar="VALUE",
        help="In every pipe. A bare number is in m/s, or in ft/s for a network in US units.",
    ),
]
Limits = Annotated[
    Path | None,
    typer.Option("--limits", metavar="FILE", help="Limits by junction or pipe, as CSV or .xlsx."),
]
Solver = Annotated[
    Literal["auto", "native", "epanet"],
    typer.Option("--solver", help="auto is the native solver wherever it models the network."),
]

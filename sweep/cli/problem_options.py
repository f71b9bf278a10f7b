"""The PROBLEM argument and its flags, which mean the same in every command that takes one."""

from pathlib import Path
from typing import Annotated, Literal, TypedDict

from typer import Argument, Option

ProblemArgument = Annotated[
    str,
    Argument(
        metavar="PROBLEM", help="A built-in name, a problem file (.toml) or a network (.inp)."
    ),
]
Solver = Annotated[
    Literal["auto", "native", "epanet"],
    Option("--solver", help="auto is the native solver wherever it models the network."),
]
Bounds = Annotated[
    Literal["none", "flow"], Option(help="flow: only sizes that suit a pipe's flow.")
]
BoundsVelocity = Annotated[
    float | None,
    Option(metavar="M/S", help="For --bounds flow, in m/s on any network; by default 0.5 to 3."),
]
_PRESSURE = (
    "At every junction, such as '30 m' or '40 psi'. A bare number is in m, or in psi for a network "
    "in US units."
)
_VELOCITY = "In every pipe. A bare number is in m/s, or in ft/s for a network in US units."
_DURATION = "Add a load case of this length: hours, such as 24 or '7 d', or 'file' for the file's."
_EXEMPT = "Junctions with no demand are exempt from the overall limits."


class ProblemFlags(TypedDict):
    """The keywords of `load_problem`. A command takes them as `**flags: Unpack[ProblemFlags]`."""

    catalogue: Annotated[
        Path | None, Option(metavar="FILE", help="Diameters and costs, as CSV or .xlsx.")
    ]
    min_pressure: Annotated[str | None, Option(metavar="VALUE", help=_PRESSURE)]
    max_velocity: Annotated[str | None, Option(metavar="VALUE", help=_VELOCITY)]
    limits: Annotated[
        Path | None, Option(metavar="FILE", help="Limits by junction or pipe, as CSV or .xlsx.")
    ]
    duration: Annotated[str | None, Option(metavar="VALUE", help=_DURATION)]
    exempt_without_demand: Annotated[bool | None, Option("--exempt-without-demand", help=_EXEMPT)]

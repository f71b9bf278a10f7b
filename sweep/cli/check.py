"""`pipesweep check`"""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Unpack

from typer import Option

from sweep.cli.options import Json
from sweep.cli.problem_options import Bounds, BoundsVelocity, ProblemArgument, ProblemFlags, Solver
from sweep.cli.terminal import print_json, print_table, print_warning, say

if TYPE_CHECKING:
    from hydraulics.problem import Problem

Rounding = Annotated[
    Literal["outward", "nearest"] | None,
    Option(help="Of the flow bounds, to sizes; by default outward."),
]


def command(
    problem: ProblemArgument,
    solver: Solver = "auto",
    bounds: Bounds = "none",
    bounds_min_velocity: BoundsVelocity = None,
    bounds_max_velocity: BoundsVelocity = None,
    bounds_rounding: Rounding = None,
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Say how a problem was understood, and what looks wrong with it.

    With --bounds flow, also list each pipe's flow bounds and the sizes within them.
    """
    from sweep.designing.inspection import check

    inspection = check(problem, solver=solver, **flags)
    settings = bounds_min_velocity, bounds_max_velocity, bounds_rounding
    asked = bounds == "flow" or any(each is not None for each in settings)
    table = inspection.flow_bounds(*settings) if asked else None
    if json:
        print_json(inspection.as_dict() | ({"flow_bounds": table} if table else {}))
    else:
        say("\n".join(inspection.lines()))
        if table:
            _print_bounds(inspection.problem, table)
    for warning in inspection.warnings:
        print_warning(warning)
    if not json and not inspection.warnings:
        say("Nothing looks wrong.")


def _print_bounds(problem: "Problem", table: dict[str, Any]) -> None:
    from algorithms.flow_bounds import CAUTION

    flow, kinds = problem.network.units.flow, ("uniform", "concentrated")
    rows = [
        [
            pipe,
            *(f"{flow.from_si(each[f'{kind}_flow_m3_s']):,.1f}" for kind in kinds),
            *(str(each[key]) for key in ("smallest", "largest", "options")),
        ]
        for pipe, each in table["pipes"].items()
    ]
    say("")
    flows = [f"{kind} flow ({flow.bare})" for kind in kinds]
    print_table(["pipe", *flows, "smallest", "largest", "options"], rows)
    exponent, fraction = divmod(table["space_log10"], 1)
    say(f"The bounds leave {10**fraction:.3g}e{exponent:.0f} designs. {CAUTION}\n")

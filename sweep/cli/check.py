"""`pipesweep check`"""

from typing import Unpack

from sweep.cli.options import Json
from sweep.cli.problem_options import ProblemArgument, ProblemFlags, Solver
from sweep.cli.terminal import print_json, print_warning, say


def command(
    problem: ProblemArgument,
    solver: Solver = "auto",
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Say how a problem was understood, and what looks wrong with it."""
    from sweep.designing.inspection import check

    inspection = check(problem, solver=solver, **flags)
    if json:
        print_json(inspection.as_dict())
    else:
        say("\n".join(inspection.lines()))
    for warning in inspection.warnings:
        print_warning(warning)
    if not json and not inspection.warnings:
        say("Nothing looks wrong.")

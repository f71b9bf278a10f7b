"""`pipesweep evaluate`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

import typer

from sweep.cli.options import Json
from sweep.cli.problem_options import ProblemArgument, ProblemFlags, Solver
from sweep.cli.terminal import print_json, print_note, print_table, print_warning, say

if TYPE_CHECKING:
    from sweep.designing.evaluation import Evaluation

_MOST_ROWS, _MOST_COLUMNS = 60, 6


def command(
    problem: ProblemArgument,
    design: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="An option or diameter for each pipe, such as best.csv. Without it, the network "
            "is solved as it stands.",
        ),
    ] = None,
    solver: Solver = "auto",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a result folder, for 'pipesweep report'."),
    ] = None,
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Solve one design: its cost, its pressures, and whether it meets the limits."""
    from hydraulics.wording import limit_lines
    from sweep.designing.design_summary import fault_lines, summary_lines
    from sweep.designing.evaluation import evaluate

    evaluation = evaluate(problem, design, solver=solver, out=out, **flags)
    for warning in evaluation.warnings:
        print_warning(warning)
    if out is not None:
        print_note(f"Wrote {out}, with best.inp and best.csv. 'pipesweep report' takes it.")
    if json:
        print_note("\n".join([*limit_lines(evaluation.problem), *fault_lines(evaluation)]))
        print_json(evaluation.as_dict() | ({} if out is None else {"folder": str(out)}))
        return
    _print_pressures(evaluation)
    say("\n".join([*limit_lines(evaluation.problem), *summary_lines(evaluation)]))


def _print_pressures(evaluation: "Evaluation") -> None:
    network, loads = evaluation.problem.network, evaluation.problem.loads
    if network.junction_count > _MOST_ROWS or len(loads) > _MOST_COLUMNS:
        print_note("Add --json for every pressure and velocity.")
        return
    measure = network.units.pressure
    names = [load.name for load in loads] if len(loads) > 1 else ["pressure"]
    rows = [
        [junction, *("-" if math.isnan(p) else f"{measure.from_si(p):.2f}" for p in pressures)]
        for junction, pressures in zip(network.junction_ids, evaluation.pressure.T, strict=True)
    ]
    print_table(["junction", *(f"{name} ({measure.bare})" for name in names)], rows)
    say()

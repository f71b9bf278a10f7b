"""`pipesweep front`: the designs that no other beats in both cost and resilience."""

from typing import TYPE_CHECKING, Unpack

import typer

from hydraulics.files.paths import shell_word
from sweep.cli import search_options as options
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out
from sweep.cli.problem_options import ProblemArgument, ProblemFlags, Solver
from sweep.cli.terminal import print_error, print_json, print_note, print_table, say

if TYPE_CHECKING:
    from sweep.designing.front import Front

_ROWS = 11


def command(
    problem: ProblemArgument,
    algorithm: options.Algorithm = None,
    seed: options.Seed = 0,
    evaluations: options.Evaluations = None,
    effort: options.Effort = None,
    settings: options.Settings = None,
    solver: Solver = "auto",
    out: Out = None,
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Find the trade-off between cost and network resilience, and the designs along it."""
    parameters = options.read_parameters(settings, effort)

    from hydraulics.files.problems import load_problem
    from hydraulics.wording import count
    from sweep.cli.progress import duration
    from sweep.designing.front_search import plan_front, run_front

    loaded = load_problem(problem, **flags)
    study, reason = plan_front(loaded, algorithm, parameters, seed, evaluations, solver)
    found = run_front(study, reason, out, TerminalObserver())
    work = f"{count(found.evaluations, 'evaluation')} in {duration(found.seconds)}"
    print_note(f"Interrupted after {work}." if found.interrupted else f"{work}.")
    if json:
        print_json(found.as_dict())
    elif found.knee:
        _show(found)
    else:
        options.show_nearest_miss(found.nearest_miss, found.folder)
    if found.interrupted:
        raise typer.Exit(130)
    if not found.knee:
        print_error(options.nothing_feasible(study))
        raise typer.Exit(1)


def _show(found: "Front") -> None:
    from hydraulics.wording import count
    from sweep.designing.front import KNEE_CSV, KNEE_INP, POINTS
    from sweep.reporting.front_tables import landmarks_table

    table, folder = landmarks_table(found.table, _ROWS), found.folder
    say(f"{count(len(found.table), 'design')} on the front, each solved again by EPANET.\n")
    print_table(list(table.columns), table.rows)
    say(f"\nAll points: {folder / POINTS}. The knee: {folder / KNEE_INP}, {folder / KNEE_CSV}")
    say(f"Any other as an EPANET file: pipesweep report {shell_word(str(folder))} --point N")

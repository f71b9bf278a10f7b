"""`pipesweep optimize`: the cheapest design that one search finds, as an EPANET file."""

from typing import TYPE_CHECKING, Annotated, Unpack

import typer

from sweep.cli import search_options as options
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out
from sweep.cli.problem_options import ProblemArgument, ProblemFlags, Solver
from sweep.cli.terminal import print_error, print_json, print_note, print_table, say

if TYPE_CHECKING:
    from sweep.designing.best_design import Optimization

_MOST_RUNNERS_UP, _MOST_CHANGES, _MOST_DIAMETERS = 3, 4, 10

MaxCost = Annotated[
    str | None,
    typer.Option(metavar="COST", help="Find the most resilient design that costs no more."),
]
Start = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|present", help="Begin from a design, or from the network's own sizes."
    ),
]


def command(
    problem: ProblemArgument,
    algorithm: options.Algorithm = None,
    seed: options.Seed = 0,
    evaluations: options.Evaluations = None,
    effort: options.Effort = None,
    settings: options.Settings = None,
    max_cost: MaxCost = None,
    start: Start = None,
    solver: Solver = "auto",
    out: Out = None,
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Find the cheapest design that meets the limits, and write it as an EPANET file."""
    parameters = options.read_parameters(settings, effort)

    from hydraulics.files.problems import load_problem
    from hydraulics.files.starts import with_start
    from sweep.designing.optimization import plan_search, read_max_cost, run_search

    if max_cost is not None:
        parameters["max_cost"] = read_max_cost(max_cost)
    loaded = with_start(load_problem(problem, **flags), start)
    study, reason = plan_search(loaded, algorithm, parameters, seed, evaluations, solver)
    found = run_search(study, reason, out, TerminalObserver())
    _note_work(found)
    if json:
        _note_faults(found)
        print_json(found.as_dict())
    else:
        _show(found)
    if found.interrupted:
        raise typer.Exit(130)
    if not found.feasible:
        print_error(found.over_budget or options.nothing_feasible(study))
        raise typer.Exit(1)


def _note_work(found: "Optimization") -> None:
    from hydraulics.wording import count
    from sweep.cli.progress import duration

    work = f"{count(found.evaluations, 'evaluation')} in {duration(found.seconds)}"
    kept = "The best design so far is kept." if found.feasible else "None was feasible yet."
    print_note(f"Interrupted after {work}. {kept}" if found.interrupted else f"{work}.")


def _note_faults(found: "Optimization") -> None:
    from sweep.designing.design_summary import fault_lines

    for line in fault_lines(found.best) if found.best else ():
        print_note(line)


def _show(found: "Optimization") -> None:
    from sweep.designing.best_design import BEST_CSV, BEST_INP
    from sweep.designing.design_summary import summary_lines

    if found.best:
        _print_quantities(found)
        say("\n".join(["", *summary_lines(found.best), *_runners_up(found), ""]))
        _show_continuous_optimum(found)
        _show_bound(found)
        say(f"The best design: {found.folder / BEST_INP}, {found.folder / BEST_CSV}")
    else:
        options.show_nearest_miss(found.nearest_miss, found.folder)


def _show_bound(found: "Optimization") -> None:
    from sweep.proving.wording import standing

    if found.lower_bound is not None and found.cost is not None:
        further = " 'pipesweep prove' narrows that." if found.gap else ""
        say(f"{standing(found.lower_bound, found.cost)}{further}\n")


def _show_continuous_optimum(found: "Optimization") -> None:
    from hydraulics.wording import money, some

    if optimum := found.continuous_optimum:
        unit, found_mm = found.problem.network.units.diameter, optimum["diameter_mm"].items()
        form = ".1f" if found.problem.network.us_units else ".0f"
        sizes = [f"{name}: {unit.show(size / 1000, form)}" for name, size in found_mm]
        say(f"The continuous optimum costs {money(optimum['cost'])} on the fitted cost curves:")
        say(f"  {some(sizes, _MOST_DIAMETERS)}\n")


def _print_quantities(found: "Optimization") -> None:
    """The design by option, which stays short however many pipes there are."""
    from hydraulics.wording import money, some
    from sweep.designing.bill import bill_of_quantities

    network, length = found.problem.network, found.problem.network.units.head
    rows = [
        [
            line.option.label,
            some([network.pipe_ids[pipe] for pipe in line.pipes]),
            f"{length.from_si(line.length):,.0f}",
            money(line.cost),
        ]
        for line in bill_of_quantities(found.problem, found._result.designs[0])
    ]
    print_table(["option", "pipes", f"length ({length.bare})", "cost"], rows, left=2)


def _runners_up(found: "Optimization") -> list[str]:
    from hydraulics.wording import money, some
    from sweep.designing.best_design import RUNNERS_UP

    lines = [
        f"  {money(each['cost'])}  with "
        + some([f"{pipe}: {option}" for pipe, option in each["changes"].items()], _MOST_CHANGES)
        for each in found.runners_up[:_MOST_RUNNERS_UP]
    ]
    return [f"Runners-up ({len(found.runners_up)} in {RUNNERS_UP}):", *lines] if lines else []

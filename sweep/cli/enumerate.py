"""`pipesweep enumerate`: the true optimum and the runners-up of a small problem."""

from typing import TYPE_CHECKING, Annotated, Any, Unpack

import typer

from sweep.cli.cluster_options import Address, Workers
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out
from sweep.cli.problem_options import Bounds, BoundsVelocity, ProblemArgument, ProblemFlags, Solver
from sweep.cli.terminal import print_json, print_table, say

if TYPE_CHECKING:
    from hydraulics.problem import Problem
    from sweep.enumeration.results import Enumeration

_MOST_ROWS, _MOST_COLUMNS = 50, 10
_HISTOGRAM_ROWS = 12

Top = Annotated[int | None, typer.Option(metavar="K", help="Designs to rank; by default 20.")]
Exhaustive = Annotated[
    bool, typer.Option("--exhaustive", help="Solve every design, and count the feasible ones.")
]


def command(
    problem: ProblemArgument,
    top: Top = None,
    exhaustive: Exhaustive = False,
    out: Out = None,
    workers: Workers = None,
    address: Address = None,
    solver: Solver = "auto",
    bounds: Bounds = "none",
    bounds_min_velocity: BoundsVelocity = None,
    bounds_max_velocity: BoundsVelocity = None,
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Rank the cheapest feasible designs of a small problem, and prove the optimum."""
    given = {name: value for name, value in {**locals(), **flags}.items() if value is not None}
    del given["json"], given["flags"]

    from sweep.enumeration.running import run_enumeration

    enumeration = run_enumeration(observer=TerminalObserver(), **given)
    if json:
        print_json(enumeration.as_dict())
    else:
        _show(enumeration)


def _show(enumeration: "Enumeration") -> None:
    from hydraulics.wording import count

    for sentence in enumeration.summary():
        say(sentence)
    found = enumeration.as_dict()
    ranked = [(str(rank), each) for rank, each in enumerate(found["designs"][:_MOST_ROWS], 1)]
    ranked += [
        (name, found[key])
        for name, key in (("nearest miss", "nearest_miss"), ("unsolved", "cheapest_unconverged"))
        if found[key]
    ]
    say()
    _print_designs(enumeration, ranked)
    if enumeration.feasible_count and len(found["distribution"]) > 1:
        say()
        _print_distribution(found["distribution"])
    if found["designs"]:
        folder = enumeration.folder
        say(f"\nThe best design: {folder / 'best.inp'}, {folder / 'best.csv'}")
        say(
            f"The ranking of {count(len(found['designs']), 'design')}: {folder / 'designs.parquet'}"
        )


def _print_designs(enumeration: "Enumeration", ranked: list[tuple[str, dict[str, Any]]]) -> None:
    from hydraulics.wording import money

    problem = enumeration.problem
    pipes = {each.name: problem.network.link_ids[each.pipes[0]] for each in problem.decisions}
    # Where there are too many decisions to show, those in which the designs differ come first.
    varied = sorted(pipes, key=lambda name: len({d["design"][pipes[name]] for _, d in ranked}) < 2)
    shown = [name for name in pipes if name in varied[:_MOST_COLUMNS]]
    rows = [
        [
            rank,
            money(each["cost"]),
            "" if rank == "unsolved" else _margin(problem, each),
            *(each["design"][pipes[name]] for name in shown),
        ]
        for rank, each in ranked
    ]
    print_table(["rank", "cost", "EPANET's margin", *shown], rows)
    if len(shown) < len(pipes):
        say(f"{len(shown)} of {len(pipes)} decisions are shown; --json gives them all.")


def _margin(problem: "Problem", described: dict[str, Any]) -> str:
    from hydraulics.files.designs import read_design
    from hydraulics.solvers.margins import margin_texts

    design = read_design(described["design"], problem)
    return margin_texts(problem, [design], [described["epanet_margin"]])[0]


def _print_distribution(bins: list[dict[str, Any]]) -> None:
    from hydraulics.wording import money

    step = next(each for each in (1, 2, 5, 10) if len(bins) <= each * _HISTOGRAM_ROWS)
    rows = []
    for start in range(0, len(bins), step):
        joined = bins[start : start + step]
        designs, feasible = (sum(each[key] for each in joined) for key in ("designs", "feasible"))
        share = f"{feasible / designs:.1%}" if designs else ""
        edges = money(joined[0]["cost_from"]), money(joined[-1]["cost_to"])
        rows.append([*edges, f"{designs:,}", f"{feasible:,}", share])
    print_table(["cost from", "to below", "designs", "feasible", "share"], rows, left=0)

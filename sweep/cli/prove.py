"""`pipesweep prove`: the optimum, or how far from it the best design can be."""

from typing import Annotated, Unpack

import typer

from sweep.cli.cluster_options import Address, Workers
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out, read_share
from sweep.cli.problem_options import ProblemArgument, ProblemFlags
from sweep.cli.terminal import print_json, say

Gap = Annotated[
    str, typer.Option(metavar="SHARE", help="Stop at this gap: 5% or 0.05. 0 is a proof.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop when all calls together have taken this long."),
]


def command(
    problem: ProblemArgument,
    gap: Gap = "0",
    time_limit: TimeLimit = None,
    out: Out = None,
    workers: Workers = None,
    address: Address = None,
    json: Json = False,
    **flags: Unpack[ProblemFlags],
) -> None:
    """Prove a design optimal, or bound how far from the optimum it can be."""
    from sweep.designing.proving import run_proof

    share = read_share("--gap", gap)
    proof = run_proof(
        problem, TerminalObserver(), share, time_limit, out, workers, address, **flags
    )
    if json:
        print_json(proof.as_dict())
        return
    for sentence in proof.summary():
        say(sentence)
    if proof.design:
        say(f"\nThe best design: {proof.folder / 'best.inp'}, {proof.folder / 'best.csv'}")

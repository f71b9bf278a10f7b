"""`pipesweep tune`: race configurations, and confirm the winner on fresh seeds."""

from pathlib import Path
from typing import Annotated

import typer

from hydraulics.files.paths import shell_word
from sweep.cli.cluster_options import Address, Workers
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out
from sweep.cli.terminal import print_json, say


def command(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.toml", help="A study with ranges or lists.")
    ],
    runs: Annotated[
        int,
        typer.Option(
            "--runs", metavar="N", help="The most runs to race in, shared by the methods."
        ),
    ],
    out: Out = None,
    workers: Workers = None,
    address: Address = None,
    json: Json = False,
) -> None:
    """Find each method's best settings, and confirm them on fresh seeds. It resumes."""
    from sweep.tuning.running import tune_study

    tuning = tune_study(study, runs, out, TerminalObserver(), workers=workers, address=address)
    if json:
        print_json(tuning.as_dict())
    else:
        from sweep.cli.compare import print_paragraph, print_rows
        from sweep.reporting.wording.tuning import tuning_verdict, winner_tables

        for table in winner_tables(tuning):
            print_rows(table, len(table.rows))
        print_paragraph("\n\n".join(tuning_verdict(tuning)))
        path = shell_word(tuning.folder.as_posix())
        say(f"\nA study of the winner:  {(tuning.folder / 'tuned.toml').as_posix()}")
        say(f"Tests between methods:  pipesweep compare {path}")
        say(f"The race, in pictures:  pipesweep report {path}")
    if tuning.failed:
        raise typer.Exit(1)

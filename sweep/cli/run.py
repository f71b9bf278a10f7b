"""`pipesweep run`: do the runs of a study that are not stored yet."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.cluster_options import Address, Split, Workers
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out
from sweep.cli.terminal import print_json, print_note, say


def command(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    out: Out = None,
    workers: Workers = None,
    address: Address = None,
    split: Split = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Only check the study, and count its planned and stored runs."
        ),
    ] = False,
    json: Json = False,
) -> None:
    """Run a study, and compare its configurations. Running it again resumes it."""
    from sweep.orchestration.running import run_study

    if dry_run:
        _preview(study, out, json)
        return
    sweep = run_study(study, out, TerminalObserver(), workers=workers, address=address, split=split)

    from hydraulics.wording import count
    from sweep.cli.compare import print_summary, records
    from sweep.cli.progress import duration

    if sweep.new:
        work = f"{count(sweep.new, 'run')} and {count(sweep.evaluations, 'evaluation')}"
        print_note(f"{work} in {duration(sweep.seconds)}, stored in {sweep.folder}.")
    elif not sweep.failed:
        print_note(f"Nothing to do: {sweep.folder} holds every run.")
    if json:
        from sweep.reporting.comparison import compare

        summary = records(compare(sweep.folder).summary) if sweep.done else []
        print_json({**vars(sweep), "folder": str(sweep.folder), "summary": summary})
    else:
        print_summary(sweep.folder)
    if sweep.failed:
        raise typer.Exit(1)


def _preview(study: Path, out: Path | None, json: bool) -> None:
    from hydraulics.wording import count
    from sweep.orchestration.running import preview_study

    sweep = preview_study(study, out, TerminalObserver())
    left = sweep.planned - sweep.done
    if json:
        print_json({**vars(sweep), "folder": str(sweep.folder), "left": left})
    else:
        say(
            f"{count(sweep.planned, 'run')} planned, {sweep.done:,} already stored in "
            f"{sweep.folder}, {left:,} to do. Nothing was started."
        )

"""`pipesweep submit`: run a study as a SLURM job."""

import hashlib
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sweep.cli.cluster_options import Split
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out
from sweep.cli.terminal import print_json, print_note, print_verbatim, print_warning, say

if TYPE_CHECKING:
    from sweep.plan import Study


def command(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    nodes: Annotated[int, typer.Option("--nodes", metavar="N", help="Nodes to ask for.")],
    cpus: Annotated[
        int | None,
        typer.Option("--cpus", metavar="N", help="CPUs on each node; by default whole nodes."),
    ] = None,
    time: Annotated[
        str | None,
        typer.Option("--time", metavar="TIME", help="The job's limit, such as 8:00:00."),
    ] = None,
    partition: Annotated[
        str | None, typer.Option("--partition", metavar="NAME", help="SLURM's partition.")
    ] = None,
    account: Annotated[
        str | None, typer.Option("--account", metavar="NAME", help="The account to charge.")
    ] = None,
    directives: Annotated[
        list[str] | None,
        typer.Option(
            "--directive",
            metavar="OPTION",
            help="One more option of sbatch, as in --directive=--mem=16G. It may be repeated.",
        ),
    ] = None,
    out: Out = None,
    split: Split = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the batch script, and do nothing else.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for the job to end, and exit with its status.")
    ] = False,
    json: Json = False,
) -> None:
    """Run a study as a SLURM job. Submitting it again resumes it."""
    from clusters.slurm.sbatch import require_sbatch, submit
    from clusters.slurm.script import Request, batch_script

    request = Request(nodes, cpus, time, partition, account, tuple(directives or ()))

    from hydraulics.wording import count
    from sweep.observer import announce
    from sweep.store.folder import output_folder, write_file
    from sweep.studies.reader import load_study

    plan = load_study(study)
    folder = output_folder(out, plan.name)
    left = plan.planned - _stored(plan, folder)
    announce(plan.problems, TerminalObserver())
    for warning in plan.warnings:
        print_warning(warning)

    logs = folder.absolute() / "slurm"
    run = [sys.executable, "-P", "-m", "sweep.cli", "run", str(study.absolute())]
    run += [f"--out={folder}", *([f"--split={split}"] if split else [])]
    script = batch_script(request, _job_name(folder), logs, run)

    def tell(job: str | None, words: str) -> None:
        if json:
            print_json({"job": job, "folder": str(folder), "left": left, "script": script})
        else:
            print_verbatim(script) if dry_run else say(words)

    def accepted(job: str) -> None:
        tell(
            job,
            f"Submitted job {job}, for {left:,} of {count(plan.planned, 'run')}. "
            f"Its script and log go in {folder / 'slurm'}.",
        )
        write_file(logs / f"{job}.sh", os.fsencode(script))

    if dry_run or not left:
        return tell(None, f"Nothing to submit: {folder} holds every run.")
    require_sbatch()
    _make(logs)
    status, remarks = submit(script, wait, accepted)
    if remarks:
        print_note(remarks)
    raise typer.Exit(status)


def _stored(study: "Study", folder: Path) -> int:
    """Without the folder's lock, since an earlier job may still be at work there."""
    from sweep.store.coverage import KEYS, first_in_plan_order, plan_positions
    from sweep.store.folder import require_usable
    from sweep.store.parts import Parts
    from sweep.store.rows import RUNS

    require_usable(folder, "study")
    return len(first_in_plan_order(plan_positions(study, Parts(folder, RUNS).read(KEYS)))[0])


def _job_name(folder: Path) -> str:
    """One name for each folder, so that SLURM has its jobs take turns."""
    from sweep.store.folder import file_name

    place = folder.resolve()
    return f"{file_name(place.name)}-{hashlib.sha256(os.fsencode(place)).hexdigest()[:6]}"


def _make(logs: Path) -> None:
    """SLURM makes no folder for a log: it would fail the job without a word."""
    from hydraulics.errors import InputError

    try:
        logs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{logs} cannot be made: {error.strerror}. Give another folder with --out."
        ) from None

"""`pipesweep submit`: run a study, a tuning or a proof as a SLURM job."""

import hashlib
import os
import sys
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from hydraulics.errors import InputError
from hydraulics.files.paths import user_path
from sweep.cli.cluster_options import Split
from sweep.cli.observer import TerminalObserver
from sweep.cli.options import Json, Out, read_share
from sweep.cli.terminal import print_json, print_note, print_verbatim, say

_WHAT = "The study file; or after --, a command, as in -- tune STUDY.toml --runs 2000."


class _Work(NamedTuple):
    words: list[str]  # of the command
    folder: Path
    description: str
    left: int | None = None  # of a study's runs


def command(
    context: typer.Context,
    words: Annotated[list[str], typer.Argument(metavar="STUDY.toml", help=_WHAT)],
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
    """Run a study, or tune or prove, as a SLURM job. Submitting it again resumes it."""
    from clusters.slurm.sbatch import require_sbatch, submit
    from clusters.slurm.script import Request, batch_script

    request = Request(nodes, cpus, time, partition, account, tuple(directives or ()))

    from sweep.store.folder import write_file

    if len(words) == 1 and words[0] not in ("tune", "prove"):
        words, folder, description, left = _study(user_path(words[0]), out, split)
    else:
        words, folder, description, left = _other_command(context, words, out, split)
    logs = folder.absolute() / "slurm"
    run = [sys.executable, "-P", "-m", "sweep.cli", *words]
    script = batch_script(request, _job_name(folder), logs, run)

    def tell(job: str | None, words: str) -> None:
        if json:
            print_json({"job": job, "folder": str(folder), "left": left, "script": script})
        else:
            print_verbatim(script) if dry_run else say(words)

    def accepted(job: str) -> None:
        place = folder / "slurm"
        tell(job, f"Submitted job {job}, for {description}. Its script and log go in {place}.")
        write_file(logs / f"{job}.sh", os.fsencode(script))

    if dry_run or left == 0:
        return tell(None, f"Nothing to submit: {folder} holds every run.")
    require_sbatch()
    _make(logs)
    status, remarks = submit(script, wait, accepted)
    if remarks:
        print_note(remarks)
    raise typer.Exit(status)


def _study(path: Path, out: Path | None, split: str | None) -> _Work:
    from hydraulics.wording import count
    from sweep.orchestration.running import preview_study

    sweep = preview_study(path, out, TerminalObserver())
    left = sweep.planned - sweep.done
    words = ["run", str(path.absolute()), f"--out={sweep.folder}"]
    words += [f"--split={split}"] if split else []
    return _Work(words, sweep.folder, f"{left:,} of {count(sweep.planned, 'run')}", left)


def _other_command(context: Any, words: list[str], out: Path | None, split: str | None) -> _Work:
    """Check it as far as the command itself would before it writes."""
    from sweep.store.folder import require_usable

    name, *arguments = words
    if name not in ("tune", "prove"):
        raise InputError(
            f"submit takes one study file, or after -- the command tune or prove, not {name!r}."
        )
    command = context.parent.command.get_command(context, name)
    given = command.make_context(name, arguments, parent=context.parent).params | {"split": split}
    for flag in ("workers", "address", "split"):
        if given.pop(flag) is not None:
            raise InputError(f"--{flag}: a job of {name} uses all the CPUs that it is given.")
    out, _ = given.pop("out") or out, given.pop("json")
    if name == "tune":
        from sweep.tuning.running import plan_tuning

        kind, folder = "tuning", plan_tuning(**given, out=out)[2]
    else:
        from sweep.designing.proving import plan_proof

        given["gap"] = read_share("--gap", given["gap"])
        kind, folder = "proof", plan_proof(**given, out=out)[2]
    require_usable(folder, kind)
    return _Work([*words, f"--out={folder}"], folder, f"the {kind}")


def _job_name(folder: Path) -> str:
    """One name for each folder, so that SLURM has its jobs take turns."""
    from sweep.store.folder import file_name

    place = folder.resolve()
    return f"{file_name(place.name)}-{hashlib.sha256(os.fsencode(place)).hexdigest()[:6]}"


def _make(logs: Path) -> None:
    """SLURM makes no folder for a log: it would fail the job without a word."""
    try:
        logs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{logs} cannot be made: {error.strerror}. Give another folder with --out."
        ) from None

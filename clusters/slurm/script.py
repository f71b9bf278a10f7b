"""The batch script, with quoting for sbatch's options, its log name pattern, and the shell."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hydraulics.errors import InputError

_TIME = re.compile(r"([0-9]+-)?[0-9]+(:[0-9]+){0,2}|(?i:infinite|unlimited)")


@dataclass(frozen=True)
class Request:
    """What a job asks of SLURM. What is None is left to the site's defaults."""

    nodes: int
    cpus: int | None = None  # on each node; None is all that it has
    time: str | None = None
    partition: str | None = None
    account: str | None = None
    directives: tuple[str, ...] = ()  # one option of sbatch each

    def __post_init__(self) -> None:
        for flag, number in (("--nodes", self.nodes), ("--cpus", self.cpus)):
            if number is not None and number < 1:
                raise InputError(f"{flag} {number}: it should be a whole number, 1 or more.")
        if self.time is not None and not _TIME.fullmatch(self.time):
            raise InputError(
                f"--time {self.time!r}: write it as SLURM does, such as 90 (minutes), "
                "8:00:00 (hours) or 2-0 (days)."
            )
        for flag, name in (("--partition", self.partition), ("--account", self.account)):
            if name is not None and not (name and name.isprintable()):
                raise InputError(f"{flag} {name!r}: it should be a name, on one line.")
        for directive in self.directives:
            if not (re.match(r"--?[A-Za-z]", directive) and directive.isprintable()):
                raise InputError(
                    f"--directive {directive!r}: it should be one option of sbatch, on one line, "
                    "as in --directive=--mem=16G."
                )


def batch_script(request: Request, name: str, logs: Path, command: Sequence[str]) -> str:
    """A job that runs `command` from the present directory, and writes to `logs`/JOB.log.

    The command must take --address and --workers. Jobs of one `name` run one after another.
    """
    pattern = _log_pattern(logs)
    options = [
        f"--job-name={name}",
        f"--nodes={request.nodes}",
        "--ntasks-per-node=1",
        f"--cpus-per-task={request.cpus}" if request.cpus else "--exclusive",
        request.time and f"--time={request.time}",
        request.partition and f"--partition={request.partition}",
        request.account and f"--account={request.account}",
        f"--output={pattern or os.devnull}",
        "--open-mode=append",
        "--dependency=singleton",
        "--no-kill",
        "--requeue",
        # The user's come last, where they override ours.
        *request.directives,
    ]
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH {_for_sbatch(option)}" for option in options if option),
        "",
        *([] if pattern else [f'exec >>{_for_shell(logs)}/"$SLURM_JOB_ID".log 2>&1']),
        f"cd {_for_shell(Path.cwd())} || exit",
        "",
        "# Start Ray on the job's nodes, run the command on it, and exit with its status.",
        f"exec {_for_shell(sys.executable)} -P -m clusters.slurm.job \\",
        f"    {' '.join(map(_for_shell, command))}",
    ]
    return "\n".join(lines) + "\n"


def _log_pattern(logs: Path) -> str | None:
    """The --output pattern, or None for a path that is unprintable, or has a \\ to disable %j."""
    text = str(logs)
    return f"{text.replace('%', '%%')}/%j.log" if text.isprintable() and "\\" not in text else None


def _for_sbatch(option: str) -> str:
    # A value is joined to a long option by "=", and may be set apart from any by a space.
    flag, joint, value = re.fullmatch(r"([^= ]*)([= ]?)(.*)", option.strip()).groups()  # type: ignore[union-attr]
    if re.search(r"""[\s"'#\\]""", value):
        value = '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"'
    # Anywhere in a line, even in quotes, these words would split the job in two.
    return flag + joint + re.sub(r"(?i)(het|pack)(job)", r"\1\\\2", value)


def _for_shell(word: str | Path) -> str:
    """One word on one line, whatever bytes it holds."""
    if str(word).isprintable():
        return shlex.quote(str(word))
    bytes_ = (
        chr(b) if 32 <= b < 127 and b not in b"'\\" else f"\\x{b:02x}" for b in os.fsencode(word)
    )
    return f"$'{''.join(bytes_)}'"

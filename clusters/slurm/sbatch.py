"""Handing a script to SLURM."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable

from clusters.errors import ClusterError
from clusters.slurm.variables import for_sbatch


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        raise ClusterError(
            "there is no sbatch on this machine. Submit from a login node of the SLURM cluster, "
            "or see the script with --dry-run. To work on this machine, use 'pipesweep run'."
        )


def submit(script: str, wait: bool, accepted: Callable[[str], None]) -> tuple[int, str]:
    """Call `accepted` with the job's ID. Gives a status (with `wait`, the job's) and remarks."""
    job, said = None, []
    with tempfile.TemporaryFile() as file:
        file.write(os.fsencode(script))
        file.seek(0)
        with subprocess.Popen(
            ["sbatch", "--parsable", *(["--wait"] if wait else [])],
            stdin=file,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=for_sbatch(os.environ, script),
            errors="replace",
        ) as sbatch:
            for line in sbatch.stdout or ():
                if not job and (job := re.fullmatch(r"(\d+)(;\S+)?\n", line)):
                    accepted(job[1])
                else:
                    said.append(line.strip())
    if not job:
        reasons = "".join(f"\n  {line}" for line in said if line)
        raise ClusterError(f"sbatch took no job (--dry-run shows the script). It said:{reasons}")
    return sbatch.returncode, "\n".join(said)

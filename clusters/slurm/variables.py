"""The environments of SLURM's commands. sbatch ranks its own above the script, and passes it on."""

import re
from collections.abc import Mapping

# Inside an allocation, SLURM's own variables describe that job, and new releases add more of them.
# So all are removed but these, which only a site or a profile sets.
_OF_A_JOB = re.compile(r"_?SLURMD?_|SRUN_|PMIX?_|SBATCH_(MEM|CPU)_BIND")
_OF_A_PROFILE = re.compile(
    r"SLURM_(CONF(_SERVER)?|CLUSTERS|JWT|HINT|DEBUG_FLAGS|EXIT_ERROR|TIME_FORMAT|MPI_TYPE"
    r"|ACCOUNT|PARTITION|QOS|RESERVATION|WCKEY|BITSTR_LEN|TOPO_LEN)"
)
# A profile's settings that would reshape our step, divert its output, or hide the job from a query.
_FOR_OTHER_USES = re.compile(
    r"(SRUN|SQUEUE|SINFO|SCANCEL|SCONTROL)_.*"
    r"|SLURM_(CLUSTERS|STD(IN|OUT|ERR)MODE|EXACT|EXCLUSIVE|TIMELIMIT|IMMEDIATE|BCAST)"
)

_LONG_NAMES = {
    "A": "account",
    "a": "array",
    "C": "constraint",
    "e": "error",
    "G": "gpus",
    "i": "input",
    "J": "job-name",
    "k": "no-kill",
    "M": "clusters",
    "m": "distribution",
    "o": "output",
    "p": "partition",
    "q": "qos",
    "S": "core-spec",
    "t": "time",
}
_MEMORY = ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU")
# The variables that override an option, where they are not just SBATCH_ and the option's name.
_OVERRIDING = {
    "array": ("SBATCH_ARRAY_INX",),
    "clusters": ("SLURM_CLUSTERS",),
    "hint": ("SLURM_HINT",),
    "mem": _MEMORY,
    "mem-per-cpu": _MEMORY,
    "mem-per-gpu": _MEMORY,
    "no-requeue": ("SBATCH_REQUEUE",),
    "output": ("SBATCH_ERROR",),  # our log is standard error too
    "requeue": ("SBATCH_NO_REQUEUE",),
    "switches": ("SBATCH_REQ_SWITCH", "SBATCH_WAIT4SWITCH"),
    "time": ("SBATCH_TIMELIMIT",),
}


def for_sbatch(environment: Mapping[str, str], script: str) -> dict[str, str]:
    """The environment, less an outer job's variables and those that would override the script."""
    removed = {"SBATCH_WAIT"}  # whether to wait is a flag of ours
    for long, short in re.findall(r"^#SBATCH (?:--([\w-]+)|-(\w))", script, re.MULTILINE):
        option = long or _LONG_NAMES.get(short, "")
        removed |= {f"SBATCH_{option.upper().replace('-', '_')}", *_OVERRIDING.get(option, ())}
    if environment.keys() & {"SLURM_JOB_ID", "SLURM_JOBID"}:
        removed |= {
            name
            for name in environment
            if _OF_A_JOB.match(name) and not _OF_A_PROFILE.fullmatch(name)
        }
    return {name: value for name, value in environment.items() if name not in removed}


def within_the_job(environment: Mapping[str, str]) -> dict[str, str]:
    """The environment for the commands of SLURM that the job itself calls."""
    return {name: text for name, text in environment.items() if not _FOR_OTHER_USES.fullmatch(name)}

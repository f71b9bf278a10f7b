"""On a job's further nodes: hear from the first, and have the job requeued if that is lost.

With --no-kill, SLURM lets a job outlive any of its nodes, even the one that runs the batch script.
If that node is dead, the job would hold its other nodes idle until its time limit. If it was set
down but still answers, SLURM kills the script, and the job would count as failed.
"""

import os
import queue
import select
import signal
import subprocess
import threading
import time

from clusters.slurm.variables import within_the_job

HEARTBEAT_S = 4.0
_SILENCE_S = 3 * HEARTBEAT_S


def messages_from(first_node: str) -> "queue.SimpleQueue[str]":
    """The lines of standard input, less the empty ones that are the first node's heartbeat.

    When it falls silent, SLURM's controller is asked whether the node is lost.
    """
    messages: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        unfinished = b""
        while True:
            is_ready = select.select([0], [], [], _SILENCE_S)[0]
            if is_ready and (data := os.read(0, 4096)):
                *lines, unfinished = (unfinished + data).split(b"\n")
                for line in filter(None, lines):
                    messages.put(line.decode())
                continue
            time.sleep(_SILENCE_S if is_ready else 0)  # the input has ended
            if _runs_without(first_node):
                _requeue(first_node)

    threading.Thread(target=listen, daemon=True).start()
    return messages


def requeue_if_killed_with(first_node: str) -> None:
    """For a job that SLURM is ending. It can be requeued even now."""
    is_down = ("sinfo", "--noheader", "--all", "--states=down", "--format=%N")
    was_killed = _of_job("--Format=exit_code") == str(signal.SIGKILL.value)
    if was_killed and _ask(*is_down, f"--nodes={first_node}"):
        _requeue(first_node)


def _runs_without(node: str) -> bool:
    state = "--format=%T"
    return _of_job(state, f"--nodelist={node}") == "" and _of_job(state) == "RUNNING"


def _of_job(*options: str) -> str | None:
    return _ask("squeue", "--noheader", f"--jobs={os.environ['SLURM_JOB_ID']}", *options)


def _requeue(lost: str) -> None:
    job = os.environ["SLURM_JOB_ID"]
    if _ask("scontrol", "requeue", job) is None and _runs_without(lost):
        _ask("scancel", job)  # it may not be requeued, and the next job of its name is waiting


def _ask(*command: str) -> str | None:
    """What a command of SLURM prints, or None if it fails."""
    environment = within_the_job(os.environ)
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, env=environment, text=True
        )
    except OSError:
        return None
    return None if done.returncode else done.stdout.strip()

"""What a batch script runs: a command, on a Ray of its own that spans the job's nodes.

    python -P -m clusters.slurm.job COMMAND...

The command is given --address, or on a single node --workers. Its status is the job's.
"""

import contextlib
import os
import queue
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

from clusters.errors import ClusterError
from clusters.interruption import Interruption
from clusters.slurm.node import END, HEAD, allocated_cpus, ray_node
from clusters.slurm.requeuing import HEARTBEAT_S
from clusters.slurm.variables import within_the_job

_MOST_TO_LAUNCH_S, _MOST_TO_JOIN_S, _MOST_TO_LEAVE_S = 300, 60, 5
_INTERRUPTED = 130


class _Others:
    """The job's further nodes, with one task of `clusters.slurm.node` on each."""

    def __init__(self, number: int) -> None:
        self.number, first = number, os.environ["SLURMD_NODENAME"]
        options = [
            *(f"--nodes={number}", f"--ntasks={number}", "--ntasks-per-node=1"),
            f"--exclude={first}",
            *("--whole", "--cpu-bind=none"),  # a task has all the job's CPUs on its node
            *("--no-kill", "--kill-on-bad-exit=0", "--wait=0"),  # and outlives any other
            *("--mpi=none", "--export=ALL", "--input=all"),
        ]
        self._srun = subprocess.Popen(
            ["srun", *options, sys.executable, "-P", "-m", "clusters.slurm.node", first],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=within_the_job(os.environ),
            errors="replace",
        )
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        self._closing = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def our_address(self) -> str:
        """This node's address as the others see it. Its name may resolve to another network."""
        for address in self._answers("address", _MOST_TO_LAUNCH_S):
            return address
        raise ClusterError(
            "srun started nothing on the job's other nodes. If it gave no reason above, "
            f"they did not answer within {_MOST_TO_LAUNCH_S} s."
        )

    def invite(self, address: str, token: str) -> list[int]:
        """The CPUs of each node that has joined. One that is slow may still join later."""
        self._tell(f"{address} {token}")
        answers = zip(range(self.number), self._answers("cpus", _MOST_TO_JOIN_S), strict=False)
        return [int(cpus) for _, cpus in answers if int(cpus)]

    def close(self) -> None:
        self._closing.set()
        self._heart.join()
        self._tell(END)
        try:
            assert self._srun.stdin
            with contextlib.suppress(BrokenPipeError):
                self._srun.stdin.close()
            self._srun.wait(_MOST_TO_LEAVE_S)
        except subprocess.TimeoutExpired:  # it waits for a node that is lost
            self._srun.kill()

    def _tell(self, line: str) -> None:
        assert self._srun.stdin
        with contextlib.suppress(BrokenPipeError):
            os.write(self._srun.stdin.fileno(), f"{line}\n".encode())

    def _beat(self) -> None:
        while not self._closing.wait(HEARTBEAT_S):
            self._tell("")

    def _read(self) -> None:
        for line in self._srun.stdout or ():
            self._lines.put(line)
        self._lines.put("")

    def _answers(self, key: str, seconds: float) -> Iterator[str]:
        deadline = time.monotonic() + seconds
        with contextlib.suppress(queue.Empty):
            while line := self._lines.get(timeout=max(deadline - time.monotonic(), 0)):
                # A site's prolog may print too, and srun may put a label before each line.
                if (words := line.split())[-2:-1] == [key]:
                    yield words[-1]


def run_job(command: list[str], interruption: Interruption) -> int:
    nodes = int(os.environ["SLURM_JOB_NUM_NODES"])
    if int(os.environ.get("SLURM_RESTART_COUNT", 0)):
        _say("The job was requeued, after a lost node or pre-emption, and starts again.")
    if nodes == 1:
        return _run([*command, f"--workers={allocated_cpus()}"], dict(os.environ), interruption)
    token = secrets.token_hex(32)
    with (
        contextlib.closing(_Others(nodes - 1)) as others,
        ray_node(others.our_address(), token, *HEAD) as address,
    ):
        cpus = [allocated_cpus(), *others.invite(address, token)]
        _say(f"Ray is up on {len(cpus)} of {nodes} nodes, with {sum(cpus)} of their CPUs.")
        # The user's own Ray settings are for some other cluster.
        environment = {key: text for key, text in os.environ.items() if not key.startswith("RAY_")}
        # The driver takes its address from its node, and so need not look for a route out.
        environment |= {"RAY_AUTH_TOKEN": token, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
        return _run([*command, f"--address={address}"], environment, interruption)


def _run(command: list[str], environment: dict[str, str], interruption: Interruption) -> int:
    """Run the command and pass signals on to it. Ray stays up until it has stored its work."""
    interruption.held = True
    process = subprocess.Popen(command, env=environment)
    while process.poll() is None and not interruption.asked:
        time.sleep(0.1)
    process.terminate()
    status = process.wait()
    if interruption.asked and status:
        return _INTERRUPTED
    return status if status >= 0 else 128 - status


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def main() -> int:
    if "SLURMD_NODENAME" not in os.environ:
        _say("error: this script is a SLURM job. Give it to sbatch.")
        return 2
    interruption = Interruption()
    interruption.catch()
    # The usual choice for sbatch's --signal.
    signal.signal(signal.SIGUSR1, lambda *_: signal.raise_signal(signal.SIGTERM))
    try:
        return run_job(sys.argv[1:], interruption)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        _say(f"error: {error}")
        return 1


if __name__ == "__main__":
    sys.exit(main())

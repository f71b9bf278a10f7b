"""Ray on one node of a job. As a program, it is the task that srun starts on each further node.

The task talks with `clusters.slurm.job` through srun's standard streams:

    task: address HOST      at which this node sees the job's first
    job:  HOST:PORT TOKEN   of Ray's head
    task: cpus N            that it has brought to Ray, or 0 if it could not join
    job:  end

Its argument is the name of the job's first node. No token is in a file, a command line or what
SLURM keeps of a job.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from clusters.cpus import usable_cpus
from clusters.environment import import_path, local_environment, private_folder
from clusters.errors import ClusterError
from clusters.interruption import Interruption
from clusters.process_reaper import reaped
from clusters.slurm.requeuing import messages_from, requeue_if_killed_with
from hydraulics.tested_versions import has_tested_version

# `ray start` leaves the node running. This gives its cluster's address, and lasts as our pipe does.
_HOLD = """
ulimit -n "$(ulimit -Hn)"  # the head keeps a socket open for each actor of the cluster
"$@" </dev/null >&2 && cat ray_current_cluster && echo && exec cat
"""

# With 0 the system picks a free port. Ray's defaults are fixed ones, which another job may hold.
_FREE_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")
HEAD = ("--head", "--port=0", "--dashboard-port=0", "--include-dashboard=false", "--no-monitor")
END = "end"
_CONNECT_TIMEOUT_S = 20


def allocated_cpus() -> int:
    """The CPUs that SLURM gave the job on this node. Ray would count the whole machine's."""
    return min(int(os.environ["SLURM_CPUS_ON_NODE"]), usable_cpus())


@contextlib.contextmanager
def ray_node(host: str, token: str, *options: str) -> Iterator[str]:
    """Start a Ray node, and yield the cluster's address. The node ends with the block."""
    folder, cpus = private_folder(), allocated_cpus()
    start = [
        *(sys.executable, "-P", "-m", "ray.scripts.scripts", "start", *options, *_FREE_PORTS),
        f"--node-ip-address={host}",
        f"--temp-dir={folder}",
        f"--num-cpus={cpus}",
        f"--object-store-memory={(256 + 16 * cpus) << 20}",
        "--num-gpus=0",
        '--resources={"TPU": 0}',  # else Ray asks a cloud's metadata address for them
        "--include-log-monitor=false",
    ]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(
            reaped(folder, "sh", "-c", _HOLD, "sh", *start),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=_environment(folder, token),
            text=True,
        ) as process,
    ):
        try:
            assert process.stdout
            if not (address := process.stdout.readline().strip()):
                log.seek(0)
                lines = log.read().replace(token, "***").strip().splitlines()[-3:]
                raise ClusterError(
                    f"Ray did not start on {os.environ['SLURMD_NODENAME']}:"
                    + "".join(f"\n  {line[:300]}" for line in lines)
                )
            yield address
        finally:
            process.terminate()


def _environment(folder: Path, token: str) -> dict[str, str]:
    environment = {
        # Compiled code may be in the user's cache, which would be lost with the real home.
        "XDG_CACHE_HOME": str(Path.home() / ".cache"),
        **local_environment(folder),
        "PYTHONPATH": import_path(),
        "RAY_AUTH_TOKEN": token,
    }
    if has_tested_version("ray"):
        return environment | {"RAY_START_HOOK": "clusters.slurm.node.adjust_start"}
    return environment | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}  # Ray's usual cluster mode


def adjust_start(parameters: Any, _head: bool) -> None:
    """The hook that `ray start` calls, to change the settings that it has no flags for."""
    from ray._private import ray_constants, services

    # Where Ray's extras are installed, this server would take a fixed port.
    parameters.ray_client_server_port = None
    # Outside its loopback mode, Ray asks for a route to a public DNS server to learn its address.
    # We give the address and keep that mode, which `ray start` alone must not take for a ban.
    ray_constants.ENABLE_RAY_CLUSTER = True
    services.get_node_ip_address = lambda address=None: parameters.node_ip_address


def _own_host(head: str) -> str:
    """This node's address on the way to the head. Ray would try a blocked port for minutes."""
    host, _, port = head.rpartition(":")
    try:
        target = host.strip("[]"), int(port)
        with socket.create_connection(target, _CONNECT_TIMEOUT_S) as connection:
            return connection.getsockname()[0]
    except OSError as error:
        raise ClusterError(
            f"{os.environ['SLURMD_NODENAME']} cannot reach Ray's head at {head}: {error}. "
            "The job's nodes must be open to each other on any TCP port."
        ) from None


def _serve(first_node: str) -> None:
    messages = messages_from(first_node)
    print("address", os.environ["SLURM_LAUNCH_NODE_IPADDR"], flush=True)
    if (invitation := messages.get()) == END:
        return
    address, token = invitation.split()
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(ray_node(_own_host(address), token, f"--address={address}"))
            print("cpus", allocated_cpus(), flush=True)
        except OSError as error:
            print(f"warning: {error}", file=sys.stderr)
            print("cpus", 0, flush=True)
        messages.get()  # also without Ray, since this may be the only node that watches the first


if __name__ == "__main__":
    (interruption := Interruption()).catch()
    try:
        _serve(sys.argv[1])
    except KeyboardInterrupt:
        interruption.held = True
        requeue_if_killed_with(sys.argv[1])

"""Joining a running Ray cluster, with a plain reason if that fails."""

import socket

import psutil
import ray
from ray.exceptions import AuthenticationError

from clusters.errors import ClusterError

_CONNECT_TIMEOUT_S = 10
_RAYLET = ("raylet", "raylet.exe")


def join(address: str) -> None:
    if address != "auto":
        _require_listener(address)
    # Ray would look for a node here for a minute, and then not say what it had missed.
    if not any(each.info["name"] in _RAYLET for each in psutil.process_iter(["name"])):
        raise ClusterError(
            f"this machine is no node of the Ray cluster at {address}. Run the command on one of "
            "its nodes, or join it first with `ray start --address=HOST:PORT --num-cpus=0`."
        )
    try:
        ray.init(address=address, log_to_driver=False)
    except AuthenticationError:
        raise ClusterError(
            f"the Ray cluster at {address} needs a token, and ours is missing or wrong. "
            "Put the cluster's token in RAY_AUTH_TOKEN, or name its file in RAY_AUTH_TOKEN_PATH."
        ) from None
    except Exception as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise ClusterError(
            f"could not join the Ray cluster at {address}: {cause.rstrip('.')}. Run this command "
            f"on one of its nodes, with the same Python and Ray (here {ray.__version__})."
        ) from None


def _require_listener(address: str) -> None:
    """Fail early: Ray would keep trying an address where nothing listens for many minutes."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        raise ClusterError(
            f"no Ray cluster answers at {address}: {getattr(error, 'strerror', None) or error}. "
            "Give the address that `ray start --head` printed, or leave it out to run here."
        ) from None

"""The actor class. It is pickled by value, so that a node without pipesweep can report that."""

import contextlib
import gc
import os
import socket
import sys
from typing import Any

import ray


class Worker:
    def identify(self, private: tuple[str, str] | None) -> tuple[str, str, tuple[Any, ...] | None]:
        """The node's ID, its name, and what it has installed, if that is to be checked."""
        # The imports to come make many objects and no garbage.
        gc.set_threshold(50_000)
        found = None
        if private:
            directory, home = private
            os.environ.update(HOME=home, USERPROFILE=home)
            with contextlib.suppress(OSError):
                os.chdir(directory)
        else:
            with contextlib.suppress(Exception):
                from clusters.installation import installation

                found = tuple(installation())
        # SLURM's name is the one that its own commands know the node by.
        host = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
        return ray.get_runtime_context().get_node_id(), host, found

    def ping(self) -> None:
        pass

    def perform(self, call: bytes, shared: Any = (), teammates: Any = ()) -> Any:
        from clusters import calls

        calls.teammates[:] = teammates
        return calls.perform(call, shared)

    def perform_joined(self, *pieces: bytes) -> Any:
        return self.perform(b"".join(pieces))


ray.cloudpickle.register_pickle_by_value(sys.modules[__name__])

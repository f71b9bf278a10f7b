"""Start as many actors as the work and the cluster allow, check each, and replace the dead."""

import asyncio
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from clusters.driver.actor import Worker
from clusters.environment import ONE_THREAD
from clusters.errors import ClusterError
from clusters.installation import Installation, installation
from clusters.messages import Note, Report, Start, Status

# Actors that wait for a core are what an autoscaler acts on, and they fill a node as it joins.
# Unlike a standing request they replace nobody else's, and are withdrawn if we are killed.
_LEAST_WAITING = 64
_MOST_FAILED_STARTS = 5
_SURVEY_EVERY_S, _MOST_SILENCE_S = 1.0, 40.0
_PATIENCE_S = 20.0


@dataclass(eq=False)
class ActorSlot:
    actor: Any
    host: str = ""
    loaded: set[int] = field(default_factory=set)
    since: float = field(default_factory=time.monotonic)  # when it started, or last worked


class ActorManager:
    def __init__(
        self,
        start: Start,
        report: Callable[[Report], None],
        spawn: Callable[[Any], object],
        changed: Callable[[], None],
    ) -> None:
        self._report, self._spawn, self._changed = report, spawn, changed
        self._private, self._limit = start.private, start.workers or sys.maxsize
        self._ours = None if start.private else installation()
        self._class = ray.remote(Worker)
        self._wanted = start.wanted
        self.idle: list[ActorSlot] = []
        self._ready: set[ActorSlot] = set()
        self._starting: dict[ActorSlot, None] = {}
        self._cores: dict[str, int] = {}  # of each live node
        self._refused: dict[str, str] = {}  # nodes, and why
        self._failed_starts = 0
        self._last_started = self._last_ready = time.monotonic()
        self._status: Status | None = None
        self._notes: set[str] = set()

    @property
    def expected(self) -> int:
        """Actors that are ready or soon will be."""
        if time.monotonic() - self._last_started > _PATIENCE_S:
            return len(self._ready)
        return min(len(self._ready) + len(self._starting), self._capacity)

    @property
    def _capacity(self) -> int:
        usable = sum(cores for node, cores in self._cores.items() if node not in self._refused)
        return max(min(usable, self._limit), 1)

    async def watch(self) -> None:
        """Follow the nodes as they come and go."""
        own = ray.get_runtime_context().get_node_id()
        while True:
            try:
                nodes = await asyncio.wait_for(asyncio.to_thread(ray.nodes), _MOST_SILENCE_S)
            except (TimeoutError, RayError):
                raise ClusterError("Ray's head node no longer answers.") from None
            alive = {node["NodeID"]: node["Resources"] for node in nodes if node["Alive"]}
            if own not in alive:
                raise ClusterError("the Ray node on this machine has died.")
            self._cores = {node: int(has["CPU"]) for node, has in alive.items() if has.get("CPU")}
            self._adjust()
            if self._ready:
                self._last_ready = time.monotonic()
            elif time.monotonic() - self._last_ready > _PATIENCE_S and not self._private:
                self._note("the cluster has no free core yet. Waiting for one; Ctrl-C stops.")
            await asyncio.sleep(_SURVEY_EVERY_S)

    def want(self, actors: int) -> None:
        self._wanted = actors
        if self._status:  # else the nodes are not known yet
            self._adjust()

    def release(self, slot: ActorSlot) -> None:
        if slot in self._ready:
            slot.since = time.monotonic()
            self.idle.append(slot)

    def replace(self, slot: ActorSlot) -> None:
        self._drop(slot)
        self._adjust()

    def close(self) -> None:
        for slot in [*self._starting, *self._ready]:
            self._drop(slot)

    def _adjust(self) -> None:
        """Start or stop actors until their number is right."""
        capacity = self._capacity
        waiting = 0 if self._private else max(capacity, _LEAST_WAITING)
        target = min(self._wanted, self._limit, capacity + waiting)
        missing = target - len(self._ready) - len(self._starting)
        for _ in range(missing):
            self._start_actor()
        if not self._private:
            for slot in [*reversed(self._starting), *self.idle][: max(-missing, 0)]:
                self._drop(slot)
        if self._status != (status := Status(len(self._ready), capacity)):
            self._status = status
            self._report(status)
        self._changed()

    def _start_actor(self) -> None:
        options: dict[str, Any] = {"num_cpus": 1, "enable_task_events": False}
        if not self._private:
            options["runtime_env"] = {"env_vars": ONE_THREAD}
        if self._refused:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._refused)})"}
        slot = ActorSlot(self._class.options(**options).remote())
        self._starting[slot] = None
        self._last_started = time.monotonic()
        self._spawn(self._admit(slot))

    def _drop(self, slot: ActorSlot) -> None:
        self._starting.pop(slot, None)
        self._ready.discard(slot)
        if slot in self.idle:
            self.idle.remove(slot)
        ray.kill(slot.actor)

    async def _admit(self, slot: ActorSlot) -> None:
        try:
            folders = self._private and tuple(self._private)
            node, slot.host, found = await slot.actor.identify.remote(folders)
        except RayError as error:
            if slot in self._starting:
                self._failed_starts += 1
                if self._failed_starts >= _MOST_FAILED_STARTS + self._capacity:
                    raise ClusterError(f"Ray's actors die as they start: {error}") from None
                self.replace(slot)
            return
        if slot not in self._starting:
            return
        self._failed_starts = 0
        if self._ours and (reason := self._mismatch(slot.host, self._ours, found)):
            self._refuse(node, reason)
            self.replace(slot)
            return
        del self._starting[slot]
        self._ready.add(slot)
        self.release(slot)
        self._adjust()

    def _mismatch(self, host: str, ours: Installation, found: Any) -> str | None:
        theirs = Installation(*found) if found else None
        if theirs is None or theirs.pipesweep != ours.pipesweep:
            has = f"pipesweep {theirs.pipesweep}" if theirs else "no pipesweep that imports"
            return (
                f"the node {host} has {has}, and this machine has {ours.pipesweep}. "
                "Install the same on every node"
            )
        for name, version in theirs.libraries.items():
            if version != ours.libraries[name]:
                self._note(
                    f"the node {host} has {name} {version}, and this machine has "
                    f"{ours.libraries[name]}, so a seed may give another result there."
                )
        return None

    def _refuse(self, node: str, reason: str) -> None:
        self._refused[node] = reason
        if self._cores.keys() <= self._refused.keys():
            raise ClusterError(f"{reason}.")
        self._note(f"{reason}. Going on without that node.")

    def _note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.add(text)
            self._report(Note(text))

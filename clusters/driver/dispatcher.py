"""Handing tasks to actors, and trying again elsewhere when one dies.

An actor holds one task at a time, so its death never counts against a task that had not begun.
"""

import asyncio
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from ray.exceptions import RayError

from clusters.driver.actor_manager import ActorManager, ActorSlot
from clusters.errors import ClusterError
from clusters.messages import Fatal, Order, Reply, Report, Share, Start, Task, TaskEnded, Want

# An actor that has been idle for longer may have died unnoticed.
_FRESH_S = 0.5


def dispatch(
    start: Start, orders: "queue.SimpleQueue[Order | None]", report: Callable[[Report], None]
) -> None:
    """Serve a pool until it sends None. Ray must be up."""
    loop = asyncio.new_event_loop()
    dispatcher = _Dispatcher(start, report, loop)

    def relay() -> None:
        while order := orders.get():
            loop.call_soon_threadsafe(dispatcher.take, order)
        loop.call_soon_threadsafe(dispatcher.stop)

    (relaying := threading.Thread(target=relay, daemon=True)).start()
    # Not asyncio.run, which would wait for a thread that a lost cluster has left hanging.
    loop.run_until_complete(dispatcher.serve())
    relaying.join()
    loop.close()


class _Dispatcher:
    def __init__(
        self, start: Start, report: Callable[[Report], None], loop: asyncio.AbstractEventLoop
    ) -> None:
        self._report, self._loop = report, loop
        self._actors = ActorManager(start, report, self._spawn, self._assign)
        self._shared: dict[int, bytes] = {}
        self._waiting: deque[tuple[Task, int]] = deque()  # each with the tries it has had
        self._running: set[asyncio.Task[None]] = set()
        self._stopped = asyncio.Event()

    async def serve(self) -> None:
        self._spawn(self._actors.watch())
        await self._stopped.wait()
        for running in self._running:
            running.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)
        self._actors.close()

    def stop(self) -> None:
        self._stopped.set()

    def take(self, order: Order) -> None:
        match order:
            case _ if self._stopped.is_set():
                pass
            case Want(actors):
                self._actors.want(actors)
            case Share(key, call):
                self._shared[key] = call
            case Task():
                self._waiting.append((order, 0))
                self._assign()

    def _spawn(self, coroutine: Coroutine[Any, Any, None]) -> None:
        running = self._loop.create_task(coroutine)
        self._running.add(running)
        running.add_done_callback(self._reap)

    def _reap(self, running: "asyncio.Task[None]") -> None:
        self._running.discard(running)
        if not running.cancelled() and (error := running.exception()):
            known = isinstance(error, ClusterError)
            self._report(Fatal(str(error) if known else f"Ray failed: {error!r}"))
            self.stop()

    def _assign(self) -> None:
        idle = self._actors.idle
        while self._waiting and idle and not self._stopped.is_set():
            task, tried = self._waiting[0]
            size = 1 if task.team == 1 else max(min(task.team, self._actors.expected), 1)
            if len(idle) < size:
                return
            self._waiting.popleft()
            self._spawn(self._attempt(task, tried, [idle.pop() for _ in range(size)]))

    async def _attempt(self, task: Task, tried: int, slots: list[ActorSlot]) -> None:
        may_be_dead = tried or len(slots) > 1 or time.monotonic() - slots[0].since > _FRESH_S
        if may_be_dead and not all(await asyncio.gather(*map(self._is_alive, slots))):
            self._waiting.appendleft((task, tried))
        else:
            await self._perform(task, tried + 1, slots)
        for slot in slots:
            self._actors.release(slot)
        self._assign()

    async def _is_alive(self, slot: ActorSlot) -> bool:
        try:
            await slot.actor.ping.remote()
        except RayError:
            self._actors.replace(slot)
            return False
        return True

    async def _perform(self, task: Task, tries: int, slots: list[ActorSlot]) -> None:
        leader, *teammates = slots
        timed_out = False
        try:
            reply = await self._call(task, leader, teammates)
        except TimeoutError:
            self._actors.replace(leader)
            reply, timed_out = Reply(failure="it passed the time limit"), True
        except RayError as error:
            self._actors.replace(leader)
            if tries < task.tries:
                self._waiting.appendleft((task, tries))
                return
            reply = Reply(failure=f"its process died on {leader.host}", details=str(error))
        self._report(TaskEnded(task.number, reply, leader.host, tries, timed_out))

    async def _call(self, task: Task, leader: ActorSlot, teammates: list[ActorSlot]) -> Reply:
        if teammates or task.time_limit:
            # Building a shared value may compile, which is no part of the task's time.
            loading = (
                self._send(slot, task.needs)
                for slot in (leader, *teammates)
                if not slot.loaded.issuperset(task.needs)
            )
            for reply in await asyncio.gather(*loading):
                if reply.failure:
                    return reply
        sent = self._send(leader, task.needs, task.call, [each.actor for each in teammates])
        return await asyncio.wait_for(sent, task.time_limit)

    async def _send(
        self, slot: ActorSlot, needs: tuple[int, ...], call: bytes = b"", teammates: Any = ()
    ) -> Reply:
        """One call to the actor, with the shared values that it lacks: each call costs as much."""
        missing = [(key, self._shared[key]) for key in needs if key not in slot.loaded]
        reply: Reply = await slot.actor.perform.remote(call, missing, teammates)
        if not reply.failure:
            slot.loaded.update(needs)
        return reply

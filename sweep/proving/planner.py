"""The planner of a proof: it hands the open nodes of lowest bound to the actors."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from algorithms.proof.subtrees import Explorer
from clusters.errors import ClusterError
from clusters.pool import TaskPool, TaskResult, task_seconds
from sweep.proving import wording
from sweep.proving.writing import ProofWriter
from sweep.task_loop import Planner, Progress, Task

_MOST_ACTORS = 4096
_SHORTEST_TASK_S = 0.1
_TASK_SHARE = 0.02  # of the time so far, and of the time left


class ProofPlanner(Planner):
    """Each task explores a few nodes for a second or so, and hands back those that stay open."""

    writer: ProofWriter

    def __init__(
        self,
        writer: ProofWriter,
        pool: TaskPool,
        explorer: Callable[[], Any],
        until: float = math.inf,
    ) -> None:
        """`explorer` gives what stands for each actor's `Explorer`. Once the root is relaxed, the
        planner is also finished when the proof has taken `until` seconds."""
        super().__init__(writer)
        self._pool, self._frontier, self._until = pool, writer.frontier, until
        self._share_explorer = explorer

    @property
    def finished(self) -> bool:
        handed_over = self.writer.seconds >= self._until and not self._frontier.at_root
        return self.writer.finished or (handed_over and not self._pool.pending)

    def actors_wanted(self) -> int:
        # Every pass starts from one node, so the count of open ones is no guide.
        return min(max(self._frontier.nodes, 16), _MOST_ACTORS)

    def ask(self) -> Task | None:
        writer, actors = self.writer, min(self._pool.capacity, self.actors_wanted())
        left = max(writer.seconds_left, 0.0)
        short = max(_TASK_SHARE * min(writer.seconds, 5 * left), _SHORTEST_TASK_S)
        task = self._frontier.assign(actors, min(task_seconds(actors), short), left)
        return task and Task(Explorer.explore, (self._explorer, task[1]), tag=task[0])

    def tell(self, results: list[TaskResult]) -> None:
        for done in results:
            if done.failure is None:
                self._frontier.receive(done.tag, done.value)
        self.writer.record()
        if failure := next((done.failure for done in results if done.failure), None):
            raise ClusterError(
                f"a subtree of the proof failed: {failure.rstrip('.')}. "
                "The bound so far is stored. Repeat the command to go on."
            )

    def progress(self) -> Progress:
        frontier = self._frontier
        cost = frontier.best.cost if frontier.best else None
        detail = wording.bound_and_gap(frontier.bound, cost) if self._pool.size else "starting"
        return Progress(frontier.nodes, None, "nodes", cost, detail)

    def stop_message(self) -> str:
        now = self.progress()
        reached = wording.bound_and_gap(self._frontier.bound, now.best_cost)
        return f"Stopped and stored, at {reached}. Repeat the command to go on."

    @cached_property
    def _explorer(self) -> Any:
        return self._share_explorer()

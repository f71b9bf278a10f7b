"""The evaluator of a user's method, whose counts stay true whatever the method does with it."""

import os
import sys
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn, Self, TypeVar

from numpy.typing import ArrayLike

from algorithms.evaluator import BudgetSpent, Evaluator, Scores
from algorithms.plugins.unwinding import Unwinder, raise_in_thread
from algorithms.proposal_checks import checked_cases
from hydraulics.arrays import Ints
from hydraulics.problem import Sizing
from hydraulics.solvers.interface import Solution, States

Answer = TypeVar("Answer")

# Calls past the budget after which a method is taken to swallow BudgetSpent for ever.
_MOST_REFUSALS = 100

_OTHER_PROCESS = (
    "the evaluator was used in another process, where it can count nothing. Call it in the "
    "process that runs search, with the whole batch; the runs of a study already use every core."
)

_by_token: "weakref.WeakValueDictionary[bytes, GuardedEvaluator]" = weakref.WeakValueDictionary()


class _BudgetSpentInThread(BudgetSpent, Exception):
    """A thread pool hands only an Exception back to its caller, which else waits for ever."""


class GuardedEvaluator(Evaluator):
    """A copy is the same object, calls from threads are serialised, and other processes fail."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._turn, self._token = threading.RLock(), os.urandom(16)
        self._process, self._thread = os.getpid(), threading.get_ident()
        self._refusals, self._ended = 0, False
        self._unwinder = Unwinder(BudgetSpent, None)
        _by_token[self._token] = self

    @property
    def best(self) -> Ints | None:
        with self._turn:
            return super().best

    def __call__(self, designs: ArrayLike) -> Scores:
        return self._guarded(super().__call__, designs)

    def solve(self, designs: ArrayLike) -> tuple[Scores, Solution]:
        return self._guarded(super().solve, designs)

    def solve_continuous(self, sizing: Sizing) -> Solution:
        return self._guarded(super().solve_continuous, sizing)

    def states(self, design: ArrayLike, cases: Ints) -> States:
        checked = checked_cases(cases, self._solver.problem)
        return self._guarded(partial(super().states, cases=checked), design)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._token,)

    def run(self, search: Callable[[], None]) -> None:
        """Call `search`, which uses this evaluator, until it returns or the budget is spent.

        Raises:
            RuntimeError: The search evaluated nothing, or tried to end the program.
        """
        self._unwinder = Unwinder(BudgetSpent, sys._getframe())
        try:
            try:
                search()
            finally:
                # A thread that the method left behind must leave the solver before the next run.
                with self._turn:
                    self._ended = True
        except BudgetSpent:
            pass
        except (Exception, SystemExit, BaseExceptionGroup) as error:
            # A library may turn BudgetSpent into an error of its own. The run is whole by then.
            if not (self._refusals and self.remaining <= 0):
                if isinstance(error, SystemExit):
                    raise RuntimeError(f"the method raised {error!r}") from error
                raise
        finally:
            self._ended = True
            self._unwinder.close()
        if not self.evaluations:
            raise RuntimeError("the method evaluated nothing. It must pass designs to evaluate.")

    def _guarded(self, call: Callable[[Any], Answer], batch: Any) -> Answer:
        if os.getpid() != self._process:
            raise RuntimeError(_OTHER_PROCESS)
        with self._turn:
            if self._ended:
                raise BudgetSpent
            try:
                return call(batch)
            except BudgetSpent:
                self._refusals += 1
            stuck = self._refusals >= _MOST_REFUSALS
            if threading.get_ident() != self._thread:
                if stuck:
                    raise_in_thread(self._thread, BudgetSpent)
                raise _BudgetSpentInThread
        if stuck:
            self._unwinder.try_again(sys._getframe(2))
        raise BudgetSpent


class _Elsewhere:
    """An evaluator in another process. To fail in unpickling would leave a pool waiting."""

    def __call__(self, *_: Any) -> NoReturn:
        raise RuntimeError(_OTHER_PROCESS)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if name in ("solve", "solve_continuous", "states"):
            return self
        raise RuntimeError(_OTHER_PROCESS)


def _unpickled(token: bytes) -> GuardedEvaluator | _Elsewhere:
    return _by_token.get(token) or _Elsewhere()

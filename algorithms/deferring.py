"""The interface of a solver that can do other work while its teammates solve."""

from abc import abstractmethod
from collections.abc import Callable

from hydraulics.solvers.interface import Solver


class DeferringSolver(Solver):
    """EPANET's confirmation of a new best design cannot be shared out, as a batch can. No score
    depends on it, so it can wait until the next batch has been sent."""

    @abstractmethod
    def defer(self, work: Callable[[], None]) -> None:
        """Do `work` before the next `assess` or `solve` returns."""

    @abstractmethod
    def catch_up(self) -> None:
        """Do any deferred work now."""

"""What the checks can find, as data in SI. `load` is the index of a load case."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.limits import Quantity
from hydraulics.problem import Option
from hydraulics.solvers.epanet.tracing import Failure, LinkFault


class Missing(NamedTuple):
    part: Literal["decisions", "limits", "demand"]


class UnlikelyRoughness(NamedTuple):
    median: float


class LargerIsCheaper(NamedTuple):
    pairs: list[tuple[Option, Option]]  # the smaller, then the larger


class FreePipes(NamedTuple):
    options: list[Option]


class ClosedPipesSized(NamedTuple):
    pipes: Bools


class MissedPeak(NamedTuple):
    load: int  # the one that comes nearest
    share: float  # of the peak, in that load case
    demand: float  # at the peak
    time_s: int


class MissedLocalPeak(NamedTuple):
    junction: int
    analysed: float  # its greatest demand in any load case
    demand: float  # at its own peak
    time_s: int


class NoSolution(NamedTuple):
    case: str  # its name, unless it is the only one
    failure: Failure | None  # None if EPANET, with its own constants, finds one


@dataclass(frozen=True)
class AtElements:
    load: int
    where: Bools  # [junctions] or [pipes]


class NoMinimumPressure(AtElements):
    """Junctions with demand and no lower limit."""


class MinimumBelowGround(AtElements):
    """Junctions with demand whose minimum head is below their elevation."""


class AboveEverySource(AtElements):
    """Junctions that need more head than any source has."""


class StillDeadEnds(AtElements):
    """Pipes with a minimum velocity that lead to no demand."""


class LargestPipesFail(NamedTuple):
    case: str  # its name, unless it is the only one
    quantity: Quantity
    is_upper: bool  # which of its bounds is missed
    excess: Floats  # [elements] by how much it is missed; negative where it is met
    draws: Bools  # [junctions] whether it has a demand
    time_s: int | None  # of the worst, in a period


class MoreCasesFail(NamedTuple):
    """The largest pipes fail in these cases of a family too."""

    load: int
    cases: Ints


class DesignFaults(NamedTuple):
    """What is wrong with one solved design in one load case, apart from its limits."""

    load: int
    case: int  # of a family; else -1
    solved: bool
    failure: Failure | None
    equipment: list[LinkFault]
    negative_pressure: Bools  # [junctions]


Finding = (Missing | UnlikelyRoughness | LargerIsCheaper | FreePipes | ClosedPipesSized) | (
    MissedPeak | MissedLocalPeak | NoSolution | AtElements | LargestPipesFail | MoreCasesFail
)

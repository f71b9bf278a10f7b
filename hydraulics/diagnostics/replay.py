"""Run a design that was judged at single moments through its network's day, with EPANET."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.arrays import Ints
from hydraulics.diagnostics.causes import emptied_tanks, period_faults
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_referee
from hydraulics.solvers.epanet.tracing import Trace


@dataclass(frozen=True, eq=False)
class Replay:
    """A design over the network file's own period. It has no effect on the verdict.

    Attributes:
        hours: The file's duration: 24 if it has none, and a week at most.
        holds: Whether the overall limits are met at every step, and no tank runs empty.
        least_pressure_m: At any step, of the junctions that have a minimum, or of all if none has.
            At most 0 if a demand is cut off. None if no step was solved.
        emptied: The hour at which each tank that runs empty first does so, by its ID.
        faults: What fails, when and where, in words.
    """

    hours: float
    holds: bool
    least_pressure_m: float | None
    emptied: dict[str, float]
    faults: tuple[str, ...]
    trace: Trace = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """The `replay` of `pipesweep evaluate --json`."""
        return {
            key: getattr(self, key) for key in ("hours", "holds", "least_pressure_m", "emptied")
        }

    def lines(self) -> list[str]:
        """The outcome in words, and the cure if it fails."""
        start = f"Replayed over {self.hours:g} hours"
        if self.holds:
            return [f"{start}, nothing fails."]
        return [
            f"{start}, it FAILS: {'; '.join(self.faults)}.",
            f"To design for the whole period, add --duration {self.hours:g}, or a [[loads]] block "
            f'with duration = "{self.hours:g} h" to the problem file.',
        ]


def replay(problem: Problem, design: Ints) -> Replay | None:
    """None for a problem that has a period, or whose network has neither a tank nor a duration."""
    if problem.replay is None:
        return None
    day = replace(problem, loads=(problem.replay,), energy=None)
    trace = open_referee(day).trace(design, 0)
    assert trace.least_pressure is not None
    pressures = trace.least_pressure[~np.isnan(trace.least_pressure)].tolist()
    pressures += [0.0] * bool(trace.failure and trace.failure.cause == "unsupplied")
    faults, tanks = period_faults(day, 0, design, trace), problem.network.tank_ids
    return Replay(
        hours=problem.replay.duration_s / 3600,
        holds=not faults,
        least_pressure_m=min(pressures, default=None),
        emptied={tanks[tank]: at / 3600 for tank, at in emptied_tanks(day.network, trace).items()},
        faults=tuple(faults),
        trace=trace,
    )


def replay_warnings(problem: Problem, design: ArrayLike | None) -> list[str]:
    """For a command whose verdict has no lines for the replay. `design` is its best, if any."""
    found = None if design is None else replay(problem, np.asarray(design))
    return [f"{problem.name}: {' '.join(found.lines())}"] if found and not found.holds else []

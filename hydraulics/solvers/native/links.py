"""The links that the kernel solves for, and how they stand to the problem's physical pipes.

Under a pure power law a pipe and its duplicate share any flow in a fixed ratio, and are one link
with an equivalent resistance. Otherwise the duplicate is a link of its own, after the pipes.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.headloss import (
    HeadLossCurve,
    duplicate_curve,
    duplicate_share,
    hazen_williams,
    pipe_curve,
)
from hydraulics.problem import Problem, Sizing
from hydraulics.topology import Graph

# The resistance of a duplicate that is not built, and the most that any link is given: it passes
# less than 1e-14 m³/s, and single precision can still hold it.
AS_GOOD_AS_ABSENT = 1e30


class Links:
    def __init__(self, problem: Problem, switched: Collection[int] = ()) -> None:
        """`switched` pipes can close without their duplicates, which are thus links apart."""
        network, graph = problem.network, Graph.of(problem.network)
        self.problem = problem
        power = hazen_williams(problem).flow_exponent if network.formula == "H-W" else 2
        self.exponent = float(power)
        self.may_duplicate = problem.option_sizing.duplicate_diameter.any(axis=0)
        apart = network.closed | (network.minor_loss > 0) | (network.formula == "D-W")
        apart[list(switched)] = True
        self.merged = self.may_duplicate & ~apart
        self.apart = np.flatnonzero(self.may_duplicate & apart)
        # [links] the pipe that it is, or that it lies beside.
        self.pipe = np.concatenate([np.arange(network.pipe_count), self.apart])
        # [pipes] the link that carries its duplicate's flow.
        self.of_duplicate = np.arange(network.pipe_count)
        self.of_duplicate[self.apart] = np.arange(network.pipe_count, len(self.pipe))
        is_open = np.concatenate([graph.open, np.ones(len(self.apart), dtype=np.bool_)])
        start, end = graph.start[self.pipe], graph.end[self.pipe]
        self.graph = replace(graph, start=start, end=end, open=is_open)

    def law(self, sizing: Sizing, order: Ints | slice = slice(None)) -> HeadLossCurve:
        """[sizings, links in that order]"""
        own = law = pipe_curve(self.problem, _with_every_pipe(sizing))
        if not sizing.diameter.all():
            own = law = own._replace(
                resistance=np.where(sizing.diameter > 0, own.resistance, np.inf)
            )
        if self.may_duplicate.any():
            other = duplicate_curve(self.problem, _with_every_pipe(sizing))
            kept = np.float_power(self.shares(sizing)[0], own.exponent)
            own = own._replace(resistance=own.resistance * kept)
            built = np.where(sizing.duplicate_diameter > 0, other.resistance, np.inf)
            pairs: Any = zip(own[1:], other._replace(resistance=built)[1:], strict=True)
            joined: Any = (a if a is None else np.hstack([a, b[:, self.apart]]) for a, b in pairs)
            law = HeadLossCurve(own.exponent, *joined)
        capped = (np.minimum(part, AS_GOOD_AS_ABSENT) for part in (law.resistance, law.minor))
        parts: Any = (p if p is None else p[:, order] for p in (*capped, law.reynolds, law.wall))
        return HeadLossCurve(law.exponent, *parts)

    def shares(self, sizing: Sizing) -> tuple[Floats, Floats]:
        """[sizings, pipes] the part of its link's flow in each pipe, and in each duplicate."""
        built = sizing.duplicate_diameter > 0
        sharing = built & self.merged
        if not sharing.any():
            return np.ones(built.shape), built.astype(np.float64)
        sizing = _with_every_pipe(sizing)
        own, other = pipe_curve(self.problem, sizing), duplicate_curve(self.problem, sizing)
        return (
            np.where(sharing, duplicate_share(other, own), 1.0),
            np.where(sharing, duplicate_share(own, other), built),
        )


def _with_every_pipe(sizing: Sizing) -> Sizing:
    """Any diameter stands in for an optional pipe that is left out."""
    return sizing._replace(diameter=np.where(sizing.diameter > 0, sizing.diameter, 1.0))

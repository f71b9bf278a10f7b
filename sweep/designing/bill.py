"""The bill of quantities: a design's pipes, summed by what is done to them and at what price."""

import math
from typing import NamedTuple

from hydraulics.arrays import Ints
from hydraulics.files.designs import pipe_options
from hydraulics.problem import Option, Problem

_ORDER = ("new", "duplicate", "clean", "leave")


class BillLine(NamedTuple):
    option: Option
    diameter: float  # m, of the pipe that is bought or cleaned; 0 where nothing is done
    pipes: list[int]
    length: float  # m

    @property
    def cost(self) -> float:
        return self.option.unit_cost * self.length


def bill_of_quantities(problem: Problem, design: Ints | None) -> list[BillLine]:
    """A line for each action, diameter, material and price. Their costs add up to the design's."""
    network = problem.network
    lines: dict[tuple[int, float, str, str], tuple[Option, list[int]]] = {}
    for pipe, option in pipe_options(problem, design).items():
        diameter = network.diameter[pipe] if option.action == "clean" else option.new_diameter
        rank = _ORDER.index(option.action) if option.action in _ORDER else len(_ORDER)
        # As text, an unknown price equals itself.
        key = rank, float(diameter), option.label + option.material, repr(option.unit_cost)
        lines.setdefault(key, (option, []))[1].append(pipe)
    return [
        BillLine(option, key[1], pipes, math.fsum(network.length[pipes]))
        for key, (option, pipes) in sorted(lines.items())
    ]

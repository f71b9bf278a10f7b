"""What a `duration` adds to a load case: its length, demands through time, and tank limits."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.errors import InputError
from hydraulics.files.quantities import quantity
from hydraulics.network import Network
from hydraulics.periods import MOST_RULE_TESTS, MOST_STEPS, regular_steps, rule_tests
from hydraulics.units import DURATION
from hydraulics.wording import big_number

# EPANET counts seconds in a C long, which has 32 bits on Windows.
_LONGEST_S = 10**9
# A tank that ends full as it began must not miss its limit by round-off. In m.
_ROUND_OFF = 4e-10


def read_duration(given: str | float, network: Network, where: str) -> int:
    """Seconds, from hours, "24 h", "24:00" or "file". Refuses a period that cannot be simulated."""
    text = str(given).strip().casefold()
    if text == "file":
        seconds = float(network.equipment.times.duration_s)
    elif clock := re.fullmatch(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", text):
        seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
    else:
        seconds = quantity(given, DURATION, where)
    if not seconds >= 1:
        cause = "the network file has no duration" if text == "file" else "it must be above zero"
        raise InputError(f'{where}: {cause}. Give the length of the period, such as "24 h".')
    if reason := obstacle(network, round(seconds)):
        raise InputError(f"{where}: the period cannot be simulated, because {reason}")
    return round(seconds)


def obstacle(network: Network, duration_s: int) -> str:
    """Why a period cannot be simulated, as the end of a sentence; empty if it can."""
    if fault := network.equipment.period_fault:
        return f"of a fault in the network file: {fault}"
    return too_long(network, duration_s)


def too_long(network: Network, duration_s: int) -> str:
    for number, most, noun, key in (
        (regular_steps(network, duration_s) - 1, MOST_STEPS, "hydraulic steps", "Hydraulic"),
        (rule_tests(network, duration_s), MOST_RULE_TESTS, "tests of the rules", "Rule"),
    ):
        if number > most:
            return (
                f"it takes {big_number(number)} {noun}, and the limit is {most:,}. Shorten it, or "
                f"lengthen the network file's {key} Timestep."
            )
    return "it is longer than 30 years. Shorten it." if duration_s > _LONGEST_S else ""


def tank_bounds(
    network: Network, limits: Mapping[str, Floats], source_head: Floats, where: str
) -> dict[str, Any]:
    """The `LoadCase` fields for each tank's reserve and drawdown."""
    tanks, reserve = network.equipment.tanks, limits["tank_reserve"]
    least = np.array([tank.min_level for tank in tanks]) + reserve + _ROUND_OFF * (reserve > 0)
    for tank, name, level in zip(tanks, network.tank_ids, least, strict=True):
        if level > tank.max_level:
            depth = network.units.head.show(tank.max_level - tank.min_level)
            raise InputError(
                f"{where}: tank_reserve is too high for tank {name!r}, whose level can only move "
                f"by {depth}. Lower it, or give that tank its own under [limits.tanks]."
            )
    nodes = np.array([tank.node for tank in tanks], dtype=np.int64)
    moved = (source_head - network.schedule.source_head)[nodes - network.junction_count]
    start = np.array([tank.initial_level for tank in tanks]) + moved
    return {"min_level": least, "min_final_level": start - limits["tank_drawdown"] - _ROUND_OFF}

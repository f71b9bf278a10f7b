"""Public pumped networks as sizing problems over 24 hours. The price list is made up.

Every pipe is sized and keeps its roughness. Junctions with demand need a minimum pressure, no tank
may run empty, and each must end no lower than it began. EPyT's C-Town has no demands, so its pumps
only fill its tanks, and every junction has the minimum.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hydraulics.files.problems import load_problem

PRICES = Path(__file__).with_name("us-prices.csv")
# The network in EPyT's wheel, and the minimum pressure.
DAYS = {
    "Net1": ("Net1", "35 psi"),
    "Net3": ("Net3", "35 psi"),
    "C-Town": ("Battle of the Calibration Networks System", "2 m"),
    "ky4": ("ky4", "20 psi"),
}


def day_keywords(name, duration=24):
    """The arguments of `load_problem`, `evaluate` or `optimize`. No duration gives time zero."""
    network, pressure = DAYS[name]
    return f"epyt:asce-tf-wdst/{network}.inp", {
        "catalogue": PRICES,
        "min_pressure": pressure,
        "exempt_without_demand": name != "C-Town",
        "duration": duration,
    }


def day_problem(name, duration=24):
    source, keywords = day_keywords(name, duration)
    return load_problem(source, **keywords)


def over_hours(problem, hours):
    """A problem of one moment as a period, with the default limits on tanks. No hours leave it."""
    tanks = problem.network.equipment.tanks
    period = replace(
        problem.loads[0],
        duration_s=hours * 3600,
        schedule=problem.network.schedule,
        min_level=np.array([tank.min_level for tank in tanks]),
        min_final_level=np.array([tank.initial_level for tank in tanks]),
    )
    return replace(problem, loads=(period,)) if hours else problem

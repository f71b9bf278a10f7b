"""A design through an extended period: its least pressure, and the levels of its tanks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hydraulics.network import Network
from hydraulics.problem import LoadCase
from hydraulics.solvers.epanet.tracing import Trace
from hydraulics.solvers.interface import TankLevels
from hydraulics.wording import clock
from sweep.reporting.pictures.canvas import COLOURS, DASHES, GREY, Picture, canvas, label

_HEIGHT = 2.7
_LIMIT: dict[str, Any] = {"linestyle": (0, (1, 2)), "linewidth": 1.2}


def least_pressure(network: Network, load: LoadCase, trace: Trace) -> Picture:
    assert trace.tanks and trace.least_pressure is not None and trace.least_junction is not None
    measure, times = network.units.pressure, trace.tanks.time_s
    pressure = trace.least_pressure * measure.from_si(1.0)
    places = [network.node_ids[at] if at >= 0 else "" for at in trace.least_junction]
    figure, axes = canvas(_HEIGHT)
    axes.step(times / 3600, pressure, where="post", color=COLOURS[0])
    limits = (load.min_head - network.elevation[: network.junction_count]).round(6)
    limits = limits[np.isfinite(limits)] * measure.from_si(1.0)
    caption = f"Of the junctions{' that have a minimum' * bool(len(limits))}, at each step."
    if np.isfinite(pressure).any():
        at = int(np.nanargmin(pressure))
        axes.plot(times[at] / 3600, pressure[at], "o", color=COLOURS[0], markersize=5)
        caption += f" The dot is the lowest: {places[at]}, at hour {clock(int(times[at]))}."
    if len(limits):
        axes.axhline(limits.min(), color=COLOURS[1], **_LIMIT)
        caption += f" The dotted line is the {'lowest ' * bool(np.ptp(limits))}limit."
    _axes(axes, load, f"Pressure ({measure.bare})")
    data = pd.DataFrame({"hour": times / 3600, f"pressure_{measure.bare}": pressure, "at": places})
    return Picture(f"{load.name}-pressure", "Least pressure", caption, figure, data)


def tank_levels(network: Network, load: LoadCase, levels: TankLevels) -> Picture:
    """Of many tanks, those that come nearest to running empty."""
    measure, tanks, hours = network.units.head, network.equipment.tanks, levels.time_s / 3600
    level = levels.level * measure.from_si(1.0)
    least = np.array([measure.from_si(tank.min_level) for tank in tanks])
    least = np.maximum(least, load.min_level * measure.from_si(1.0))
    drawn = np.sort(np.argsort(level.min(axis=0) - least, kind="stable")[: len(COLOURS)])
    figure, axes = canvas(_HEIGHT)
    undotted = *DASHES[:2], *DASHES[3:], DASHES[0]  # dots are for the limits
    for tank, colour, dashes in zip(drawn, COLOURS, undotted, strict=False):
        axes.plot(hours, level[:, tank], color=colour, linestyle=dashes)
    lines = list(axes.lines)
    for tank, colour in zip(drawn, COLOURS, strict=False):
        axes.axhline(least[tank], color=colour, **_LIMIT)
    names = [label(network.tank_ids[tank], 14, 1) for tank in drawn]
    handles = [*lines, Line2D([], [], color=GREY, **_LIMIT)]
    figure.legend(handles, [*names, "limit"], loc="outside right upper", handlelength=1.8)
    _axes(axes, load, f"Level ({measure.bare})")
    caption = "Above each tank's bottom. The limit is its minimum level, plus any reserve."
    if len(drawn) < len(tanks):
        caption += f" Of the {len(tanks)} tanks, these come nearest to their limit."
    data = pd.DataFrame(level, columns=[f"{name} ({measure.bare})" for name in network.tank_ids])
    data.insert(0, "hour", hours)
    return Picture(f"{load.name}-tanks", "Tank levels", caption, figure, data)


def _axes(axes: Axes, load: LoadCase, name: str) -> None:
    axes.set(xlim=(0, load.duration_s / 3600), xlabel="Hours from the start", ylabel=name)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 1.2, 2, 2.4, 3, 6, 10], integer=True))
    axes.grid(axis="y")

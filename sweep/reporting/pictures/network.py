"""A design drawn on its network: pipes by diameter, junctions by pressure margin."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from hydraulics.arrays import Floats, Ints
from hydraulics.limits import HEAD
from hydraulics.problem import Problem
from sweep.designing.evaluation import Evaluation
from sweep.reporting.pictures.canvas import (
    COLOURS,
    INK,
    LINE,
    PALE,
    WIDTH,
    Picture,
    canvas,
    evenly,
    label,
)
from sweep.reporting.pictures.node_positions import positions
from sweep.reporting.wording import formatting

_LAID, _CLEANED, _ADDED = "#56637a", COLOURS[5], COLOURS[4]
_FAULT, _MACHINE = COLOURS[1], COLOURS[3]
_MOST_NAMED_NODES, _MOST_NAMED_PIPES = 40, 24
_MOST_NODES_IN_A_COLUMN = 60
_MOST_SIZES_SHOWN = 6
_MOST_VECTOR_PIPES = 3_000

Legend = list[tuple[Artist, str]]


def design_map(evaluation: Evaluation, design: Ints | None, aside: str = "") -> Picture:
    """With no design, the network as it stands."""
    problem, network = evaluation.problem, evaluation.problem.network
    if design is None:
        problem, design = replace(problem, decisions=()), np.zeros(0, dtype=np.int64)
    places, from_file = positions(network)
    wide, (across, up) = len(places) > _MOST_NODES_IN_A_COLUMN, np.ptp(places, axis=0)
    width = WIDTH + 0.5 * wide
    shape = np.clip(up / across if across else np.inf, 0.35, 1.15 if wide else 0.8)
    figure, axes = canvas(shape * width + 0.75, width)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    border = (0.02 if wide else 0.06) * max(across, up)
    axes.update_datalim([places.min(axis=0) - border, places.max(axis=0) + border])
    axes.margins(0)

    # Marks shrink as the network grows, so that they do not run into each other.
    scale = float(np.clip((20 / len(places)) ** 0.3, 0.12, 1))
    margins = _margins(evaluation)
    legend = _draw_links(axes, problem, design, places, scale)
    legend += _draw_nodes(figure, axes, problem, margins, places, scale)
    figure.set_figheight(figure.get_figheight() + LINE * (len(legend) / 3 + 1))
    figure.legend(*zip(*legend, strict=True), loc="outside lower center", ncols=3, handlelength=1.8)
    _write_names(figure, axes, problem, places)
    for collection in axes.collections:
        collection.set_rasterized(network.pipe_count > _MOST_VECTOR_PIPES)

    cost = "" if evaluation.cost is None else f", at a cost of {formatting.cost(evaluation.cost)}"
    caption = "A pipe's width shows its diameter. A junction's colour shows its pressure margin"
    caption += " in its worst load case." if len(problem.loads) > 1 else "."
    if not from_file:
        caption += " The network file has no coordinates, so the layout is automatic."
    x, y = places[: network.junction_count].T
    data = pd.DataFrame({"junction": network.junction_ids, "x": x, "y": y, "margin_m": margins})
    return Picture("network", problem.name + cost, caption, figure, data, wide, aside)


def _margins(evaluation: Evaluation) -> Floats:
    """[junctions] m to the nearest limit of head; not finite with no limit, or no solution."""
    slack = evaluation.problem.limits[HEAD].slack(evaluation.head)
    return np.where(np.isnan(evaluation.head), np.nan, slack).min(axis=0)


def _draw_links(axes: Axes, problem: Problem, design: Ints, places: Floats, scale: float) -> Legend:
    network = problem.network
    diameter, _, duplicate, _ = (part[0] for part in problem.sizing(design[None]))
    ends = np.stack([places[network.start], places[network.end]], axis=1)
    pipes, machines = np.split(ends, [network.pipe_count])
    decided, doubled = problem.decision_of_pipe >= 0, duplicate > 0
    laid, cleaned = np.zeros((2, network.pipe_count), dtype=bool)
    for decision, index in zip(problem.decisions, design, strict=True):
        option, own = decision.options[index], list(decision.pipes)
        laid[own] = bool(option.diameter)
        cleaned[own] = option.diameter is None and option.roughness is not None
    built = diameter > 0
    kept = built & ~(laid | cleaned)
    sizes = np.unique([*diameter[decided & built], *duplicate[doubled]] or diameter[built])
    # A pipe that stays may be a placeholder of any size, which must not set the scale.
    largest = np.clip(diameter.max(), sizes[-1], 2 * sizes[-1])

    def widths(diameters: Floats) -> Floats:
        return 0.45 * scale**0.5 + 6 * scale * np.minimum(diameters / largest, 1) ** 1.25

    shown = sizes[evenly(len(sizes), _MOST_SIZES_SHOWN)]
    legend: Legend = [
        (Line2D([], [], color=_LAID, linewidth=width), _size_name(problem, size))
        for size, width in zip(shown, widths(shown), strict=True)
    ]
    for lines, width, colour, name in (
        (pipes[kept], widths(diameter[kept]), PALE, "left as it is"),
        (pipes[cleaned], widths(diameter[cleaned]), _CLEANED, "cleaned"),
        (pipes[laid], widths(diameter[laid]), _LAID, ""),
        (_bowed(pipes[doubled]), widths(duplicate[doubled]), _ADDED, "new duplicate"),
        (machines, 2.0, _MACHINE, "pump or valve"),
    ):
        style: dict[str, Any] = {"linewidths": width, "color": colour, "capstyle": "round"}
        axes.add_collection(LineCollection(list(lines), **style))
        if name and len(lines):
            legend.append((Line2D([], [], color=colour, linewidth=2), name))
    return legend


def _bowed(ends: Floats) -> Floats:
    """[lines, points, 2] from [lines, 2, 2]: an arc beside each line."""
    along, chord = np.linspace(0, 1, 12)[:, None], np.diff(ends, axis=1)
    return ends[:, :1] + along * chord + 0.7 * along * (1 - along) * chord[..., ::-1] * [1, -1]


def _size_name(problem: Problem, diameter: float) -> str:
    """As the catalogue has it, which may be in other units than the network."""
    options = (option for decision in problem.decisions for option in decision.options)
    named = (option.label for option in options if option.diameter == diameter)
    return label(next(named, problem.network.units.diameter.show(diameter, ".4g")), 16)


def _draw_nodes(
    figure: Figure, axes: Axes, problem: Problem, margins: Floats, places: Floats, scale: float
) -> Legend:
    network, area = problem.network, 70 * scale**2
    junctions, sources = np.split(places, [network.junction_count])
    limited = np.isfinite(margins)
    met, missed = limited & (margins >= 0), limited & (margins < 0)

    def dots(points: Floats, size: float, colour: Any, **style: Any) -> PathCollection:
        style = {"edgecolors": "white", "linewidths": 0.6 * scale, "zorder": 3, **style}
        return axes.scatter(points[:, 0], points[:, 1], size, colour, **style)

    legend: Legend = [(dots(sources, 30 + 40 * scale, INK, marker="s"), "source")]
    if not limited.all():
        name = "no solution" if np.isnan(margins).any() else "no pressure limit"
        legend.append((dots(junctions[~limited], area / 2, PALE), name))
    if met.any():
        heads = all(load.stated_as_heads for load in problem.loads)
        measure = network.units.head if heads else network.units.pressure
        values = margins[met] * measure.from_si(1.0)
        # The square root spends most of the colours on the small margins, which matter most.
        norm = PowerNorm(0.5, 0, most := max(values.max(), 1e-3))
        coloured = dots(junctions[met], area, values, cmap="viridis_r", norm=norm)
        ticks = [float(f"{most * share:.1g}") for share in (0, 0.04, 0.2, 0.5)]
        bar = figure.colorbar(coloured, location="bottom", shrink=0.7, aspect=36, pad=0.01)
        bar.set_ticks([*ticks, most], labels=[f"{tick:.3g}" for tick in (*ticks, most)])
        bar.set_label(f"Margin of {measure.name} ({measure.bare})")
        bar.ax.spines[:].set_visible(False)
    if missed.any():
        legend.append((dots(junctions[missed], 1.3 * area + 8, _FAULT, marker="X"), "limit missed"))
    if limited.any():
        at = np.where(limited, margins, np.inf).argmin()
        ring = dots(junctions[[at]], 1.5 * area + 50, "none", edgecolors=_FAULT, linewidths=1.2)
        legend.append((ring, label(f"tightest: {network.node_ids[at]}", 18)))
    return legend


def _write_names(figure: Figure, axes: Axes, problem: Problem, places: Floats) -> None:
    """On a small network, each name that does not run into an earlier one."""
    network = problem.network
    if len(places) <= _MOST_NAMED_NODES:
        backing = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.3}
        style: dict[str, Any] = {"textcoords": "offset points", "size": 7.5, "bbox": backing}
        for name, place in zip(network.node_ids, places, strict=True):
            axes.annotate(label(name, 12), place, (5.5, 6), **style)
    if network.pipe_count <= _MOST_NAMED_PIPES:
        middles = (places[network.start] + places[network.end]) / 2
        tag = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": PALE, "linewidth": 0.5}
        for name, (x, y) in zip(network.pipe_ids, middles, strict=False):
            axes.text(x, y, label(name, 12), size=7, ha="center", va="center", bbox=tag)
    if axes.texts:
        figure.draw_without_rendering()
    taken: list[Bbox] = []
    for text in list(axes.texts):
        box = text.get_window_extent()
        if box.count_overlaps(taken):
            text.remove()
        else:
            taken.append(box)

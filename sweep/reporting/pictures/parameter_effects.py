"""Pictures of the swept parameters' effects: importance bars, samples and heat maps."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import LogLocator, NullFormatter

from sweep.plan import value_text
from sweep.reporting.pictures.canvas import (
    COLOURS,
    FAINT,
    INK,
    Picture,
    canvas,
    label,
)
from sweep.reporting.pictures.performance import cost_axis, scaled_costs
from sweep.reporting.wording import formatting
from sweep.statistics import parameter_effects
from sweep.statistics.rank_tests import ALPHA
from sweep.statistics.ranking import ProblemRanking

_MOST_WRITTEN_COLUMNS, _MOST_WRITTEN_ROWS = 7, 16
_MOST_TICKS = 20


def importance(ranking: ProblemRanking) -> list[Picture]:
    tables = parameter_effects.importance(ranking).groupby("algorithm", sort=False)
    return [importance_bars(str(algorithm), table) for algorithm, table in tables]


def importance_bars(algorithm: str, table: pd.DataFrame) -> Picture:
    figure, axes = canvas(0.65 + 0.46 * len(table))
    rows, shares = -np.arange(len(table)), 100 * table["share"]
    bars = axes.barh(rows, shares, 0.34, color=COLOURS[0])
    axes.bar_label(bars, list(map(formatting.percent, table["share"])), padding=3, size=8)
    for row, effect in zip(rows, table.to_dict("records"), strict=True):
        clear = effect["p"] <= ALPHA
        finding = f"best at {effect['best_value']}" if clear else "no clear effect by itself"
        axes.text(0.8, row + 0.24, label(f"{effect['parameter']}: {finding}", lines=1), size=8.5)
    axes.set(xlim=(0, 112), ylim=(rows[-1] - 0.45, 0.65), yticks=[], xticks=range(0, 101, 25))
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.set_xlabel("Share of the variance in rank")
    caption = (
        "What each parameter explains by itself of how the runs rank, within the values that "
        "were tried. The rest is chance, and the interplay of parameters."
    )
    title = f"{algorithm}: how much each parameter matters"
    return Picture(f"importance-{algorithm}", title, caption, figure, table)


def samples(ranking: ProblemRanking) -> list[Picture]:
    """For each sampled parameter, every configuration's median against its value."""
    pictures, tables = [], parameter_effects.samples(ranking)
    for _, table in tables.groupby(["algorithm", "parameter"], sort=False):
        algorithm, name = table[["algorithm", "parameter"]].iloc[0]
        figure, axes = canvas(2.5)
        gaps = scaled_costs(table["median"], ranking.criterion)
        axes.plot(table["value"], gaps, "o", color=COLOURS[0], markersize=3.5, alpha=0.7)
        caption = "Each point is one configuration's median. Its other parameters vary too."
        if len(lacking := table["value"][np.isnan(gaps)]):
            edge: dict = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(lacking, np.full(len(lacking), 1.02), "x", color=INK, markersize=3, **edge)
            caption += " A cross marks one that has none, for lack of feasible runs."
        cost_axis(axes, ranking)
        parameter_axis(axes, name, table["value"])
        title = f"{algorithm}: the effect of {name}"
        stem = f"samples-{algorithm}-{name}"
        pictures.append(Picture(stem, title, caption, figure, ranking.shown(table)))
    return pictures


def parameter_axis(axes: Axes, name: str, values: pd.Series, log: bool | None = None) -> None:
    """By default it is logarithmic if the values are spread more evenly so."""
    low, middle, high = values.quantile([0, 0.5, 1])
    if log is None:
        log = low > 0 and middle < (math.sqrt(low * high) + (low + high) / 2) / 2
    if log and high > 5 * low:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 150 * low else (1,)))
        axes.xaxis.set_major_formatter(lambda value, _: value_text(float(f"{value:.3g}")))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(label(name, lines=1))


def heat_maps(ranking: ProblemRanking) -> list[Picture]:
    groups = parameter_effects.heat_maps(ranking).groupby(["algorithm", "x", "y"], sort=False)
    return [_heat_map(cells, ranking) for _, cells in groups]


def _heat_map(cells: pd.DataFrame, ranking: ProblemRanking) -> Picture:
    algorithm, x, y = cells[["algorithm", "x", "y"]].iloc[0]
    grid = cells.pivot(index="y_value", columns="x_value", values="median")
    grid = grid.loc[
        parameter_effects.natural_order(grid.index), parameter_effects.natural_order(grid.columns)
    ]
    feasible = cells.pivot(index="y_value", columns="x_value", values="feasible_rate")
    feasible = feasible.loc[grid.index, grid.columns]
    # Rows have room for more values, and for longer ones.
    if _room(grid.columns) > _room(grid.index):
        grid, feasible, x, y = grid.T, feasible.T, y, x
    (rows, columns), medians, criterion = grid.shape, grid.to_numpy(), ranking.criterion
    gaps = np.ma.masked_invalid(100 * criterion.excess(medians) if criterion.cost else medians)
    unit = "%" if criterion.cost else ""

    figure, axes = canvas(float(np.clip(0.8 + 0.3 * rows, 2.3, 5.0)))
    scale = Normalize(*((gaps.min(), gaps.max()) if gaps.count() else (0, 1)))
    colours = colormaps["YlGnBu_r"].with_extremes(bad=FAINT)
    written = columns <= _MOST_WRITTEN_COLUMNS and rows <= _MOST_WRITTEN_ROWS
    mesh = axes.pcolormesh(gaps, cmap=colours, norm=scale, edgecolor="white", linewidth=written)
    if written:
        size, places = 8.5 if columns < 6 else 7.5, 2 if gaps.max() < 10 else 1
        for (row, column), median in np.ndenumerate(medians):
            share = formatting.percent(float(feasible.to_numpy()[row, column]))
            text, ink = f"{share} feasible" if columns <= 3 else f"({share})", INK
            if np.isfinite(median):
                gap = gaps[row, column]
                text, ink = f"{gap:z,.{places}f}{unit}", "white" if scale(gap) < 0.45 else INK
            if not np.isnan(median):
                axes.text(column + 0.5, row + 0.5, text, c=ink, size=size, ha="center", va="center")
    else:
        figure.colorbar(mesh, format=f"{{x:,g}}{unit}").outline.set_visible(False)
    for axis, values, name in ((axes.xaxis, grid.columns, x), (axes.yaxis, grid.index, y)):
        step = -(-len(values) // _MOST_TICKS)
        texts = [label(value, 18) for value in values[::step]]
        axis.set_ticks(np.arange(len(values))[::step] + 0.5, texts)
        axis.set_label_text(label(name, 26))
    if _room(grid.columns) > 40:
        axes.tick_params("x", labelrotation=90)
        figure.set_figheight(figure.get_figheight() + 0.06 * min(max(map(len, grid.columns)), 18))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

    measure = (
        f"Median {formatting.noun(criterion)} {formatting.worse(criterion)} "
        f"{formatting.target_name(criterion)}"
        if criterion.cost
        else "Median cost"
    )
    caption = f"{measure}; darker is {'better' if ranking.has_fronts else 'cheaper'}."
    if cells["runs"].max() > ranking.summary["runs"].max():
        caption += " A cell pools the values of the other parameters."
    if gaps.count() < gaps.size:
        caption += " Grey: not run, or at least half of the runs found no feasible design."
        caption += " Such a cell gives the share that did." if written else ""
    return Picture(
        f"heat-map-{algorithm}-{x}-{y}",
        f"{algorithm}: {y} by {x}",
        caption,
        figure,
        ranking.shown(cells),
    )


def _room(values: pd.Index) -> int:
    """The letters that values take side by side."""
    return len(values) * (max(map(len, values)) + 1)

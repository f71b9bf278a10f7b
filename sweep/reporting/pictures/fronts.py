"""The pictures of cost against resilience: one front, and what the runs of a study attain."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from sweep.reporting.pictures.canvas import COLOURS, GREY, INK, WIDTH, Picture, canvas
from sweep.reporting.pictures.performance import highlighted, legend, line_style
from sweep.statistics import curves
from sweep.statistics.ranking import ProblemRanking


def front_picture(points: pd.DataFrame, marked: Mapping[int, str]) -> Picture:
    """`marked` names some of the points, by their numbers."""
    figure, axes = canvas(3.6, 1.45 * WIDTH)
    axes.step(points["cost"], points["resilience"], where="post", color=COLOURS[5], linewidth=1)
    axes.plot(points["cost"], points["resilience"], ".", color=COLOURS[0], markersize=3)
    for number, name in marked.items():
        point = points.iloc[number - 1]
        place, colour = (point["cost"], point["resilience"]), COLOURS[1] if point["knee"] else INK
        axes.plot(*place, "o", color=colour, markerfacecolor="white", markeredgewidth=1.6)
        # The front rises ever more slowly, so below and to the right of it there is room.
        is_right = point["cost"] > 0.85 * points["cost"].iloc[-1] + 0.15 * points["cost"].iloc[0]
        side = "right" if is_right else "left"
        text, offset = f"{number}: {name}", (0 if is_right else 7, -13)
        axes.annotate(text, place, offset, textcoords="offset points", color=colour, ha=side)
    axes.margins(y=0.08)
    _front_axes(axes)
    caption = (
        "Each dot is a feasible design that no other beats in both cost and resilience. The knee "
        "lies furthest above the straight line between the two ends."
    )
    data = points[["point", "cost", "resilience", "epanet_margin", "knee"]]
    return Picture("front", "Cost against resilience", caption, figure, data, wide=True)


def attainment(ranking: ProblemRanking) -> Picture:
    assert ranking.pooled is not None
    figure, axes = canvas(3.6, 1.45 * WIDTH)
    entries = [ranking.entries[index] for index in highlighted(ranking)]
    data = curves.attainment(entries, ranking.pooled)
    for order, entry in enumerate(entries):
        own = data[data["config"] == entry.configuration.label]
        # Where some run has no point as cheap, the band reaches the axis.
        worst = own["worst"].fillna(data[["best", "worst"]].min(axis=None))
        band = {"step": "post", "alpha": 0.15, "linewidth": 0, "color": COLOURS[order]}
        axes.fill_between(own["cost"], worst, own["best"], **band)  # type: ignore[arg-type]
        axes.step(own["cost"], own["median"], where="post", **line_style(order))
    axes.step(*ranking.pooled.T, where="post", color=GREY, linewidth=0.8)
    _front_axes(axes)
    legend(figure, ranking)
    caption = (
        "A line is the resilience that half of the runs reach within each cost, and its band runs "
        "from what all reach to what any does. The thin grey line is the front of all runs."
    )
    return Picture("attainment", "Attainment surfaces", caption, figure, data, wide=True)


def _front_axes(axes: Axes) -> None:
    axes.set(xlabel="Cost", ylabel="Network resilience")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid()

"""The pictures of a single search, and of an enumeration."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, NullFormatter

from sweep.reporting.pictures.canvas import COLOURS, PALE, Picture, add_legend, canvas, effort_axis


def search_trace(trace: pd.DataFrame, evaluations: int) -> Picture:
    figure, axes = canvas()
    checkpoints, costs = (
        [*trace["evaluations"], evaluations],
        [*trace["cost"], trace["cost"].iloc[-1]],
    )
    axes.step(
        checkpoints, costs, ".-", where="post", color=COLOURS[0], markevery=[-2], markersize=8
    )
    effort_axis(axes, "Evaluations")
    cost_axis(axes)
    caption = "The cost of the best feasible design so far. The dot is the last improvement."
    return Picture("search", "Progress of the search", caption, figure, trace)


def cost_histogram(distribution: pd.DataFrame) -> Picture:
    figure, axes = canvas()
    edges = [*distribution["cost_from"], distribution["cost_to"].iloc[-1]]
    axes.stairs(distribution["designs"], edges, fill=True, color=PALE)
    axes.stairs(distribution["feasible"], edges, fill=True, color=COLOURS[0])
    axes.set(
        yscale="log", ylim=(0.7, 2 * distribution["designs"].max()), xlabel="Cost", ylabel="Designs"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y")
    add_legend(
        figure,
        [Patch(color=PALE), Patch(color=COLOURS[0])],
        ["all designs", "feasible designs"],
    )
    caption = "How many designs fall in each band of cost, on a logarithmic scale."
    return Picture("cost-distribution", "Designs by cost", caption, figure, distribution)


def runners_up(designs: pd.DataFrame) -> Picture:
    figure, axes = canvas()
    axes.plot(designs["rank"], designs["cost"], ".", color=COLOURS[0])
    axes.set(xlabel="Rank", xlim=(0.5, len(designs) + 0.5))
    axes.locator_params("x", integer=True, min_n_ticks=1)
    cost_axis(axes)
    caption = "What each step away from the best design costs."
    return Picture("runners-up", "The cheapest designs", caption, figure, designs[["rank", "cost"]])


def cost_axis(axes: Axes) -> None:
    axes.set_ylabel("Cost")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.grid(axis="y")

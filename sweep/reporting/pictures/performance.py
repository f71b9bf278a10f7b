"""Pictures of one problem's runs: convergence, box plots and run-time distributions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator

from hydraulics.arrays import Floats
from sweep.reporting.pictures.canvas import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    Picture,
    add_legend,
    canvas,
    effort_axis,
    evenly,
    remark,
)
from sweep.reporting.wording import formatting
from sweep.statistics import curves
from sweep.statistics.ranking import ProblemRanking
from sweep.statistics.runs import MEASURES
from sweep.statistics.targets import SuccessCriterion

_MOST_WITH_POINTS, _MOST_POINTS = 12, 200
_MOST_BOXES = 100
_MOST_STEPS = 400


def highlighted(ranking: ProblemRanking) -> list[int]:
    """The few entries that get a colour: each algorithm's best, then a spread of the rest."""
    entries, firsts = ranking.entries, dict[str, int]()
    for index, entry in enumerate(entries):
        firsts.setdefault(entry.configuration.algorithm, index)
    chosen = list(firsts.values())[: len(COLOURS)]
    last = max(int(np.isfinite(ranking.values["median"]).sum()), len(COLOURS))
    rest = [index for index in range(min(last, len(entries))) if index not in chosen]
    room = min(len(COLOURS) - len(chosen), len(rest))
    # The square draws the picks toward the front, where the leaders are.
    steps = np.arange(room) + (np.linspace(0, 1, room) ** 2 * (len(rest) - room)).round()
    return sorted(chosen + [rest[int(step)] for step in steps])


def convergence(ranking: ProblemRanking) -> Picture:
    figure, axes = canvas()
    chosen = highlighted(ranking)
    tables = [curves.convergence([ranking.entries[index]], ranking.seconds) for index in chosen]
    for order, table in enumerate(tables):
        low, median, high = (
            scaled_costs(table[name], ranking.criterion) for name in ("q1", "median", "q3")
        )
        checkpoints = table[ranking.measure]
        axes.fill_between(checkpoints, low, high, color=COLOURS[order], alpha=0.13, linewidth=0)
        axes.plot(
            checkpoints, median, marker="o", markevery=[-1], markersize=3.5, **line_style(order)
        )
    if not any(np.isfinite(table["median"]).any() for table in tables):
        remark(axes, "In no configuration did most runs\nfind a feasible design")
    cost_axis(axes, ranking)
    effort_axis(axes, ranking.measure.capitalize())
    legend(figure, ranking)
    caption = (
        f"The median of the best {formatting.noun(ranking.criterion)} so far, and a band from the "
        "first quartile to the third. A line begins once most runs have a feasible design."
    )
    data = curves.convergence([ranking.entries[index] for index in chosen], ranking.seconds)
    return Picture("convergence", "Convergence", caption, figure, ranking.shown(data))


def distributions(ranking: ProblemRanking) -> Picture:
    figure, axes = canvas()
    chosen, size = highlighted(ranking), len(ranking.entries)
    spread = evenly(size, _MOST_BOXES)
    shown = np.union1d(spread, chosen)
    table = curves.distributions([ranking.entries[index] for index in shown])
    colours = [COLOURS[chosen.index(index)] if index in chosen else GREY for index in shown]
    places, width = shown + 1, 0.6 * size / len(spread)

    low, q1, median, q3 = (
        scaled_costs(table[name], ranking.criterion) for name in ("min", "q1", "median", "q3")
    )
    dearest = scaled_costs(ranking.values["worst"].iloc[shown], ranking.criterion)
    # A box that would end among the runs with no feasible design ends at the dearest that has one.
    top = np.where(np.isnan(q3), dearest, q3)
    axes.vlines(places, low, dearest, colours, linewidth=0.8)
    axes.bar(places, top - q1, width, q1, color=colours, alpha=0.45, linewidth=0)
    axes.hlines(median, places - width / 2, places + width / 2, INK, linewidth=1.4, zorder=4)
    if size <= _MOST_WITH_POINTS:
        for place, colour, entry in zip(places, colours, ranking.entries, strict=True):
            costs = scaled_costs(
                np.sort(entry.costs)[evenly(len(entry.costs), _MOST_POINTS)], ranking.criterion
            )
            beside = np.random.default_rng(0).uniform(-0.2, 0.2, len(costs))
            axes.plot(place + beside, costs, ".", color=colour, markersize=4, markeredgewidth=0)
    lacking = table["feasible_rate"].to_numpy() < 1
    edge = axes.get_xaxis_transform()
    marks = axes.plot(places[lacking], np.full(lacking.sum(), 1.02), "x", transform=edge)
    marks[0].set(color=INK, markersize=4 if size < 40 else 2.5, markeredgewidth=0.8, clip_on=False)
    marks[0].set_in_layout(bool(lacking.any()))

    cost_axis(axes, ranking)
    axes.set(xlim=(1 - width, size + width), xlabel="Configuration, by its place")
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10], integer=True).tick_values(1, size)
    few = size <= _MOST_WITH_POINTS
    axes.set_xticks(places if few else [1, *(tick for tick in ticks if 1 < tick <= size)])
    legend(figure, ranking, boxes=[int(index) for index in shown])
    caption = "A box spans the quartiles, with the median in black and a whisker to each extreme."
    if lacking.any():
        caption += " A cross marks where some runs failed or found no feasible design."
    if size > _MOST_BOXES:
        caption += f" Of the {size:,} places, {len(shown)} are drawn, evenly spread."
    title = f"Final {formatting.noun(ranking.criterion)}s"
    return Picture("distributions", title, caption, figure, ranking.shown(table))


def success(ranking: ProblemRanking, measure: str) -> Picture:
    figure, axes = canvas()
    entries = [ranking.entries[index] for index in highlighted(ranking)]
    tolerance = ranking.criterion.tolerance
    tables = [curves.success_curves([entry], measure) for entry in entries]
    ends = [
        entry.budget
        if measure == ranking.measure == "evaluations"
        else entry.running_time[:, MEASURES.index(measure)].max() or np.nan
        for entry in entries
    ]
    start = (
        min(np.nanmin(ends), *(table[measure].min() for table in tables if len(table)), np.inf)
        / 1.5
    )
    for order, (table, end) in enumerate(zip(tables, ends, strict=True)):
        steps = evenly(len(table), _MOST_STEPS)
        shares = [0, *100 * table["success_rate"].iloc[steps]]
        checkpoints = [start, *table[measure].iloc[steps], end]
        axes.step(checkpoints, [*shares, shares[-1]], where="post", **line_style(order))
    top = max(axes.dataLim.y1, 1)
    near = f"within {100 * tolerance:g}% of the target" if tolerance else "on target"
    axes.set(ylim=(-0.03 * top, min(1.15 * top, 103)), ylabel=f"Runs {near}")
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.grid(axis="y")
    effort_axis(axes, measure.capitalize())
    legend(figure, ranking)
    caption = f"The share of all runs that had reached {formatting.target(ranking.criterion)}."
    if measure == "seconds":
        caption = "The same by the clock, which depends on the machine and on its load."
    data = curves.success_curves(entries, measure).assign(tolerance=tolerance)
    return Picture(
        f"success-by-{measure}", f"Reaching the target, by {measure}", caption, figure, data
    )


def line_style(order: int) -> dict:
    # The leader is drawn over the others, and dashes tell lines apart in grey print too.
    width = 1.4 if order else 2.0
    return {
        "color": COLOURS[order],
        "linestyle": DASHES[order],
        "linewidth": width,
        "zorder": 9 - order,
    }


def legend(figure: Figure, ranking: ProblemRanking, boxes: Sequence[int] = ()) -> None:
    """Name the coloured lines, or else every one of the `boxes`: the grey ones too."""
    chosen, handles, names = highlighted(ranking), [], []
    grey = [at for at in boxes if at not in chosen]
    for at in sorted(boxes) if 0 < len(boxes) <= _MOST_WITH_POINTS else chosen:
        if boxes:
            colour = GREY if at in grey else COLOURS[chosen.index(at)]
            handles.append(Line2D([], [], color=colour, linewidth=5))
        else:
            handles.append(Line2D([], [], **line_style(chosen.index(at))))
        share = ranking.summary["feasible_rate"].iloc[at]
        note = "" if share > 0.5 else f" ({formatting.percent(share)} feasible)"
        names.append(f"{at + 1}. {ranking.entries[at].name}{note}")
    if len(names) < len(boxes):
        handles.append(Line2D([], [], color=GREY, linewidth=5))
        names.append(f"{len(grey):,} others, by their places in the table")
    add_legend(figure, handles, names)


def scaled_costs(costs: object, criterion: SuccessCriterion) -> Floats:
    """Percent worse than the target, or the cost itself if the target is 0. NaN is not drawn."""
    values = np.asarray(costs, dtype=float)
    values = np.where(np.isfinite(values), values, np.nan)
    return 100 * criterion.excess(values) if criterion.cost else values


def cost_axis(axes: Axes, ranking: ProblemRanking) -> None:
    """Linear near the target and logarithmic far from it, so that both ends can be read."""
    criterion = ranking.criterion
    found = [value for value in axes.dataLim.intervaly if np.isfinite(value)]
    low, high = min([0, *found]), max([0, *found])
    reach = max(high - low, 0.01)
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    knee = np.fmax(scaled_costs(ranking.values["median"], criterion)[0], reach / 150)
    if criterion.cost and reach > max(10, 6 * knee):
        axes.set_yscale("asinh", linear_width=knee)
        steps = np.outer(10.0 ** np.arange(-2, 9), [1, 2, 5]).ravel()
        steps = steps[steps > 0.45 * knee]
        axes.yaxis.set_major_locator(FixedLocator([*-steps[::-1], 0, *steps]))
        axes.yaxis.set_minor_locator(FixedLocator([]))
        axes.set_ylim(1.1 * low - 0.12 * knee, 1.15 * high + 0.12 * knee)
    else:
        axes.set_ylim(low - 0.04 * reach, low + 1.04 * reach)
    axes.yaxis.set_major_formatter("{x:,g}%" if criterion.cost else "{x:,.0f}")
    side = "Hypervolume below\n" if ranking.has_fronts else "Above "
    axes.set_ylabel(side + formatting.target_name(criterion) if criterion.cost else "Cost")
    axes.grid(axis="y")

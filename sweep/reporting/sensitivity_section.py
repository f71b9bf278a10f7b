"""The part of a study's report that draws the cost against each problem axis."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from sweep.plan import Variant
from sweep.reporting.page import Block, Part, Section
from sweep.reporting.pictures.canvas import (
    COLOURS,
    DASHES,
    Picture,
    add_legend,
    canvas,
    evenly,
    remark,
)
from sweep.reporting.tables import Table, texts
from sweep.reporting.wording import formatting
from sweep.statistics.analysis import Analysis
from sweep.statistics.sensitivity import sensitivity

_TITLES = {
    "min_pressure": "Minimum pressure",
    "max_velocity": "Maximum velocity",
    "demand_multiplier": "Demand multiplier",
    "roughness_multiplier": "Roughness multiplier",
}
_MOST_TICKS = 9


def sensitivity_sections(analysis: Analysis) -> list[Section]:
    """One for each problem that has variants."""
    sections, variants = [], analysis.study.variants
    leaders = {each.problem.name: each.entries[0].name for each in analysis.rankings}
    for family, rows in sensitivity(analysis).groupby("family", sort=False):
        axes = [key for key in analysis.study.axes if rows[key].nunique() > 1]
        if not axes:
            continue
        # A summary has its leader first.
        table = rows.groupby("problem", sort=False).head(1).reset_index(drop=True)
        table["best"] = rows.groupby("problem", sort=False)["best"].min().to_numpy()
        own = [variants[name] for name in table["problem"]]
        written = pd.DataFrame({key: [_written(each, key) for each in own] for key in axes})
        columns = {key: list(written[key]) for key in axes} | {
            "cheapest found": texts(table["best"], formatting.cost),
            "leader's median": texts(table["median"], formatting.cost),
            "leader": [leaders[name] for name in table["problem"]],
        }
        caption = "For each variant, the cheapest design of any run, and the leading configuration."
        pictures = [_picture(key, table, written) for key in axes]
        blocks: list[Block] = [
            pictures,
            Table("variants", caption, columns, table, (len(columns) - 1,)),
        ]
        title = f"{family}: the cost along each axis"
        sections.append(Section(title, [Part("", blocks)], prefix=str(family)))
    return sections


def _written(variant: Variant, key: str) -> str:
    value = variant.values.get(key)
    return variant.written.get(key, formatting.NOTHING if value is None else f"{value:g}")


def _picture(key: str, table: pd.DataFrame, written: pd.DataFrame) -> Picture:
    figure, axes = canvas()
    others = [name for name in written if name != key]
    names = [" ".join(f"{n}={row[n]}" for n in others) for row in written.to_dict("records")]
    drawn = table[np.isfinite(table[key])].sort_values(key)
    lines = list(drawn.groupby(pd.Series(names), sort=False))
    shown = [lines[at] for at in evenly(len(lines), len(COLOURS))]
    handles: list[Line2D] = []
    for (_, line), colour, dashes in zip(shown, COLOURS, DASHES, strict=False):
        handles += axes.plot(line[key], line["best"], "o", ls=dashes, color=colour, markersize=4)
        median = line["median"].where(np.isfinite(line["median"]))
        axes.plot(line[key], median, "o", color=colour, markerfacecolor="none", markersize=5)
    if drawn["best"].isna().all():
        remark(axes, "No run found a feasible design")
    ticks = drawn.drop_duplicates(key)
    ticks = ticks.iloc[evenly(len(ticks), _MOST_TICKS)]
    axes.set_xticks(ticks[key], written[key][ticks.index])
    axes.set(xlabel=_TITLES[key], ylabel="Cost")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(axis="y")
    caption = "A line joins the cheapest designs found, and a ring is the leader's median."
    if others:
        add_legend(figure, handles, [str(name) for name, _ in shown])
    if len(shown) < len(lines):
        caption += f" Of {len(lines):,} lines, {len(shown)} are drawn."
    if drawn["best"].isna().any():
        caption += " A point is missing where no run found a feasible design."
    return Picture(f"cost-by-{key}", f"Cost by {key}", caption, figure, table)

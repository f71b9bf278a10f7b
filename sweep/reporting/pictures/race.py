"""Pictures of a race: who ran when, and how each parameter's value went with the rank."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.plan import value_text
from sweep.reporting.pictures.canvas import COLOURS, GREY, Picture, add_legend, canvas, label
from sweep.reporting.pictures.parameter_effects import parameter_axis
from sweep.store.tuning_record import MethodRecord

_FATES = {"dropped": GREY, "not dropped": COLOURS[0], "winner": COLOURS[1]}
_MEANINGS = ("dropped by the rank test", "not dropped", "the winner")


def candidate_table(method: MethodRecord) -> pd.DataFrame:
    """A row for each candidate that has results, in the order in which they entered."""
    rows = [
        {
            "candidate": number + 1,
            "entered_at_run": method.spent[each.first_round],
            "left_at_run": method.spent[each.last_round + 1],
            "seeds": each.seeds,
            "mean_rank": each.score,
            "fate": "winner" if number == method.winner else list(_FATES)[not each.dropped],
            **{f"param_{name}": value for name, value in each.values.items()},
        }
        for number, each in enumerate(method.candidates)
        if each.score is not None
    ]
    return pd.DataFrame(rows)


def race(method: MethodRecord, table: pd.DataFrame) -> Picture:
    figure, axes = canvas()
    for fate, rows in ((fate, table[table["fate"] == fate]) for fate in _FATES):
        width, start, end = (
            2.4 if fate == "winner" else 0.9,
            rows["entered_at_run"],
            rows["left_at_run"],
        )
        axes.hlines(rows["mean_rank"], start, end, _FATES[fate], linewidth=width)
    axes.set(xlim=(0, method.share), xlabel="Runs spent")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    _rank_axis(axes)
    add_legend(figure, [Line2D([], [], color=each) for each in _FATES.values()], _MEANINGS)
    caption = (
        "A line for each configuration, from its first runs to its last, at the mean rank of all "
        "its runs. These runs chose the winner, and so flatter it."
    )
    return Picture("race", f"{method.label}: the race", caption, figure, table)


def rank_by_value(method: MethodRecord, table: pd.DataFrame, name: str) -> Picture:
    figure, axes = canvas(2.4)
    table = table[table[f"param_{name}"].notna()]
    places = table[f"param_{name}"]
    if name in method.lists:
        texts = [value_text(value) for value in method.lists[name]]
        index = [
            each.point[[*method.ranges, *method.lists].index(name)] for each in method.candidates
        ]
        beside = np.random.default_rng(0).uniform(-0.2, 0.2, len(table))
        places = pd.Series(np.take(index, table["candidate"] - 1) + beside, table.index)
        axes.set_xticks(
            range(len(texts)), [label(text, max(50 // len(texts), 6)) for text in texts]
        )
        axes.set(xlim=(-0.5, len(texts) - 0.5), xlabel=label(name, lines=1))
    for fate, colour in _FATES.items():
        own, size = table["fate"] == fate, 7 if fate == "winner" else 3
        axes.plot(places[own], table["mean_rank"][own], "o", color=colour, markersize=size, mew=0)
    if name in method.ranges:
        parameter_axis(axes, name, places, method.ranges[name].endswith("log scale"))
    _rank_axis(axes)
    caption = (
        "A point for each configuration, coloured as in the race. Its other parameters vary too."
    )
    return Picture(f"rank-by-{name}", f"{method.label}: {name}", caption, figure, table)


def _rank_axis(axes: Axes) -> None:
    axes.set(ylim=(0, 1.02), ylabel="Mean rank (0 is best)")
    axes.grid(axis="y")

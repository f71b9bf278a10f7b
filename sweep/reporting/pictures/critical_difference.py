"""The critical-difference diagram of mean ranks across problems."""

import numpy as np

from sweep.reporting.pictures.canvas import (
    COLOURS,
    GREY,
    INK,
    LINE,
    Picture,
    canvas,
    label,
)
from sweep.statistics.analysis import CrossProblemRanking
from sweep.statistics.friedman import cliques
from sweep.statistics.rank_tests import ALPHA

_MOST_RANKED = 20


def critical_difference(across: CrossProblemRanking) -> Picture:
    """Demšar's diagram, with a row for each name, since names are long."""
    test, names = across.test, across.names[:_MOST_RANKED]
    ranks = across.ranks["mean_rank"].to_numpy()[: len(names)]
    # Nemenyi's test may part two configurations only once Friedman's has found a difference.
    groups = cliques(ranks, test.critical_difference if test.p <= ALPHA else np.inf)
    texts = [label(f"{name} ({rank:.2f})") for name, rank in zip(names, ranks, strict=True)]
    first = 1.6 + 0.45 * len(groups)
    depths = first + np.cumsum([text.count("\n") + 1.75 for text in texts])

    figure, axes = canvas(0.55 + LINE * (depths[-1] + 0.6))
    span = max(test.configurations - 1, test.critical_difference)
    left = 1 - 0.03 * span
    axes.set(xlim=(left, 1 + 1.03 * span), ylim=(depths[-1] + 0.6, 0), yticks=[])
    axes.hlines(1.0, 1, 1 + test.critical_difference, COLOURS[1], linewidth=2)
    axes.text(
        1, 0.75, f"critical difference {test.critical_difference:.2f}", size=8, color=COLOURS[1]
    )
    for order, (start, end) in enumerate(groups):
        depth = 1.9 + 0.45 * order
        axes.plot(ranks[[start, end]], [depth, depth], color=INK, lw=2.5, solid_capstyle="round")
    axes.vlines(ranks, 1.5, depths, GREY, linewidth=0.5, alpha=0.6, zorder=1)
    axes.hlines(depths, left, ranks, GREY, linewidth=0.5)
    axes.plot(ranks, depths, "o", color=COLOURS[0], markersize=5)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    for text, depth in zip(texts, depths, strict=True):
        axes.text(left, depth - 0.3, text, size=8, va="bottom", bbox=backing)
    axes.xaxis.set(ticks_position="top", label_position="top", label_text="Mean rank (1 is best)")
    axes.locator_params("x", integer=True)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    caption = "A black bar joins configurations that the problems do not separate (Nemenyi, 5%)."
    if len(names) < test.configurations:
        caption += f" These are the best {len(names)} of {test.configurations:,}."
    return Picture("critical-difference", "Ranks across problems", caption, figure, across.ranks)

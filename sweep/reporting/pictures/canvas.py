"""What all pictures share: size, colours, legends, and saving."""

import contextlib
import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hydraulics.arrays import Ints
from sweep.reporting.escaping import printable

# Okabe and Ito's colours, which stay apart under each common kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 1.5)), (0, (9, 2)))
INK, GREY, PALE, FAINT = "#1c2430", "#8d96a3", "#c3c9d2", "#e6e9ee"

WIDTH = 4.6  # inches
LINE = 0.16  # inches, for a line of small text
_NOTE_LETTERS_AN_INCH = 18

_STYLE = {
    "text.parse_math": False,  # a pipe may be named $x_1$
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.handlelength": 2.6,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
}


@dataclass(frozen=True, eq=False)
class Picture:
    name: str  # of its files, when it is exported
    title: str
    caption: str
    figure: Figure
    data: pd.DataFrame
    wide: bool = False
    aside: str = ""  # lines to stand beside it in the report

    def render(self, kind: str, notes: Sequence[str] = ()) -> bytes:
        """As "svg", "pdf" or "png". With no date and seeded ids, it is the same each time.

        `notes` are printed below it.
        """
        buffer = io.BytesIO()
        metadata: dict[str, Any] = {
            "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
            "pdf": {"CreationDate": None},
        }
        with styled({"svg.hashsalt": self.name}), contextlib.ExitStack() as stack:
            if notes:
                letters = round(_NOTE_LETTERS_AN_INCH * self.figure.get_figwidth())
                text = "\n".join(label(note, letters, lines=20) for note in notes)
                stack.callback(self.figure.text(0.02, 0, text, size=7, va="top").remove)
            box = "tight" if notes else None
            self.figure.savefig(
                buffer, format=kind, dpi=300, metadata=metadata.get(kind), bbox_inches=box
            )
        return buffer.getvalue()

    def inline_svg(self) -> str:
        """For a page that holds many: no prologue, and none of the ids that would repeat."""
        text = self.render("svg").decode()
        return re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])


@contextlib.contextmanager
def styled(more: dict[str, Any] | None = None) -> Iterator[None]:
    """Apply the report's Matplotlib style, and restore the user's settings afterwards."""
    with matplotlib.style.context(["default", _STYLE, more or {}]), warnings.catch_warnings():
        # A name may be in a script that the font lacks. In an SVG the viewer's fonts draw it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def canvas(height: float = 2.9, width: float = WIDTH) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.add_subplot()


def evenly(size: int, most: int) -> Ints:
    """Up to `most` evenly spaced indices below `size`, including the first and the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.int64)


def label(text: str, letters: int = 58, lines: int = 3) -> str:
    """Wrap and shorten a user's text to fit a picture."""
    return textwrap.fill(
        printable(text), letters, max_lines=lines, placeholder="…", break_on_hyphens=False
    )


def add_legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str]) -> None:
    """Below the axes, where it hides nothing. The figure grows to hold it."""
    texts = [label(name) for name in names]
    lines = sum(text.count("\n") + 1 for text in texts)
    figure.set_figheight(figure.get_figheight() + LINE * (lines + 0.7))
    figure.legend(handles, texts, loc="outside lower left")


def remark(axes: Axes, text: str) -> None:
    """Say why a picture is empty."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)


def effort_axis(axes: Axes, name: str) -> None:
    first, last = axes.dataLim.intervalx
    if not 0 < first <= last < np.inf:
        first, last = 1, 10
    first = min(first, last / 4)
    axes.set(xscale="log", xlim=(first / 1.1, last * 1.2), xlabel=name)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last < 150 * first else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _short(value: float, _: object) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return np.format_float_positional(value, 2, fractional=False, trim="-")

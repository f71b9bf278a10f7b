"""How far a long command has come: a live line on a terminal, and plain lines in a log."""

import math
import time
from collections import deque
from typing import Self

from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from sweep.cli.terminal import err, plain, print_note

_DRAW_EVERY_S = 0.1
# Plain lines thin out as the work grows long, so that a day's log stays readable.
_FIRST_LINE_S, _MOST_BETWEEN_LINES_S = 2.0, 300.0
# The rate is taken over this long, or over this many advances if they take longer.
_RATE_WINDOW_S, _RATE_ADVANCES = 60.0, 50


class ProgressDisplay:
    """A context manager. `update` is cheap enough to call at every step."""

    def __init__(self, total: int | None, unit: str, done: int = 0) -> None:
        self._total, self._unit, self._done = total, unit, done
        self._best: float | None = None
        self._detail = ""
        self._advances: deque[tuple[float, int]] = deque()
        self._started = self._next_draw = time.monotonic()
        self._next_line = self._started + _FIRST_LINE_S
        live = err.is_terminal and not err.is_dumb_terminal
        self._live = (
            Live(console=err, auto_refresh=False, transient=True, redirect_stdout=False)
            if live
            else None
        )

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def update(self, done: int, best: float | None = None, detail: str = "") -> None:
        self._done, self._best, self._detail = done, best, detail
        now = time.monotonic()
        if now < self._next_draw:
            return
        self._next_draw = now + _DRAW_EVERY_S
        self._sample(now)
        if self._live:
            self._live.update(self._row(), refresh=True)
        elif now >= self._next_line:
            print_note(self._words())
            pause = max((now - self._started) / 4, 2 * _FIRST_LINE_S)
            self._next_line = now + min(pause, _MOST_BETWEEN_LINES_S)

    def _sample(self, now: float) -> None:
        advances = self._advances
        # Until the work first advances the clock is held, so start-up is no part of the rate.
        if len(advances) == 1 and advances[0][1] == self._done:
            advances.clear()
        if not advances or advances[-1][1] != self._done:
            advances.append((now, self._done))
        while len(advances) > _RATE_ADVANCES and now - advances[0][0] > _RATE_WINDOW_S:
            advances.popleft()

    def _words(self) -> str:
        share = f" of {self._total:,}" if self._total else ""
        unit = self._unit.removesuffix("s") if (self._total or self._done) == 1 else self._unit
        parts = [f"{self._done:,}{share} {unit}"]
        (first_time, first), (last_time, last) = self._advances[0], self._advances[-1]
        if last > first and len(self._advances) > 2:
            rate = (last - first) / (last_time - first_time)
            parts.append(_rate(rate))
            if self._total:
                parts.append(f"{duration(max(self._total - self._done, 0) / rate)} left")
        if self._best is not None and math.isfinite(self._best):
            parts.append(f"best {self._best:,.0f}")
        return ", ".join([*parts, self._detail] if self._detail else parts)

    def _row(self) -> Table:
        words = plain(self._words())
        width = min(max(err.width - len(words) - 2, 5), 20)
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(self._total or None, self._done, width), words)
        return row


def duration(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    whole = round(seconds)
    if whole < 60:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60} s"
    if whole < 48 * 3600:
        return f"{whole // 3600} h {whole % 3600 // 60} min"
    return f"{whole / 86_400:,.0f} days"


def _rate(per_second: float) -> str:
    if per_second < 1 / 60:
        return f"{per_second * 3600:.1f}/h"
    if per_second < 1:
        return f"{per_second * 60:.1f}/min"
    return f"{per_second:.1f}/s" if per_second < 10 else f"{per_second:,.0f}/s"

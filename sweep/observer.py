"""The observer to which the library reports notes, warnings and progress."""

import contextlib
import inspect
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from hydraulics.problem import Problem

# A warning points at the first frame outside these, which is the caller's own.
_OUR_PACKAGES = ("sweep", "clusters", "contextlib")


class ShowProgress(Protocol):
    def __call__(self, done: int, best: float | None = None, detail: str = "", /) -> None:
        """Show the units of work that are done, the best cost so far, and a few words more."""


class Observer:
    """Shows nothing but Python's warnings. The command line overrides each method to print."""

    def note(self, text: str) -> None:
        """Report something that needs no action."""

    def warn(self, text: str) -> None:
        """Report something that the user should look into, as a warning at the caller's line."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
            frame, level = frame.f_back, level + 1
        warnings.warn(text, stacklevel=level)

    def progress(
        self, total: int | None, unit: str, done: int = 0
    ) -> contextlib.AbstractContextManager[ShowProgress]:
        """Open a progress display for `total` units of work, or for an unknown number."""
        return contextlib.nullcontext(lambda *_: None)


def announce(problems: "Mapping[str, Problem]", observer: Observer) -> None:
    """Before a search, report each problem's limits as they were read, and what looks wrong."""
    from hydraulics.diagnostics import diagnose
    from hydraulics.wording import limit_lines

    for name, problem in problems.items():
        if len(problems) > 1:
            observer.note(f"{name}:")
        for line in limit_lines(problem):
            observer.note(line)
        for warning in diagnose(problem):
            observer.warn(warning)

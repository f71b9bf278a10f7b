"""The observer that prints the library's reports to standard error."""

import contextlib
from collections.abc import Iterator

from sweep.cli.progress import ProgressDisplay
from sweep.cli.terminal import print_note, print_warning
from sweep.observer import Observer, ShowProgress


class TerminalObserver(Observer):
    def note(self, text: str) -> None:
        print_note(text)

    def warn(self, text: str) -> None:
        print_warning(text)

    @contextlib.contextmanager
    def progress(self, total: int | None, unit: str, done: int = 0) -> Iterator[ShowProgress]:
        with ProgressDisplay(total, unit, done) as display:
            yield display.update

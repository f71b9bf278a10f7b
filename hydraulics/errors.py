"""The one exception for bad input, and the message for a misspelt name."""

import difflib
import re
from collections.abc import Iterable

_MOST_NAMES_LISTED = 16
# Longer than any path or name that was meant.
_ENDLESS_WORD = re.compile(r"(\S{100})\S{150,}(\S{50})")


class InputError(ValueError):
    """Raised for bad input: a file, a setting or an argument. It is a `ValueError`.

    Its one argument, `str(error)`, is a message that names the file, the place in it and the cure.
    The command line prints that message and exits with status 2.
    """

    def __str__(self) -> str:
        # A message quotes its input, which may be damaged: endless, or full of control codes.
        text = _ENDLESS_WORD.sub(r"\1...\2", super().__str__())
        return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda code: repr(code[0])[1:-1], text)


def unknown_name(kind: str, name: str, known: Iterable[str], aliases: Iterable[str] = ()) -> str:
    """Say that `name` is no `kind`, with the nearest right name and, if they are few, all."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in (*aliases, *names)}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    message = f"unknown {kind} {name!r}."
    if nearest:
        message += f" Did you mean {by_folded[nearest[0]]!r}?"
    if 0 < len(names) <= _MOST_NAMES_LISTED:
        message += f" Choose from: {', '.join(names)}."
    return message

"""Name a setting in a message as its user writes it: a flag, or a key of Python or of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_as_flags = ContextVar("as_flags", default=False)


@contextmanager
def spelt_as_flags(flags: bool = True) -> Iterator[None]:
    token = _as_flags.set(flags)
    try:
        yield
    finally:
        _as_flags.reset(token)


def uses_flags() -> bool:
    return _as_flags.get()


def setting(key: str, value: object = None) -> str:
    """Such as "--max-cost 7e6" on the command line, and else "max_cost = '7e6'"."""
    if uses_flags():
        return f"--{key.replace('_', '-')}" + ("" if value is None else f" {value!s:.200}")
    return key + ("" if value is None else f" = {value!r:.200}")

"""Add a TOML file's line to a message that names one of its keys."""

import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.toml import read_toml_text

_STATEMENT = re.compile(r"""\s*(\[\[?[\w"' .-]+\]\]?\s*(#|$)|[\w"'*?. -]+=)""")
_LONGEST = 1_000_000  # characters of a file that is searched


@contextmanager
def lines_in_messages(where: str, files: Sequence[Path]) -> Iterator[None]:
    """Turn "town.toml: loads[2].hour: ..." into "town.toml, line 9: loads[2].hour: ...".

    `where` is what messages call the first file. The others are its bases.
    """
    try:
        yield
    except InputError as error:
        if not str(error).startswith(f"{where}: "):
            raise
        rest = str(error).removeprefix(f"{where}: ")
        found = [
            (*_locate(file, rest), file) for file in files if file.suffix.casefold() == ".toml"
        ]
        depth, line, file = max(found, key=lambda each: each[0], default=(0, 0, None))
        if not depth:
            raise
        raise InputError(f"{where if file == files[0] else file}, line {line}: {rest}") from None


def _locate(file: Path, message: str) -> tuple[int, int]:
    """How much of the message's key path the file has, and the line of that."""
    text = read_toml_text(file)
    steps = _steps(tomllib.loads(text), message) if len(text) <= _LONGEST else []
    if not steps:
        return 0, 0
    lines = text.split("\n")
    starts = [number for number, line in enumerate(lines) if _STATEMENT.match(line)] + [len(lines)]

    def is_stated_before(index: int) -> bool:
        for start in starts[index:]:  # a line within a value may look like a statement
            with suppress(tomllib.TOMLDecodeError):
                return _has(tomllib.loads("\n".join(lines[:start])), steps)
        return True

    index = max(bisect_left(range(len(starts)), True, key=is_stated_before), 1)
    # A list may run over many lines.
    names = [
        f"{quote}{name}{quote}" for name in re.findall(r"'(.+?)'", message)[:1] for quote in "\"'"
    ]
    within = range(starts[index - 1], starts[index])
    return len(steps), 1 + next((n for n in within if any(x in lines[n] for x in names)), within[0])


def _steps(settings: Any, message: str) -> list[str | int]:
    """The keys and indices with which the message begins. A key may itself hold a point."""
    steps: list[str | int] = []
    rest = "." + re.sub(r"(^|: )unknown key '(.*?)'", r".\2:", message, count=1).removeprefix(".")
    while True:
        if isinstance(settings, list) and (index := re.match(r"\[(\d+)\]", rest)):
            if int(index[1]) > len(settings):
                return []
            step, rest = int(index[1]) - 1, rest[index.end() :]
        elif isinstance(settings, dict) and (keys := [k for k in settings if _begins(rest, k)]):
            step = max(keys, key=len)
            rest = rest[1 + len(str(step)) :]
        else:
            return steps
        steps.append(step)
        settings = settings[step]


def _begins(path: str, key: str) -> bool:
    return bool(re.match(rf"\.{re.escape(key)}([.:\[,]| = )", path))


def _has(settings: Any, steps: list[str | int]) -> bool:
    try:
        for step in steps:
            settings = settings[step]
    except LookupError:
        return False
    return True

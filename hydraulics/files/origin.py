"""Record how a problem or a design was given: its command-line words, and its files' checksums."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hydraulics.problem import Origin


def origin_of(given: Mapping[str, Any], files: Iterable[Path]) -> Origin:
    """`given` maps the keyword of each flag to its value, and "source" to the argument."""
    checksums = tuple((path.name, _sha256(path)) for path in dict.fromkeys(files) if path.is_file())
    words: list[str] = []
    for key, value in given.items():
        if value is None or value is False:
            continue
        if not isinstance(value, str | int | float | os.PathLike):
            return Origin((), checksums)
        flag = [] if key == "source" else [f"--{key.replace('_', '-')}"]
        words += flag if value is True else [*flag, _word(value)]
    return Origin(tuple(words), checksums)


def _word(value: Any) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

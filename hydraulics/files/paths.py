"""Turn what a user wrote as a path, in a flag, a file or Python, into the path that is meant."""

import os
import re
import shlex
import sys
from pathlib import Path

from hydraulics.errors import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path, with a leading `~` as the home folder. Applying it twice changes nothing.

    No shell expands `--out=~/x`, and Windows' shells expand no `~` for a program at all. As in a
    shell, `./~` is a folder that is really named so.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in (text := os.fspath(path)):
        raise InputError(f"{path!r:.200} is no path. Give the name of a file or folder.")
    expanded = Path(_with_home(text))
    # Path drops the ./ that protects a ~.
    return expanded if _with_home(str(expanded)) == str(expanded) else expanded.absolute()


def located(path: str, folder: Path) -> Path:
    """A path in a file of `folder`. It may be written on Windows, and must work on a cluster."""
    if re.search(r"[\x00-\x1f]", path):
        raise InputError(
            f"{path!r:.200}: a backslash in double quotes starts an escape. "
            "Write / instead, or put the path in 'single quotes'."
        )
    path = _with_home(path.replace("\\", "/"))
    return user_path(os.path.join(folder, path))  # noqa: PTH118


def shell_word(word: str) -> str:
    """A word of a command to show. Double quotes, where they will do, suit every system's shell."""
    special = r'["%]' if sys.platform == "win32" else r'["$`\\!]'
    plain = shlex.quote(word)
    return plain if plain == word or re.search(special, word) else f'"{word}"'


def _with_home(text: str) -> str:
    # Windows would take any word after the ~ for a user's name, as in ~old.csv.
    if sys.platform == "win32" and not re.match(r"~([/\\]|$)", text):
        return text
    return os.path.expanduser(text)  # noqa: PTH111

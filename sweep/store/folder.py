"""A result folder: its format marker, its one writer, and the names of its files."""

import contextlib
import json
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.atomic import UNFINISHED, is_full, move_file, not_written, reason, remove_file
from hydraulics.files.atomic import write_file as write_file
from hydraulics.files.paths import user_path
from hydraulics.spelling import setting
from sweep.store.kinds import KINDS
from sweep.store.lease import lease

# Raise it when an earlier release could no longer read or resume what this one writes.
FORMAT = 1

_MARKER = "pipesweep.json"


def default_folder(name: str) -> Path:
    return Path("results") / file_name(name)


def output_folder(out: str | os.PathLike[str] | None, name: str) -> Path:
    """The folder that the user gave as `out`, or else the default one for `name`."""
    return default_folder(name) if out is None else user_path(out)


def file_name(name: str) -> str:
    """`name` without the characters that any system forbids in a file name, or reads as a path."""
    # Under a legacy locale, Python can name no file with a letter that the locale lacks.
    encoding = sys.getfilesystemencoding()
    name = unicodedata.normalize("NFC", name).encode(encoding, "replace").decode(encoding)
    name = re.sub(r"[^\w.+-]+", "-", name).strip(".-")[:60] or "unnamed"
    if sys.platform == "win32":  # where these name devices, with any suffix, and a last dot is lost
        return re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1-", name).rstrip(".")
    return name


def folder_kind(folder: str | os.PathLike[str]) -> str:
    """The folder's key in KINDS. Raises InputError if it is no result folder, or too new."""
    folder = user_path(folder)
    if not (folder / _MARKER).is_file():
        cause = f"it has no {_MARKER}" if folder.is_dir() else "there is no such folder"
        *others, last = (kind.command for kind in KINDS.values())
        raise InputError(
            f"{folder} is no result folder: {cause}. Give the folder that {', '.join(others)} or "
            f"{last} wrote, which by default is under results/."
        )
    cure = "Restore it from a copy, or use another folder."
    marker = read_json(folder / _MARKER, cure)
    version, kind = marker.get("format"), marker.get("kind")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{folder} is in format {version}, and this pipesweep knows formats up to {FORMAT}. "
            "Upgrade pipesweep to open it."
        )
    if version not in range(1, FORMAT + 1) or kind not in list(KINDS):
        raise InputError(f"{folder / _MARKER} is damaged. {cure}")
    return marker["kind"]


@contextlib.contextmanager
def lock_for_writing(folder: Path, kind: str) -> Iterator[list[str]]:
    """Take the lease of `folder`, which is made if need be, and mark it with its kind and today's
    format. Yields warnings for the user."""
    require_usable(folder, kind)
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            warnings = stack.enter_context(lease(folder))
        except OSError as error:
            if is_full(error):
                raise not_written(folder, error) from None
            raise InputError(
                f"{folder} cannot be written: {reason(error)}. "
                f"Set {setting('out')} to another folder."
            ) from None
        # Another command may have come and gone since the first look.
        require_usable(folder, kind)
        for pattern in (f"{UNFINISHED}*", f"*/{UNFINISHED}*"):
            for leftover in folder.glob(pattern):
                remove_file(leftover)
        write_json(folder / _MARKER, {"format": FORMAT, "kind": kind})
        yield warnings


def write_json(path: Path, document: dict[str, Any]) -> None:
    write_file(path, json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")


def read_json(path: Path, cure: str) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{path} is missing. {cure}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError(f"{path} is damaged. {cure}")
    return document


def set_aside(path: Path, folder: Path) -> Path:
    """Move a damaged file to where no reader looks, without replacing one that is there."""
    target = folder / "damaged" / path.name
    target.parent.mkdir(exist_ok=True)
    while target.exists():
        target = target.with_name(f"{target.name}.again")
    move_file(path, target)
    return target


def require_usable(folder: Path, kind: str) -> None:
    """Refuse a folder that results of this kind must not be written to. Changes nothing."""
    if (folder / _MARKER).exists():
        found = folder_kind(folder)
        if found != kind:
            raise InputError(
                f"{folder} holds the results of 'pipesweep {KINDS[found].command}'. "
                f"Set {setting('out')} to another folder."
            )
        return
    for name in (name for each in KINDS.values() for name in (each.parts, *each.files)):
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder} is no result folder, and results would overwrite its {name!r}. "
                f"Set {setting('out')} to another folder."
            )

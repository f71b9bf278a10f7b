"""Keep exports/ true to the report, and leave the user's own files in it alone.

A list beside the folder holds the checksum of each file that an export wrote. A file that is not
listed, or that has been changed since, is the user's.
"""

import hashlib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.atomic import remove_file
from hydraulics.wording import some
from sweep.store.folder import read_json, write_file, write_json

_LIST = ".pipesweep-exports.json"
# What the first release exported. It kept no list, and overwrote its files.
_UNLISTED_FORMATS = (".csv", ".md", ".tex", ".svg", ".pdf", ".png")


def update_exports(
    folder: Path,
    makers: Mapping[str, Callable[[], bytes]],
    wanted: Collection[str],
    report: bytes,
    had_report: bool,
) -> list[str]:
    """Write the `wanted` files, and remove earlier ones that `report` would not give.

    `makers` has every file that the report can give, by name. Returns warnings.
    """
    listed, same_report = _read_list(folder, report)
    ours = {name: sums for name, sums in (listed or {}).items() if _checksum(folder / name) in sums}
    unlisted = [name for name in makers if name.endswith(_UNLISTED_FORMATS)]
    released = set(unlisted) if listed is None and had_report else set()
    files, warnings = {}, []
    for name in wanted:
        data, target = makers[name](), name
        while target not in (*ours, *released) and _checksum(folder / target) not in (
            None,
            _sum(data),
        ):
            target = f"{Path(target).stem}.new{Path(target).suffix}"
        if target != name:
            warnings.append(f"{folder / name} is yours, and was kept. The export is {target}.")
        files[target] = data

    # Listed first, with the earlier contents too, so that no file is disowned if this is cut short.
    written = {name: [_sum(data)] for name, data in files.items()}
    _write_list(folder, ours | {n: [*ours.get(n, ()), *s] for n, s in written.items()}, b"")
    for name, data in files.items():
        write_file(folder / name, data)
    for name in ours.keys() - files.keys():
        found = _checksum(folder / name)
        if same_report or (name in makers and _sum(makers[name]()) == found):
            written[name] = [str(found)]
        else:
            remove_file(folder / name)
    _write_list(folder, written, report)
    if left := sorted(name for name in released - files.keys() if (folder / name).exists()):
        warnings.append(f"{folder} has older files, which may not match this report: {some(left)}.")
    return warnings


def _read_list(folder: Path, report: bytes) -> tuple[dict[str, Any] | None, bool]:
    """The checksums by name, or None if there is no list; and whether they are of this report."""
    if not folder.with_name(_LIST).exists():
        return None, False
    try:
        document = read_json(folder.with_name(_LIST), "")
        files = {n: list(sums) for n, sums in document["files"].items() if Path(n).name == n}
    except (InputError, LookupError, TypeError, AttributeError):
        return {}, False
    return files, document.get("report") == _sum(report)


def _write_list(folder: Path, files: dict[str, list[str]], report: bytes) -> None:
    write_json(
        folder.with_name(_LIST), {"report": _sum(report), "files": dict(sorted(files.items()))}
    )


def _checksum(path: Path) -> str | None:
    """None if nothing is there. A link or a folder is never an export."""
    if path.is_symlink() or path.is_dir():
        return ""
    return _sum(path.read_bytes()) if path.exists() else None


def _sum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]

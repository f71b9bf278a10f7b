"""Follow a plug-in's import statements, to find the user's own modules and the libraries."""

import ast
import contextlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path

from hydraulics.files.text import decode, read_bytes

_OUR_PACKAGES = ("sweep", "clusters", "algorithms", "hydraulics")


@dataclass
class Imports:
    """A module is given by its path under the folder that it is imported from, with its text."""

    beside: dict[str, str] = field(default_factory=dict)  # in the plug-in's folder
    on_path: dict[str, str] = field(default_factory=dict)  # the user's, elsewhere on sys.path
    others: set[str] = field(default_factory=set)  # top-level names, the standard library's too


def read_source(path: str | Path) -> str:
    return decode(read_bytes(path))[0].replace("\r\n", "\n")


def follow(names: Iterable[str], folder: Path | None) -> Imports:
    """All that importing `names` may import in turn, inside functions too. Nothing is run."""
    found, waiting, seen = Imports(), list(names), set[str]()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        top, (parent, _, _) = name.partition(".")[0], name.rpartition(".")
        beside = folder is not None and not is_library(top) and _holds(folder, top)
        if (root := folder if beside else own_root(top)) is None:
            found.others.add(top)
            continue
        waiting += [parent] if parent else []
        stem = name.replace(".", "/")
        for path in (f"{stem}/__init__.py", f"{stem}.py"):
            if (root / path).is_file():
                source = (found.beside if beside else found.on_path)[path] = read_source(
                    root / path
                )
                waiting += imported_names(source, path)
                break
    return found


@lru_cache(maxsize=256)
def imported_names(source: str, path: str) -> tuple[str, ...]:
    """The absolute names in the import statements. In `from a import b`, a.b may be a module."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return ()  # importing it reports that, with the line
    names, folders = [], path.split("/")[:-1]
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) + 1 - node.level] if node.level else []
            base += [node.module] if node.module else []
            names += [".".join([*base, alias.name]) for alias in node.names]
    return tuple(names)


def is_library(top: str) -> bool:
    """Whether the name is of the standard library, of pipesweep, or of an installed package."""
    if top in sys.stdlib_module_names or top in _OUR_PACKAGES:
        return True
    places = _places(top)
    return bool(places) and _is_installed(top, places[0])


def own_root(top: str) -> Path | None:
    """The folder on `sys.path` that holds a module or package of the user's own, if it is one."""
    return None if is_library(top) else next((each.parent for each in _places(top)), None)


def library_versions(tops: Iterable[str]) -> dict[str, str]:
    """The installed versions of the distributions that give these top-level names."""
    versions = {}
    for top in sorted(set(tops) - sys.stdlib_module_names - set(_OUR_PACKAGES)):
        # To list every distribution takes a while, and most are named like their package.
        for name in [top] if _version(top) else _distributions().get(top, ()):
            versions[name] = _version(name)
    return versions


def _holds(folder: Path, top: str) -> bool:
    return (folder / f"{top}.py").is_file() or (folder / top).is_dir()


def _places(top: str) -> list[Path]:
    """The file or the folders that Python would import the name from."""
    with contextlib.suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(top):
            file = [spec.origin] if spec.has_location and spec.origin else []
            return list(map(Path, spec.submodule_search_locations or file))
    return []


@cache
def _is_installed(top: str, place: Path) -> bool:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    if "site-packages" in place.parts or any(map(place.is_relative_to, folders)):
        return True
    return bool(_version(top))  # installed in place, for development


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except (metadata.PackageNotFoundError, ValueError):
        return ""


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())

"""The versions of pipesweep and of the libraries that a node's results depend on."""

import hashlib
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

_OWN_PACKAGES = ("hydraulics", "algorithms", "clusters")
_LIBRARIES = ("epanet-plus", "numba", "numpy", "ortools", "scipy", "wntr")


class Installation(NamedTuple):
    pipesweep: str  # its version, and a hash of the code, since a checkout changes under one
    libraries: dict[str, str]


def installation() -> Installation:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for package in _OWN_PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return Installation(
        f"{_version('pipesweep')} (code {digest.hexdigest()[:8]})",
        {name: _version(name) for name in _LIBRARIES},
    )


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "none"

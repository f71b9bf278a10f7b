"""The releases of other packages whose internals are used, to save time.

With any other release, the code that asks here takes the package's public way instead.
"""

from functools import cache
from importlib import metadata

TESTED = {"numba": "0.68", "ortools": "9.15", "ray": "2.61"}


@cache
def has_tested_version(package: str) -> bool:
    try:
        return metadata.version(package).startswith(f"{TESTED[package]}.")
    except metadata.PackageNotFoundError:
        return False

"""Parameters that built-in methods have gained, and the values that give their earlier searches.

A run is identified by its method's version and parameters. A parameter is left out of that
identity while it has the value that the version implies, so adding one repeats no stored run.
These tables are therefore part of the stored format: add to them, and never edit them.
"""

from collections.abc import Mapping
from typing import Any

# Of `PopulationMethod`, and so of the plug-ins that derive from it, in every version.
_SHARED = {"bounds_rounding": "outward"}

# By method and version. A version is listed for as long as these values still give its search.
_IMPLIED: dict[str, dict[str, dict[str, Any]]] = {
    "simple-ga": {"1": {"counting": "all"}},
    "steady-ga": {"1": {"duplicates": "admit"}},
    "ilp": {"1": {"initial_size": 1.0, "program_solver": "cp-sat"}},
    "ga-ilp": {"1": {"initial_size": 1.0, "program_solver": "cp-sat"}},
}


def implied_parameters(name: str, version: str) -> dict[str, Any]:
    """The parameters that the method has gained since this version, at the values that give it."""
    return dict(_IMPLIED.get(name, {}).get(version, {}))


def earliest_version(name: str, current: str, params: Mapping[str, Any]) -> str:
    """The first version of the method whose search these parameters give."""
    versions = _IMPLIED.get(name, {}).items()
    return next(
        (version for version, added in versions if added.items() <= params.items()), current
    )


def identifying_parameters(name: str, version: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `params` that the version does not imply."""
    implied = (_SHARED | implied_parameters(name, version)).items()
    return {key: value for key, value in params.items() if (key, value) not in implied}

"""Write the keys of a study as TOML."""

import json
from collections.abc import Mapping
from typing import Any


def toml_table(keys: Mapping[str, Any]) -> str:
    """A line for each key. TOML has no null, so a key that is None is left out."""
    return "\n".join(f"{key} = {toml_value(v)}" for key, v in keys.items() if v is not None)


def toml_value(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(", ", " = "))

"""Choosing rows by `filters`, which are written as for `pandas.read_parquet`."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hydraulics.arrays import Ints
from hydraulics.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

Condition = tuple[str, str, Any]
Filters = Sequence[Condition] | Sequence[Sequence[Condition]]

_OPERATORS = ("==", "=", "!=", "<", "<=", ">", ">=", "in", "not in")


def alternatives(filters: Any) -> list[list[Condition]]:
    """The filters as lists of conditions. A row is chosen if it meets all those of any list."""
    if _is_list(filters) and all(map(_is_condition, filters)):
        filters = [filters]
    if not _is_list(filters) or not all(
        _is_list(each) and all(map(_is_condition, each)) for each in filters
    ):
        raise InputError(
            f"filters = {filters!r:.200}: it should be a list of conditions, such as "
            "[('problem', '==', 'hanoi'), ('seed', '<', 10)], or a list of such lists."
        )
    return [[(name, operator, value) for name, operator, value in each] for each in filters]


def matching_rows(runs: "pd.DataFrame", filters: list[list[Condition]]) -> Ints:
    """The positions of the chosen rows. A null meets no comparison."""
    chosen = np.zeros(len(runs), dtype=bool)
    for conditions in filters:
        chosen |= np.all([_meets(runs, each) for each in conditions], axis=0)
    return np.flatnonzero(chosen)


def _meets(runs: "pd.DataFrame", condition: Condition) -> Any:
    name, operator, value = condition
    where = f"filters: {condition!r:.200}"
    if operator not in _OPERATORS:
        raise InputError(f"{where}: {unknown_name('operator', operator, _OPERATORS)}")
    if operator.endswith("in") and (isinstance(value, str) or not isinstance(value, Collection)):
        raise InputError(f"{where}: {operator!r} takes a list of values.")
    try:
        table = pa.table({"row": np.arange(len(runs)), "value": _column(runs[name], value)})
        rows = table.filter(pq.filters_to_expression([("value", operator, value)]))["row"]
    except (pa.ArrowException, TypeError):
        example = next(iter(runs[name].dropna().head(1).tolist()), None)
        raise InputError(
            f"{where}: the column {name!r} holds values such as {example!r:.40}, which cannot be "
            f"compared with {value!r:.40}."
        ) from None
    return np.isin(np.arange(len(runs)), rows.to_numpy())


def _column(values: "pd.Series", wanted: Any) -> pa.Array:
    try:
        return pa.array(values)
    except pa.ArrowException:
        # A parameter may be a number in one configuration and a word in another.
        is_text = isinstance(next(iter(wanted), None) if _is_list(wanted) else wanted, str)
        return pa.array([each if isinstance(each, str) == is_text else None for each in values])


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _is_condition(value: Any) -> bool:
    return _is_list(value) and len(value) == 3 and all(isinstance(each, str) for each in value[:2])

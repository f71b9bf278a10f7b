"""Stored columns as a DataFrame, without holding the whole table twice."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from hydraulics.arrays import Ints
from sweep.store.parts import take_rows
from sweep.store.rows import OPTIONS

# Above this, a NumPy array for each kept design would take more memory than any column's data.
_MOST_EAGER_ROWS = 10_000
_ROWS_AT_A_TIME = 1000
_DESIGNS, _NARROW_DESIGNS = pa.list_(OPTIONS), pa.list_(pa.list_(pa.int8()))


def to_frame(
    schema: pa.Schema, read: Callable[[list[str]], Iterable[pa.Table]], order: Ints
) -> pd.DataFrame:
    """The rows `order` of a table, whose columns `read` gives in at least one group of rows."""
    columns: dict[str, pd.Series] = {}
    # Lists come last, since reordering the other columns briefly takes three times their memory.
    for are_lists in (False, True):
        names = [field.name for field in schema if bool(_depth(field.type)) == are_lists]
        pieces: dict[str, list[Any]] = {name: [] for name in names}
        for group in read(names) if names else ():
            for name in names:
                pieces[name] += _pieces(group[name], len(order))
            pa.default_memory_pool().release_unused()
        columns |= {name: _series(pieces.pop(name), order) for name in names}
        pa.default_memory_pool().release_unused()
    return pd.DataFrame({name: columns[name] for name in schema.names}, copy=False)


def _pieces(column: pa.ChunkedArray, rows: int) -> list[Any]:
    depth, chunks = _depth(column.type), column.chunks or [pa.array([], column.type)]
    if depth == 1 or (depth > 1 and rows <= _MOST_EAGER_ROWS):
        return list(map(_cells, chunks))
    if column.type == _DESIGNS:
        with contextlib.suppress(pa.ArrowInvalid):  # a decision has more than 128 options
            chunks = [chunk.cast(_NARROW_DESIGNS) for chunk in chunks]
    # The Parquet reader's buffers are up to half empty, so a copy is smaller.
    return [pa.concat_arrays(chunks, pa.system_memory_pool())]


def _depth(kind: pa.DataType) -> int:
    return 1 + _depth(kind.value_type) if pa.types.is_list(kind) else 0


def _cells(array: pa.Array) -> Any:
    """As `to_pandas` gives lists, but in NumPy's own memory, so that Arrow's can be used again."""
    if not _depth(array.type):
        return array.to_numpy(zero_copy_only=False).copy()
    values, bounds = _cells(array.values), pairwise(array.offsets.to_numpy().tolist())
    cells = np.fromiter((values[start:stop] for start, stop in bounds), object, len(array))
    cells[array.is_null().to_numpy(zero_copy_only=False)] = None
    return cells


def _widened(array: Any) -> Any:
    return array.cast(_DESIGNS) if array.type == _NARROW_DESIGNS else array


def _series(pieces: list[Any], order: Ints) -> pd.Series:
    if isinstance(pieces[0], np.ndarray):
        return pd.Series(np.concatenate(pieces)[order], dtype=object, copy=False)
    if len({piece.type for piece in pieces}) > 1:
        pieces = list(map(_widened, pieces))
    column = pa.chunked_array(pieces)
    if _depth(column.type):
        return pd.Series(NestedLists(column, order.copy()), copy=False)
    # Reordered by pandas, whose strings have no limit of 2 GiB.
    return column.to_pandas().take(order).reset_index(drop=True)


class NestedListsDtype(ExtensionDtype):
    # As the eager column's, so that a Parquet file made from this one is read back anywhere.
    name, type, na_value = "object", np.ndarray, None

    @classmethod
    def construct_array_type(cls) -> Any:
        return NestedLists


class NestedLists(ExtensionArray):
    """A column of lists of lists that stays in Arrow. A cell becomes NumPy arrays when it is read.

    `rows` has the row of `source` for each cell, or -1 for a null.
    """

    dtype = NestedListsDtype()

    def __init__(self, source: pa.ChunkedArray, rows: Ints) -> None:
        self._source, self._rows = source, rows

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Self:
        source = pa.chunked_array([pa.array(list(scalars), from_pandas=True)])
        return cls(source, np.arange(len(source)))

    @classmethod
    def _concat_same_type(cls, arrays: Sequence[Self]) -> Self:
        columns = [each.__arrow_array__() for each in arrays]
        kind = next((each.type for each in columns if pa.types.is_list(each.type)), pa.null())
        source = pa.chunked_array([c for each in columns for c in each.cast(kind).chunks], kind)
        return cls(source, np.arange(len(source)))

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> Any:
        if pd.api.types.is_integer(key):
            row = self._rows[key]
            return None if row < 0 else _widened(self._source.slice(row, 1)).to_numpy()[0]
        return type(self)(self._source, self._rows[pd.api.indexers.check_array_indexer(self, key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        if not pd.api.types.is_scalar(value) or not pd.isna(value):
            raise TypeError("to change the cells of this column, convert it with astype(object).")
        self._rows[pd.api.indexers.check_array_indexer(self, key)] = -1

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), _ROWS_AT_A_TIME):
            yield from self[start : start + _ROWS_AT_A_TIME].to_numpy()

    def __arrow_array__(self, type: pa.DataType | None = None) -> pa.ChunkedArray:
        null = pa.nulls(1, self._source.type)
        source = pa.chunked_array([*self._source.chunks, null])
        column = take_rows(source, np.where(self._rows < 0, len(self._source), self._rows))
        return _widened(column) if type is None else column.cast(type)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return self.__arrow_array__().to_numpy()

    @property
    def nbytes(self) -> int:
        return self._source.nbytes + self._rows.nbytes

    def isna(self) -> Any:
        return np.append(self._source.is_null().to_numpy(), True)[self._rows]

    def equals(self, other: Any) -> bool:
        return isinstance(other, NestedLists) and self.__arrow_array__() == other.__arrow_array__()

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Self:
        rows = take(self._rows, indices, allow_fill=allow_fill, fill_value=-1)
        return type(self)(self._source, np.asarray(rows))

    def copy(self) -> Self:
        return type(self)(self._source, self._rows.copy())

    def _explode(self) -> tuple[Any, Any]:
        cells = pd.Series(self.to_numpy()).explode()
        return cells.to_numpy(), np.bincount(cells.index, minlength=len(self))
